"""Keeps a pricer's rows in step with an issuer's quotes, as sent and as they count."""

import math
from itertools import compress

from pricing.incremental import Pricer
from schemas.inputs import BondQuote, Quote
from streams.repricer.day_plan import DayPlan, PricedRow
from streams.repricer.marks.cds_levels import Contract
from streams.repricer.marks.tenors import Tenors


def peer_group(row: PricedRow) -> tuple[str, str]:
    return row.tier, row.currency


class QuoteRows:
    """`stage` only notes what has changed. `apply` tells the pricer."""

    def __init__(self, plan: DayPlan, own_tier: str) -> None:
        rows = plan.rows
        self.row_of = {r.id: n for n, r in enumerate(rows) if r.quote or r.kind != "cds"}
        self._staged = {n: row.quote for n, row in enumerate(rows) if row.quote}
        self._bond_count = sum(row.kind != "cds" for row in rows)
        held = {peer_group(row) for row in rows[: self._bond_count] if row.positions}
        is_fit = plan.calibrated_to != "cds"
        curve = [
            r.kind == "cds" or (is_fit and bool(getattr(r.terms, "liquidity", 0))) for r in rows
        ]
        self._moves_curve = curve
        # The rows whose quotes each curve rests on, by the curve's tier.
        self._behind: dict[str, list[int]] = {}
        for number, row in enumerate(rows):
            is_cds = row.kind == "cds" and row.quote is not None
            if is_cds and (row.tier != own_tier or plan.calibrated_to != "bonds"):
                self._behind.setdefault(row.tier, []).append(number)
            elif row.kind != "cds" and curve[number]:
                self._behind.setdefault(own_tier, []).append(number)
        self._moves_risk = [
            own or peer_group(r) in held for own, r in zip(curve, rows, strict=True)
        ]
        self.times = [-math.inf] * len(rows)
        self.newest, self._newest_row = -math.inf, 0
        self._tenors: Tenors | None = None
        self._contracts: tuple[Contract, ...] = ()
        # The contracts that have a row: their places among the tenors, and those rows.
        self._places: list[tuple[int, int]] = []
        self.has_suspects = False

    def stage(self, key: str, quote: Quote) -> None:
        row = self.row_of.get(key)
        if row is not None and isinstance(quote, BondQuote) == (row < self._bond_count):
            self._staged[row] = quote

    def apply(self, pricer: Pricer) -> None:
        if self._staged:
            times = self.times
            for row, quote in self._staged.items():
                times[row] = time = quote.ts.timestamp()
                pricer.set_quote(row, quote.quote_type, quote.bid, quote.level, quote.ask, time)
                if time >= self.newest:
                    self.newest, self._newest_row = time, row
            self._staged.clear()
            if times[self._newest_row] < self.newest:  # alerts go back in time
                self.newest = max(times)
                self._newest_row = times.index(self.newest)

    def newest_for_curve_and_risk(self) -> tuple[float, float]:
        if self._moves_curve[self._newest_row]:
            return self.newest, self.newest
        return (
            max(compress(self.times, self._moves_curve), default=-math.inf),
            max(compress(self.times, self._moves_risk), default=-math.inf),
        )

    def newest_behind(self, tier: str) -> float:
        """The time of the newest quote that the tier's curve rests on, or NaN."""
        rows = self._behind.get(tier, ())
        if self._newest_row in rows:
            return self.newest
        return max(map(self.times.__getitem__, rows), default=math.nan)

    def count_tenors(self, pricer: Pricer, tenors: Tenors) -> None:
        if tenors is self._tenors:
            return
        self._tenors, levels, row_of = tenors, tenors.levels, self.row_of
        if levels.contracts is not self._contracts:
            self._contracts = levels.contracts
            self._places = [(n, row_of[k]) for n, k in enumerate(tenors.by_key) if k in row_of]
            for place, row in self._places:
                pricer.count_type(row, levels.contracts[place].quote_type)
        pricer.count_mids(self._places, memoryview(levels.mids).cast("d"))
        if tenors.has_suspects or self.has_suspects:
            suspects = [row_of[k] for k, t in tenors.by_key.items() if t.suspect and k in row_of]
            flags, self.has_suspects = pricer.rows["suspect"], bool(suspects)
            flags[self._bond_count :] = 0
            flags[suspects] = 1
