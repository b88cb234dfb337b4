"""One issuer's outputs on one day, kept up to date with as little work as each tick allows."""

import math
from collections.abc import Sequence
from datetime import date, datetime, tzinfo

import pricing
from pricing.incremental import MarkSource, Pricer
from schemas.inputs import CdsQuote, Issuer, Quote
from schemas.outputs import Status
from streams.alerts.tracker import Bonds, Observation, watched_bonds
from streams.repricer.day_plan import DayPlan, PricedRow, contract_of
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.output_writer import OutputWriter, header
from streams.repricer.rates import Discounting

# In the order of schemas.topics.ISSUER_OUTPUTS. None: the same as before.
Encoded = tuple[bytes | None, bytes | None, bytes, bytes | None]


def newer(first: datetime | None, second: datetime | None) -> datetime | None:
    return first if second is None or (first is not None and first >= second) else second


class Valuation:
    """`accepts` and `stage` read the inputs; `run` then touches nothing shared, on any thread."""

    def __init__(
        self, issuer: Issuer, plan: DayPlan, today: date, zone: tzinfo, stale_after: float
    ) -> None:
        self.today, self._issuer, self._zone, self._stale_after = today, issuer, zone, stale_after
        self._plan: DayPlan | None = plan  # until the first run has built on it
        self._problems, self._source = plan.problems, plan.calibrated_to
        self._rows = {
            priced.id: row
            for row, priced in enumerate(plan.rows)
            if priced.quote or priced.kind != "cds"
        }
        self._quotes: list[Quote | None] = [None] * len(plan.rows)
        self._moves_values = [self._is_behind_values(priced) for priced in plan.rows]
        self._staged = [(row, priced.quote) for row, priced in enumerate(plan.rows) if priced.quote]
        self._values_as_of: datetime | None = None
        self._edges_as_of: datetime | None = None
        self._now, self._next_stale = -math.inf, math.inf
        self.status: Status = "ok"

    def _is_behind_values(self, priced: PricedRow) -> bool:
        if priced.kind == "cds":
            return True
        return self._source != "cds" and bool(getattr(priced.terms, "liquidity", 0))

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

    def stage(
        self,
        discounting: Discounting,
        other_rates: Sequence[pricing.DiscountCurve],
        rates_as_of: datetime,
    ) -> None:
        self._discounting, self._rates_as_of = discounting, rates_as_of
        self._rates = (discounting.curve, *other_rates)

    def _build(self, plan: DayPlan, discount: pricing.DiscountCurve) -> None:
        assert plan.setup is not None
        setup, self._plan = plan.setup, None
        self.pricer = pricer = Pricer(discount, setup)
        pricer.rows["mark_source"] = MarkSource.MODEL
        self._writer = OutputWriter(
            self._issuer, setup.recovery, plan.rows, pricer.results, pricer.market, self._source
        )
        self.bonds: Bonds = watched_bonds(plan.rows, pricer, self._source != "bonds")
        self._used_rates: object = None

    def run(self) -> Encoded:
        curve = self._discounting.curve
        assert curve is not None
        if self._plan is not None:
            self._build(self._plan, curve)
        pricer, writer, issuer = self.pricer, self._writer, self._issuer
        if self._rates != self._used_rates:
            self._used_rates = self._rates
            pricer.set_rates(curve, filter(None, self._rates[1:]))
        edges_as_of = self._take_quotes()
        revalued = pricer.mark()
        own_problems = self._problems + self._discounting.problems + pricer.curve_problems()
        problems = own_problems + pricer.other_problems()
        self.status = "degraded" if problems else "ok"
        self._curve_status: Status = "degraded" if own_problems else "ok"
        shared = header(issuer, self.today, edges_as_of, self.status, problems)
        values, edges, risk = writer.fair_values(shared), writer.edges(shared), writer.risk(shared)
        if not revalued:
            return None, values, edges, risk
        as_of = newer(self._values_as_of, self._rates_as_of)
        if as_of != edges_as_of:
            shared = header(issuer, self.today, as_of, self.status, problems)
        return writer.curve(shared, self._curve_status), values, edges, risk

    def _take_quotes(self) -> datetime:
        """Returns the time of the newest quote or rate."""
        staged, self._staged, rows = self._staged, [], self.pricer.rows
        for row, quote in staged:
            self.pricer.set_quote(row, quote.quote_type, quote.bid, quote.level, quote.ask)
            self._quotes[row], rows["quote_time"][row] = quote, quote.ts.timestamp()
            rows["mark_source"][row] = MarkSource.QUOTE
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
            rows["stale"][row] = self._now > stale_at
            if self._now <= stale_at < self._next_stale:
                self._next_stale = stale_at
        return as_of

    def observation(self) -> Observation:
        rates_time, usable = self._rates_as_of.timestamp(), self._curve_status == "ok"
        rows = self.pricer.rows
        numbers = self.pricer.results.numbers.reshape(len(rows), -1)
        return Observation(self._now, rates_time, usable, numbers, rows["quote_time"].copy())
