"""Keeps a pricer's rows in step with an issuer's quotes, as sent and as they count."""

import math
from array import array

from pricing.incremental import QUOTE_CODES, Pricer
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
        self.newest = self.newest_for_curve = self.newest_for_risk = -math.inf
        self._tenors: Tenors | None = None
        self._contracts: tuple[Contract, ...] = ()
        self._rows: list[int | None] = []  # of those contracts
        self._suspects: list[int] = []

    def stage(self, key: str, quote: Quote) -> None:
        row = self.row_of.get(key)
        if row is not None and isinstance(quote, BondQuote) == (row < self._bond_count):
            self._staged[row] = quote

    def apply(self, pricer: Pricer, tenors: Tenors) -> None:
        has_gone_back = False
        for row, quote in self._staged.items():
            pricer.set_quote(row, quote.quote_type, quote.bid, quote.level, quote.ask)
            time = quote.ts.timestamp()
            has_gone_back |= time < self.times[row]
            self.times[row] = time
            pricer.set_quote_time(row, time)
            self._note(row, time)
        self._staged.clear()
        if has_gone_back:
            self.newest = self.newest_for_curve = self.newest_for_risk = -math.inf
            for row, time in enumerate(self.times):
                self._note(row, time)
        if tenors is not self._tenors:
            self._tenors = tenors
            self._count_tenors(pricer, tenors)

    def _note(self, row: int, time: float) -> None:
        if time > self.newest:
            self.newest = time
        if time > self.newest_for_risk and self._moves_risk[row]:
            self.newest_for_risk = time
        if time > self.newest_for_curve and self._moves_curve[row]:
            self.newest_for_curve = time

    def _count_tenors(self, pricer: Pricer, tenors: Tenors) -> None:
        levels, row_of = tenors.levels, self.row_of
        if levels.contracts is not self._contracts:
            self._contracts = levels.contracts
            self._rows = list(map(row_of.get, tenors.by_key))
            for row, contract in zip(self._rows, levels.contracts, strict=True):
                if row is not None:
                    pricer.rows["counted_type"][row] = QUOTE_CODES[contract.quote_type]
        pricer.set_counted_mids(self._rows, array("d", levels.mids))
        suspects = [
            row_of[k] for k, tenor in tenors.by_key.items() if tenor.suspect and k in row_of
        ]
        if suspects != self._suspects:
            flags, self._suspects = pricer.rows["suspect"], suspects
            flags[self._bond_count :] = 0
            flags[suspects] = 1

    @property
    def has_suspects(self) -> bool:
        return bool(self._suspects)
