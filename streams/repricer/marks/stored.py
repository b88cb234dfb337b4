"""An issuer's history as plain lists, for the `state` topic. JSON's null stands for infinity."""

import math
from array import array
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from typing import Annotated, Any, Generic, TypeVar

from pydantic import Field

from schemas.inputs import BondQuote, DiscountCurve, Quote
from streams.repricer.marks.bond_trail import PastQuote, Trail
from streams.repricer.marks.cds_levels import Contract, Levels, contract_id
from streams.repricer.marks.history import History
from streams.repricer.marks.rate_anchors import RateAnchors, RateLevels
from streams.repricer.marks.tenors import Tenor

_MOST_RATE_POINTS = 100_000

# In the order of the fields of the tuples with these names.
_Contract = tuple[str, str | None, date, float, str, date]
_Level = Annotated[float, Field(ge=-1e6, le=1e7)]  # past any that a quote can have or be carried to
_Suspect = tuple[float, _Level, _Level]
StoredTenor = tuple[_Contract, float, _Level, _Level, _Level | None, _Level, date, _Suspect | None]
_Time = float | None
_Market = int | None
PastQuote2 = tuple[_Time, _Time, str, _Level, bool, _Market]
PastQuote3 = tuple[
    _Time, _Time, str, _Level, _Level | None, _Level | None, bool, bool, bool, _Market
]
Q = TypeVar("Q")


@dataclass(frozen=True, slots=True)
class StoredTrails(Generic[Q]):
    """Markets are listed once, and named by their places in the lists."""

    contracts: list[list[_Contract]]
    cds: list[tuple[int, list[_Level], _Level | None]]
    bonds: dict[str, list[Q]]
    rate_tenors: list[list[tuple[str, str]]]
    rates: list[tuple[str, int, list[float], DiscountCurve | None]]
    anchors: list[tuple[float, int]]


def _places(values: Iterable[Hashable]) -> dict[Any, int]:
    return {value: place for place, value in enumerate(dict.fromkeys(values))}


def stored_tenors(history: History) -> list[Any]:
    return [(tenor[0][:], *tenor[1:]) for tenor in history.tenors.by_key.values()]


def _within_limit(anchors: list[tuple[float, RateLevels]]) -> list[tuple[float, RateLevels]]:
    """A desk's curves can be long. The newest are left out, since `rates` still has those."""
    points, seen = 0, set()
    anchors.sort(key=itemgetter(0))
    for count, (_, levels) in enumerate(anchors):
        if id(levels) not in seen:
            seen.add(id(levels))
            points += len(levels.desk.dates if levels.desk else levels.tenors)
            if points > _MOST_RATE_POINTS:
                return anchors[:count]
    return anchors


def stored_trails(trails: dict[str, Trail], anchors: RateAnchors) -> dict[str, Any]:
    """The fields of `StoredTrails`."""
    quotes = [quote for trail in trails.values() for quote in trail]
    cds = {id(quote.levels): quote.levels for quote in quotes if quote.levels}
    contracts = {id(levels.contracts): levels.contracts for levels in cds.values()}
    cds_places, contract_places, times = _places(cds), _places(contracts), {q.time for q in quotes}
    needed = _within_limit(
        [(time, levels) for (_, time), levels in anchors.known.items() if time in times]
    )
    rates = {id(levels): levels for _, levels in needed}
    rate_places, tenors = _places(rates), {id(each.tenors): each.tenors for each in rates.values()}
    tenor_places = _places(tenors)
    return {
        "contracts": [[contract[:] for contract in each] for each in contracts.values()],
        "cds": [
            (contract_places[id(each.contracts)], array("d", each.mids).tolist(), each.lead_bp)
            for each in cds.values()
        ],
        "bonds": {
            key: [(*quote[:-1], cds_places.get(id(quote.levels))) for quote in trail]
            for key, trail in trails.items()
        },
        "rate_tenors": list(tenors.values()),
        "rates": [
            (each.currency, tenor_places[id(each.tenors)], each.rates, each.desk)
            for each in rates.values()
        ],
        "anchors": [(time, rate_places[id(levels)]) for time, levels in needed],
    }


def _or_infinite(value: float | None) -> float:
    return math.inf if value is None else value


def with_sides(
    stored: StoredTrails[PastQuote2], quotes: Mapping[str, Quote]
) -> StoredTrails[PastQuote3]:
    """From format 2, which kept the bid and ask of a bond's newest quote alone, in its message."""
    bonds: dict[str, list[PastQuote3]] = {}
    for key, trail in stored.bonds.items():
        newest = quotes.get(key)
        sides = [(None, None)] * (len(trail) - 1)
        last = (newest.bid, newest.ask) if isinstance(newest, BondQuote) else (None, None)
        bonds[key] = [
            (time, until, quote_type, level, bid, ask, leapt, False, False, market)
            for (time, until, quote_type, level, leapt, market), (bid, ask) in zip(
                trail, [*sides, last], strict=True
            )
        ]
    return StoredTrails(
        stored.contracts, stored.cds, bonds, stored.rate_tenors, stored.rates, stored.anchors
    )


def restore(
    history: History,
    tenors: list[StoredTenor],
    off_the_run: Iterable[str],
    stored: StoredTrails[PastQuote3],
) -> RateAnchors:
    """Raises IndexError for a place that is in no list."""
    own_tier, held = history.tenors.own_tier, [Tenor(Contract(*t[0]), *t[1:]) for t in tenors]
    history.tenors.off_the_run = frozenset(off_the_run)
    history.tenors.hold({contract_id(*each.contract[:2], own_tier): each for each in held})
    contracts = [tuple(Contract(*each) for each in listed) for listed in stored.contracts]
    cds = [Levels.of(contracts[n], mids, _or_infinite(lead)) for n, mids, lead in stored.cds]

    def past_quote(row: PastQuote3) -> PastQuote:
        levels = None if row[-1] is None else cds[row[-1]]
        return PastQuote(_or_infinite(row[0]), _or_infinite(row[1]), *row[2:-1], levels)

    history.hold({key: tuple(map(past_quote, trail)) for key, trail in stored.bonds.items()})
    rates = [
        RateLevels.of(currency, stored.rate_tenors[n], levels)._replace(desk=desk)
        for currency, n, levels, desk in stored.rates
    ]
    return RateAnchors({(rates[n].currency, time): rates[n] for time, n in stored.anchors})
