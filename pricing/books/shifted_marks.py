"""The quick way to a scenario: an issuer's own pricer, run again with its schedules as they are."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.books.credit_market import SpreadShift
from pricing.curves.discount import DiscountCurve
from pricing.incremental import MarkBasis, Pricer
from pricing.kernels.tables import CDS, PAR_SPREAD, UNQUOTED


class ShiftedMarks(NamedTuple):
    changes: Floats  # in each row's value at its mark
    problems: tuple[str, ...]


def can_shift_in_place(pricer: Pricer) -> bool:
    """A fit would have to be held at its par spreads, which `CreditMarket` does."""
    return pricer.curves[0].model == "bootstrap"


def shifted_marks(
    pricer: Pricer,
    discount: DiscountCurve,
    other_rates: Iterable[DiscountCurve],
    spreads: SpreadShift | None,
    recovery: float | None = None,
) -> ShiftedMarks:
    """Takes new rates and recovery with the quotes held, and then moves the par spreads.

    Each bond keeps the OAS of its mark. `recovery` is for an issuer whose rows all share one.
    """
    before, twin = pricer.rows, pricer.copy(discount, other_rates, recovery)
    rows, oas_bp = twin.rows, before["mark_oas_bp"]
    is_cds, has_oas = rows["kind"] == CDS, ~np.isnan(oas_bp)
    rows["quote_type"] *= is_cds  # a bond's edge would cost more than its value
    rows["mark_basis"] = np.where(has_oas, MarkBasis.OAS, MarkBasis.QUOTE)
    rows["mark_spread_bp"], rows["peer_spread_bp"] = oas_bp, np.nan
    if spreads:
        # Par spreads that are quoted as such, and are met, are the same on any rates.
        quoted = rows["quote_type"] != UNQUOTED
        is_plain = not pricer.problems() and (before["used_type"][quoted] == PAR_SPREAD).all()
        if not is_plain:
            twin.run()
        levels = before["used_mid"] if is_plain else rows["par_spread_bp"]
        quoted &= np.isfinite(levels)
        rows["counted_mid"][quoted] = spreads.moved(levels[quoted])
        rows["counted_type"][quoted] = PAR_SPREAD
    twin.mark()
    changes = np.where(has_oas, rows["mark_pv"] - before["mark_pv"], rows["pv"] - before["pv"])
    return ShiftedMarks(changes, twin.problems())
