"""From an issuer's inputs to what is priced on one day: instruments, order and curve model."""

from dataclasses import dataclass
from datetime import date, tzinfo
from typing import Any, NamedTuple

import pricing
from pricing.conventions.calendars import bond_calendar
from pricing.conventions.dates import DAYS_PER_YEAR, ONE_DAY, add_months
from pricing.instruments.bond_schedule import is_callable, settlement_date
from pricing.instruments.quotes import STANDARD_COUPON_BP
from pricing.instruments.terms import Instrument
from pricing.valuation.engine import QuotedCds, Setup
from schemas import inputs as messages
from schemas.fields import TierCode
from schemas.limits import MAX_ISSUER_PERIODS
from streams.repricer.issuer_inputs import IssuerInputs

TIER_RECOVERIES = {
    "LIEN1": 0.8,
    "SECDOM": 0.65,
    "SNRFOR": 0.4,
    "SNRLAC": 0.4,
    "SUBLT2": 0.2,
    "JRSUBUT2": 0.2,
    "PREFT1": 0.0,
}
_SHARED_TERMS = ("maturity", "frequency", "day_count", "notional")
_NOTE_TERMS = ("accrual_start", "first_coupon", "end_of_month", "settlement_days", "liquidity")
_CDS_TERMS = ("coupon_bp", "side", "effective", "accrued_on_default", "settle_at")


class PricedRow(NamedTuple):
    """One row of the outputs."""

    id: str
    kind: str
    tier: str
    terms: Instrument
    quote: messages.Quote | None
    flags: tuple[str, ...] = ()


@dataclass(slots=True)
class DayPlan:
    """`setup` is None when there is nothing to calibrate to, and `problems` then says why."""

    lines: list[PricedRow]
    setup: Setup | None
    calibrated_to: str | None
    problems: tuple[str, ...]


def tier_recovery(issuer: messages.Issuer, tier: TierCode) -> float:
    if tier == issuer.tier and issuer.recovery is not None:
        return issuer.recovery
    return (issuer.recoveries or {}).get(tier, TIER_RECOVERIES[tier])


def contract_of(quote: messages.CdsQuote, zone: tzinfo) -> tuple[date, float]:
    """The maturity and coupon. A tenor means the maturity that it had on the quote's own date."""
    day = quote.ts.astimezone(zone).date()
    maturity = quote.maturity or pricing.cds_maturity(day, quote.tenor or "")
    return maturity, STANDARD_COUPON_BP if quote.coupon_bp is None else quote.coupon_bp


def _terms(message: messages.Instrument, recovery: float) -> Instrument:
    names = _SHARED_TERMS + (_CDS_TERMS if isinstance(message, messages.Cds) else _NOTE_TERMS)
    terms: dict[str, Any] = {name: getattr(message, name) for name in names}
    terms = {name: value for name, value in terms.items() if value is not None}
    terms["recovery"] = recovery if message.recovery is None else message.recovery
    if isinstance(message, messages.Cds):
        steps = [(step.date, step.notional) for step in message.amortization]
        return pricing.Cds(amortization=steps, **terms)
    terms["calls"] = [pricing.Call(call.date, call.price) for call in message.calls]
    if isinstance(message, messages.Bond):
        return pricing.Bond(coupon_pct=message.coupon_pct, **terms)
    fixing = message.current_coupon_pct
    return pricing.Floater(margin_bp=message.margin_bp, current_coupon_pct=fixing, **terms)


def _defined_lines(inputs: IssuerInputs) -> list[PricedRow]:
    lines = []
    for message in sorted(
        inputs.instruments.values(), key=lambda each: (each.maturity or date.max, each.id)
    ):
        tier = message.tier or inputs.terms.tier
        terms = _terms(message, tier_recovery(inputs.terms, tier))
        quote = None if message.type == "cds" else inputs.quotes.get(message.id)
        lines.append(PricedRow(message.id, message.type, tier, terms, quote))
    return lines


def _quoted_lines(inputs: IssuerInputs, zone: tzinfo) -> list[PricedRow]:
    """Of two quotes for one maturity the newer counts, and on a tie the later record."""
    found: dict[tuple[bool, str, date], PricedRow] = {}
    for key, quote in sorted(inputs.quotes.items(), key=lambda item: item[1].ts):
        if isinstance(quote, messages.CdsQuote) and not inputs.conflict(quote):
            tier = quote.tier or inputs.terms.tier
            maturity, coupon_bp = contract_of(quote, zone)
            recovery = tier_recovery(inputs.terms, tier)
            terms = pricing.Cds(maturity=maturity, coupon_bp=coupon_bp, recovery=recovery)
            found[tier != inputs.terms.tier, tier, maturity] = PricedRow(
                key, "cds", tier, terms, quote
            )
    return [found[place] for place in sorted(found)]


def lines_at_default(inputs: IssuerInputs, event: date, zone: tzinfo) -> list[PricedRow]:
    defined = _defined_lines(inputs)
    bonds = [line for line in defined if line.kind != "cds"]
    lines = [
        *bonds,
        *_quoted_lines(inputs, zone),
        *(each for each in defined if each.kind == "cds"),
    ]
    return [line for line in lines if line.terms.maturity > event - ONE_DAY]


def plan_day(inputs: IssuerInputs, today: date, zone: tzinfo) -> DayPlan:
    issuer, calendar = inputs.terms, bond_calendar(inputs.terms.currency)
    live = [line for line in _defined_lines(inputs) if line.terms.maturity > today]
    if _periods(live, today) > MAX_ISSUER_PERIODS:
        limit = (
            f"The instruments have more coupon periods than the limit of {MAX_ISSUER_PERIODS:,}."
        )
        return DayPlan([], None, None, (limit,))
    swaps = [(line, line.terms) for line in live if isinstance(line.terms, pricing.Cds)]
    bonds = [
        (line, line.terms)
        for line in live
        if not isinstance(line.terms, pricing.Cds)
        and line.terms.maturity > settlement_date(line.terms, today, calendar)
    ]
    quoted = [line for line in _quoted_lines(inputs, zone) if line.terms.maturity > today]
    pillars = [line.terms.maturity for line in quoted if line.tier == issuer.tier]
    priced = any(line.quote and terms.liquidity for line, terms in bonds)
    source = _calibration_source(issuer, bool(pillars), priced)
    problems = _conflicts(inputs)
    if source is None:
        return DayPlan([], None, None, (*problems, _nothing_to_calibrate_to(issuer)))
    horizon = add_months(max(pillars), 12) if source != "bonds" else date.max
    lines = [line._replace(flags=_flags(terms, horizon)) for line, terms in bonds]
    setup = Setup(
        model=pricing.CurveModel(
            issuer.curve_model
            or ("bootstrap" if (issuer.calibrate_to or source) == "cds" else "nelson_siegel")
        ),
        recovery=tier_recovery(issuer, issuer.tier),
        bonds=[terms for _, terms in bonds],
        quoted=[_quoted(line, line.tier == issuer.tier) for line in quoted],
        swaps=[terms for _, terms in swaps],
        fit_to_cds=source != "bonds",
        fit_to_bonds=source != "cds",
    )
    return DayPlan([*lines, *quoted, *(line for line, _ in swaps)], setup, source, problems)


def _periods(lines: list[PricedRow], today: date) -> float:
    quarterly = 4
    days = (
        (each.terms.maturity - today).days * (each.terms.frequency + quarterly) for each in lines
    )
    return sum(days) / DAYS_PER_YEAR


def _quoted(line: PricedRow, own_tier: bool) -> QuotedCds:
    assert isinstance(line.terms, pricing.Cds)
    return QuotedCds(line.id.split(":")[1], line.terms, own_tier, in_fit=own_tier)


def _flags(bond: pricing.Bond | pricing.Floater, horizon: date) -> tuple[str, ...]:
    return ("callable",) * is_callable(bond) + ("extrapolated",) * (bond.maturity > horizon)


def _wanted_source(issuer: messages.Issuer) -> str | None:
    return issuer.calibrate_to or ("cds" if issuer.curve_model == "bootstrap" else None)


def _calibration_source(issuer: messages.Issuer, has_cds: bool, has_bonds: bool) -> str | None:
    wanted = _wanted_source(issuer)
    if has_cds and wanted != "bonds":
        return "both" if wanted == "both" and has_bonds else "cds"
    return "bonds" if has_bonds and wanted != "cds" else None


def _nothing_to_calibrate_to(issuer: messages.Issuer) -> str:
    cds, bonds = f"a live {issuer.tier} CDS quote", "a quote on a live bond with liquidity above 0"
    needed = {"cds": cds, "bonds": bonds}.get(_wanted_source(issuer) or "", f"{cds}, or {bonds}")
    return f"The curve needs {needed}."


def _conflicts(inputs: IssuerInputs) -> tuple[str, ...]:
    """Quotes that came before the `issuer` message which makes them another curve's."""
    return tuple(
        f"The quote {key} is left out ({reason})."
        for key, quote in sorted(inputs.quotes.items())
        if isinstance(quote, messages.CdsQuote) and (reason := inputs.conflict(quote))
    )
