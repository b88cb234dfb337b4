"""New rates and sector curves, on a worker that can price only one issuer in a round."""

import math
from concurrent.futures import Future
from dataclasses import replace
from types import SimpleNamespace

from streams.settings import Settings
from streams.worker.issuers import OwnedIssuers
from streams.worker.metrics import Metrics
from streams.worker.rates_log import RatesLog
from streams.worker.reprice import RepriceStage
from tests.marks.test_sectors import MONDAY, market, rates
from tests.support.rig import Rig


class SlowStage(RepriceStage):
    def __init__(self):
        self.settings, self.metrics = Settings(sweep_interval_seconds=1e-9), Metrics()
        self.producer = SimpleNamespace(queued_bytes=0, flush=Future)
        self._issuers = OwnedIssuers(self.settings, RatesLog(self.settings, lambda: None).latest, 1)
        self._repricer, self._is_sweeping = self._issuers.repricer, False
        self._swept_at = -math.inf

    def take(self, messages):
        for message in map(Rig().decoded, messages):
            self._repricer.take(message, 0)

    def _price(self, marked, seconds):
        self._repricer.prepare(next(iter(marked))).compute()


def test_sector_curves_that_keep_changing_do_not_keep_new_rates_out():
    stage = SlowStage()
    repricer = stage._repricer
    stage.take(market())
    repricer.refit_sectors()
    list(repricer.reprice_all())
    curves, count = repricer.sectors["USD"], len(repricer.issuers)
    for level in (4.1, 4.2):
        stage.take(each | {"rate_pct": level} for each in rates(MONDAY))
        assert repricer.rates.changed
        for _ in range(count + 1):
            curves = replace(curves, ratings=tuple(each + 0.02 for each in curves.ratings))
            stage._issuers.sectors = {"USD": curves}
            stage._sweep(1.0)
        assert not repricer.rates.changed
    for _ in range(2 * count):
        stage._sweep(1.0)
    assert repricer.sectors == {"USD": curves}
    assert not repricer.swept
