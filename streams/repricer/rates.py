"""The newest rates of every currency, and the discount curves that they give."""

from collections.abc import Iterable
from datetime import date, tzinfo
from typing import NamedTuple

import pricing
from pricing.conventions.currencies import RATE_CONVENTIONS
from pricing.curves.rate_bootstrap import UnmetRateError
from schemas.decoding import Refusal
from schemas.fields import rate_tenor
from schemas.inputs import DiscountCurve, RateQuote, Rates
from schemas.limits import MAX_RATE_TENORS
from schemas.topics import key_of

_CACHED_DAYS = 8


class Discounting(NamedTuple):
    curve: pricing.DiscountCurve | None
    problems: tuple[str, ...] = ()


class CurrencyRates:
    """One currency's rates at one moment. Every issuer shares the curves built from them."""

    def __init__(self, currency: str, messages: Iterable[Rates], zone: tzinfo) -> None:
        self._currency, self._zone = currency, zone
        held = sorted(messages, key=key_of)
        quotes = [each for each in held if isinstance(each, RateQuote)]
        self._quotes = [each for each in quotes if each.instrument != "government"]
        self._government = {q.tenor: q.rate_pct for q in quotes if q.instrument == "government"}
        self._desk = next((each for each in held if isinstance(each, DiscountCurve)), None)
        self.as_of = max((each.ts for each in held), default=None)
        if self._desk and any(self._day(self._desk) < self._day(q) for q in self._quotes):
            self._desk = None
        self._by_day: dict[date, Discounting] = {}

    def _day(self, message: Rates) -> date:
        return message.ts.astimezone(self._zone).date()

    def on(self, day: date) -> Discounting:
        if day not in self._by_day:
            if len(self._by_day) >= _CACHED_DAYS:
                del self._by_day[next(iter(self._by_day))]
            desk = self._desk
            curve, problems = (
                Discounting(desk_curve(desk, self._day(desk)).rolled_to(day))
                if desk
                else self._bootstrap(day)
            )
            if curve and self._government:
                curve = curve.with_government(self._government)
            self._by_day[day] = Discounting(curve, problems)
        return self._by_day[day]

    def _bootstrap(self, day: date) -> Discounting:
        quotes = [pricing.RateQuote(q.tenor, q.rate_pct, q.instrument) for q in self._quotes]
        problems: list[str] = []
        while quotes:
            try:
                curve = pricing.DiscountCurve.from_quotes(day, self._currency, quotes)
            except UnmetRateError as error:
                problems.append(f"In {self._currency}, {error}, so it is left out.")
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


def canonical_key(key: str) -> str:
    """`usd:12m` is `USD:1Y`. What is no key of `rates` gives the empty text."""
    currency, _, tenor = key.upper().partition(":")
    kind = ":GOV" if tenor.startswith("GOV:") else ""
    try:
        suffix = f"{kind}:{rate_tenor(tenor.removeprefix('GOV:'))}" if tenor else ""
    except ValueError:
        return ""
    return currency + suffix if len(currency) == len("USD") else ""


class LatestRates:
    """Ticks gather here, and reach pricing together when they are adopted."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._held: dict[str, dict[str, Rates]] = {}
        self._adopted: dict[str, CurrencyRates] = {}
        self.changed: set[str] = set()

    def check(self, message: Rates) -> None:
        if isinstance(message, DiscountCurve):
            desk_curve(message, message.ts.astimezone(self._zone).date())
        elif message.currency not in RATE_CONVENTIONS and message.instrument != "government":
            raise Refusal(
                "invalid",
                f"currency: rate quotes are understood in {', '.join(RATE_CONVENTIONS)}; "
                f"for {message.currency} send a discount_curve",
            )
        held = self._held.get(message.currency, {})
        if key_of(message) not in held and len(held) >= MAX_RATE_TENORS:
            raise Refusal("limit", f"tenor: a currency can have {MAX_RATE_TENORS} rates at most")

    def take(self, message: Rates) -> bool:
        """Returns whether it is now the rate that counts."""
        self.check(message)
        held, key = self._held.setdefault(message.currency, {}), key_of(message)
        if key in held and message.ts < held[key].ts:
            return False
        if held.get(key) != message:
            held[key] = message
            self.changed.add(message.currency)
        return True

    def held(self, key: str) -> Rates | None:
        return self._held.get(key.partition(":")[0], {}).get(key)

    def remove(self, key: str) -> None:
        """`USD:5Y` removes that tenor, and `USD` a desk's curve."""
        currency = key.partition(":")[0]
        if self._held.get(currency, {}).pop(key, None):
            self.changed.add(currency)

    def adopt(self) -> set[str]:
        """Returns the currencies that have changed."""
        changed, self.changed = self.changed, set()
        for currency in changed:
            messages = self._held[currency].values()
            self._adopted[currency] = CurrencyRates(currency, messages, self._zone)
        return changed

    def of(self, currency: str) -> CurrencyRates:
        if currency not in self._adopted:
            self._adopted[currency] = CurrencyRates(currency, (), self._zone)
        return self._adopted[currency]

    @property
    def currencies(self) -> list[str]:
        return list(self._held)
