"""From rates to discount curves, which all issuers share."""

from datetime import date, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

import pricing
from pricing.curves.rate_bootstrap import UnmetRateError
from schemas.decoding import Refusal
from schemas.inputs import DiscountCurve
from streams.repricer.marks.rate_anchors import RateLevels


class Discounting(NamedTuple):
    curve: pricing.DiscountCurve | None
    problems: tuple[str, ...] = ()


@lru_cache(maxsize=1024)  # old quotes are solved on the rates of their own times
def discounting(levels: RateLevels, day: date, zone: tzinfo) -> Discounting:
    if levels.desk:
        own_day = levels.desk.ts.astimezone(zone).date()
        return Discounting(desk_curve(levels.desk, own_day).rolled_to(day))
    tenors: Any = sorted(zip(levels.tenors, levels.rates, strict=True))
    problems: list[str] = []
    if any(instrument == "government" for _, instrument in levels.tenors):
        tenors = [((tenor, "ois"), rate) for (tenor, _), rate in tenors]
        problems.append(
            f"There are no {levels.currency} OIS rates, so government yields stand in for them. "
            "Bonds' spreads and the basis are off by the swap spread."
        )
    quotes = [pricing.RateQuote(tenor, rate, instrument) for (tenor, instrument), rate in tenors]
    while quotes:
        try:
            curve = pricing.DiscountCurve.from_quotes(day, levels.currency, quotes)
        except UnmetRateError as error:
            problems.append(f"In {levels.currency}, {error}, so it is left out.")
            quotes.remove(error.quote)
        else:
            return Discounting(curve, tuple(problems))
    return Discounting(None, tuple(problems))


def desk_curve(message: DiscountCurve, day: date) -> pricing.DiscountCurve:
    points = dict(zip(message.dates, message.discount_factors, strict=True))
    if abs(points.pop(day, 1.0) - 1) > 1e-9:
        raise Refusal("invalid", f"discount_factors: the factor on {day}, the date of ts, is not 1")
    if not points or min(points) < day:
        raise Refusal("invalid", f"dates: should be after {day}, the date of ts")
    return pricing.DiscountCurve.from_discount_factors(
        day, message.currency, list(points), list(points.values())
    )
