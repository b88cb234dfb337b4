"""An instrument's derivatives in the curves, as money through the calibration, and the totals."""

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.response import add_by_forward, sum_by_pillar
from pricing.kernels.tables import (
    BP,
    BY_ALL_RATES,
    BY_ALL_SPREADS,
    BY_FORWARDS,
    BY_RECOVERY,
    CDS,
    DEFAULT_FREE,
    SCALED,
    TOTAL_COLUMNS,
    Batch,
    Curve,
    Rates,
    Row,
    Table,
)

RECOVERY_BUMP = 0.01
_BY_TENOR, _AT_MARK = len(TOTAL_COLUMNS), TOTAL_COLUMNS.index("mark_pv")


@inline
def through_curve(by_pillar: Table, response: Table, column: int) -> float:
    total = 0.0
    for k in range(len(by_pillar)):
        total += by_pillar[unsigned(k)] * response[unsigned(k), unsigned(column)]
    return total


@inline
def credit_and_rate_slopes(
    grid: Table, reach: int, curve: Curve, by_pillar: Table
) -> tuple[float, float]:
    """As `sum_by_pillar`. An issuer that cannot default has no hazard rate to move."""
    is_scaled = curve.model == SCALED
    by_hazard, by_rates = sum_by_pillar(grid, reach, curve.pillars, is_scaled, by_pillar)
    if curve.model == DEFAULT_FREE:
        by_pillar[0] = by_hazard = 0.0
    return by_hazard, by_rates


@inline
def bond_jump_to_default(curve: Curve, bond: Row, pv: float) -> float:
    jump: float = 0.0 if curve.model == DEFAULT_FREE else bond.size * bond.recovery - pv
    return jump


@inline
def spread_and_rate_risk(
    curve: Curve, tenors: int, row: Row, by_pillar: Table, by_rates: float
) -> tuple[float, float]:
    """CS01 and IR01 of a notional of 1. Another currency's rates do not move the hazard rates."""
    if not row.other_currency:
        by_rates += through_curve(by_pillar, curve.response, tenors + BY_ALL_RATES)
    return -BP * through_curve(by_pillar, curve.response, tenors + BY_ALL_SPREADS), -BP * by_rates


@inline
def report_risk(
    grid: Table,
    batch: Batch,
    curve: Curve,
    index: int,
    valued: tuple[float, int],
    by_pillar: Table,
    held: Table,
) -> None:
    """Turns the derivatives in the pieces into money, signed as the holder sees it.

    `held` gathers those of all positions: by pillar, and then by forward rate.
    """
    row, by_tenor, (default, reach) = batch.rows[index], batch.cs01_by_tenor[index], valued
    size, tenors = -row.size if row.kind == CDS else row.size, len(by_tenor)
    by_hazard, by_rates = credit_and_rate_slopes(grid, reach, curve, by_pillar)
    if row.kind != CDS:
        row.jtd = bond_jump_to_default(curve, row, row.pv)
    for tenor in range(tenors):
        by_tenor[tenor] = -BP * size * through_curve(by_pillar, curve.response, tenor)
    cs01, ir01 = spread_and_rate_risk(curve, tenors, row, by_pillar, by_rates)
    row.cs01, row.ir01 = size * cs01, size * ir01
    row.hr01, row.ir01_fixed_hazard = -BP * size * by_hazard, -BP * size * by_rates
    row.rec01_fixed_hazard = RECOVERY_BUMP * row.size * default
    by_recovery = through_curve(by_pillar, curve.response, tenors + BY_RECOVERY)
    row.rec01 = row.rec01_fixed_hazard + RECOVERY_BUMP * size * by_recovery
    if row.position:
        add_by_forward(grid, reach, size, held, len(by_pillar))
        for k in range(0 if row.other_currency else len(by_pillar)):
            held[k] += size * by_pillar[k]


@kernel
def report_totals(rates: Rates, batch: Batch, curve: Curve, held: Table) -> None:
    total, tenors, pillars = batch.total, batch.cs01_by_tenor.shape[1], len(curve.pillars)
    for column in range(len(total)):
        total[column] = total[column] if _AT_MARK <= column < _BY_TENOR else 0.0
    for index in batch.members:
        row = batch.rows[index]
        if row.position:
            fixed = (row.ir01_fixed_hazard, row.rec01_fixed_hazard)
            measures = (row.pv, row.cs01, row.ir01, row.hr01, row.rec01, row.jtd, *fixed)
            for column in range(len(measures)):
                total[column] += measures[column]
            for tenor in range(tenors):
                total[_BY_TENOR + tenor] += batch.cs01_by_tenor[index, tenor]
    for node in range(len(rates.nodes)):
        by_forward = held[pillars + node]
        for k in range(pillars):
            if held[k]:  # never so in another currency, whose rates the response does not know
                by_forward += held[k] * curve.response[k, tenors + BY_FORWARDS + node]
        for quote in range(rates.jacobian.shape[1]):
            moved = rates.jacobian[unsigned(node), unsigned(quote)]
            total[unsigned(_BY_TENOR + tenors + quote)] -= BP * by_forward * moved


@inline
def report_totals_at_mark(batch: Batch) -> None:
    pv = cs01 = ir01 = jtd = 0.0
    for index in batch.members:
        row = batch.rows[index]
        if row.position:
            pv, cs01 = pv + row.mark_pv, cs01 + row.mark_cs01
            ir01, jtd = ir01 + row.mark_ir01, jtd + row.mark_jtd
    total = batch.total
    total[_AT_MARK], total[_AT_MARK + 1] = pv, cs01
    total[_AT_MARK + 2], total[_AT_MARK + 3] = ir01, jtd
