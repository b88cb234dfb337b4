"""A seeded market in motion: correlated spreads and rates, and the events planted in it."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from itertools import count, cycle
from random import Random
from typing import NamedTuple

from schemas.inputs import Message, RateQuote
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.simulator.bond_prices import PriceModel, price_models
from streams.simulator.desk import Desk
from streams.simulator.factors import Factor, SectorTrend
from streams.simulator.planted import Dislocation, Jump, MistypedTick, QuietSpell
from streams.simulator.quoted import Credit, QuotedBond, QuotedTenor
from streams.simulator.rates import CURRENCIES, rate_quotes
from streams.simulator.ratings import rated
from streams.simulator.typos import Typist
from streams.simulator.universe import Opening, openings

# The factors' standard deviations.
_MARKET_MOVE, _SECTOR_MOVE, _OWN_MOVE = 0.03, 0.015, 0.025
_RATES_BP, _PEERS_BP, _DRIFT_BP = 5.0, 4.0, 1.2
_RATES_PER_MARKET_MOVE = -80.0  # yields fall as spreads widen
_RATE_TICK_SECONDS = 5.0
_DISLOCATION_GAP_SECONDS = 150.0
_JUMPING_BP = (100, 600)  # the 5Y spreads of the issuers that may jump


class Habits(NamedTuple):
    """How untidy the feed is."""

    quiet_share: float = 0.25  # of bonds, which go quiet for hours
    mistyped_share: float = 1 / 10_000  # of quotes
    jump_gap_seconds: float = 1800.0


class Market:
    """Unless it `is_whole`, it has no ratings, small issuers or sector trends. The accuracy of
    alerts is measured on that market, so that its figures stay comparable."""

    def __init__(
        self,
        issuers: int,
        seed: int,
        start: datetime,
        habits: Habits | None = None,
        has_books: bool = False,
        is_whole: bool = True,
    ) -> None:
        self._random = random = Random(seed)
        self.start, self._habits = start, habits or Habits()
        self.dislocations: list[Dislocation] = []
        self.jumps: list[Jump] = []
        self._typist = Typist(random, self._habits.mistyped_share)
        self._market = Factor(random, _MARKET_MOVE)
        self._sectors: dict[str | None, Factor] = {}
        self._trend = cache(lambda sector: (SectorTrend(f"{seed} {sector}"),) if is_whole else ())
        self._rate_factors = {currency: Factor(random, _RATES_BP) for currency in CURRENCIES}
        self._rates_bp = dict.fromkeys(CURRENCIES, 0.0)
        self._credits: list[Credit] = []
        self._tenors: list[QuotedTenor] = []
        self._bonds: list[QuotedBond] = []
        repricer = Repricer(Settings.model_construct(), judges=False)
        for quote in self._rate_quotes(0.0):
            repricer.take(quote)
        agencies = Random(f"{seed} ratings")
        for opening in openings(random, issuers, start.date(), is_whole):
            models = price_models(repricer, opening, start)
            self._add(rated(agencies, opening) if is_whole else opening, models)
        self._quoted = [b for b in self._bonds if b.terms.id not in b.credit.opening.unquoted]
        self._desk = Desk(random, self._credits, start.date()) if has_books else None

    @property
    def mistyped(self) -> list[MistypedTick]:
        return self._typist.mistyped

    @property
    def quiet_spells(self) -> list[QuietSpell]:
        """A bond's last one may be yet to start."""
        return [spell for bond in self._bonds for spell in bond.quiet_spells or ()]

    def true_mids(self, time: float) -> dict[str, float]:
        """Of every bond, quoted or not. `time` is that of the newest tick."""
        return {bond.terms.id: bond.mid(time) for bond in self._bonds}

    def _add(self, opening: Opening, models: list[PriceModel]) -> None:
        random = self._random
        sector = self._sectors.setdefault(opening.issuer.sector, Factor(random, _SECTOR_MOVE))
        shared = self._market, sector, *self._trend(opening.issuer.sector)
        credit = Credit(opening, shared, Factor(random, _OWN_MOVE))
        self._credits.append(credit)
        if opening.has_cds:
            self._tenors += [QuotedTenor(random, credit, *each) for each in opening.spreads_bp]
        scale = 1 + min(opening.lead_bp, 500) / 200
        usual = random.gauss(-8, 6) * scale
        peers = {note.tier: Factor(random, _PEERS_BP) for note in opening.notes}
        self._bonds += [
            QuotedBond(
                random,
                credit,
                note,
                model,
                self._rates_bp,
                usual_bp=usual + random.gauss(0, 3) * scale,
                peers=peers[note.tier],
                drift=Factor(random, _DRIFT_BP),
                quiet_spells=[]
                if random.random() < self._habits.quiet_share or note.id in opening.rarely_quoted
                else None,
            )
            for note, model in zip(opening.notes, models, strict=True)
        ]

    def _ts(self, time: float) -> datetime:
        return self.start + timedelta(milliseconds=int(1000 * time))

    def opening(self) -> Iterator[Message]:
        """The definitions, and a first quote of everything that is ever quoted."""
        yield from self._rate_quotes(0.0)
        for credit in self._credits:
            definitions = credit.opening.definitions()
            yield from map(self._desk.booked, definitions) if self._desk else definitions
        yield from (tenor.quote(0.0, self.start) for tenor in self._tenors)
        yield from (bond.quote(0.0, self.start) for bond in self._quoted)
        if self._desk:
            yield from self._desk.definitions()
            yield from self._desk.quotes(0.0, self.start)

    def ticks(self, rate: float, calm_seconds: float) -> Iterator[Message]:
        """Without end: `rate` quotes a second, each instrument in its turn, and rates between."""
        random, typed = self._random, self._typist.typed
        leads = [tenor for tenor in self._tenors if tenor.leads]
        rota: list[QuotedTenor | QuotedBond] = [*self._tenors, *leads, *self._quoted]
        random.shuffle(rota)
        turns, lap_seconds, jump_gap = cycle(rota), len(rota) / rate, self._habits.jump_gap_seconds
        rates_due, dislocation_due = _RATE_TICK_SECONDS, calm_seconds
        jump_due = calm_seconds + 0.1 * jump_gap
        for number in count(1):
            time = number / rate
            if time >= rates_due:
                rates_due = time + max(_RATE_TICK_SECONDS, 100 / rate)
                yield from (typed(quote, time) for quote in self._rate_quotes(time))
                yield from self._desk.quotes(time, self._ts(time)) if self._desk else ()
            if time >= dislocation_due:
                dislocation_due = time + random.uniform(0.4, 1.6) * _DISLOCATION_GAP_SECONDS
                self._dislocate(time, lap_seconds)
            if time >= jump_due:
                jump_due = time + random.uniform(0.4, 1.6) * jump_gap
                self._jump(time, lap_seconds)
            while not (instrument := next(turns)).takes_turn(time):
                pass
            yield typed(instrument.quote(time, self._ts(time)), time)

    def _rate_quotes(self, time: float) -> Iterator[RateQuote]:
        for currency, factor in self._rate_factors.items():
            shift = factor.at(time) + _RATES_PER_MARKET_MOVE * self._market.at(time)
            self._rates_bp[currency] = shift
            yield from rate_quotes(self._ts(time), currency, shift)

    def _end(self, credit: Credit, time: float, lap_seconds: float) -> float:
        """Of an event that starts now, and lasts for several quotes."""
        end = time + self._random.uniform(150, 480) + 2 * lap_seconds
        credit.settled_at = max(credit.settled_at, end + _DISLOCATION_GAP_SECONDS)
        return end

    def _dislocate(self, time: float, lap_seconds: float) -> None:
        if not (bonds := [bond for bond in self._bonds if _may_dislocate(bond, time)]):
            return
        random = self._random
        bond = random.choice(bonds)
        spread, end = bond.credit.opening.lead_bp, self._end(bond.credit, time, lap_seconds)
        size = (random.uniform(30, 60) + 0.08 * spread) * random.choice((-1, -1, 1))
        bond.dislocation = Dislocation(bond.terms.id, time, end, min(size, 30 + spread / 2))
        self.dislocations.append(bond.dislocation)

    def _jump(self, time: float, lap_seconds: float) -> None:
        if not (credits := [credit for credit in self._credits if _may_jump(credit, time)]):
            return
        credit = self._random.choice(credits)
        opening = credit.opening
        size = math.log(1.15 + 40 / opening.lead_bp)
        # An issuer that is still wide from its last jump comes back.
        credit.jump_size = -size if credit.own.at(time) > size / 2 else size
        size_bp = opening.lead_bp * math.exp(credit.move(time)) * math.expm1(credit.jump_size)
        credit.own.jump(time, credit.jump_size)
        end = self._end(credit, time, lap_seconds)
        credit.jump = Jump(opening.issuer.issuer, time, end, size_bp)
        self.jumps.append(credit.jump)


def _may_dislocate(bond: QuotedBond, time: float) -> bool:
    """A bullet with a basis, which is always quoted, and which nothing else disturbs."""
    opening, terms = bond.credit.opening, bond.terms
    earlier = (bond.dislocation, bond.credit.jump)
    return (
        opening.has_cds
        and bond.quiet_spells is None
        and not terms.calls
        and opening.currency_of(terms) == opening.issuer.currency
        and all(time > each.end + _DISLOCATION_GAP_SECONDS for each in earlier if each)
    )


def _may_jump(credit: Credit, time: float) -> bool:
    low, high = _JUMPING_BP
    opening = credit.opening
    return opening.has_cds and low < opening.lead_bp < high and time > credit.settled_at
