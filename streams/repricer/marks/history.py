"""One issuer's short history. Quotes are taken in order of time, and nothing here prices."""

import math
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import count
from typing import Any

from pricing import cds_maturity
from pricing.instruments.quotes import STANDARD_COUPON_BP
from schemas.inputs import BondQuote, CdsQuote, Quote
from streams.repricer.marks.bond_trail import PastQuote, Trail, candidates, extended, thinned
from streams.repricer.marks.cds_levels import Contract, Levels
from streams.repricer.marks.quote_basis import REGULAR
from streams.repricer.marks.rules import CarryRules
from streams.repricer.marks.tenors import Tenor, Tenors
from streams.repricer.marks.tracks import Tracks, tracked

_INSTANT = 1e-3
_VERSIONS = count()


def contract_of(quote: CdsQuote, day: date) -> Contract:
    """A tenor means the maturity that it had on the quote's own day."""
    end = quote.maturity or quote.tenor or ""
    coupon = STANDARD_COUPON_BP if quote.coupon_bp is None else quote.coupon_bp
    return _contract(end, quote.tier, coupon, quote.quote_type, day)


@lru_cache(maxsize=1024)  # issuers share the standard ones
def _contract(end: date | str, tier: str | None, coupon: float, kind: str, day: date) -> Contract:
    maturity = end if isinstance(end, date) else cds_maturity(day, end)
    return Contract(str(end), tier, maturity, coupon, kind, day)


def quote_of(issuer: str, tenor: Tenor) -> CdsQuote:
    """The quote by maturity that says what the tenor holds."""
    contract, ts = tenor.contract, datetime.fromtimestamp(tenor.time, UTC)
    terms: Any = {"tier": contract.tier, "quote_type": contract.quote_type, "mid": tenor.level}
    return CdsQuote(
        ts=ts, issuer=issuer, maturity=contract.maturity, coupon_bp=contract.coupon_bp, **terms
    )


class History:
    __slots__ = (
        "_open",
        "_open_from",
        "_times",
        "has_irregular",
        "rules",
        "tenors",
        "tracks",
        "trails",
        "trails_version",
    )

    def __init__(self, rules: CarryRules, own_tier: str) -> None:
        self.rules, self.tenors = rules, Tenors(rules, own_tier)
        self.tracks: Tracks = {}
        self.hold({})

    def hold(self, trails: dict[str, Trail]) -> None:
        # No other trails have this version, but for their unchanged copies.
        self.trails, self.trails_version = trails, next(_VERSIONS)
        # Whether a quote may have to be restated before it is priced.
        self.has_irregular = any(q.quote_type not in REGULAR for t in trails.values() for q in t)
        self._times = sorted(quote.time for each in trails.values() for quote in candidates(each))
        # The bonds with a quote whose CDS are still those of now, and the oldest such quote.
        self._open = {key for key, each in trails.items() if any(q.levels is None for q in each)}
        self._open_from = -math.inf if self._open else math.inf

    def price_with(self, trails: dict[str, Trail]) -> None:
        """As `hold`, for a copy that takes no further quotes."""
        self.trails, self.trails_version = trails, next(_VERSIONS)

    def copy(self) -> "History":
        twin = object.__new__(History)
        twin.rules, twin.tenors, twin._open_from = self.rules, self.tenors, self._open_from
        twin.trails, twin._times, twin._open = dict(self.trails), self._times[:], set(self._open)
        twin.trails_version, twin.has_irregular = self.trails_version, self.has_irregular
        twin.tracks = self.tracks
        return twin

    def take_bond(self, quote: BondQuote, time: float) -> None:
        rules, times, trail = self.rules, self._times, self.trails.get(quote.id, ())
        for old in candidates(trail):
            del times[bisect_left(times, old.time)]
        if trail and trail[-1].time > time:  # it took the market of a later first pricing
            trail = (trail[-1]._replace(time=time - _INSTANT),)
        day = rules.day(time)
        day_start = rules.start_of(day) if trail and rules.day(trail[-1].time) < day else -math.inf
        trail = extended(trail, time, day_start, quote)
        self.has_irregular |= trail[-1].quote_type not in REGULAR
        self.trails[quote.id] = trail = thinned(trail, times, rules.same_time)
        self.trails_version = next(_VERSIONS)
        for new in candidates(trail):
            insort(times, new.time)
        self.tracks = tracked(self.tracks, quote, time)
        self._open.add(quote.id)
        self._open_from = min(self._open_from, time)

    def take_cds(self, key: str, quote: CdsQuote, time: float) -> list[str]:
        """Returns the tenors that have expired."""
        before, day = self.tenors, self.rules.day(time)
        held = before.by_key.get(key)
        contract = contract_of(quote, day)
        is_first_of_day = held is None or held.contract.day < day
        rolled, roll_bp = before.rolled(key, contract) if is_first_of_day else (before, 0.0)
        self.tenors = after = rolled.after(key, contract, time, quote.level)
        is_first_of_day = held is None or held.contract.day < after.by_key[key].contract.day
        if time - self.rules.same_time > self._open_from:
            # A leap that this tick confirms was already the market of the quotes since.
            levels = before.confirmed_by(after).levels if before.has_suspects else before.levels
            self._freeze(levels, time, contract if is_first_of_day else None)
        if roll_bp and rolled.levels.lead_bp != before.levels.lead_bp:
            self._revise(lambda levels, _: levels._replace(lead_bp=levels.lead_bp + roll_bp))
        if is_first_of_day:
            self._complete(key, roll_bp)
        return after.expired() if is_first_of_day or after.lead_of(key).time == time else []

    def tenors_at(self, time: float) -> Tenors:
        """With the held-back quotes that have waited long enough, and met nothing against them."""
        if not self.tenors.has_suspects:
            return self.tenors
        newest = (trail[-1] for trail in self.trails.values())
        steady = max((q.time for q in newest if not (q.leapt or q.is_far)), default=-math.inf)
        return self.tenors.after_waiting(time, steady)

    def _freeze(self, levels: Levels, time: float, first_of_day: Contract | None) -> None:
        """The quotes that are older than this tick keep the CDS levels from before it."""
        since, own_tier = time - self.rules.same_time, self.tenors.own_tier
        still_open, self._open_from = set(), math.inf
        for key in self._open:
            trail = list(self.trails[key])
            for index, quote in enumerate(trail):
                if quote.levels is not None:
                    continue
                if quote.time >= since or (
                    first_of_day
                    and levels.lacks(first_of_day, self.rules.day(quote.time), own_tier)
                ):
                    still_open.add(key)
                    self._open_from = min(self._open_from, quote.time)
                else:
                    trail[index] = PastQuote(*quote[:-1], levels)
                    self.trails[key], self.trails_version = tuple(trail), next(_VERSIONS)
        self._open = still_open

    def _complete(self, key: str, roll_bp: float) -> None:
        tenors = self.tenors
        tenor, lead = tenors.by_key[key], tenors.lead_of(key)
        lead_now = lead.spread if self.rules.carries_tenors else math.nan

        def completed(levels: Levels, day: date) -> Levels:
            if not levels.lacks(tenor.contract, day, tenors.own_tier):
                return levels
            new = tenor.contract, tenor.level
            return levels.completed(*new, lead.contract, lead_now, tenors.own_tier, roll_bp)

        self._revise(completed)

    def _revise(self, change: Callable[[Levels, date], Levels]) -> None:
        changed: dict[tuple[Levels, date], Levels] = {}
        shared: dict[tuple[Contract, ...], tuple[Contract, ...]] = {}

        def revised(quote: PastQuote) -> PastQuote:
            if quote.levels is None:
                return quote
            known = quote.levels, self.rules.day(quote.time)
            if known not in changed:
                new = change(*known)
                changed[known] = Levels(shared.setdefault(new[0], new[0]), *new[1:])
            same = changed[known] == quote.levels
            return quote if same else PastQuote(*quote[:-1], changed[known])

        self.trails = {key: tuple(map(revised, trail)) for key, trail in self.trails.items()}
        self.trails_version = next(_VERSIONS)

    def keep_only(self, quotes: Mapping[str, Quote], own_tier: str) -> None:
        """After quotes have gone, been renamed, or come to belong to the issuer's curve."""
        self.tenors = self.tenors.only(quotes, own_tier)
        for key, quote in quotes.items():
            if isinstance(quote, CdsQuote) and key not in self.tenors.by_key:
                self.take_cds(key, quote, quote.ts.timestamp())
        if not self.trails.keys() <= quotes.keys():
            self.hold({key: trail for key, trail in self.trails.items() if key in quotes})
            self.tracks = {key: each for key, each in self.tracks.items() if key in quotes}

    def withdraw(self, key: str) -> None:
        """A tenor that a `remove` names leaves the old quotes' markets too."""
        self._revise(lambda levels, _: levels.without(key, self.tenors.own_tier))

    def adopt(self, quotes: Iterable[tuple[str, Quote]]) -> None:
        """Quotes that were stored without a history. They take the market at `anchor_adopted`."""
        trails: dict[str, Trail] = {}
        cds = []
        for key, quote in quotes:
            if isinstance(quote, BondQuote):
                trails[key] = (extended((), math.inf, 0.0, quote)[0]._replace(is_first=False),)
            else:
                cds.append((key, quote))
        # As if they were all of one time, so that none is carried.
        self.tenors = Tenors(self.rules, self.tenors.own_tier)
        latest = max((quote.ts.timestamp() for _, quote in cds), default=0.0)
        for key, quote in cds:
            contract = contract_of(quote, self.rules.day(quote.ts.timestamp()))
            self.tenors = self.tenors.after(key, contract, latest, quote.level)
        by_key = self.tenors.by_key
        self.tenors.hold({k: by_key[k]._replace(time=quote.ts.timestamp()) for k, quote in cds})
        self.hold(trails)

    def start_tracks(self, quotes: Iterable[Quote]) -> None:
        """For quotes that were stored without any."""
        for quote in quotes:
            if isinstance(quote, BondQuote):
                self.tracks = tracked(self.tracks, quote, quote.ts.timestamp())

    @property
    def has_adopted(self) -> bool:
        return bool(self._times) and self._times[-1] == math.inf

    def anchor_adopted(self, time: float) -> None:
        self.hold(
            {
                key: (trail[0]._replace(time=time),) if trail[0].time == math.inf else trail
                for key, trail in self.trails.items()
            }
        )
