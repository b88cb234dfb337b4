"""What could not be met, in sentences."""

from collections.abc import Iterable

import numpy as np

from pricing.kernels import tables
from pricing.kernels.tables import Row, Table
from pricing.valuation.curve_terms import CurveTerms

# A fit is poor when most of its quotes miss by more than this, plus a share of the spread.
_POOR_FIT_BP, _POOR_FIT_SHARE = 25.0, 0.2
_LEAST_MISS_POINTS = 0.5  # a bond near its call is worth the same at any spread

ONLY_UNMODELLED = (
    "The curve is fitted to bonds with unmodelled terms, since no other bond is quoted."
)


def _unmet_quote(name: str, pillar: Row, cds: Row) -> str:
    miss = abs(pillar["residual_bp"])
    if pillar["status"] == tables.FLOORED:
        return (
            f"The {name} quote would need a negative hazard rate, so that piece is set to "
            f"zero and the curve is {miss:,.2f} bp above the quote."
        )
    gap = f" and the curve is {miss:,.2f} bp below it" if np.isfinite(miss) else ""
    sentence = f"No hazard rate is high enough for the {name} quote, so it is left out{gap}."
    upfront, recovery = 100 * cds["target"], 100 * cds["recovery"]
    if upfront >= 100 - recovery:
        sentence += (
            f" An upfront of {upfront:g}% allows a recovery of {100 - upfront:g}% at the most, "
            f"and the recovery is {recovery:g}%."
        )
    return sentence


def unmet_quotes(curve: CurveTerms, pillars: Table, rows: Table, is_own: bool) -> list[str]:
    return [
        _unmet_quote(terms.tenor if is_own else f"{terms.tenor} {curve.tier}", pillar, rows[row])
        for terms, pillar in zip(curve.pillars, pillars, strict=True)
        if (row := terms.row) >= 0 and pillar["status"] != tables.MET
    ]


def poor_fit(rows: Table) -> list[str]:
    residuals = rows["fit_residual_bp"]
    used = np.isfinite(residuals)
    misses = np.abs(residuals[used])
    misses = np.sort(misses * (misses * rows["dv01"][used] / 100 >= _LEAST_MISS_POINTS))
    if not len(misses):
        return ["No quote can be met by any hazard curve."]
    typical = misses[(len(misses) - 1) // 2]
    if typical <= _POOR_FIT_BP:
        return []
    spreads = np.where(rows["kind"] == tables.CDS, rows["carried_market"], rows["own_z_bp"])
    spread = np.median(np.nan_to_num(spreads[used]))
    if typical <= _POOR_FIT_BP + _POOR_FIT_SHARE * min(max(spread, 0.0), 2000.0):
        return []
    return [
        f"No curve comes close to these quotes: the fit misses most of them by "
        f"{typical:,.0f} bp or more. Check the prices and the recovery."
    ]


def missing_rates(currencies: Iterable[str]) -> list[str]:
    return [f"There are no {each} rates, so the {each} bonds have no value." for each in currencies]
