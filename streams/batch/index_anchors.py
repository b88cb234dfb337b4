"""`price` values only the end of its files, but an old index quote needs the skew of its time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from schemas.index_inputs import IndexQuote
from schemas.topics import Topic
from streams.batch.time_order import BEFORE_ALL, Timed
from streams.books.index_inputs import KEPT_QUOTES
from streams.books.index_valuer import IndexValuer
from streams.books.indices import Indices, constituents
from streams.repricer.repricer import Repricer


class IndexAnchors:
    """Values an index and its names on the way, while one of its last quotes is being measured."""

    def __init__(self, repricer: Repricer, indices: Indices) -> None:
        self._repricer, self._indices, self._rules = repricer, indices, repricer.rules
        self._last_times: dict[tuple[str, str], list[datetime]] = defaultdict(list)
        self._end = self._reached = BEFORE_ALL
        self._priced: set[str] = set()

    def noting(self, items: Iterable[Timed]) -> Iterator[Timed]:
        """To be read to its end before the first message is taken."""
        for item in items:
            time, (_, message) = item
            self._end = max(self._end, time)
            if isinstance(message, IndexQuote):
                times = self._last_times[message.index, message.tenor]
                times[:] = sorted({*times, message.ts})[-KEPT_QUOTES:]
            yield item

    def before(self, time: datetime | None) -> None:
        """The messages of that time come next."""
        if time and self._last_times:
            for name, valuer in self._indices.held.items():
                if any(
                    self._is_due(valuer, own[-1], time) for own in valuer.inputs.quotes.values()
                ):
                    self._measure(name, valuer)
            self._reached = time

    def _is_due(self, valuer: IndexValuer, quote: IndexQuote, coming: datetime) -> bool:
        rules, anchor = self._rules, valuer.quotes.anchor(quote)
        is_left_behind = coming > quote.ts + timedelta(seconds=rules.same_time)
        if not is_left_behind or quote.ts not in self._last_times[quote.index, quote.tenor]:
            return False
        grows_old = (self._end - quote.ts).total_seconds() > rules.stale_after
        is_its_day = rules.day(self._reached.timestamp()) == rules.day(quote.ts.timestamp())
        return grows_old and is_its_day and not (anchor and anchor.is_final)

    def _measure(self, name: str, valuer: IndexValuer) -> None:
        repricer = self._repricer
        repricer.adopt_rates()
        for each in constituents(valuer.inputs):
            if each in repricer.ticked or each in repricer.swept:
                issuer = repricer.prepare(each)
                issuer.compute()
                records = dict(issuer.finish(repricer.counts))
                if Topic.CURVES in records:
                    self._indices.take_curve(each, records[Topic.CURVES])
                self._priced.add(each)
        self._indices.revalue(name, with_legs=False)
        self._indices.marked.setdefault(name)

    def finish(self) -> None:
        """What was priced on the way has not been published."""
        for name in self._priced:
            self._repricer.issuers[name].forget_published()
            self._repricer.swept.setdefault(name)
