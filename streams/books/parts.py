"""The part of a book that one issuer or one index holds."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

import orjson

from pricing.indices import Legs
from schemas.topics import book_key
from streams.books.curve_reports import times_of

_MEASURES = ("pv", "cs01", "ir01", "jtd")
_POSITIONS = b'"positions":['  # a quote inside a string would be escaped


class Source(NamedTuple):
    """An index and an issuer may have the same name."""

    is_index: bool
    name: str


class Exposure(NamedTuple):
    issuer: str
    sector: str | None
    pv: float
    cs01: float
    ir01: float
    jtd: float
    cs01_by_tenor: dict[str, float]


class Part(NamedTuple):
    """`unpriced` are the ids of the positions that `exposures` leave out."""

    status: str
    valuation_date: date | None
    as_of: datetime | None
    unpriced: list[str]
    exposures: list[Exposure]


Parts = dict[str, Part]  # by the key of the book and currency


def encode_part(part: Part) -> bytes:
    return orjson.dumps(part._asdict(), default=tuple)


def decode_part(record: bytes) -> Part:
    found = orjson.loads(record)
    exposures = [Exposure(*each) for each in found["exposures"]]
    return Part(found["status"], *times_of(found), found["unpriced"], exposures)


def has_positions(risk: bytes) -> bool:
    """Without parsing the record."""
    return not risk.startswith(b"]", risk.rfind(_POSITIONS) + len(_POSITIONS))


def issuer_parts(risk: bytes | None) -> Parts:
    """From an issuer's `risk` record."""
    if risk is None or not has_positions(risk):
        return {}
    message = orjson.loads(risk)
    rows, tenors = {row["id"]: row for row in message["instruments"]}, message["tenors"]
    priced: dict[str, list[list[Any]]] = defaultdict(list)
    unpriced: dict[str, list[str]] = defaultdict(list)
    for position in message["positions"]:
        key, row = book_key(position["book"], position["currency"]), rows.get(position["id"])
        values = [(position["at_mark"] or {}).get(name) for name in _MEASURES]
        if row is None or None in values:
            unpriced[key].append(position["id"])
            continue
        buckets = row["cs01_by_tenor"]
        if row["cs01"] and values[1] != row["cs01"]:
            share = values[1] / row["cs01"]
            buckets = [share * bucket for bucket in buckets]
        priced[key].append(values + buckets)
    parts = {}
    for key in priced.keys() | unpriced.keys():
        exposures = []
        if key in priced:
            pv, cs01, ir01, jtd, *buckets = map(math.fsum, zip(*priced[key], strict=True))
            name, sector = message["issuer"], message["sector"]
            has_credit_risk = jtd or any(buckets)
            by_tenor = dict(zip(tenors, buckets, strict=True)) if has_credit_risk else {}
            exposures.append(Exposure(name, sector, pv, cs01, ir01, jtd, by_tenor))
        parts[key] = Part(message["status"], *times_of(message), unpriced[key], exposures)
    return parts


def summed_buckets(all_buckets: Iterable[Mapping[str, float]]) -> dict[str, float]:
    found: dict[str, list[float]] = defaultdict(list)
    for buckets in all_buckets:
        for tenor, cs01 in buckets.items():
            found[tenor].append(cs01)
    return {tenor: math.fsum(values) for tenor, values in found.items()}


def leg_exposures(
    held: Iterable[tuple[float, Legs]], sectors: Mapping[str, str | None]
) -> list[Exposure]:
    """By name, for protection sold on the given notionals of each set of legs."""
    sums: dict[str, list[float]] = {}
    buckets: dict[str, dict[str, float]] = defaultdict(dict)
    for size, legs in held:
        columns = [(size * getattr(legs, measure)).tolist() for measure in _MEASURES]
        for name, by_tenor, *values in zip(legs.names, legs.cs01_by_tenor, *columns, strict=True):
            before, own = sums.get(name), buckets[name]
            sums[name] = list(map(sum, zip(before, values, strict=True))) if before else values
            for tenor, cs01 in by_tenor.items():
                own[tenor] = own.get(tenor, 0.0) + size * cs01
    return [
        Exposure(name, sectors.get(name), pv, cs01, ir01, jtd, buckets[name])
        for name, (pv, cs01, ir01, jtd) in sums.items()
    ]
