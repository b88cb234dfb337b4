"""One issuer's outputs on one day, kept up to date with as little work as each tick allows."""

import math
from collections.abc import Sequence
from datetime import date, datetime, tzinfo

import numpy as np

from pricing.valuation.engine import Engine
from schemas.inputs import CdsQuote, Issuer, Quote
from schemas.outputs import Status
from streams.alerts.tracker import Bonds, Observation, watched_bonds
from streams.repricer.day_plan import (
    DayPlan,
    PricedRow,
    contract_of,
    lines_at_default,
    tier_recovery,
)
from streams.repricer.defaulted import defaulted_numbers, final_recovery
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.output_writer import NO_NUMBERS, Numbers, OutputWriter, header
from streams.repricer.rates import Discounting

# In the order of schemas.topics.ISSUER_OUTPUTS. None: the same as before.
Encoded = tuple[bytes | None, bytes | None, bytes, bytes | None]


def newer(first: datetime | None, second: datetime | None) -> datetime | None:
    return first if second is None or (first is not None and first >= second) else second


def _all_four(writer: OutputWriter, shared: bytes, numbers: Numbers) -> Encoded:
    return (
        writer.curve(shared, numbers),
        writer.fair_values(shared, numbers),
        writer.edges(shared, numbers),
        writer.risk(shared, numbers, ()),
    )


def waiting_outputs(
    issuer: Issuer, today: date | None, as_of: datetime | None, problems: Sequence[str]
) -> Encoded:
    writer = OutputWriter(issuer, tier_recovery(issuer, issuer.tier))
    return _all_four(writer, header(issuer, today, as_of, "waiting", problems), NO_NUMBERS)


def defaulted_outputs(
    inputs: IssuerInputs,
    today: date | None,
    as_of: datetime | None,
    zone: tzinfo,
    stale_after: float,
) -> Encoded:
    assert inputs.event is not None
    lines = lines_at_default(inputs, inputs.event.date, zone)
    writer, as_of = (
        OutputWriter(inputs.terms, final_recovery(inputs), lines),
        newer(as_of, inputs.event.ts),
    )
    for row, line in enumerate(lines):
        if line.quote and as_of and line.kind != "cds":
            age = (as_of - line.quote.ts).total_seconds()
            writer.show_quote(row, line.quote.ts, age > stale_after)
    problem = f"Defaulted on {inputs.event.date}: instruments are valued at their recovery."
    shared = header(inputs.terms, today or inputs.event.date, as_of, "defaulted", [problem])
    return _all_four(writer, shared, defaulted_numbers(inputs, lines))


class Valuation:
    """`accepts` and `stage` read the inputs; `run` then touches nothing shared, on any thread."""

    def __init__(
        self, issuer: Issuer, plan: DayPlan, today: date, zone: tzinfo, stale_after: float
    ) -> None:
        self.today, self._issuer, self._zone, self._stale_after = today, issuer, zone, stale_after
        self._plan: DayPlan | None = plan  # until the first run has built on it
        self._problems, self._source = plan.problems, plan.calibrated_to
        self._rows = {
            line.id: row for row, line in enumerate(plan.lines) if line.quote or line.kind != "cds"
        }
        self._quotes: list[Quote | None] = [None] * len(plan.lines)
        self._quote_times = np.full(len(plan.lines), np.nan)
        self._moves_values = [self._is_behind_values(line) for line in plan.lines]
        self._staged = [(row, line.quote) for row, line in enumerate(plan.lines) if line.quote]
        self._values_as_of: datetime | None = None
        self._edges_as_of: datetime | None = None
        self._now, self._next_stale = -math.inf, math.inf
        self.status: Status = "ok"
        self.bonds: Bonds = watched_bonds(plan.lines, issuer.tier, plan.calibrated_to != "bonds")

    def _is_behind_values(self, line: PricedRow) -> bool:
        if line.kind == "cds":
            return True
        return self._source != "cds" and bool(getattr(line.terms, "liquidity", 0))

    def accepts(self, inputs: IssuerInputs) -> bool:
        """Stages the new quotes, unless they call for another plan."""
        for key in inputs.requoted:
            quote, row = inputs.quotes[key], self._rows.get(key)
            if isinstance(quote, CdsQuote):
                if row is None or not self._is_same_contract(quote, self._quotes[row]):
                    return False
            elif row is None:
                continue
            elif self._source == "cds" and self._issuer.calibrate_to == "both":
                return False
            self._staged.append((row, quote))
        return True

    def _is_same_contract(self, quote: CdsQuote, held: Quote | None) -> bool:
        assert isinstance(held, CdsQuote)
        zone = self._zone
        if quote.coupon_bp == held.coupon_bp and (
            quote.ts.astimezone(zone).date() == held.ts.astimezone(zone).date()
        ):
            return True
        return contract_of(quote, zone) == contract_of(held, zone)

    def stage(self, discounting: Discounting, rates_as_of: datetime) -> None:
        self._discounting, self._rates_as_of = discounting, rates_as_of

    def _build(self, plan: DayPlan) -> None:
        assert plan.setup is not None
        assert self._discounting.curve is not None
        setup, self._plan = plan.setup, None
        self._engine = Engine(self._discounting.curve, setup)
        pillars, model = self._engine.pillars, str(setup.model)
        self._writer = OutputWriter(
            self._issuer, setup.recovery, plan.lines, pillars, model, self._source
        )
        self._numbers = Numbers.of(self._engine.results)

    def run(self) -> Encoded:
        if self._plan is not None:
            self._build(self._plan)
        engine, curve = self._engine, self._discounting.curve
        assert curve is not None
        if curve is not engine.discount:
            results = engine.results
            engine.set_discount(curve)
            if engine.results is not results:
                self._numbers = Numbers.of(engine.results)
        edges_as_of = self._take_quotes()
        revalued = engine.run()
        if revalued:
            self._all_problems = self._problems + self._discounting.problems + engine.problems()
            self.status = "degraded" if self._all_problems else "ok"
        writer, numbers, issuer = self._writer, self._numbers, self._issuer
        shared = header(issuer, self.today, edges_as_of, self.status, self._all_problems)
        edges = writer.edges(shared, numbers)
        if not revalued:
            return None, None, edges, None
        as_of = newer(self._values_as_of, self._rates_as_of)
        if as_of != edges_as_of:
            shared = header(issuer, self.today, as_of, self.status, self._all_problems)
        risk = writer.risk(shared, numbers, curve.tenors)
        return writer.curve(shared, numbers), writer.fair_values(shared, numbers), edges, risk

    def _take_quotes(self) -> datetime:
        """Returns the time of the newest quote or rate."""
        staged, self._staged = self._staged, []
        for row, quote in staged:
            self._engine.set_quote(row, quote.quote_type, quote.bid, quote.level, quote.ask)
            self._quotes[row], self._quote_times[row] = quote, quote.ts.timestamp()
            self._edges_as_of = newer(self._edges_as_of, quote.ts)
            if self._moves_values[row]:
                self._values_as_of = newer(self._values_as_of, quote.ts)
        as_of = newer(self._edges_as_of, self._rates_as_of) or self._rates_as_of
        before, self._now = self._now, as_of.timestamp()
        if not before <= self._now <= self._next_stale:
            staged = [(row, quote) for row, quote in enumerate(self._quotes) if quote]
            self._next_stale = math.inf
        for row, quote in staged:
            stale_at = quote.ts.timestamp() + self._stale_after
            self._writer.show_quote(row, quote.ts, self._now > stale_at)
            if self._now <= stale_at < self._next_stale:
                self._next_stale = stale_at
        return as_of

    def observation(self) -> Observation:
        rates_time, usable = self._rates_as_of.timestamp(), self.status == "ok"
        return Observation(self._now, rates_time, usable, self._numbers.rows, self._quote_times)
