"""What an index needs of an issuer's `curve` message."""

from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import orjson

from pricing.indices import NameCurve

_day = lru_cache(maxsize=4096)(date.fromisoformat)


class CurveReport(NamedTuple):
    """`curve` is None while the issuer is waiting, and once it has defaulted."""

    status: str
    currency: str
    valuation_date: date | None
    as_of: datetime | None
    sector: str | None
    recovery: float
    default_date: date | None
    curve: NameCurve | None
    quote_ts: datetime | None = None


def times_of(message: dict[str, Any]) -> tuple[date | None, datetime | None]:
    """The `valuation_date` and `as_of` of any parsed output."""
    day, as_of = message["valuation_date"], message["as_of"]
    return day and _day(day), as_of and datetime.fromisoformat(as_of)


def name_curve(message: dict[str, Any]) -> NameCurve | None:
    """Of a parsed `curve`, or of one of its `tier_curves`. A bootstrap's pillars are its steps."""
    pillars, steps = message["pillars"], message.get("steps")
    dated = tuple([(each["tenor"], _day(each["maturity"])) for each in pillars])
    ends = [_day(each["end"]) for each in steps] if steps else [day for _, day in dated]
    hazards = tuple([each["hazard"] for each in steps or pillars])
    if not pillars or None in hazards:
        return None
    return NameCurve(tuple(map(date.toordinal, ends)), hazards, message["recovery"], dated)


def read_curve(record: bytes) -> CurveReport:
    message = orjson.loads(record)
    # Faults in another tier or currency degrade the issuer, but not its own curve.
    status = message.get("curve_status") or message["status"]
    event, quoted = message.get("default_date"), message.get("quote_ts")
    return CurveReport(
        status,
        message["currency"],
        *times_of(message),
        message["sector"],
        message["recovery"],
        event and _day(event),
        name_curve(message) if status in ("ok", "degraded") else None,
        quoted and datetime.fromisoformat(quoted),
    )
