"""What instruments are worth once their issuer has defaulted."""

from collections.abc import Container, Mapping, Sequence
from datetime import date
from math import nan

from pricing.conventions.calendars import cds_calendar
from pricing.conventions.dates import ONE_DAY
from pricing.instruments.bond_schedule import outstanding_shares
from pricing.instruments.cds_schedule import last_fee, resolve_cds
from pricing.instruments.coupon_dates import coupon_dates
from pricing.instruments.terms import UNIT_NOTIONAL, Cds, Instrument, Note, Side
from pricing.kernels.tables import BP, MARK_RISK_COLUMNS, RISK_COLUMNS, TOTAL_COLUMNS, Row
from pricing.valuation.layout import blank_rows
from pricing.valuation.results import Results

_NO_RISK = dict.fromkeys(f"{RISK_COLUMNS} {MARK_RISK_COLUMNS}".split(), 0.0)


def _factor(bond: Note, event: date, currency: str) -> float:
    """An instalment that falls due on the day of the event is not paid."""
    if not bond.redemptions:
        return 1.0
    before = min(event, bond.maturity or event) - ONE_DAY
    periods = coupon_dates(bond, before, before, bond.currency or currency)
    return next(iter(outstanding_shares(bond, periods)), 0.0)


def value_after_default(
    instrument: Instrument, event: date, today: date, currency: str, recovery: float
) -> dict[str, float]:
    """A bond is worth its recovery, and a CDS its loss payment less the fee up to the event.

    The buyer still pays the next coupon in full, and from then is owed its part after the event.
    """
    size = UNIT_NOTIONAL if instrument.notional is None else instrument.notional
    if not isinstance(instrument, Cds):
        price, factor = 100 * recovery, _factor(instrument, event, currency)
        prices = {"clean_price": price, "dirty_price": price, "accrued": 0.0}
        prices["recovery"] = recovery
        return {"pv": size * factor * recovery, "factor": factor, "size": size * factor, **prices}
    schedule = resolve_cds(instrument, event, cds_calendar(currency, event), recovery)
    loss = schedule.exposed * (1 - schedule.recovery)
    fee = instrument.coupon_bp * BP * schedule.accrued if instrument.accrued_on_default else 0.0
    due, coupon = last_fee(instrument, event, cds_calendar(currency, event))
    fee -= instrument.coupon_bp * BP * coupon if due <= today else 0.0
    cash = size * (loss - fee)
    return {
        "pv": cash if instrument.side is Side.BUY else -cash,
        "upfront_pct": 100 * loss,
        "accrued_amount": size * fee,
        "cash_amount": cash,
        "rpv01": 0.0,
        "recovery": schedule.recovery,
    }


def _fill_edge(row: Row, bid: float | None, mid: float, ask: float | None) -> None:
    fair = row["clean_price"]
    row["market"] = row["carried_market"] = mid
    row["bid"], row["ask"] = bid or nan, ask or nan
    row["fair"], row["edge"] = fair, mid - fair
    row["executable_edge"] = max((bid or mid) - fair, 0) + min((ask or mid) - fair, 0)


def results_at_default(
    instruments: Sequence[tuple[Instrument, float]],
    held: Container[int],
    event: date,
    today: date,
    currency: str,
    prices: Mapping[int, tuple[float | None, float, float | None]],
    marks: Mapping[int, float],
) -> Results:
    """Each instrument comes with its recovery. `prices` holds bonds' bid, mid and ask by row.

    A bond's mark is its recovery, unless `marks` has a price for it. The rows `held` are summed.
    """
    currencies = [getattr(terms, "currency", None) or currency for terms, _ in instruments]
    results = Results(blank_rows(len(instruments)), (), dict.fromkeys([currency, *currencies], ()))
    for index, (terms, recovery) in enumerate(instruments):
        row = results.rows[index]
        values = value_after_default(terms, event, today, currency, recovery)
        for name, value in (_NO_RISK | values | {"mark_pv": values["pv"]}).items():
            row[name] = value
        if not isinstance(terms, Cds):
            row["mark"] = marks.get(index, row["clean_price"])
            if index in marks:
                row["mark_pv"] = row["size"] * marks[index] / 100
            row["coupon_pct"] = getattr(terms, "coupon_pct", nan)
            row["unmodelled"] = bool(terms.features)
            row["other_currency"] = currencies[index] != currency
        if index in prices:
            _fill_edge(row, *prices[index])
        if index in held:
            results.total(currencies[index])[:] += [row[name] for name in TOTAL_COLUMNS]
    return results
