"""Keeps a pricer's rows in step with an issuer's quotes, as sent and as they count."""

import math
from itertools import compress

import numpy as np

from pricing.incremental import Pricer
from schemas.inputs import BondQuote, Quote
from streams.marks.cds_levels import Contract
from streams.marks.tenors import Tenors
from streams.repricer.day_plan import DayPlan, PricedRow


def peer_group(row: PricedRow) -> tuple[str, str]:
    return row.tier, row.currency


class QuoteRows:
    """`stage` only notes what has changed. `apply` tells the pricer."""

    def __init__(self, plan: DayPlan) -> None:
        rows = plan.rows
        self.row_of = {r.id: n for n, r in enumerate(rows) if r.quote or r.kind != "cds"}
        self._staged = {n: row.quote for n, row in enumerate(rows) if row.quote}
        self._bond_count = sum(row.kind != "cds" for row in rows)
        held = {
            peer_group(row) for row in rows[: self._bond_count] if row.terms.notional is not None
        }
        is_fit = plan.calibrated_to != "cds"
        curve = [
            r.kind == "cds" or (is_fit and bool(getattr(r.terms, "liquidity", 0))) for r in rows
        ]
        self._moves_curve = curve
        self._moves_risk = [
            own or peer_group(r) in held for own, r in zip(curve, rows, strict=True)
        ]
        self.times = [-math.inf] * len(rows)
        self.newest = -math.inf
        self._tenors: Tenors | None = None
        self._contracts: tuple[Contract, ...] = ()
        # The contracts that have a row: their places among the tenors, and those rows.
        self._places = self._rows = np.zeros(0, np.intp)
        self.has_suspects = False

    def stage(self, key: str, quote: Quote) -> None:
        row = self.row_of.get(key)
        if row is not None and isinstance(quote, BondQuote) == (row < self._bond_count):
            self._staged[row] = quote

    def apply(self, pricer: Pricer, tenors: Tenors) -> None:
        if self._staged:
            for row, quote in self._staged.items():
                pricer.set_quote(row, quote.quote_type, quote.bid, quote.level, quote.ask)
                self.times[row] = time = quote.ts.timestamp()
                pricer.set_quote_time(row, time)
            self._staged.clear()
            self.newest = max(self.times)
        if tenors is not self._tenors:
            self._tenors = tenors
            self._count_tenors(pricer, tenors)

    @property
    def newest_for_curve(self) -> float:
        return max(compress(self.times, self._moves_curve), default=-math.inf)

    @property
    def newest_for_risk(self) -> float:
        return max(compress(self.times, self._moves_risk), default=-math.inf)

    def _count_tenors(self, pricer: Pricer, tenors: Tenors) -> None:
        levels, row_of = tenors.levels, self.row_of
        if levels.contracts is not self._contracts:
            self._contracts = levels.contracts
            rows = {n: row_of[key] for n, key in enumerate(tenors.by_key) if key in row_of}
            self._places, self._rows = (
                np.fromiter(rows, np.intp),
                np.fromiter(rows.values(), np.intp),
            )
            pricer.count_types(self._rows, [levels.contracts[n].quote_type for n in rows])
        pricer.count_mids(self._rows, np.frombuffer(levels.mids)[self._places])
        if tenors.has_suspects or self.has_suspects:
            suspects = [row_of[k] for k, t in tenors.by_key.items() if t.suspect and k in row_of]
            flags, self.has_suspects = pricer.rows["suspect"], bool(suspects)
            flags[self._bond_count :] = 0
            flags[suspects] = 1
