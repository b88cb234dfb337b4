"""The repricer as a worker drives it: in order of arrival, by a clock, and through crashes."""

from schemas.inputs import Rates
from streams.repricer.repricer import Repricer
from streams.worker.state import Notes, decode_state, encode_state
from tests.support.rig import Rig


class WorkerRig(Rig):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.repricer = Repricer(self.settings, reorders=True)
        self.clock, self._rates, self._uncommitted, self._saved = 0.0, [], [], []

    def take(self, message, sent=None):
        message = self.decoded(message)
        sent = int(1000 * self.clock) if sent is None else sent
        (self._rates if isinstance(message, Rates) else self._uncommitted).append((message, sent))
        self.repricer.take(message, sent, self.clock)

    def wait(self, seconds):
        """With every topic read to its end."""
        self.clock += seconds
        self.repricer.settle(self.clock - self.settings.lateness_seconds, at_once=False)
        while judged := self.repricer.judge_step():
            self.alerts += judged[1]

    def finish(self):
        self.wait(self.settings.lateness_seconds)
        self.send()
        return self

    def checkpoint(self):
        self.send()
        self._saved = [encode_state(each, Notes(), 1) for each in self.repricer.issuers.values()]
        self._uncommitted, self._saved_alerts = [], list(self.alerts)

    def crash(self):
        """A new worker has the last checkpoint, all rates, and the records since the commit."""
        self.repricer = Repricer(self.settings, reorders=True)
        self.alerts = list(self._saved_alerts) if self._saved else []
        for value in self._saved:
            self.repricer.swept[self._resume(value).name] = None
        for message, sent in self._rates + self._uncommitted:
            self.repricer.take(message, sent, self.clock)

    def _resume(self, value):
        return decode_state(value, self.repricer.rules, self.clock).resume_in(self.repricer)
