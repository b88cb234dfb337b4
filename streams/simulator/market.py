"""A seeded market in motion: correlated spreads and rates, steady bases, and dislocations."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from random import Random

from schemas.inputs import BondQuote, Message, Quote
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.simulator.bond_prices import PriceModel, price_models
from streams.simulator.universe import Opening, openings, rate_quotes

_CURRENCIES = ("USD", "EUR")
_DAY_SECONDS = 8 * 3600
# Standard deviations, to which each factor settles within about a trading day.
_MARKET_MOVE, _SECTOR_MOVE, _OWN_MOVE, _RATES_BP, _BASIS_BP = 0.03, 0.015, 0.025, 5.0, 2.5
_RATES_PER_MARKET_MOVE = -80.0  # yields fall as spreads widen
_CDS_NOISE, _BOND_NOISE_BP = 0.0015, 0.4
_RATE_TICK_SECONDS = 5.0
_BAD_PRINT_SHARE, _BAD_PRINT_BP = 1 / 20_000, 80.0
_DISLOCATION_GAP_SECONDS = 150.0


class _Factor:
    """An Ornstein-Uhlenbeck process, moved on only when it is read."""

    def __init__(self, random: Random, deviation: float) -> None:
        self._random, self._deviation = random, deviation
        self._time = self._value = 0.0

    def at(self, time: float) -> float:
        if time > self._time:
            kept = math.exp((self._time - time) / _DAY_SECONDS)
            shock = self._random.gauss(0, self._deviation * math.sqrt(1 - kept * kept))
            self._time, self._value = time, self._value * kept + shock
        return self._value


@dataclass(frozen=True, slots=True)
class Dislocation:
    """Times are seconds from the open."""

    bond: str
    start: float
    end: float
    size_bp: float


@dataclass(slots=True)
class _Bond:
    id: str
    model: PriceModel
    usual_bp: float
    drift: _Factor
    dislocation: Dislocation | None = None


@dataclass(slots=True)
class _Name:
    opening: Opening
    factors: tuple[_Factor, ...]
    bonds: list[_Bond]

    def move(self, time: float) -> float:
        return sum(factor.at(time) for factor in self.factors)


class Market:
    def __init__(self, issuers: int, seed: int, start: datetime) -> None:
        self._random = random = Random(seed)
        self.start, self.dislocations = start, list[Dislocation]()
        self._market = _Factor(random, _MARKET_MOVE)
        self._rate_factors = {currency: _Factor(random, _RATES_BP) for currency in _CURRENCIES}
        self._rates_bp = dict.fromkeys(_CURRENCIES, 0.0)
        self._sectors: dict[str | None, _Factor] = {}
        repricer = Repricer(Settings.model_construct())
        for quote in self._rate_quotes(0.0):
            repricer.take(quote)
        self._names = [
            self._name(opening, price_models(repricer, opening, start))
            for opening in openings(random, issuers, start.date())
        ]

    def _name(self, opening: Opening, models: list[PriceModel]) -> _Name:
        random, spread = self._random, opening.spreads_bp["5Y"]
        sector = self._sectors.setdefault(opening.issuer.sector, _Factor(random, _SECTOR_MOVE))
        scale = 1 + min(spread, 500) / 200
        usual = random.gauss(-8, 6) * scale
        bonds = [
            _Bond(note.id, model, usual + random.gauss(0, 3) * scale, _Factor(random, _BASIS_BP))
            for note, model in zip(opening.notes, models, strict=True)
        ]
        return _Name(opening, (self._market, sector, _Factor(random, _OWN_MOVE)), bonds)

    def _ts(self, time: float) -> datetime:
        return self.start + timedelta(milliseconds=int(1000 * time))

    def _instruments(self) -> list[tuple[_Name, _Bond | str]]:
        found: list[tuple[_Name, _Bond | str]] = []
        for name in self._names:
            found += [(name, tenor) for tenor in name.opening.spreads_bp if name.opening.has_cds]
            found += [(name, bond) for bond in name.bonds]
        return found

    def opening(self) -> Iterator[Message]:
        """The definitions, and a first quote of everything."""
        yield from self._rate_quotes(0.0)
        for name in self._names:
            yield from name.opening.definitions()
        for name, instrument in self._instruments():
            yield self._quote(name, instrument, 0.0)

    def ticks(self, rate: float, calm_seconds: float) -> Iterator[Message]:
        """Without end: `rate` quotes a second, each instrument in its turn, and rates between."""
        instruments, random = self._instruments(), self._random
        random.shuffle(instruments)
        rates_due, dislocation_due = _RATE_TICK_SECONDS, calm_seconds
        for number in count():
            time = (number + 1) / rate
            if time >= rates_due:
                rates_due = time + max(_RATE_TICK_SECONDS, 100 / rate)
                yield from self._rate_quotes(time)
            if time >= dislocation_due:
                dislocation_due = time + random.uniform(0.4, 1.6) * _DISLOCATION_GAP_SECONDS
                self._dislocate(time, len(instruments) / rate)
            yield self._quote(*instruments[number % len(instruments)], time)

    def _rate_quotes(self, time: float) -> Iterator[Message]:
        for currency, factor in self._rate_factors.items():
            shift = factor.at(time) + _RATES_PER_MARKET_MOVE * self._market.at(time)
            self._rates_bp[currency] = shift
            yield from rate_quotes(self._ts(time), currency, shift)

    def _dislocate(self, time: float, seconds_between_quotes: float) -> None:
        random = self._random
        name = random.choice([name for name in self._names if name.opening.has_cds])
        bond, spread = random.choice(name.bonds), name.opening.spreads_bp["5Y"]
        if bond.dislocation is None or time > bond.dislocation.end + _DISLOCATION_GAP_SECONDS:
            size = (random.uniform(30, 60) + 0.08 * spread) * random.choice((-1, -1, 1))
            end = time + random.uniform(150, 480) + 2 * seconds_between_quotes
            bond.dislocation = Dislocation(bond.id, time, end, min(size, 30 + spread / 2))
            self.dislocations.append(bond.dislocation)

    def _quote(self, name: _Name, instrument: _Bond | str, time: float) -> Quote:
        random, opening, move = self._random, name.opening, name.move(time)
        if isinstance(instrument, str):
            mid = opening.spreads_bp[instrument] * math.exp(move + random.gauss(0, _CDS_NOISE))
            return opening.cds_quote(self._ts(time), instrument, mid)
        bond, issuer = instrument, opening.issuer
        basis = bond.usual_bp + bond.drift.at(time) + random.gauss(0, _BOND_NOISE_BP)
        if bond.dislocation and time < bond.dislocation.end:
            basis += bond.dislocation.size_bp
        elif time and random.random() < _BAD_PRINT_SHARE:
            basis += random.choice((-1, 1)) * _BAD_PRINT_BP
        mid = bond.model.price(move, self._rates_bp[issuer.currency], basis)
        half = mid * bond.model.per_spread_bp * (1.5 + 0.008 * opening.spreads_bp["5Y"])
        bid, ask = round(mid - half, 3), round(mid + half, 3)
        return BondQuote(ts=self._ts(time), issuer=issuer.issuer, id=bond.id, bid=bid, ask=ask)
