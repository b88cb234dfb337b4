"""The peers' curve as a line. The feed has it only at each bond, so a line is run through those.

It is a local regression of the marks' spreads on the logarithm of maturity. Bonds without a quote
are marked on the worker's own curve, and so give the line its shape between and beyond the quotes.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from pricing.arguments import Floats
from streams.web.market.bonds import BondRow

_POINTS = 40
_NEAR_SHARE = 0.2  # of the bonds, which sets how far the line looks at each point
_LEAST_REACH = 0.2  # in the logarithm of years
_OUTLYING_SCORE = 2.0  # at which a bond counts as lying halfway to where its peers put it
_LEAST_SCORE = 0.05  # below which an edge over its score is mostly rounding
_FOUR_IN_FIVE = 1.2816  # standard errors either side
_NO_PEER = frozenset({"suspect", "unmodelled", "below_recovery"})


def peers_curves(bonds: Iterable[BondRow], today: date | None) -> list[dict[str, Any]]:
    """For each tier and currency with two quoted peers: `years`, and `oas` and `error` in bp."""
    groups = defaultdict(list)
    for bond in bonds:
        is_priced = bond.maturity and bond.mark and bond.spread_duration
        is_on_curve = bond.mark_source == "curve" or (
            bond.mark_source != "override" and bond.peer_score is not None
        )
        is_peer = bond.kind == "bond" and _NO_PEER.isdisjoint(bond.flags)
        if is_priced and is_on_curve and is_peer and bond.mark_oas_bp is not None:
            groups[bond.tier, bond.currency].append(bond)
    return [
        {"tier": tier} | _line(members, today)
        for (tier, _), members in groups.items()
        if today and sum(bond.peer_score is not None for bond in members) > 1
    ]


def _line(bonds: Sequence[BondRow], today: date) -> dict[str, list[float]]:
    def column(name: str) -> Floats:
        return np.array([getattr(bond, name) or 0.0 for bond in bonds])

    at = np.log([max(((b.maturity or today) - today).days, 0) / 365.25 + 0.5 for b in bonds])
    spreads, scores = column("mark_oas_bp"), column("peer_score")
    dv01s = 1e-4 * column("spread_duration") * (column("mark") + column("accrued"))
    gaps = column("peer_edge") / dv01s
    if sum(bond.peer_score is not None for bond in bonds) > 2:  # of two, neither is the odd one
        spreads += gaps * scores**2 / (scores**2 + _OUTLYING_SCORE**2)

    grid = np.linspace(at.min(), at.max(), _POINTS)
    apart = at - grid[:, None]
    reach = np.maximum(np.quantile(np.abs(apart), _NEAR_SHARE, axis=1), _LEAST_REACH)
    weights = np.exp(-0.5 * (apart / reach[:, None]) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    centre, level = (weights * apart).sum(axis=1), weights @ spreads
    offsets = apart - centre[:, None]
    # The small term keeps bonds that mature together from giving a wild slope.
    slope = (weights * offsets) @ spreads / ((weights * offsets**2).sum(axis=1) + 1e-3)

    # The band is as wide as the errors by which the worker has scored the nearby bonds.
    is_scored = np.abs(scores) > _LEAST_SCORE
    nearness = weights[:, is_scored] + 1e-6
    errors = nearness @ np.abs(gaps[is_scored] / scores[is_scored])
    error = _FOUR_IN_FIVE * errors / np.maximum(nearness.sum(axis=1), 1e-6)
    line = {"years": np.exp(grid) - 0.5, "oas": level - slope * centre, "error": error}
    return {name: values.round(3).tolist() for name, values in line.items()}
