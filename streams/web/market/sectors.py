"""Each currency's sector curves, and the bonds that are drawn on them."""

from collections.abc import Sequence
from math import log
from typing import Any

from pricing.sectors.quotes import sector_key
from schemas.sector_curve import RatingCurve, SectorCurve
from schemas.topics import Topic
from streams.settings import Settings
from streams.web.market.bonds import BondRow
from streams.web.market.records import read_as
from streams.web.market.store import Store

_MOST_POINTS = 600  # more would hide the curves, and take long to draw
_POINT_FIELDS = (
    *("issuer", "id", "description", "maturity", "rating", "flags", "quote_ts"),
    *("mark_source", "sector_spread_bp", "sector_edge"),
)


class SectorSheet(Store):
    topics = (Topic.SECTOR_CURVES,)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.by_currency: dict[str, SectorCurve] = {}
        self._unread: dict[str, bytes | None] = {}

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        self._unread[key] = value

    async def _digest(self) -> None:
        unread, self._unread = self._unread, {}
        for currency, record in unread.items():
            if message := record and read_as(SectorCurve, record):
                self.by_currency[currency] = message
            else:
                self.by_currency.pop(currency, None)

    def deepest(self) -> str:
        """The currency with the most bonds."""
        return max(self.by_currency, key=lambda each: self.by_currency[each].bonds, default="")


def curves_of(message: SectorCurve, sector: str | None) -> list[RatingCurve]:
    """One for each rating. A sector that has no curves of its own follows the whole market's."""
    own = [each for each in message.curves if sector_key(each.sector) == sector_key(sector)]
    return own or [each for each in message.curves if each.sector is None]


def points(bonds: Sequence[BondRow]) -> list[dict[str, Any]]:
    """Of very many bonds, an even sample. It is taken by name, so that no tick changes it."""
    drawn = [bond for bond in bonds if bond.sector_edge is not None and bond.maturity]
    return [
        {name: getattr(bond, name) for name in _POINT_FIELDS} | {"spread_bp": _spread_bp(bond)}
        for bond in drawn[:: len(drawn) // _MOST_POINTS + 1]
    ]


def _spread_bp(bond: BondRow) -> float | None:
    """The Z-spread at the mark. Where no quote gives it, its duration does so well enough."""
    if bond.mark_source == "quote" and bond.z_spread_bp is not None:
        return round(bond.z_spread_bp, 1)
    if not (bond.mark and bond.sector_price and bond.spread_duration):
        return None
    accrued = max(bond.accrued or 0.0, 0.0)
    richer = log((bond.mark + accrued) / (max(bond.sector_price, 0.01) + accrued))
    return round((bond.sector_spread_bp or 0.0) - 1e4 * richer / bond.spread_duration, 1)
