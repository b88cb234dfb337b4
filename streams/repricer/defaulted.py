"""The outputs of an issuer after its credit event, which need no curve."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta, tzinfo
from statistics import median
from typing import Any

from pricing.incremental import MarkSource, results_at_default
from pricing.instruments.tiers import Tier, recoveries_at_default, tier_recoveries
from schemas.inputs import BondQuote, CdsQuote, CreditEvent, Issuer, Quote
from streams.repricer.day_plan import (
    Inputs,
    PricedRow,
    defined_rows,
    quoted_rows,
    stated_recoveries,
    undefined_positions,
)
from streams.repricer.output_writer import OutputWriter, Records

_RECENT = timedelta(days=1)


def event_in_force(
    event: CreditEvent | None, today: date | None, zone: tzinfo
) -> CreditEvent | None:
    """An event waits for its date. Its own `ts` shows that a date has come, as a tick's does."""
    if event and event.ts:
        today = max(today or date.min, event.ts.astimezone(zone).date())
    return event if event and today and event.date <= today else None


def final_recoveries(issuer: Issuer, event: CreditEvent) -> dict[Tier, float]:
    before = tier_recoveries(stated_recoveries(issuer))
    return recoveries_at_default(before, stated_recoveries(event, issuer.tier))


def rows_at_default(inputs: Inputs, event: date, zone: tzinfo) -> list[PricedRow]:
    defined = defined_rows(inputs, zone)
    bonds = [row for row in defined if row.kind != "cds"]
    rows = [*bonds, *quoted_rows(inputs, zone), *(row for row in defined if row.kind == "cds")]
    return [row for row in rows if (row.terms.maturity or date.max) >= event]


def _is_after(quote: Quote, event: CreditEvent, zone: tzinfo) -> bool:
    day = quote.ts.astimezone(zone).date()
    return day > event.date or (day == event.date and quote.ts > (event.ts or quote.ts))


def _traded_recovery(quote: Quote | None) -> float | None:
    if isinstance(quote, BondQuote) and quote.quote_type == "clean_price":
        return min(quote.level / 100, 1.0)
    if isinstance(quote, CdsQuote) and quote.quote_type == "upfront_pct":
        return min(1 - quote.level / 100, 1.0)
    return None


def _typical(traded: Mapping[datetime, list[float]]) -> float:
    since = max(traded) - _RECENT
    return median(level for ts, levels in traded.items() if ts >= since for level in levels)


def event_at_market(inputs: Inputs, event: CreditEvent, zone: tzinfo) -> CreditEvent:
    """With a recovery for each tier that has traded since, unless the event states one."""
    traded: dict[Tier, dict[datetime, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows_at_default(inputs, event.date, zone):
        level = _traded_recovery(row.quote) if row.terms.recovery is None else None
        if row.quote and level is not None and _is_after(row.quote, event, zone):
            traded[Tier(row.tier)][row.quote.ts].append(level)
    found = {tier: _typical(levels) for tier, levels in traded.items()}
    found |= stated_recoveries(event, inputs.terms.tier)
    recoveries: Any = {tier.value: recovery for tier, recovery in found.items()}
    return CreditEvent(issuer=event.issuer, ts=event.ts, date=event.date, recoveries=recoveries)


def defaulted_outputs(
    inputs: Inputs,
    event: CreditEvent,
    today: date | None,
    as_of: datetime | None,
    zone: tzinfo,
    stale_after: float,
    doubts: tuple[str, ...] = (),
) -> Records:
    """A bond's mark is its recovery, until it has a price from after the event."""
    issuer, rows = inputs.terms, rows_at_default(inputs, event.date, zone)
    recoveries, today = final_recoveries(issuer, event), max(today or event.date, event.date)
    quotes = {n: row.quote for n, row in enumerate(rows) if isinstance(row.quote, BondQuote)}
    prices = {n: quote for n, quote in quotes.items() if quote.quote_type == "clean_price"}
    marks = {n: quote.level for n, quote in prices.items() if _is_after(quote, event, zone)}
    overrides = {n: row.override for n, row in enumerate(rows) if row.override}
    marks |= {n: each.price for n, each in overrides.items()}
    own = [row.terms.recovery for row in rows]
    results = results_at_default(
        [
            (row.terms, recoveries[Tier(row.tier)] if recovery is None else recovery)
            for row, recovery in zip(rows, own, strict=True)
        ],
        {n for n, row in enumerate(rows) if row.notional},
        event.date,
        today,
        issuer.currency,
        {n: (quote.bid, quote.level, quote.ask) for n, quote in prices.items()},
        marks,
    )
    as_of = max(filter(None, (as_of, event.ts)), default=None)
    results.rows["mark_source"] = MarkSource.MODEL
    for n, quote in quotes.items():
        row = results.rows[n]
        row["quote_time"] = quote.ts.timestamp()
        row["stale"] = ((as_of or quote.ts) - quote.ts).total_seconds() > stale_after
        if n in marks.keys() - overrides.keys():
            row["mark_source"] = MarkSource.QUOTE
            row["mark_bid"], row["mark_ask"] = row["bid"], row["ask"]
            row["mark_error"] = ((quote.ask or quote.level) - (quote.bid or quote.level)) / 2
    results.rows["mark_source"][list(overrides)] = MarkSource.OVERRIDE
    recovery = recoveries[Tier(issuer.tier)]
    problem = f"Defaulted on {event.date}: instruments are valued at their recovery."
    writer = OutputWriter(
        *(issuer, today, recovery, rows, results),
        default_date=event.date,
        unpriced=undefined_positions(inputs),
    )
    return writer.print_unpriced("defaulted", (*doubts, problem), as_of)
