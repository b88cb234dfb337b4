"""The peers' curve as a line. The feed has it only at each bond, and there without that bond.

Joining those points would be wrong: each of two peers would be drawn at the other's spread. So the
worker's model is fitted again to the published spreads. A test holds the two together.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from pricing.arguments import Floats
from streams.web.market.bonds import BondRow

# The prior in bp, as the manual gives it: a level, a slope, a Matern term and a point of coupon.
_LEVEL, _SLOPE, _WIGGLE, _LENGTH, _PER_COUPON = 200.0, 12.0, 9.0, 0.8, 3.0
_NOISE_BP, _NOISE_POINTS = 4.0, 0.03  # what a quote has of its own
_SCALED_FROM_BP = 150.0  # of Z-spread, above which all those sizes grow
_CAUCHY = 2.385  # the score at which a peer's weight is halved
_FOUR_IN_FIVE = 1.2816  # standard errors either side
_COUPON_WIDTH = 0.25  # in the logarithm of years, over which neighbours' coupons are averaged
_POINTS, _MOST_PEERS = 40, 120  # more of either would not show, and the fit's cost is cubic
_NO_PEER = frozenset({"suspect", "unmodelled", "below_recovery"})


def peers_curves(bonds: Iterable[BondRow], today: date | None) -> list[dict[str, Any]]:
    """For each tier and currency with two peers: `years`, and `oas` and `error` in bp."""
    groups = defaultdict(list)
    for bond in bonds:
        figures = bond.maturity, bond.peer_score, bond.mark_oas_bp, bond.screen_z_spread_bp
        is_priced = None not in figures and bond.spread_duration and bond.mark
        if is_priced and bond.kind == "bond" and _NO_PEER.isdisjoint(bond.flags):
            groups[bond.tier, bond.currency].append(bond)
    return [
        {"tier": tier} | _fit(peers[:: len(peers) // _MOST_PEERS + 1], today)
        for (tier, _), peers in groups.items()
        if today and len(peers) > 1
    ]


def _prior(at: Floats, coupons: Floats, other_at: Floats, other_coupons: Floats) -> Floats:
    apart = np.sqrt(3) * np.abs(at[:, None] - other_at) / _LENGTH
    covariance: Floats = (
        _LEVEL**2
        + _SLOPE**2 * np.outer(at - np.log(7.5), other_at - np.log(7.5))
        + _WIGGLE**2 * (1 + apart) * np.exp(-apart)
        + _PER_COUPON**2 * np.outer(coupons, other_coupons)
    )
    return covariance


def _fit(peers: Sequence[BondRow], today: date) -> dict[str, list[float]]:
    def column(name: str) -> Floats:
        return np.array([getattr(bond, name) or 0.0 for bond in peers])

    at = np.log([max(((b.maturity or today) - today).days, 0) / 365.25 + 0.5 for b in peers])
    coupons = column("coupon_pct") - column("coupon_pct").mean()
    scale = max(1.0, float(np.median(column("screen_z_spread_bp"))) / _SCALED_FROM_BP)
    dv01 = 1e-4 * column("spread_duration") * column("mark")
    noise = _NOISE_BP**2 + (_NOISE_POINTS / (dv01 * scale)) ** 2
    weighed = noise * (1 + (column("peer_score") / _CAUCHY) ** 2)
    precision = np.linalg.inv(_prior(at, coupons, at, coupons) + np.diag(weighed))
    pulls = precision @ column("mark_oas_bp")

    grid = np.linspace(at.min(), at.max(), _POINTS)
    nearness = 1 / (1 + ((grid[:, None] - at) / _COUPON_WIDTH) ** 4)
    usual_coupons = nearness @ coupons / nearness.sum(axis=1)
    links = _prior(grid, usual_coupons, at, coupons)
    variance = np.diag(
        _prior(grid, usual_coupons, grid, usual_coupons) - links @ precision @ links.T
    )
    # The band is as wide as the errors by which the worker has scored the peers.
    is_scored = column("peer_score") != 0
    scored = np.abs(column("peer_edge") / dv01)[is_scored] / np.abs(column("peer_score"))[is_scored]
    modelled = np.sqrt(1 / np.diag(precision) - weighed + noise)[is_scored]
    widening = np.median(scored / modelled) if is_scored.any() else scale
    error = _FOUR_IN_FIVE * widening * np.sqrt(variance + np.interp(grid, at, noise))
    curve = {"years": np.exp(grid) - 0.5, "oas": links @ pulls, "error": error}
    return {name: values.round(3).tolist() for name, values in curve.items()}
