"""The numbers of an issuer after its credit event, which need no curve."""

from collections.abc import Sequence

import numpy as np

from pricing.kernels import tables
from pricing.valuation.credit_event import value_after_default
from pricing.valuation.engine import blank_table
from schemas.inputs import BondQuote
from streams.repricer.day_plan import PricedRow, tier_recovery
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.output_writer import Numbers


def final_recovery(inputs: IssuerInputs) -> float:
    if inputs.event and inputs.event.recovery is not None:
        return inputs.event.recovery
    return tier_recovery(inputs.terms, inputs.terms.tier)


def _recovery(inputs: IssuerInputs, line: PricedRow) -> float:
    """The event's is that of the issuer's own tier. An instrument's own recovery stands."""
    defined = inputs.instruments.get(line.id)
    if line.tier == inputs.terms.tier and (defined is None or defined.recovery is None):
        return final_recovery(inputs)
    return line.terms.recovery or 0.0


def _fill_edge(row: tables.Row, quote: BondQuote) -> None:
    fair, mid = row["clean_price"], quote.level
    row["market"], row["fair"], row["edge"] = mid, fair, mid - fair
    row["executable_edge"] = max((quote.bid or mid) - fair, 0) + min((quote.ask or mid) - fair, 0)


def defaulted_numbers(inputs: IssuerInputs, lines: Sequence[PricedRow]) -> Numbers:
    assert inputs.event is not None
    rows, total = blank_table(len(lines), tables.RESULT), np.zeros(1, tables.TOTAL)
    for row, line in zip(rows, lines, strict=True):
        recovery = _recovery(inputs, line)
        values = value_after_default(line.terms, inputs.event.date, inputs.terms.currency, recovery)
        for name, value in (dict.fromkeys(tables.RISK_COLUMNS.split(), 0.0) | values).items():
            row[name] = value
        if isinstance(line.quote, BondQuote) and line.quote.quote_type == "clean_price":
            _fill_edge(row, line.quote)
        if line.terms.notional is not None:
            total["pv"] += values["pv"]
    return Numbers(
        pillars=np.zeros((0, 0)),
        rows=rows.view(np.float64).reshape(len(lines), len(tables.RESULT.names or ())),
        cs01_by_tenor=np.zeros((len(lines), 0)),
        total=total.view(np.float64).reshape(1, -1),
        total_by_tenor=np.zeros((1, 0)),
    )
