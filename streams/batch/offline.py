"""The repricer fed from files, for `price`, `replay` and `streams.batch`."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache
from itertools import chain, pairwise

from schemas.decoding import Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.index_inputs import Index
from schemas.outputs import Alert
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.batch.file_order import keeping_overrides
from streams.batch.index_anchors import IndexAnchors
from streams.batch.sources import Inputs
from streams.batch.time_order import Item, in_time_order, moments, timed
from streams.books.stage import BookStage, KeyedRecord
from streams.books.warm_up import warm_up_indices
from streams.errors import HazardlineError
from streams.repricer.issuer import ALL_OUTPUTS, ONLY_PRICES
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.suggestions import near_miss
from streams.warm_up import warm_up

Record = tuple[Topic, bytes]

_warm_up_once, _warm_up_indices_once = cache(warm_up), cache(warm_up_indices)


class Offline:
    """Good for one run over its inputs."""

    def __init__(
        self,
        settings: Settings,
        inputs: Inputs,
        is_replay: bool = False,
        wanted: Collection[Topic] = frozenset(Topic) - {Topic.PRICES},
    ) -> None:
        self._inputs, self._sector_records = inputs, dict[str, bytes | None]()
        self._needs_marks = not set(wanted) <= {Topic.ALERTS, Topic.REJECTED}
        self._shows_sectors = Topic.SECTOR_CURVES in wanted
        self._topics: Sequence[Topic] = ISSUER_OUTPUTS
        if Topic.PRICES in wanted:
            self._topics = ONLY_PRICES if len(wanted) == 1 else ALL_OUTPUTS
        self.repricer = Repricer(settings, judges=is_replay)
        self.stage = BookStage(settings, self.repricer.rates, is_replay, wanted)

    def load(self) -> None:
        """Takes every message as `price` does, and prices nothing yet."""
        anchors = IndexAnchors(self.repricer, self.stage.indices)
        items = anchors.noting(keeping_overrides(timed(self._usable())))
        for moment in moments(in_time_order(items)):
            anchors.before(moment[-1][1].ts)
            self._take(moment)
        anchors.finish()
        self._refit_sectors()

    def _refit_sectors(self) -> None:
        if self._needs_marks:
            self._sector_records |= self.repricer.refit_sectors()

    def final_outputs(self, only: Collection[str] = ()) -> Iterator[Record]:
        """The last outputs of every issuer, index and book, or of the issuers in `only`."""
        self.load()
        known = self.repricer.issuers
        for name in only:
            if name not in known:
                hint = near_miss(name, known)
                raise HazardlineError(f"--issuer: the files have no issuer {name!r}{hint}")
        for name in [name for name in known if only and name not in only]:
            self.repricer.forget(name)
        groups = self._reprice(with_books=self.stage.is_used and not only)
        records = chain.from_iterable(map(_values, groups))
        return (record for record in records if record[0] != Topic.ALERTS)

    def replay(self) -> Iterator[Record]:
        """Every output, after each distinct `ts`."""
        return chain.from_iterable(self.replay_in_groups())

    def replay_in_groups(self) -> Iterator[list[Record]]:
        """The same, with each issuer's together. A rejection is reported between two groups."""
        return (_values(group) for _, group in self.replay_with_keys())

    def replay_with_keys(self) -> Iterator[tuple[datetime | None, list[KeyedRecord]]]:
        """The same groups with their keys and tombstones, each after the newest `ts` so far."""
        now, runs = None, moments(in_time_order(timed(self._usable())))
        for moment, following in pairwise(chain(runs, [[]])):
            self._take(moment)
            now = moment[-1][1].ts or now
            if not following or _minute(following) != _minute(moment):
                self._refit_sectors()
            for group in self._reprice(with_books=True):
                yield now, group

    def _usable(self) -> Iterator[Item]:
        for source, item in self._inputs.read():
            if isinstance(item, Refusal):
                self._inputs.report(rejection(item, source, None))
            else:
                yield source, item

    def _take(self, moment: Iterable[Item]) -> None:
        _warm_up_once()  # not before the files are read: a wrong call should fail at once
        for source, message in moment:
            if isinstance(message, Index):
                _warm_up_indices_once()
            try:
                self.stage.check(message)
                self.repricer.take(message)
                self.stage.take(message)
            except Refusal as refusal:
                self._inputs.report(rejection(refusal, source, encode_message(message)))

    def _reprice(self, with_books: bool) -> Iterator[list[KeyedRecord]]:
        fitted, self._sector_records = self._sector_records, {}
        if fitted and self._shows_sectors:
            yield [(Topic.SECTOR_CURVES, currency, record) for currency, record in fitted.items()]
        for name, publications, alerts in self.repricer.reprice_all(self._topics):
            if with_books:
                self.stage.follow(name, publications)
            yield [(topic, name, record) for topic, record in publications] + _keyed(alerts)
        if with_books and self.stage.is_used:
            keyed, alerts = self.stage.revalue()
            yield keyed + _keyed(alerts)


def _keyed(alerts: list[Alert]) -> list[KeyedRecord]:
    return [(Topic.ALERTS, alert.alert_id, to_json(alert)) for alert in alerts]


def _values(group: list[KeyedRecord]) -> list[Record]:
    return [(topic, record) for topic, _, record in group if record]


def _minute(moment: list[Item]) -> tuple[float, bool] | None:
    """Sector curves are fitted at the end of each minute, since a fit costs many ticks.

    A whole minute counts as one of its own, so that a history as of it has the fit of `price`.
    """
    if (ts := moment[-1][1].ts) is None:
        return None
    minute, seconds = divmod(ts.timestamp(), 60)
    return minute, seconds > 0
