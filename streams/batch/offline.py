"""The repricer fed from files, for `price`, `replay` and `streams.batch`."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache

from schemas.decoding import Refusal, encode_message
from schemas.encoding import rejection, to_json
from schemas.topics import Topic
from streams.batch.file_order import keeping_overrides
from streams.batch.sources import Inputs
from streams.batch.time_order import Item, in_time_order, moments, timed
from streams.errors import HazardlineError
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.suggestions import near_miss
from streams.warm_up import warm_up

Record = tuple[Topic, bytes]

_warm_up_once = cache(warm_up)


class Offline:
    """Good for one run over its inputs."""

    def __init__(self, settings: Settings, inputs: Inputs) -> None:
        self.repricer, self._inputs = Repricer(settings), inputs

    def load(self) -> None:
        """Takes every message as `price` does, and prices nothing yet."""
        for moment in moments(in_time_order(keeping_overrides(timed(self._usable())))):
            self._take(moment)

    def final_outputs(self, only: Collection[str] = ()) -> Iterator[Record]:
        """The last outputs of every issuer, or of those in `only`."""
        self.load()
        known = self.repricer.issuers
        for name in only:
            if name not in known:
                hint = near_miss(name, known)
                raise HazardlineError(f"--issuer: the files have no issuer {name!r}{hint}")
        for name in [name for name in known if only and name not in only]:
            self.repricer.forget(name)
        return (record for record in self._reprice() if record[0] != Topic.ALERTS)

    def replay(self) -> Iterator[Record]:
        """Every output, after each distinct `ts`."""
        for moment in moments(in_time_order(timed(self._usable()))):
            self._take(moment)
            yield from self._reprice()

    def _usable(self) -> Iterator[Item]:
        for source, item in self._inputs.read():
            if isinstance(item, Refusal):
                self._inputs.report(rejection(item, source, None))
            else:
                yield source, item

    def _take(self, moment: Iterable[Item]) -> None:
        _warm_up_once()  # not before the files are read: a wrong call should fail at once
        for source, message in moment:
            try:
                self.repricer.take(message)
            except Refusal as refusal:
                self._inputs.report(rejection(refusal, source, encode_message(message)))

    def _reprice(self) -> Iterator[Record]:
        for _, publications, alerts in self.repricer.reprice_all():
            yield from ((topic, record) for topic, record in publications if record)
            yield from ((Topic.ALERTS, to_json(alert)) for alert in alerts)
