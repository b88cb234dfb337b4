"""The one repricer, which the worker, `price` and `replay` all drive. It has no clock or I/O."""

import math
from collections import Counter, OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import pricing
from pricing.sectors import SectorCurves
from schemas.decoding import Refusal
from schemas.index_inputs import IndexMessage
from schemas.inputs import AlertAck, CdsQuote, Message, Quote, Rates, Reference, Remove
from schemas.limits import MAX_ISSUERS
from schemas.outputs import Alert
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.repricer.early_ticks import EarlyQuote
from streams.repricer.issuer import IssuerPricer, Publication
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.rate_anchors import RateAnchors
from streams.repricer.marks.rules import LONGEST_STEP_SECONDS, CarryRules
from streams.repricer.rates import LatestRates
from streams.repricer.sectors.market import SectorMarket, Summary, fit_currency
from streams.repricer.steps import Steps
from streams.repricer.timeline import Settling, Timeline
from streams.settings import Settings

_KEPT_RATE_TICKS = 50_000  # of a currency, for quotes that are late or come with a rebalance


class Repricer:
    """Taking a message only updates inputs and marks its issuer. Pricing takes what is marked.

    Messages come in order of time, unless it `reorders`: then the caller says, by `settle`, when
    nothing older can still come. Without `judges` there are no alerts.
    """

    def __init__(
        self,
        settings: Settings,
        rates: LatestRates | None = None,
        *,
        reorders: bool = False,
        judges: bool = True,
    ) -> None:
        self._settings, self._reorders, self._judges = settings, reorders, judges
        self.rules, self.rates = CarryRules.of(settings), rates or LatestRates.for_marks(settings)
        self.issuers: dict[str, IssuerPricer] = {}
        # Each in the order of marking. `ticked` holds what `take` was given as `at`.
        self.ticked: OrderedDict[str, float] = OrderedDict()
        self.swept: OrderedDict[str, None] = OrderedDict()
        self.counts: Counter[str] = Counter()  # of late and suspect quotes
        self.sectors: dict[str, SectorCurves] = {}  # by currency
        self.unsummarized: dict[str, None] = {}  # those priced since they last told the sector fit
        self._sector_market = SectorMarket()  # where this one process has the whole market
        self._steps = Steps(self.rates)
        self._alerts: dict[str, list[Alert]] = {}  # for the next `reprice_all`
        self._is_unsettled = False  # in order: a rate or a withdrawal may have closed steps
        self._removed: set[str] = set()
        self._with_early: dict[str, None] = {}  # the issuers with a quote that waits for its date

    def take(self, message: Message, sent: int | None = None, at: float = 0.0) -> bool:
        """Returns whether an issuer's inputs have changed. Raises `Refusal`."""
        if isinstance(message, Rates):
            self.rates.take(message, at)
            for issuer in [self.issuers[name] for name in self._with_early]:
                self._release_early(issuer, self._rates_time(issuer), at)
            if not self._reorders:
                self._is_unsettled = True
                self._trim_rates()
            return False
        if isinstance(message, IndexMessage | AlertAck):  # the books stage's, and the desk's
            return False
        if isinstance(message, CdsQuote) and message.tenor == "0M" and not message.maturity:
            self._check_alive(message)
        issuer = self.issuers.get(message.issuer) or self._admit(message.issuer)
        if isinstance(message, Quote):
            if self._hold_if_early(issuer, message, sent, at):
                self.ticked.setdefault(issuer.name, at)
                return True
        elif issuer.timeline.early and isinstance(message, Remove):
            self._drop_early(issuer, message)
        return self._apply(issuer, message, sent, at)

    def _rates_time(self, issuer: IssuerPricer) -> float:
        history = self.rates.history(issuer.inputs.terms.currency)
        return history.early.time if history.early else history.newest

    def _hold_if_early(
        self, issuer: IssuerPricer, quote: Quote, sent: int | None, at: float
    ) -> bool:
        timeline, newest, time = issuer.timeline, issuer.inputs.newest, quote.ts.timestamp()
        if timeline.early and not timeline.early.is_repeated_by(quote):
            self._release_early(issuer, time, at)
            newest = issuer.inputs.newest
        known = newest.timestamp() if newest else -math.inf
        if time <= known + LONGEST_STEP_SECONDS:
            return False
        known = max(known, self._rates_time(issuer))
        if time <= known + LONGEST_STEP_SECONDS or known == -math.inf or not issuer.inputs.exists:
            return False
        if timeline.early and not timeline.early.is_repeated_by(quote):
            return False
        timeline.early = EarlyQuote(quote, sent)
        self._with_early[issuer.name] = None
        return True

    def _release_early(self, issuer: IssuerPricer, time: float, at: float) -> None:
        early = issuer.timeline.early
        if early and early.is_confirmed_at(time):
            issuer.timeline.early = None
            del self._with_early[issuer.name]
            self.ticked.setdefault(issuer.name, at)
            with suppress(Refusal):  # it was accepted long ago, and nobody is left to tell
                self._apply(issuer, *early, at)

    def _drop_early(self, issuer: IssuerPricer, removal: Remove) -> None:
        early = issuer.timeline.early
        if early and early.is_removed_by(removal):
            issuer.timeline.early = None
            del self._with_early[issuer.name]

    def _apply(
        self, issuer: IssuerPricer, message: Quote | Reference, sent: int | None, at: float
    ) -> bool:
        name = issuer.name
        if self._reorders:
            changed = self._enqueue(issuer, message, sent, at)
        else:
            changed = self._take_in_order(issuer, message, sent)
        if changed:
            self.ticked.setdefault(name, at)
        if message.type == "remove" or name in self._removed:
            (self._removed.discard if issuer.inputs.exists else self._removed.add)(name)
        return changed

    def _enqueue(
        self, issuer: IssuerPricer, message: Quote | Reference, sent: int | None, at: float
    ) -> bool:
        timeline = issuer.timeline
        if not timeline.enqueue(message, sent, at):
            return False
        if isinstance(message, Quote) and timeline.is_late(message):
            self.counts["late"] += 1
        self._steps.note(issuer, at)
        return True

    def _take_in_order(
        self, issuer: IssuerPricer, message: Quote | Reference, sent: int | None
    ) -> bool:
        timeline = issuer.timeline
        if not self._judges:
            return timeline.settled.take(message, sent)
        if (message.ts and timeline.reach(message.ts.timestamp())) or self._is_unsettled:
            while step := issuer.next_step(self.rates):
                self._keep(issuer.name, issuer.judge(step, self.rates))
        changed = timeline.take_in_order(message, sent)
        if changed:
            self._steps.note(issuer, 0.0)
            self._is_unsettled |= timeline.withdrawn is not None
        return changed

    def _keep(self, name: str, alerts: list[Alert]) -> None:
        if alerts:
            self._alerts.setdefault(name, []).extend(alerts)

    def _check_alive(self, quote: CdsQuote) -> None:
        try:
            pricing.live_cds_maturity(quote.ts.astimezone(self._settings.zone), "0M")
        except pricing.PricingError as error:
            raise Refusal("invalid", f"tenor: {error}") from None

    def _admit(self, name: str) -> IssuerPricer:
        if len(self.issuers) - len(self._removed) >= MAX_ISSUERS:
            raise Refusal("limit", f"issuer: the limit of {MAX_ISSUERS:,} issuers is reached")
        return self.add(Timeline(IssuerInputs(name, self.rules)))

    def add(self, timeline: Timeline, anchors: RateAnchors | None = None) -> IssuerPricer:
        issuer = IssuerPricer(timeline, self._settings, self.sectors, anchors)
        self.issuers[issuer.name] = issuer
        self._steps.note(issuer, -math.inf)
        self._is_unsettled = not self._reorders
        if not issuer.inputs.exists:
            self._removed.add(issuer.name)
        if timeline.early:
            self._with_early[issuer.name] = None
            self._release_early(issuer, self._rates_time(issuer), -math.inf)
        return issuer

    def forget(self, name: str) -> None:
        del self.issuers[name]
        self._removed.discard(name)
        self._with_early.pop(name, None)
        self.unsummarized.pop(name, None)
        self._steps.forget(name)
        self.unmark(name)

    def unmark(self, name: str) -> None:
        self.ticked.pop(name, None)
        self.swept.pop(name, None)

    def adopt_rates(self) -> None:
        """From now on the newest rates count, and their currencies' issuers are marked."""
        if currencies := self.rates.adopt():
            for name, issuer in self.issuers.items():
                inputs = issuer.inputs
                if inputs.terms.currency in currencies or inputs.currencies & currencies:
                    self.swept.setdefault(name)

    def adopt_sectors(self, currency: str, curves: SectorCurves | None) -> None:
        """From now on these count, and the issuers whose numbers they change are marked."""
        if curves == (old := self.sectors.get(currency)):
            return
        if curves:
            self.sectors[currency] = curves
        else:
            del self.sectors[currency]
        for name, issuer in self.issuers.items():
            is_concerned = issuer.inputs.terms.currency == currency and issuer.inputs.instruments
            is_marked = name in self.swept or name in self.ticked
            if (
                is_concerned
                and not is_marked
                and (not (old and curves) or issuer.is_moved_by(curves))
            ):
                self.swept[name] = None

    def refit_sectors(self) -> dict[str, bytes | None]:
        """For a repricer that has every issuer. Returns the record of each curve it fits."""
        if self.rates.changed:
            self.adopt_rates()
        names, self.unsummarized = [*self.unsummarized, *self.ticked, *self.swept], {}
        for name in dict.fromkeys(names):
            if (record := self.issuers[name].summarize(self.rates)) is not None:
                self._sector_market.put(name, Summary.decode(record) if record else None)
        records: dict[str, bytes | None] = {}
        for currency, issuers in self._sector_market.pop_changed().items():
            curves, records[currency] = fit_currency(currency, issuers) or (None, None)
            self.adopt_sectors(currency, curves)
        return records

    def prepare(self, name: str) -> IssuerPricer:
        """Unmarks the issuer and starts its reprice."""
        self.unmark(name)
        issuer, self.unsummarized[name] = self.issuers[name], None
        issuer.prepare(self.rates)
        return issuer

    def settle(self, taken_by: float, up_to: float = -math.inf, *, at_once: bool = True) -> None:
        """Nothing can overtake what was taken by `taken_by`, or is dated up to `up_to`.

        Unless `at_once`, each issuer's part of that is left to a call of `judge_step`.
        """
        self._steps.settle(Settling(taken_by, up_to))
        if at_once:
            self._steps.tell_all()
        if self._reorders:
            self._trim_rates()

    @property
    def unsettled(self) -> int:
        """The messages that are queued until their steps have been judged."""
        return self._steps.queued

    @property
    def has_steps(self) -> bool:
        return bool(self._steps)

    def judge_step(self) -> tuple[IssuerPricer, list[Alert]] | None:
        """One of the oldest closed steps. None if there is none."""
        return self._steps.judge_next()

    def _trim_rates(self) -> None:
        for history in list(self.rates.histories.values()):
            if history.size > 2 * _KEPT_RATE_TICKS:
                self._steps.tell_all()
                before = min(history.time_to_keep(_KEPT_RATE_TICKS), self._steps.oldest_needed)
                if before > history.time_to_keep(history.size - _KEPT_RATE_TICKS // 2):
                    for issuer in self.issuers.values():
                        issuer.keep_anchors(self.rates)
                    history.trim(before)

    def reprice_all(
        self, topics: Sequence[Topic] = ISSUER_OUTPUTS
    ) -> Iterator[tuple[str, list[Publication], list[Alert]]]:
        if self._is_unsettled and self._judges:
            self._is_unsettled = False
            self.settle(math.inf)
        while self._steps and (judged := self.judge_step()):
            self._keep(judged[0].name, judged[1])
        if self.rates.changed:
            self.adopt_rates()
        for name in sorted({*self.ticked, *self.swept, *self._alerts}):
            issuer = self.prepare(name)
            issuer.compute(topics)
            yield name, issuer.finish(self.counts), self._alerts.pop(name, [])
