"""What the alert rules see of a priced issuer."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from pricing.incremental import MarkBasis, Pricer, Table
from streams.alerts import rules
from streams.alerts.tracker import NO_BONDS, Bonds, Observation
from streams.alerts.wording import Trade
from streams.repricer.day_plan import PricedRow
from streams.repricer.marks.tenors import Tenors


class BasisWatch:
    def __init__(self, rows: Sequence[PricedRow], pricer: Pricer, has_basis: bool) -> None:
        self._ids, self._pricer, self.bonds = [row.id for row in rows], pricer, NO_BONDS
        bonds = [row for row in rows if row.kind != "cds"]
        self._cds = [row.id for row in rows if row.quote and row.kind == "cds"]  # the next rows
        if not has_basis:
            return
        by_tier: dict[str, list[tuple[date | None, int]]] = {}
        for index in range(len(bonds), len(bonds) + len(self._cds)):
            by_tier.setdefault(rows[index].tier, []).append((rows[index].terms.maturity, index))
        sides = []
        for bond, curve in zip(bonds, pricer.rows["curve"].tolist(), strict=False):
            quoted = by_tier[pricer.curves[curve].tier]
            place = bisect_left(quoted, (bond.terms.maturity or date.max, 0))
            sides.append((quoted[max(place - 1, 0)][1], quoted[min(place, len(quoted) - 1)][1]))
        self.bonds = Bonds([bond.id for bond in bonds], np.array(sides, rules.BOND))

    def observation(self, now: float, usable: bool, trusted: Table, tenors: Tenors) -> Observation:
        """A suspect quote is no news."""
        rows = self._pricer.rows
        of_bonds = np.fmin(rows["quote_time"][: len(trusted)], trusted)
        times = np.concatenate((of_bonds, tenors.news_times(self._cds)))
        return Observation(now, usable, rows, times, partial(self._trade, rows))

    def _trade(self, rows: Table, index: int, is_buying: bool) -> Trade:
        """The hedge is the quoted tenor nearest to the bond's maturity, sized by CS01."""
        self._pricer.run()  # for the risk
        bond, side = rows[index], "ask" if is_buying else "bid"
        nearest = min(
            self.bonds.table[index].item(),
            key=lambda row: abs(rows[row]["maturity"] - bond["maturity"]),
        )
        notional = 1e6 * self._cs01_at_quote(index) * rows[nearest]["size"] / rows[nearest]["cs01"]
        is_quoted = math.isfinite(bond[side]) and math.isfinite(bond[f"carried_{side}"])
        price = bond[f"carried_{side}" if is_quoted else "carried_market"]
        return Trade(float(price), side if is_quoted else "mid", self._ids[nearest], notional)

    def _cs01_at_quote(self, index: int) -> float:
        """Of one unit of the bond. Only positions have risk at their marks, so a copy holds it."""
        twin = self._pricer.copy(self._pricer.market.discount)
        bond = twin.rows[index]
        bond["position"], bond["size"], bond["mark_basis"] = 1, bond["factor"], MarkBasis.QUOTE
        twin.mark()
        return float(bond["mark_cs01"])
