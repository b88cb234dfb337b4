"""The spreads of bond quotes in the market of their own time."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, time, tzinfo
from typing import Any

import pricing
from pricing.incremental import BondQuotes, Pricer, Spreads
from schemas.inputs import BondQuote, CdsQuote, Instrument, Issuer, Quote
from streams.repricer.day_plan import DayPlan, Definitions, PricedRow, plan_day
from streams.repricer.discounting import discounting
from streams.repricer.marks.cds_levels import Contract, Levels, contract_id
from streams.repricer.marks.marker import Market
from streams.repricer.positions import Positions

_Quotes = dict[int, tuple[str, float]]
_CdsRows = dict[tuple[str, object, float], int]


def _cds_rows(rows: list[PricedRow]) -> _CdsRows:
    return {
        (row.tier, row.terms.maturity, row.terms.coupon_bp): index
        for index, row in enumerate(rows)
        if row.quote and isinstance(row.terms, pricing.Cds)
    }


class PastMarkets:
    """Today's pricer serves a market with today's date and contracts. Another gets its own."""

    def __init__(
        self, issuer: Issuer, instruments: Mapping[str, Instrument], plan: DayPlan, zone: tzinfo
    ) -> None:
        # A market that is planned on some of the bonds must not judge that again from those.
        is_default_free = plan.setup is not None and plan.setup.model is None
        self._issuer = replace(issuer, default_free=is_default_free)
        self._instruments, self._zone = instruments, zone
        self._ids, self._cds_rows = [row.id for row in plan.rows], _cds_rows(plan.rows)

    def spreads(
        self, pricer: Pricer, levels_now: Levels, market: Market, bonds: BondQuotes
    ) -> dict[int, Spreads]:
        """A bond that had no value then, or no rates, is left out."""
        curves = [discounting(each, market.day, self._zone).curve for each in market.rates]
        discount, others = curves[0], [curve for curve in curves[1:] if curve]
        if discount is None:
            return {}
        if market.day == pricer.day.today:
            cds = self._on_rows(market.cds, self._cds_rows, market) if market.cds else {}
            if cds is not None:
                return pricer.spreads_in(discount, others, cds=cds, bonds=bonds)
        levels = market.cds or levels_now
        plan = plan_day(self._stand_in(market, levels, bonds), market.day, self._zone)
        if plan.setup is None:  # no CDS was alive then
            issuer = Issuer(
                issuer=self._issuer.issuer, currency=self._issuer.currency, default_free=False
            )
            plan = plan_day(self._stand_in(market, levels, bonds, issuer), market.day, self._zone)
        if plan.setup is None:
            return {}
        rows = {row.id: index for index, row in enumerate(plan.rows)}
        theirs = {rows[self._ids[row]]: row for row in bonds if self._ids[row] in rows}
        then = Pricer(discount, plan.setup, others)
        for row, (kind, mid) in (self._on_rows(levels, _cds_rows(plan.rows), market) or {}).items():
            then.set_quote(row, kind, None, mid, None)
        quotes = {index: bonds[row] for index, row in theirs.items()}
        found = then.spreads_in(discount, others, cds={}, bonds=quotes)
        return {theirs[index]: spreads for index, spreads in found.items()}

    def _on_rows(self, levels: Levels, rows: _CdsRows, market: Market) -> _Quotes | None:
        """None if the rows are other contracts."""
        found, own_tier = {}, self._issuer.tier
        for contract, mid in _live(levels, market):
            row = rows.get((contract.tier or own_tier, contract.maturity, contract.coupon_bp))
            if row is None:
                return None
            found[row] = contract.quote_type, mid
        return found if len(found) == len(rows) else None

    def _stand_in(
        self, market: Market, levels: Levels, bonds: BondQuotes, issuer: Issuer | None = None
    ) -> Definitions:
        """Only the contracts matter here: the pricer is given the levels."""
        ts, name = datetime.combine(market.day, time(12), self._zone), self._issuer.issuer
        ids = [self._ids[row] for row in bonds]
        quotes: dict[str, Quote] = {
            id_: BondQuote(ts=ts, issuer=name, id=id_, mid=100) for id_ in ids
        }
        for each, _ in _live(levels, market):
            terms: Any = {"tier": each.tier, "maturity": each.maturity, "coupon_bp": each.coupon_bp}
            quote = CdsQuote(ts=ts, issuer=name, quote_type="par_spread_bp", mid=100, **terms)
            quotes[contract_id(each.label, each.tier, self._issuer.tier)] = quote
        instruments = {id_: self._instruments[id_] for id_ in ids}
        return Definitions(issuer or self._issuer, instruments, quotes, Positions())


def _live(levels: Levels, market: Market) -> list[tuple[Contract, float]]:
    """Of two for one maturity, the newer counts."""
    newest = {
        (each.tier, each.maturity): (each, mid)
        for each, mid in sorted(levels.items(), key=lambda item: item[0].day)
        if each.maturity > market.day
    }
    return list(newest.values())
