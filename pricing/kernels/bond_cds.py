"""The standard CDS that a bond is measured against, from the sums that the pieces already hold."""

from pricing.compiler import inline, kernel, unsigned
from pricing.kernels.decay import Integrals, at_valuation, brief_decay, extended
from pricing.kernels.grid import discount_between, rate_integral, sums_before
from pricing.kernels.tables import Row, Table

_DAY, _ACT_360 = 1 / 365, 365 / 360


@inline
def _shifted(before: Integrals, piece: Row, end: float, shift: float) -> Integrals:
    return extended(before, piece.start, end, piece.forward, piece.hazard + shift)


@kernel
def standard_spread(grid: Table, days: Table, bond: Row, cds: Row, shift: float) -> float:
    """Its par spread, with `shift` added to the hazard rates.

    A default at `t` earns the fee since its period's origin. Over all periods that is the
    integral of `t h Q`, less each origin times its period's share of the integral of `h Q`.
    """
    before, upto = at_valuation(), at_valuation()  # the piece, and the period's end
    g, piece, end, annuity = 0, grid[0], days[bond.proxy_start] / 365, 0.0
    for number in range(cds.count + 1):
        at = bond.proxy_start + number + 1
        start, end, lost = end, days[unsigned(at)] / 365, upto.lost
        while piece.end < end:
            g += 1
            following = grid[unsigned(g)]
            before = _shifted(before, piece, piece.end, shift) if shift else sums_before(following)
            piece = following
        upto = _shifted(before, piece, end, shift)
        pay = end + _DAY if number < cds.count else days[unsigned(at + 1)] / 365
        annuity += (end - start) * upto.risky * discount_between(grid, g, end, pay)
        annuity -= (start - 0.5 * _DAY) * (upto.lost - lost)
    premium = _ACT_360 * (annuity + upto.lost_time)
    accrued = cds.accrued * brief_decay(rate_integral(grid, cds.settlement, 0))
    spread: float = (1.0 - bond.recovery) * upto.lost / (premium - accrued)
    return spread
