"""Which of an index's quotes count: a lone leap is held back, and an old quote keeps its skew."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from pricing.indices.pricer import LEAST_COVERAGE
from pricing.marks.tenors import spread_of_upfront
from schemas.index_inputs import Index, IndexQuote
from streams.repricer.marks.leaps import is_leap, log_ratio, moves_alike
from streams.repricer.marks.rules import LONGEST_STEP_SECONDS, CarryRules

Recent = Mapping[str, Sequence[IndexQuote]]  # by tenor, oldest first


class Anchor(NamedTuple):
    """The skew of the quote of that time. It `is_final` once the names were quoted on its day."""

    time: float
    skew_bp: float
    is_final: bool


def without_early(recent: Recent, others: datetime | None) -> tuple[Recent, IndexQuote | None]:
    """Leaves out a quote that is alone, and far later than the `others` and the other quotes."""
    quotes = sorted((each for own in recent.values() for each in own), key=lambda each: each.ts)
    known = max(filter(None, [others, *(each.ts for each in quotes[-2:-1])]), default=None)
    if not (quotes and known) or (quotes[-1].ts - known).total_seconds() <= LONGEST_STEP_SECONDS:
        return recent, None
    kept = {
        tenor: [each for each in own if each is not quotes[-1]] for tenor, own in recent.items()
    }
    return {tenor: own for tenor, own in kept.items() if own}, quotes[-1]


def _spread(quote: IndexQuote, index: Index) -> float:
    if quote.quote_type == "quoted_spread_bp":
        return quote.level
    upfront = 100 - quote.level if quote.quote_type == "clean_price" else quote.level
    days = (index.maturities[quote.tenor] - quote.ts.date()).days
    return spread_of_upfront(upfront, index.coupon_bp, max(days, 1) / 365)


def _is_nearer(intrinsic_bp: float, spread_bp: float, base_bp: float) -> bool:
    """Whether the names side with the new spread. Without an intrinsic value they do not."""
    return abs(log_ratio(intrinsic_bp, spread_bp)) < abs(log_ratio(intrinsic_bp, base_bp))


class IndexQuotes:
    def __init__(self, rules: CarryRules) -> None:
        self._rules = rules
        self.anchors: dict[str, Anchor] = {}

    def trusted(
        self,
        index: Index,
        recent: Recent,
        tenor: str,
        intrinsic_bp: Callable[[], float],
        times: tuple[float, float],
    ) -> IndexQuote:
        """`times` are those of the newest tick of any kind, and of the names' newest quote."""
        (now, names_time), (base, *later) = times, recent[tenor]
        suspect_bp: float | None = None
        for quote in later:
            spread, base_bp, time = (
                _spread(quote, index),
                _spread(base, index),
                quote.ts.timestamp(),
            )
            leap = log_ratio(spread, base_bp)
            if (
                not is_leap(spread, base_bp, time - base.ts.timestamp())
                or (suspect_bp is not None and leap * log_ratio(suspect_bp, base_bp) > 0)
                or _is_nearer(intrinsic_bp(), spread, base_bp)
                or self._has_moved_alike(index, recent, base, leap)
                or (now >= time + self._rules.stale_after and names_time < time)
            ):
                base, suspect_bp = quote, None
            else:
                suspect_bp = spread
        return base

    @staticmethod
    def _has_moved_alike(index: Index, recent: Recent, base: IndexQuote, leap: float) -> bool:
        return any(
            moves_alike(leap, log_ratio(_spread(own[-1], index), _spread(own[-2], index)))
            for tenor, own in recent.items()
            if tenor != base.tenor and tenor in index.maturities and len(own) > 1
            if own[-1].ts > base.ts
        )

    def anchor(self, quote: IndexQuote) -> Anchor | None:
        held = self.anchors.get(quote.tenor)
        return held if held and held.time == quote.ts.timestamp() else None

    def is_measured_at(self, quote: IndexQuote, names_time: float) -> bool:
        """Whether names last quoted then are the quote's own market.

        Closing files carry different stamps, so the names' first quotes of its day are too.
        """
        rules, time, anchor = self._rules, quote.ts.timestamp(), self.anchor(quote)
        if names_time <= time + rules.same_time:
            return True
        return rules.day(names_time) == rules.day(time) and not (anchor and anchor.is_final)

    def is_old(self, quote: IndexQuote, names_time: float) -> bool:
        is_stale = names_time > quote.ts.timestamp() + self._rules.stale_after
        return is_stale and not self.is_measured_at(quote, names_time)

    def measure(self, quote: IndexQuote, skew_bp: float, name_times: Sequence[float]) -> None:
        if name_times and math.isfinite(skew_bp) and self.is_measured_at(quote, max(name_times)):
            time = quote.ts.timestamp()
            start = self._rules.start_of(self._rules.day(time))
            share = sum(each >= start for each in name_times) / len(name_times)
            self.anchors[quote.tenor] = Anchor(time, skew_bp, share >= LEAST_COVERAGE)
