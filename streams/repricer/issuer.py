"""One issuer: its inputs, what was last published, and its alerts."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from time import perf_counter
from typing import NamedTuple

from xxhash import xxh3_128_digest

from pricing.incremental import Pricer
from pricing.sectors import SectorCurves
from schemas.inputs import CreditEvent
from schemas.outputs import Alert, Status
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.alerts.tracker import NO_BONDS, AlertTracker
from streams.repricer.call_terms import CallTerms
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.day_plan import ESTIMATES, plan_day, stated_recoveries
from streams.repricer.defaulted import defaulted_outputs, event_at_market, event_in_force
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.rate_anchors import RateAnchors
from streams.repricer.output_writer import Records
from streams.repricer.rates import LatestRates
from streams.repricer.recoveries import USUAL
from streams.repricer.regular_inputs import RegularInputs
from streams.repricer.sectors.market import Summary
from streams.repricer.sectors.past_spreads import PastRates
from streams.repricer.timeline import Step, Timeline
from streams.repricer.valuation import Valuation
from streams.repricer.waiting import waiting_outputs
from streams.settings import Settings

log = logging.getLogger(__name__)

Publication = tuple[Topic, bytes | None]  # None: a tombstone
RatesOf = Callable[[str], CurrencyRates]

ONLY_PRICES, ALL_OUTPUTS = (Topic.PRICES,), (Topic.PRICES, *ISSUER_OUTPUTS)
_WITHDRAWN = b""
_SPARE_ANCHORS = 32


class _Waiting(NamedTuple):
    problems: tuple[str, ...]
    lacks_rates: bool = False


def _beside(inputs: IssuerInputs, rates_of: RatesOf) -> RatesOf:
    return lambda currency: rates_of(currency).beside(inputs.newest)


class IssuerPricer:
    """A reprice is `prepare`, `compute`, `finish`. Only `compute` may overlap other work."""

    def __init__(
        self,
        timeline: Timeline,
        settings: Settings,
        sectors: Mapping[str, SectorCurves],
        anchors: RateAnchors | None = None,
    ) -> None:
        """`sectors` holds each currency's curves, and is the repricer's to change."""
        self._sectors, self.past_rates = sectors, PastRates()
        self._summary_digest: bytes | None = None
        self.timeline, self.anchors = timeline, anchors or RateAnchors()
        self.name, self._settings, self._zone = timeline.settled.name, settings, settings.zone
        self.tracker = AlertTracker(self.name, settings.stale_after_seconds)
        self.status: Status | None = None  # None: not priced yet, or removed
        self.event: CreditEvent | None = None  # in force, with the recoveries in use
        self.doubts: tuple[str, ...] = ()  # the worker's, which go in front of `problems`
        self._regular = RegularInputs(self.anchors)
        self._left_out: tuple[str, ...] = ()  # why some quotes cannot be used
        # Digests, since the outputs themselves would be a sixth of an issuer's memory.
        self._published: dict[Topic, bytes] = {}
        self._topics: Sequence[Topic] = ISSUER_OUTPUTS  # of the last `compute`
        self.seconds: float | None = None  # that the last `compute` took, if it priced
        # Values and alerts share one, unless their days or definitions differ.
        self._valuation: Valuation | None = None
        self._judged: Valuation | None = None
        self._encoded: Records | None = None
        self._today: date | None = None
        self._as_of: datetime | None = None
        self._call_terms = CallTerms()
        self.priced_inputs, self.recoveries = timeline.settled, USUAL
        self._suspects: set[tuple[str, str, float]] = set()
        self._most_anchors = _SPARE_ANCHORS

    @property
    def inputs(self) -> IssuerInputs:
        """The newest definitions and quotes."""
        return self.timeline.as_taken

    @property
    def priced(self) -> tuple[Pricer, list[str]] | None:
        """Straight after a reprice: its pricer, and the ids of that pricer's rows."""
        return (self._valuation.pricer, self._valuation.ids) if self._valuation else None

    @property
    def sectors_at(self) -> float:
        """The time of the sector curves that it is marked with, or minus infinity."""
        curves = self._sectors.get(self.inputs.terms.currency)
        return curves.time if curves else -math.inf

    def forget_published(self) -> None:
        """The next reprice gives its outputs, changed or not."""
        self._published, self._summary_digest = {}, None

    def prepare(self, rates: LatestRates) -> None:
        self._encoded = None
        try:
            self._prepare(rates)
        except Exception as error:
            self._fail(error)

    def _prepare(self, rates: LatestRates) -> None:
        self._anchor_adopted(rates)
        current, early = self.timeline.current(), self.timeline.early
        rates_of = _beside(current, rates.of)
        own = rates_of(current.terms.currency)
        self._as_of, self._today = self._dated(current, own)
        inputs, self._left_out = self._completed(
            current.in_force_at(self._as_of), self._today, rates_of
        )
        if early:
            self._left_out += (early.problem(inputs.history.rules),)
        held, self.priced_inputs = self._valuation, inputs
        self._valuation = self.event = None
        if not inputs.exists:
            self.status = None
        else:
            # After a default, the curve only says what the market last made of the recoveries.
            self.event = event_in_force(inputs.event, self._today, self._zone)
            estimates = ESTIMATES if own.currency in self._sectors else ESTIMATES[1:]
            found = self._staged(inputs, self._today, own, rates_of, held, estimates)
            if isinstance(found, Valuation):
                self._valuation = found
            elif not self.event:
                self._wait(*found.problems)
        if len(self.anchors.known) > self._most_anchors:
            self.anchors.keep_only(self._quote_times())
            self._most_anchors = 2 * len(self.anchors.known) + _SPARE_ANCHORS

    def _completed(
        self, inputs: IssuerInputs, today: date | None, rates_of: RatesOf
    ) -> tuple[IssuerInputs, tuple[str, ...]]:
        """As they are priced, with a problem for each quote that is left out."""
        own = rates_of(inputs.terms.currency)
        if inputs.has_options and today and (discount := own.on(today).curve):
            inputs = self._call_terms.completed(inputs, discount)
        return self._regular.of(inputs, rates_of)

    def _dated(
        self, inputs: IssuerInputs, rates: CurrencyRates
    ) -> tuple[datetime | None, date | None]:
        as_of, newest = rates.as_of, inputs.newest
        if as_of is None or (newest is not None and newest > as_of):
            as_of = newest
        return as_of, as_of.astimezone(self._zone).date() if as_of else None

    def _staged(
        self,
        inputs: IssuerInputs,
        today: date | None,
        own: CurrencyRates,
        rates_of: RatesOf,
        held: Valuation | None,
        estimates: Sequence[str] = (),
    ) -> Valuation | _Waiting:
        discounting = own.on(today) if today else None
        if not (today and discounting and discounting.curve):
            problems = discounting.problems if discounting else ()
            lacking = f"There are no {own.currency} rates yet."
            return _Waiting((*problems, lacking), lacks_rates=True)
        for valuation in (held, self._valuation, self._judged):
            if valuation and valuation.fits(inputs, today, estimates):
                break
        else:
            plan = plan_day(inputs, today, self._zone, estimates)
            if plan.setup is None:
                return _Waiting(plan.problems)
            valuation = Valuation(inputs, plan, today, self._settings, estimates)
            if old := held or self._valuation or self._judged:
                valuation.succeed(old)
        valuation.stage([own, *map(rates_of, valuation.currencies[1:])], self.anchors)
        return valuation

    def _anchor_adopted(self, rates: LatestRates) -> None:
        timeline = self.timeline
        if timeline.settled.history.has_adopted:
            newest = rates.history(timeline.settled.terms.currency).newest
            timeline.anchor_adopted(max(timeline.newest, newest))

    def _quote_times(self) -> set[float]:
        layers = self.timeline.settled, self.timeline.as_taken
        return {q.time for each in layers for trail in each.history.trails.values() for q in trail}

    def keep_anchors(self, rates: LatestRates) -> None:
        """Looks up the rates behind every quote, before their history is trimmed."""
        inputs = self.timeline.current()
        times = self._quote_times() - {math.inf}
        self.anchors.keep_only(times)
        for currency in {inputs.terms.currency, *inputs.currencies}:
            self.anchors.follow(rates.newest(currency))
            for time in times:
                self.anchors.at(currency, time)
        self._regular.of(inputs, rates.newest)  # for the yields behind G-spreads
        self.past_rates.follow(inputs.history.tracks, rates.newest(inputs.terms.currency))

    def is_moved_by(self, curves: SectorCurves) -> bool:
        """Whether its outputs may change, if these take the place of its sector curves."""
        return bool(self._valuation and self._valuation.sector.is_moved_by(curves))

    def summarize(self, rates: LatestRates) -> bytes | None:
        """What it tells the sector fit, if that has changed. It is empty where there is nothing."""
        if not self.inputs.quotes and self._summary_digest == xxh3_128_digest(_WITHDRAWN):
            return None
        record = _WITHDRAWN
        self.prepare(rates)
        valuation, inputs, self._encoded = self._valuation, self.priced_inputs, None
        try:
            if valuation:
                valuation.run(self._sectors.get(currency := inputs.terms.currency))
            if valuation and not self.event:
                self.past_rates.follow(
                    self.timeline.current().history.tracks, rates.newest(currency)
                )
                if not valuation.has_news(self.past_rates) and self._summary_digest:
                    return None
                if len((quotes := valuation.trusted_quotes(self.past_rates)).bonds):
                    record = Summary(currency, quotes).encode()
        except Exception as error:
            self._fail(error)
        if self.event:
            self._valuation = None
        digest, self._summary_digest = self._summary_digest, xxh3_128_digest(record)
        return None if digest == self._summary_digest else record

    def _wait(self, *problems: str) -> None:
        self.status, self._valuation = "waiting", None
        self._encoded = waiting_outputs(
            self.inputs.in_force_at(self._as_of),
            self._today,
            self._as_of,
            self.doubts + self._left_out + problems,
            self._zone,
        )

    def _fail(self, error: Exception) -> None:
        """One issuer's failure must not stop the others."""
        log.error("Pricing %r failed", self.name, exc_info=error)
        self._judged = self.event = None
        self._wait(f"Pricing failed: {error or type(error).__name__}.")

    def compute(self, topics: Sequence[Topic] = ISSUER_OUTPUTS) -> None:
        """`topics` may also be `ONLY_PRICES` or `ALL_OUTPUTS`."""
        started, self._topics = perf_counter(), topics
        try:
            self._compute()
        except Exception as error:
            self._fail(error)
        self.seconds = perf_counter() - started if self._valuation else None

    def _compute(self) -> None:
        valuation, inputs = self._valuation, self.priced_inputs
        if valuation:
            valuation.run(self._sectors.get(inputs.terms.currency))
        self.recoveries = valuation.recoveries if valuation else USUAL
        if self.event:
            self._valuation, self.status = None, "defaulted"
            self.event = event = event_at_market(inputs, self.event, self._zone)
            self.recoveries = self.recoveries.outside(
                stated_recoveries(event, inputs.terms.tier), inputs
            )
            defined = self.recoveries.applied_to(inputs)
            stale_after = self._settings.stale_after_seconds
            self._encoded = defaulted_outputs(
                defined, event, self._today, self._as_of, self._zone, stale_after, self.doubts
            )
        elif valuation:
            self.status, self._encoded = valuation.encode(
                self.doubts + self._left_out, self._topics
            )

    def finish(self, counts: Counter[str]) -> list[Publication]:
        """The outputs that have changed. New suspect quotes are added to `counts`."""
        changed: list[Publication] = []
        for topic in self._topics:
            record = self._encoded[topic] if self._encoded else _WITHDRAWN
            if (digest := xxh3_128_digest(record)) != self._published.get(topic):
                self._published[topic] = digest
                changed.append((topic, record or None))
        self._encoded = None
        if self._valuation and (suspects := self._valuation.suspects()) != self._suspects:
            counts.update(f"suspect_{kind}" for kind, *_ in suspects - self._suspects)
            self._suspects = suspects
        return changed

    def next_step(self, rates: LatestRates) -> Step | None:
        timeline = self.timeline
        history = rates.history(timeline.settled.terms.currency)
        return timeline.next_step(history, self.tracker.is_breached)

    def judge(self, step: Step, rates: LatestRates) -> list[Alert]:
        """The alerts that open or clear in a step."""
        history = self.timeline.settled.history
        try:
            has_pair = len(history.trails) + bool(history.tenors.by_key) > 1
            is_watched = self.tracker.memory.ids or (has_pair and not step.is_withdrawal)
            return self._judge(step, rates) if is_watched else []
        except Exception as error:
            log.error("Judging the alerts of %r failed", self.name, exc_info=error)
            self._judged = None
            return self.tracker.follow(NO_BONDS, step.time)
        finally:
            self.timeline.judged(step)

    def _judge(self, step: Step, rates: LatestRates) -> list[Alert]:
        self._anchor_adopted(rates)
        inputs, held, tracker = self.timeline.settled, self._judged, self.tracker
        rates_of = _beside(inputs, partial(rates.before, end=step.end))
        own = rates_of(inputs.terms.currency)
        as_of, today = self._dated(inputs, own)
        if event_in_force(inputs.event, today, self._zone) or not inputs.exists:
            self._judged = None
            return tracker.follow(NO_BONDS, step.time)
        inputs = self._completed(inputs.in_force_at(as_of), today, rates_of)[0]
        found = self._staged(inputs, today, own, rates_of, self._valuation)
        if isinstance(found, _Waiting):
            self._judged = None
            return [] if found.lacks_rates else tracker.follow(NO_BONDS, step.time)
        found.measure_basis()
        self._judged, watch = found, found.watch
        if found is not held:
            tracker.configure(self._settings.alerts.rules_for(self.name, inputs.terms.sector))
        bonds = watch.against_cds if found.has_basis(step.time) else watch.against_peers
        # Other assumed calls give other spreads, which is no move.
        alerts = (
            tracker.follow(NO_BONDS, step.time)
            if held and held.first_calls.keys() != found.first_calls.keys()
            else []
        )
        alerts += tracker.follow(bonds, step.time)
        return (
            alerts if step.is_withdrawal else alerts + tracker.observe(found.observation(step.time))
        )
