"""One issuer: its inputs, what was last published, and its alerts."""

import logging
from datetime import date, datetime
from time import perf_counter

from xxhash import xxh3_128_digest

from schemas.outputs import Alert, Status
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.alerts.tracker import NO_BONDS, AlertTracker
from streams.repricer.day_plan import plan_day
from streams.repricer.defaulted import defaulted_outputs
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.rates import LatestRates
from streams.repricer.valuation import (
    Encoded,
    Valuation,
    newer,
)
from streams.repricer.waiting import waiting_outputs
from streams.settings import Settings

log = logging.getLogger(__name__)

Publication = tuple[Topic, bytes | None]  # None: a tombstone

_SECONDS_TO_BUILD_A_ROW = 1e-4
_WITHDRAWN = b""


class IssuerPricer:
    """A reprice is `prepare`, `compute`, `finish`. Only `compute` may run on another thread."""

    def __init__(self, inputs: IssuerInputs, settings: Settings) -> None:
        self.inputs, self._settings, self._zone = inputs, settings, settings.zone
        self.tracker = AlertTracker(inputs.name, settings.stale_after_seconds)
        self.status: Status | None = None  # None: not priced yet, or removed
        self.doubts: tuple[str, ...] = ()  # from the worker, which make it `degraded`
        # Digests, since the outputs themselves would be a sixth of an issuer's memory.
        self._published = [b""] * len(ISSUER_OUTPUTS)
        self.seconds: float | None = None  # that the last `compute` took, if it priced
        self._usual_seconds = 0.0
        self._valuation: Valuation | None = None
        self._encoded: Encoded | None = None
        self._today: date | None = None
        self._as_of: datetime | None = None
        self._is_new = False

    def forget_published(self) -> None:
        """The next reprice gives all four outputs, changed or not."""
        self._published = [b""] * len(ISSUER_OUTPUTS)
        self.inputs.restructured = True

    def prepare(self, rates: LatestRates) -> float:
        """Returns about how many seconds `compute` will take."""
        inputs = self.inputs
        self._as_of = as_of = newer(inputs.newest, rates.of(inputs.terms.currency).as_of)
        self._today = as_of.astimezone(self._zone).date() if as_of else None
        self._encoded, self._is_new, self.seconds = None, False, None
        try:
            self._prepare(rates)
        except Exception as error:
            self._fail(error)
        inputs.restructured = False
        inputs.requoted.clear()
        if self._valuation is None:
            return 0.0
        building = _SECONDS_TO_BUILD_A_ROW * len(inputs.instruments) if self._is_new else 0.0
        return max(building, self._usual_seconds)

    def _prepare(self, all_rates: LatestRates) -> None:
        rates = all_rates.of(self.inputs.terms.currency)
        inputs, today, valuation = self.inputs, self._today, self._valuation
        stale_after = self._settings.stale_after_seconds
        self._valuation = None
        if not inputs.exists:
            self.status = None
            return
        if inputs.event:
            self.status = "defaulted"
            self._encoded = defaulted_outputs(
                inputs, inputs.event, today, self._as_of, self._zone, stale_after
            )
            return
        discounting = rates.on(today) if today else None
        if not (today and rates.as_of and discounting and discounting.curve):
            missing = f"There are no {inputs.terms.currency} rates yet."
            self._wait(*(discounting.problems if discounting else ()), missing)
            return
        if not (
            valuation
            and not inputs.restructured
            and valuation.today == today
            and valuation.accepts(inputs)
        ):
            plan = plan_day(inputs, today, self._zone)
            if plan.setup is None:
                self._wait(*plan.problems)
                return
            valuation = Valuation(inputs.terms, plan, today, self._zone, stale_after)
            self.tracker.configure(
                self._settings.alerts.rules_for(inputs.name, inputs.terms.sector)
            )
            self._is_new = True
        others = [all_rates.of(each).on(today).curve for each in sorted(inputs.currencies)]
        valuation.stage(discounting, list(filter(None, others)), rates.as_of)
        self._valuation = valuation

    def _wait(self, *problems: str) -> None:
        self.status, self._valuation = "waiting", None
        self._encoded = waiting_outputs(self.inputs, self._today, self._as_of, problems, self._zone)

    def _fail(self, error: Exception) -> None:
        """One issuer's failure must not stop the others."""
        log.error("Pricing %r failed", self.inputs.name, exc_info=error)
        self._wait(f"Pricing failed: {error or type(error).__name__}.")

    def compute(self) -> None:
        if self._valuation is None:
            return
        started = perf_counter()
        try:
            self._encoded = self._valuation.run()
            self.status = self._valuation.status
        except Exception as error:
            self._fail(error)
        self.seconds = perf_counter() - started
        # The first run includes building, and a bond tick says nothing of the next CDS tick.
        if self._encoded and self._encoded[0]:
            self._usual_seconds = self.seconds * (0.1 if self._is_new else 1.0)

    def finish(self) -> tuple[list[Publication], list[Alert]]:
        """The outputs that have changed, and the alerts that have opened or cleared."""
        changed: list[Publication] = []
        for index, record in enumerate(self._encoded or [_WITHDRAWN] * len(ISSUER_OUTPUTS)):
            if record is not None and (digest := xxh3_128_digest(record)) != self._published[index]:
                self._published[index] = digest
                changed.append((ISSUER_OUTPUTS[index], record or None))
        valuation = self._valuation
        if valuation is None:
            return changed, self.tracker.follow(NO_BONDS, self._as_of)
        alerts = self.tracker.follow(valuation.bonds, self._as_of) if self._is_new else []
        return changed, alerts + self.tracker.observe(valuation.observation())
