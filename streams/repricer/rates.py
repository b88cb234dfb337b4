"""The rates of every currency: the newest, and a bounded history behind them."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import Self

from pricing.conventions.currencies import RATE_CONVENTIONS
from schemas.decoding import Refusal
from schemas.fields import rate_tenor
from schemas.inputs import DiscountCurve, RateQuote, Rates
from schemas.limits import MAX_RATE_TENORS
from schemas.topics import key_of
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.discounting import desk_curve
from streams.repricer.marks.rate_history import RateHistory
from streams.repricer.marks.rules import CarryRules
from streams.settings import Settings

# Ticks of one currency. A worker reads all of them before the quotes of a backlog.
_KEPT_FOR_A_BACKLOG, _KEPT_WITHOUT_MARKS = 2_000_000, 20_000
_CACHED_MOMENTS, _ARRIVALS = 16, 10_000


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
        self._zone, self._rules, self._most_kept = zone, CarryRules(zone), _KEPT_WITHOUT_MARKS
        self._held: dict[str, dict[str, Rates]] = {}
        self.histories: dict[str, RateHistory] = {}
        self._adopted: dict[str, CurrencyRates] = {}
        self._moments: dict[tuple[str, int, float, bool], CurrencyRates] = {}
        # When the newest time of a currency was taken, and that time, until it has settled.
        self._arrivals: defaultdict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_ARRIVALS)
        )
        self._settled: dict[str, float] = {}
        self._complete_from = -math.inf
        self.changed: set[str] = set()
        self.counts: Counter[str] = Counter()

    @classmethod
    def for_marks(cls, settings: Settings) -> Self:
        rates = cls(settings.zone)
        rates._rules, rates._most_kept = CarryRules.of(settings), _KEPT_FOR_A_BACKLOG
        return rates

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

    def take(self, message: Rates, at: float = 0.0) -> bool:
        """Returns whether it is now the newest of its key. `at` is the caller's clock."""
        self.check(message)
        currency, key = message.currency, key_of(message)
        held, history = self._held.setdefault(currency, {}), self.history(currency)
        is_newest = key not in held or message.ts >= held[key].ts
        if is_newest:
            held[key] = message
        if history.take(key, message):
            self.changed.add(currency)
            self.counts["late"] += message.ts.timestamp() < self._settled.get(currency, -math.inf)
            self._note_arrival(self._arrivals[currency], at, history.newest)
            if history.size > self._most_kept:
                history.trim(history.time_to_keep(self._most_kept // 2))
        return is_newest

    @staticmethod
    def _note_arrival(arrivals: deque[tuple[float, float]], at: float, newest: float) -> None:
        if arrivals and arrivals[-1][0] == at:
            arrivals.pop()
        arrivals.append((at, newest))

    def settle(self, taken_by: float, up_to: float) -> dict[str, float]:
        """For each currency, the time of the newest tick that no other can overtake."""
        for currency, history in self.histories.items():
            arrivals, settled = self._arrivals[currency], self._settled.get(currency, -math.inf)
            while arrivals and arrivals[0][0] <= taken_by:
                settled = max(settled, arrivals.popleft()[1])
            self._settled[currency] = max(settled, history.newest_before(up_to))
        if taken_by == -math.inf:  # a backlog that came with a rebalance is older than all that
            return {
                currency: each.newest_before(up_to) for currency, each in self.histories.items()
            }
        return self._settled

    def history(self, currency: str) -> RateHistory:
        if currency not in self.histories:
            self.histories[currency] = RateHistory(self._rules)
            self.histories[currency].complete_from = self._complete_from
        return self.histories[currency]

    def forget_before(self, ts: datetime) -> None:
        """Ticks before then may be missing, since the topic was compacted."""
        self._complete_from = max(self._complete_from, ts.timestamp())
        for history in self.histories.values():
            history.complete_from = max(history.complete_from, self._complete_from)

    def held(self, key: str) -> Rates | None:
        return self._held.get(key.partition(":")[0], {}).get(key)

    def held_back(self) -> set[str]:
        newest = map(self.newest, self._held)
        return {tick.key for each in newest for tick in (*each.held_back, each.early) if tick}

    def to_keep(self, key: str) -> list[Rates]:
        """What has to outlive compaction: a suspect rate needs the trusted one before it."""
        held = self.held(key)
        if held is None:
            return []
        trusted = self.newest(held.currency).trusted.get(key)
        if trusted is None or trusted.time == held.ts.timestamp():
            return [held]
        if not isinstance(held, RateQuote):
            assert isinstance(trusted.kind, DiscountCurve)
            return [trusted.kind, held]
        ts = datetime.fromtimestamp(trusted.time, UTC)
        return [replace(held, ts=ts, rate_pct=trusted.rate_pct), held]

    def remove(self, key: str) -> None:
        """`USD:5Y` removes that tenor, and `USD` a desk's curve."""
        currency = key.partition(":")[0]
        if self._held.get(currency, {}).pop(key, None):
            self.history(currency).remove(key)
            self.changed.add(currency)

    def adopt(self) -> set[str]:
        """Returns the currencies that have changed."""
        changed, self.changed = self.changed, set()
        for currency in changed:
            known, self._adopted[currency] = self.of(currency).held_back, self.newest(currency)
            self.counts["suspect_rate"] += len({*self._adopted[currency].held_back} - {*known})
        return changed

    def of(self, currency: str) -> CurrencyRates:
        """As last adopted."""
        if currency not in self._adopted:
            self._adopted[currency] = self.before(currency, -math.inf)
        return self._adopted[currency]

    def newest(self, currency: str) -> CurrencyRates:
        return self.before(currency, math.inf)

    def before(self, currency: str, end: float) -> CurrencyRates:
        history = self.history(currency)
        horizon = history.newest_before(end)
        is_lost = math.isfinite(end) and history.has_lost(horizon)
        early = history.early if history.early and history.early.time < end else None
        moment = currency, history.revision, end if is_lost else horizon, bool(early)
        if moment not in self._moments:
            if len(self._moments) >= _CACHED_MOMENTS:
                del self._moments[next(iter(self._moments))]
            reading = history.oldest_left(end) if is_lost else history.at(horizon)
            self._moments[moment] = CurrencyRates(currency, history, reading, early)
        return self._moments[moment]

    @property
    def currencies(self) -> list[str]:
        return list(self._held)
