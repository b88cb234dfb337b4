"""The outputs of an issuer after its credit event, which need no curve."""

from datetime import date, datetime, tzinfo

from pricing.incremental import MarkSource, results_at_default
from pricing.instruments.tiers import Tier, recoveries_at_default, tier_recoveries
from schemas.inputs import BondQuote, CreditEvent, Issuer
from streams.repricer.day_plan import (
    Inputs,
    PricedRow,
    defined_rows,
    quoted_rows,
    stated_recoveries,
)
from streams.repricer.output_writer import OutputWriter


def final_recoveries(issuer: Issuer, event: CreditEvent) -> dict[Tier, float]:
    before = tier_recoveries(stated_recoveries(issuer))
    return recoveries_at_default(before, stated_recoveries(event, issuer.tier))


def rows_at_default(inputs: Inputs, event: date, zone: tzinfo) -> list[PricedRow]:
    defined = defined_rows(inputs, zone)
    bonds = [row for row in defined if row.kind != "cds"]
    rows = [*bonds, *quoted_rows(inputs, zone), *(row for row in defined if row.kind == "cds")]
    return [row for row in rows if (row.terms.maturity or date.max) >= event]


def defaulted_outputs(
    inputs: Inputs,
    event: CreditEvent,
    today: date | None,
    as_of: datetime | None,
    zone: tzinfo,
    stale_after: float,
    doubts: tuple[str, ...] = (),
) -> list[bytes]:
    """A bond's mark is its recovery, until it has a price that is dated after the event."""
    issuer, rows = inputs.terms, rows_at_default(inputs, event.date, zone)
    recoveries = final_recoveries(issuer, event)
    quotes = {n: row.quote for n, row in enumerate(rows) if isinstance(row.quote, BondQuote)}
    prices = {n: quote for n, quote in quotes.items() if quote.quote_type == "clean_price"}
    marks = {n: q.level for n, q in prices.items() if q.ts.astimezone(zone).date() > event.date}
    own = [row.terms.recovery for row in rows]
    results = results_at_default(
        [
            (row.terms, recoveries[Tier(row.tier)] if recovery is None else recovery)
            for row, recovery in zip(rows, own, strict=True)
        ],
        event.date,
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
        if n in marks:
            row["mark_source"] = MarkSource.QUOTE
            row["mark_error"] = ((quote.ask or quote.level) - (quote.bid or quote.level)) / 2
    recovery = recoveries[Tier(issuer.tier)]
    problem = f"Defaulted on {event.date}: instruments are valued at their recovery."
    today = today or event.date
    writer = OutputWriter(issuer, today, recovery, rows, results, default_date=event.date)
    return writer.print_unpriced("defaulted", (*doubts, problem), as_of)
