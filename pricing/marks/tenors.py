"""Carrying a CDS tenor that was not quoted again when its lead tenor moved."""

from pricing import flat

_RATE, _USUAL_LOSS, _WIDEST_BP = 0.03, 0.6, 1e6


def carried_move(spread_bp: float, lead_then_bp: float, lead_now_bp: float) -> float:
    """A tighter tenor moves in proportion to the lead, and a wider one in parallel."""
    share = min(spread_bp / lead_then_bp, 1.0) if lead_then_bp > 0 else 1.0
    return (lead_now_bp - lead_then_bp) * share


def _rough_upfront(spread_bp: float, coupon_bp: float, years: float) -> float:
    """On a flat curve. The loss grows with distress, so that every upfront has a spread."""
    spread = spread_bp / 1e4
    loss = _USUAL_LOSS + (1 - _USUAL_LOSS) * spread / (1 + spread)
    return (spread_bp - coupon_bp) / 100 * flat.annuity(_RATE, spread / loss, years)


def spread_of_upfront(level: float, coupon_bp: float, years: float) -> float:
    """Good enough to compare moves by, and it depends on no rates or recovery."""
    spread = 0.0
    while spread < _WIDEST_BP:  # Newton's method, which on a concave curve closes in from below
        upfront = _rough_upfront(spread, coupon_bp, years)
        slope = _rough_upfront(spread + 1, coupon_bp, years) - upfront
        step = (level - upfront) / slope if slope > 0 else 0.0
        spread += max(step, 0.0)
        if step < 1e-4:
            break
    return min(spread, _WIDEST_BP)


def upfront_move(spread_bp: float, move_bp: float, coupon_bp: float, years: float) -> float:
    after = _rough_upfront(max(spread_bp + move_bp, 0.0), coupon_bp, years)
    return after - _rough_upfront(spread_bp, coupon_bp, years)
