"""One issuer's values on one day, kept up to date with as little work as each tick allows."""

import math
from collections.abc import Sequence
from datetime import date
from functools import partial
from itertools import compress
from operator import is_not

from pricing.incremental import DISTRESS_BP, RECOVERY_TOO_HIGH, RUN_AGAIN, Pricer
from pricing.marks.board import Board
from pricing.marks.sector_link import Grade, SectorLink
from pricing.sectors import IssuerQuotes, SectorCurves
from schemas.inputs import BondQuote, Quote
from schemas.outputs import Status
from schemas.topics import Topic
from streams.alerts.rules import LAST_CLOSE_SECONDS
from streams.alerts.tracker import Observation
from streams.repricer.basis_watch import BasisWatch
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.day_plan import ESTIMATES, DayPlan, Definitions, plan_day
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks.cds_levels import number_for
from streams.repricer.marks.marker import Marker
from streams.repricer.marks.rate_anchors import RateAnchors
from streams.repricer.output_writer import OutputWriter, Records
from streams.repricer.past_market import PastMarkets
from streams.repricer.quote_rows import QuoteRows, peer_group
from streams.repricer.recoveries import USUAL, AssumedRecoveries, MarketRecoveries
from streams.repricer.sectors.past_spreads import PastRates, past_spreads
from streams.settings import Settings
from streams.wording import about


def _status(problems: tuple[str, ...]) -> Status:
    return "degraded" if problems else "ok"


class Valuation:
    """It can be staged with inputs of any time of its day, so that values and alerts share it."""

    def __init__(
        self,
        inputs: IssuerInputs,
        plan: DayPlan,
        today: date,
        settings: Settings,
        estimates: Sequence[str],
    ) -> None:
        """`estimates` are those that the plan was offered."""
        self._estimates = estimates if plan.calibrated_to in ESTIMATES else None
        self._signed = inputs.overrides, inputs.mutes
        self._summarized: object = None
        self.today, self._issuer, self._settings = today, inputs.terms, settings
        self._instruments, self._sent = dict(inputs.instruments), dict(inputs.quotes)
        self._tenors, self._inputs, self._version = inputs.history.tenors, inputs, inputs.version
        self.first_calls = inputs.first_calls
        self._positions, self._rules = inputs.positions, inputs.history.rules
        assert plan.setup is not None
        self._source, self._tier = plan.calibrated_to, plan.setup.tier.value
        bonds, own = [row for row in plan.rows if row.kind != "cds"], self._issuer.currency
        self.currencies = [own, *sorted({row.currency for row in bonds} - {own})]
        self._assumed = AssumedRecoveries(self._issuer, bonds if self._source else ())
        self._lacking_terms = tuple(
            about(
                {each.id for each in plan.unpriced} - inputs.instruments.keys(),
                "is held, but has no terms yet, and is left out",
                "are held, but have no terms yet, and are left out",
            )
        )
        self._stray_marks = tuple(
            about(
                inputs.overrides.keys() - inputs.instruments.keys(),
                "has a hand mark, but no terms yet",
                "have hand marks, but no terms yet",
            )
        )
        self._lay_out(plan, USUAL, USUAL.applied_to(inputs))

    def _lay_out(self, plan: DayPlan, recoveries: MarketRecoveries, defined: Definitions) -> None:
        self.ids, self.recoveries = [row.id for row in plan.rows], recoveries
        self._plan: DayPlan | None = plan  # until the first run has built on it
        self._plan_problems, self._quotes = plan.problems, QuoteRows(plan, self._tier)
        self._past = PastMarkets(defined.terms, defined.instruments, plan, self._settings.zone)
        bonds = [row for row in plan.rows if row.kind != "cds"]
        board = Board(
            [peer_group(row) for row in bonds],
            [(row.terms.maturity or date.max).toordinal() for row in bonds],
            holds_z=self._source != "cds",
            same_time=self._rules.same_time,
            stale_after=self._settings.stale_after_seconds,
        )
        board.bonds["assumed_recovery"] = self._assumed.of_bonds or 0.0
        board.bonds["override"] = [
            row.override.price if row.override else math.nan for row in bonds
        ]
        currencies = [row.currency for row in bonds]
        self._marker = Marker([row.id for row in bonds], self._issuer.currency, currencies, board)
        self._rates: list[CurrencyRates] = []
        self._priced_on: object = None
        self._has_suspects = False

    def succeed(self, old: "Valuation") -> None:
        """A new day or position does not change an old quote's spreads, which are slow to solve."""
        if (
            old.recoveries == USUAL
            and (old._issuer, old._source, old._tier) == (self._issuer, self._source, self._tier)
            and old._tenors.has_contracts_of(self._tenors)
        ):
            kept = {
                id for id, terms in old._instruments.items() if self._instruments.get(id) == terms
            }
            self._marker.inherit(old._marker, kept)

    def fits(self, inputs: IssuerInputs, today: date, estimates: Sequence[str]) -> bool:
        """Whether they have its definitions and contracts. If so, their quotes are staged."""
        if today != self.today or inputs.first_calls != self.first_calls:
            return False
        if (inputs.overrides, inputs.mutes) != self._signed or self._estimates not in (
            None,
            estimates,
        ):
            return False
        if inputs.version != self._version:
            changed = self._changed_quotes(inputs)
            if changed is None or not self._tenors.has_contracts_of(inputs.history.tenors):
                return False
            for key, quote in changed:
                if not self._is_planned_for(key, quote):
                    return False
            for key, quote in changed:
                self._sent[key] = quote
                self._quotes.stage(key, quote)
        self._tenors, self._inputs, self._version = inputs.history.tenors, inputs, inputs.version
        return True

    def _changed_quotes(self, inputs: IssuerInputs) -> list[tuple[str, Quote]] | None:
        """None if anything else has changed."""
        (before, after, key), sent, quotes = inputs.last_quote, self._sent, inputs.quotes
        if inputs.terms is not self._issuer and inputs.terms != self._issuer:
            return None
        if before == self._version and after == inputs.version:
            return [(key, quotes[key])]
        if inputs.positions != self._positions:
            return None
        if inputs.instruments != self._instruments or not sent.keys() <= quotes.keys():
            return None
        return list(compress(quotes.items(), map(is_not, quotes.values(), map(sent.get, quotes))))

    def _is_planned_for(self, key: str, quote: Quote) -> bool:
        if self._estimates:
            return False
        if isinstance(quote, BondQuote):
            return key in self._sent or self._source != "cds" or self._issuer.calibrate_to != "both"
        # Of two quotes for one maturity, the plan has the newer.
        return key in self._quotes.row_of and not self._tenors.shares_a_maturity

    def stage(self, rates: list[CurrencyRates], anchors: RateAnchors) -> None:
        """`rates` follows `currencies`, and there is a curve in the first."""
        inputs, today, self._anchors = self._inputs, self.today, anchors
        if rates != self._rates:
            self._rates = rates
            self._discounting = [each.on(today) for each in rates]
            self._curves = [each.curve for each in self._discounting]
            self._rates_time = rates[0].time
            self._marker.stage_rates(today, {each.currency: each.levels for each in rates})
        newest, self._too_old = inputs.newest.timestamp() if inputs.newest else -math.inf, []
        for each in rates:
            anchors.follow(each)
            self._too_old.append(each.too_old_for(newest))
        self._marker.stage(inputs.history, anchors)

    def _build(self, plan: DayPlan) -> None:
        discount = self._discounting[0].curve
        assert plan.setup is not None
        assert discount is not None
        self.pricer = pricer = Pricer(discount, plan.setup)
        pricer.rows["position"] = [row.notional is not None for row in plan.rows]
        pricer.rows["in_books"] = [bool(row.positions) for row in plan.rows]
        self._writer = OutputWriter(
            self._issuer,
            self.today,
            plan.setup.recovery,
            plan.rows,
            pricer.results,
            pricer.market,
            self._source,
            unpriced=plan.unpriced,
            mutes=(mutes := self._signed[1]).values(),
        )
        self.watch = BasisWatch(plan.rows, pricer, self._source in ("cds", "both"), mutes)
        bonds = [row for row in plan.rows if row.kind != "cds" and self._source]
        grades = [
            Grade(row.tier, getattr(row.terms, "rating", None) or self._issuer.rating)
            for row in bonds
        ]
        self.sector = SectorLink(self._marker.board, pricer.rows, grades, self._issuer.sector)
        self._plan = None

    def run(self, sectors: SectorCurves | None) -> None:
        """Curves, values, edges and marks, on the carried quotes."""
        while True:
            if self._plan is not None:
                self._build(self._plan)
            self.sector.place(sectors)
            self.sector.follow(self._carry())
            self.pricer.mark(self._marker.board.arrays)
            if self._stands():
                return

    def measure_basis(self) -> None:
        """As much of `run` as `observation` needs."""
        while True:
            if self._plan is not None:
                self._build(self._plan)
            self._carry()
            self.pricer.measure_basis()
            if self._stands():
                return

    def _carry(self) -> float:
        """Returns the time of the newest trusted quote of a lead tenor."""
        pricer, board, curves = self.pricer, self._marker.board, self._curves
        if curves != self._priced_on:
            self._priced_on, discount = curves, curves[0]
            assert discount is not None
            pricer.set_rates(discount, [each for each in curves[1:] if each])
        self._quotes.apply(pricer)
        self._now = max(self._quotes.newest, self._rates_time)
        self._counted = tenors = self._inputs.history.tenors_at(self._now)
        self._quotes.count_tenors(pricer, tenors)
        levels, (lead_time, self._widest) = tenors.levels, tenors.of_leads()
        board.set_now(self._now, number_for(levels.mids), levels.lead_bp, lead_time)
        while (suspects := board.carry(pricer.rows)) is None:
            self._marker.solve(partial(self._past.spreads, pricer, levels))
        self._has_suspects = bool(suspects) or self._quotes.has_suspects
        return lead_time

    def _stands(self) -> bool:
        """False if the run trusted a quote or assumed a recovery that it has shown to be wrong.

        Neither finding depends on what the run assumed, so a second or third run stands.
        """
        board, recoveries = self._marker.board, USUAL
        finding = board.review(self.pricer.rows, *self.pricer.cash_flows)
        if finding == RUN_AGAIN:
            return False
        if self._source and (finding == RECOVERY_TOO_HIGH or self._widest >= DISTRESS_BP):
            market = self._counted.levels, self.pricer.market.discount
            recoveries = self._assumed.in_market(board.bonds, *market)
        if recoveries is self.recoveries or recoveries == self.recoveries:
            return True
        rates, defined = self._rates, recoveries.applied_to(self._inputs)
        plan = plan_day(defined, self.today, self._settings.zone, self._estimates or ())
        self._lay_out(plan, recoveries, defined)
        self.stage(rates, self._anchors)
        return False

    def _curve_problems(self) -> tuple[str, ...]:
        rates = self._discounting[0].problems + self._too_old[0]
        return self._plan_problems + rates + self.pricer.curve_problems()

    def _expired(self, tier: str, time: float) -> tuple[str, ...]:
        """A problem, if the newest quote behind the tier's curve is too old."""
        age = self._rules.expire_after
        if not -math.inf < time < self._now - age:
            return ()
        return (
            f"The quotes behind the {tier} curve date from {self._rules.day(time)} or earlier, "
            f"over {age / 86_400:g} days ago.",
        )

    def encode(self, doubts: tuple[str, ...], topics: Sequence[Topic]) -> tuple[Status, Records]:
        """`topics` are `prices`, or the four detailed outputs, or all five."""
        quoted = self._quotes.newest_behind(self._tier)
        if self._estimates:
            quoted = self.sector.about.time if self._source == "sector" else math.nan
        own = self._curve_problems() + self._expired(self._tier, quoted)
        problems = doubts + own + self.pricer.other_problems() + self._stray_marks
        for curve in self.pricer.curves[1:]:
            problems += self._expired(curve.tier, self._quotes.newest_behind(curve.tier))
        for other in range(1, len(self.currencies)):
            problems += self._discounting[other].problems + self._too_old[other]
        records: Records = {}
        if Topic.PRICES in topics:
            self._writer.prices.follow_rates(self._curves)
            prices = self._writer.prices.print(_status(problems), problems, self._now)
            records[Topic.PRICES] = prices
        problems += self._lacking_terms  # which names positions, and so is not for `prices`
        if Topic.RISK in topics:
            now = curve_time = risk_time = self._now
            if (rates_time := self._rates_time) < now:
                curve_time, risk_time = self._quotes.newest_for_curve_and_risk()
            times = now, max(curve_time, rates_time), max(risk_time, rates_time), quoted
            records |= self._writer.print(_status(problems), problems, _status(own), times)
        return _status(problems), records

    def has_news(self, rates: PastRates) -> bool:
        """Straight after `run`: whether `trusted_quotes` may have changed since the last ask."""
        bonds, history = self._marker.board.bonds, self._inputs.history
        trusted = bonds["chosen"].tobytes(), bonds["is_peer"].tobytes()
        key = trusted, history.trails_version, self._anchors.revision, rates.known
        is_new, self._summarized = key != self._summarized, key
        return is_new

    def trusted_quotes(self, rates: PastRates) -> IssuerQuotes:
        """Straight after `run`: what the issuer tells the sector fit."""
        rows, bonds = self.sector.trusted()
        places = {self.ids[row]: place for place, row in enumerate(rows.tolist())}
        quotes, tracks = self._marker.board.trusted_quotes()[rows], self._inputs.history.tracks
        past = past_spreads(tracks, rates, places, bonds, quotes)
        return IssuerQuotes(self._issuer.sector, bonds, past)

    def suspects(self) -> set[tuple[str, str, float]]:
        """The kind, id and time of each suspect quote."""
        if not self._has_suspects:
            return set()
        rows, bonds = self.pricer.rows["suspect"].nonzero()[0], len(self._marker.board.bonds)
        return {
            ("bond" if row < bonds else "cds", self.ids[row], self._quotes.times[row])
            for row in rows
        }

    def has_basis(self, now: float) -> bool:
        """Whether its curve rests on CDS that were quoted at the last close or since."""
        return self._source in ("cds", "both") and now - self._counted.newest <= LAST_CLOSE_SECONDS

    def observation(self, now: float) -> Observation:
        """A rate that is held back leaves the values sound, and peers need no credit curve."""
        problems, doubts = self._discounting[0].problems + self._too_old[0], self._rates[0].doubts
        if self.has_basis(now):
            problems = self._curve_problems()
        usable = all(problem in doubts for problem in problems)
        trusted = self._marker.board.bonds["trusted_time"]
        return self.watch.observation(now, usable, trusted, self._counted)
