"""What the alert rules see of a priced issuer."""

import math
from bisect import bisect_left
from collections.abc import Container, Sequence
from datetime import date
from functools import partial

import numpy as np

from pricing.incremental import MarkBasis, Pricer, Table
from schemas.issuer_view import describe_bond
from streams.alerts import rules
from streams.alerts.tracker import Bonds, Observation
from streams.alerts.wording import Trade
from streams.repricer.day_plan import PricedRow
from streams.repricer.marks.tenors import Tenors
from streams.repricer.quote_rows import peer_group


def _describe(bonds: Sequence[PricedRow], pricer: Pricer, issuer: str, id: str) -> str:
    """A bond that has been removed has only its id left."""
    for bond, coupon in zip(bonds, pricer.rows["coupon_pct"].tolist(), strict=False):
        if bond.id == id:
            known = None if math.isnan(coupon) else coupon
            return describe_bond(issuer, bond.kind, known, bond.terms.maturity) or id
    return id


class BasisWatch:
    def __init__(
        self,
        rows: Sequence[PricedRow],
        pricer: Pricer,
        has_basis: bool,
        muted: Container[str | None],
    ) -> None:
        """None among the `muted` stands for every bond."""
        self._ids, self._pricer = [row.id for row in rows], pricer
        bonds = [row for row in rows if row.kind != "cds"]
        self._cds = [row.id for row in rows if row.quote and row.kind == "cds"]  # the next rows
        by_tier: dict[str, list[tuple[date | None, int]]] = {}
        for index in range(len(bonds), len(bonds) + len(self._cds)):
            by_tier.setdefault(rows[index].tier, []).append((rows[index].terms.maturity, index))
        table, groups = [], {peer_group(bond): number for number, bond in enumerate(bonds)}
        for index, (bond, curve) in enumerate(zip(bonds, pricer.rows["curve"], strict=False)):
            quoted = by_tier[pricer.curves[curve].tier] if has_basis else [(date.max, index)]
            place = bisect_left(quoted, (bond.terms.maturity or date.max, 0))
            sides = quoted[max(place - 1, 0)][1], quoted[min(place, len(quoted) - 1)][1]
            table.append((*sides, groups[peer_group(bond)], None in muted or bond.id in muted))
        ids, describe = [bond.id for bond in bonds], partial(_describe, bonds, pricer)
        self.against_cds = Bonds(ids, np.array(table, rules.BOND), describe=describe)
        self.against_peers = self.against_cds._replace(against_peers=True)

    def observation(self, now: float, usable: bool, trusted: Table, tenors: Tenors) -> Observation:
        """A suspect quote is no news."""
        rows = self._pricer.rows
        of_bonds = np.minimum(rows["quote_time"][: len(trusted)], trusted)
        times = np.concatenate((of_bonds, tenors.news_times(self._cds)))
        return Observation(now, usable, rows, times, partial(self._trade, rows))

    def _trade(self, rows: Table, index: int, is_buying: bool) -> Trade:
        """The hedge is the quoted tenor nearest to the bond's maturity, sized by CS01."""
        self._pricer.run()  # for the risk
        bond, side = rows[index], "ask" if is_buying else "bid"
        nearest = min(
            self.against_cds.table[["left", "right"]][index].item(),
            key=lambda row: abs(rows[row]["maturity"] - bond["maturity"]),
        )
        notional, hedge = math.nan, rows[nearest]
        if nearest != index:
            notional = 1e6 * self._cs01_at_quote(index) * hedge["size"] / hedge["cs01"]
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
