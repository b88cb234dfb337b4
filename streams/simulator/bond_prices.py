"""How each bond's price follows its issuer's spread, rates and its basis.

It is priced exactly at the open, and approximated from there, so that a tick costs no reprice.
"""

import math
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from schemas.topics import Topic
from streams.repricer.repricer import Repricer
from streams.simulator.universe import Opening

_STEP = 0.1  # in the logarithm of the spreads
_POINTS_PER_UNIT = 100 / 1_000_000


class PriceModel(NamedTuple):
    """The terms of the price's logarithm."""

    level: float
    slope: float
    curvature: float
    per_rate_bp: float
    per_spread_bp: float

    def price(self, spread_move: float, rates_bp: float, basis_bp: float) -> float:
        credit = spread_move * (self.slope + self.curvature * spread_move)
        return math.exp(
            self.level + credit - self.per_rate_bp * rates_bp + self.per_spread_bp * basis_bp
        )


def _priced(
    repricer: Repricer, opening: Opening, ts: datetime, move: float
) -> dict[str, dict[str, Any]]:
    for tenor, tier in opening.spreads_bp:
        repricer.take(opening.cds_quote(ts, tenor, tier, move))
    ((_, publications, _),) = repricer.reprice_all()
    values, risks = (
        orjson.loads(dict(publications)[topic] or b"")["instruments"]
        for topic in (Topic.FAIR_VALUES, Topic.RISK)
    )
    return {value["id"]: value | risk for value, risk in zip(values, risks, strict=True)}


def price_models(repricer: Repricer, opening: Opening, ts: datetime) -> list[PriceModel]:
    """`repricer` has the rates."""
    for definition in opening.definitions():
        repricer.take(definition)
    scenarios = [_priced(repricer, opening, ts, move) for move in (-_STEP, _STEP, 0.0)]
    repricer.forget(opening.issuer.issuer)
    models = []
    for note in opening.notes:
        down, up, level = (math.log(each[note.id]["clean_price"]) for each in scenarios)
        row = scenarios[-1][note.id]
        share = _POINTS_PER_UNIT * 1e6 / (note.notional or 1e6) / row["clean_price"]
        slope, curvature = (up - down) / (2 * _STEP), (up + down - 2 * level) / (2 * _STEP**2)
        models.append(PriceModel(level, slope, curvature, row["ir01"] * share, row["cs01"] * share))
    return models
