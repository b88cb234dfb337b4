"""The outputs of an issuer that cannot be priced yet."""

from datetime import date, datetime, tzinfo

from pricing.incremental import Results, blank_rows
from pricing.instruments.life import is_live
from streams.repricer.day_plan import defined_rows, own_recovery, undefined_positions
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.output_writer import OutputWriter, Records


def waiting_outputs(
    inputs: IssuerInputs,
    today: date | None,
    as_of: datetime | None,
    problems: tuple[str, ...],
    zone: tzinfo,
) -> Records:
    """They have no numbers, but list the positions, so that a book knows what it lacks."""
    held = [
        row
        for row in defined_rows(inputs, zone)
        if row.positions and (not today or is_live(row.terms, today, row.currency))
    ]
    issuer, results = inputs.terms, Results(blank_rows(len(held)), (), {})
    writer = OutputWriter(
        issuer,
        today,
        own_recovery(issuer),
        held,
        results,
        unpriced=undefined_positions(inputs),
        mutes=inputs.mutes.values(),
    )
    return writer.print_unpriced("waiting", problems, as_of)
