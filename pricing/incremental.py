"""What a service needs to reprice an issuer tick by tick. It may change between releases.

A `Pricer` keeps one record of dtype `ROW` for each instrument, in `rows`. Its results are in the
columns that the output messages name. The caller may write these, and the next run notices:

- `held_z_bp`: the Z-spread at which a bond's quote is carried to today's rates.
- `held_oas_bp`: without that, the OAS at which it is carried. It is over the flat `held_hazard`
  where there is one, and otherwise over the bond's curve, which must then not be fitted to it.
- `held_half`: half the bid-ask of the quote that is carried, where that is not the row's own.
- `withheld`: the bond's quote is only shown.
- `counted_mid` and `counted_type`: the level that counts in place of a CDS quote as it was sent.
- `mark_basis` and `mark_spread_bp`: what a bond's mark rests on.
- `peer_basis` and `peer_spread_bp`: the spread that gives its `peer_price`.
- `mark_half`: how far `mark_bid` and `mark_ask` are from the mark, where no quote says.
- `sector_spread_bp`: the Z-spread that gives its `sector_price`.

Given a board, `mark` sets those last six itself, with `mark_source`, `mark_error` and
`peer_score`. No run changes `quote_time`, `stale`, `carried` and `suspect`. They are there for the
caller to publish with the rest.
"""

from enum import IntEnum

from pricing.compiler import is_compiled
from pricing.kernels import tables
from pricing.kernels.marks import tables as marks
from pricing.kernels.marks.cover import DISTRESS_BP, RECOVERY_SHARE
from pricing.kernels.marks.stages import RECOVERY_TOO_HIGH, RUN_AGAIN
from pricing.kernels.marks.suspects import GROSS_RATIO, LEAP_POINTS, WIDE_POINTS
from pricing.kernels.reprice import compiled_reprice
from pricing.kernels.tables import HAZARD_NODE, PILLAR, ROW, TOTAL_COLUMNS, Row, Table
from pricing.valuation.credit_event import results_at_default
from pricing.valuation.curve_terms import CurveTerms, PillarTerms
from pricing.valuation.issuer_curves import IssuerCurves
from pricing.valuation.layout import blank_rows
from pricing.valuation.pricer import QUOTE_CODES, BondQuotes, Pricer, Spreads
from pricing.valuation.regular_quotes import regular_quote
from pricing.valuation.results import Results
from pricing.valuation.setup import QuotedCds, Setup
from pricing.valuation.values import COLUMNS, QUOTE_FLAGS, ROW_WIDTH

__all__ = [
    "COLUMNS",
    "DISTRESS_BP",
    "GROSS_RATIO",
    "HAZARD_NODE",
    "LEAP_POINTS",
    "PILLAR",
    "QUOTE_CODES",
    "QUOTE_FLAGS",
    "RECOVERY_SHARE",
    "RECOVERY_TOO_HIGH",
    "ROW",
    "ROW_WIDTH",
    "RUN_AGAIN",
    "TOTAL_COLUMNS",
    "WIDE_POINTS",
    "BondQuotes",
    "CurveTerms",
    "IssuerCurves",
    "MarkBasis",
    "MarkSource",
    "PillarTerms",
    "Pricer",
    "QuotedCds",
    "Results",
    "Row",
    "Setup",
    "Spreads",
    "Table",
    "blank_rows",
    "kernels_are_compiled",
    "regular_quote",
    "results_at_default",
]


class MarkBasis(IntEnum):
    """`QUOTE` is the carried quote itself, or the fair value of a bond without one."""

    OAS = tables.OAS
    Z_SPREAD = tables.Z_SPREAD
    QUOTE = tables.AT_QUOTE


class MarkSource(IntEnum):
    QUOTE = marks.QUOTE
    CARRIED = marks.CARRIED
    CURVE = marks.CURVE
    MODEL = marks.MODEL
    SECTOR = marks.SECTOR
    OVERRIDE = marks.OVERRIDE


def kernels_are_compiled() -> bool:
    """Whether the first run will load them from disk, instead of compiling them."""
    return is_compiled(compiled_reprice)
