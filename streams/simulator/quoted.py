"""An issuer in motion, and its instruments: where each stands, and when it is quoted."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from random import Random

from schemas.inputs import Bond, BondQuote, CdsQuote, Floater
from streams.simulator.bond_prices import PriceModel
from streams.simulator.factors import Factor, SectorTrend
from streams.simulator.planted import Dislocation, Jump, QuietSpell
from streams.simulator.universe import LEAD_TENOR, Opening

_CDS_NOISE, _BOND_NOISE_BP = 0.0015, 0.4
_BAD_PRINT_SHARE, _BAD_PRINT_BP = 1 / 20_000, 80.0
_TURNS_BETWEEN_MINOR_TENORS = 3
_QUIET_SECONDS, _ACTIVE_SECONDS = (3600, 4 * 3600), (1200, 5400)


@dataclass(slots=True)
class Credit:
    """One issuer. Its factors add up to the logarithm of its spreads over those of the open."""

    opening: Opening
    shared: tuple[Factor | SectorTrend, ...]
    own: Factor
    jump: Jump | None = None
    jump_size: float = 0.0
    settled_at: float = 0.0  # when its last dislocation or jump is well over

    def move(self, time: float) -> float:
        return self.own.at(time) + sum(factor.at(time) for factor in self.shared)

    def is_jumping(self, time: float) -> bool:
        return self.jump is not None and time < self.jump.end


class QuotedTenor:
    """The 5Y is quoted at every turn. Other tenors skip turns, and are silent after a jump."""

    def __init__(self, random: Random, credit: Credit, tenor: str, tier: str | None) -> None:
        self._random, self._credit, self._tenor, self._tier = random, credit, tenor, tier
        self.leads = tenor == LEAD_TENOR
        self._turns = random.randrange(_TURNS_BETWEEN_MINOR_TENORS)

    def takes_turn(self, time: float) -> bool:
        self._turns += 1
        is_due = self._turns % _TURNS_BETWEEN_MINOR_TENORS == 0
        return self.leads or (is_due and not self._credit.is_jumping(time))

    def quote(self, time: float, ts: datetime) -> CdsQuote:
        move = self._credit.move(time) + self._random.gauss(0, _CDS_NOISE)
        return self._credit.opening.cds_quote(ts, self._tenor, self._tier, move)


@dataclass(slots=True)
class QuotedBond:
    """Its basis is its usual one, plus what its peers share, plus a drift of its own."""

    random: Random
    credit: Credit
    terms: Bond | Floater
    model: PriceModel
    rates_bp: Mapping[str, float]
    usual_bp: float
    peers: Factor
    drift: Factor
    quiet_spells: list[QuietSpell] | None  # None: it never goes quiet
    dislocation: Dislocation | None = None

    def takes_turn(self, time: float) -> bool:
        spells, uniform = self.quiet_spells, self.random.uniform
        if spells is None:
            return True
        if self.terms.id in self.credit.opening.rarely_quoted:  # once between two spells
            if is_due := not spells or time >= spells[-1].end:
                spells.append(QuietSpell(self.terms.id, time, time + uniform(*_QUIET_SECONDS)))
            return is_due and len(spells) > 1
        if not spells or time >= spells[-1].end:
            is_quiet_at_once = not spells and self.random.random() < 0.5
            start = time if is_quiet_at_once else time + uniform(*_ACTIVE_SECONDS)
            spells.append(QuietSpell(self.terms.id, start, start + uniform(*_QUIET_SECONDS)))
        return time < spells[-1].start

    def mid(self, time: float, noise_bp: float = 0.0) -> float:
        credit = self.credit
        basis = self.usual_bp + self.peers.at(time) + self.drift.at(time) + noise_bp
        if self.dislocation and time < self.dislocation.end:
            basis += self.dislocation.size_bp
        move = credit.move(time) - credit.jump_size * credit.is_jumping(time)
        return self.model.price(move, self.rates_bp[credit.opening.currency_of(self.terms)], basis)

    def quote(self, time: float, ts: datetime) -> BondQuote:
        random, terms = self.random, self.terms
        noise_bp = random.gauss(0, _BOND_NOISE_BP)
        if time and self.quiet_spells is None and random.random() < _BAD_PRINT_SHARE:
            noise_bp += random.choice((-1, 1)) * _BAD_PRINT_BP
        mid = self.mid(time, noise_bp)
        half = mid * self.model.per_spread_bp * (1.5 + 0.008 * self.credit.opening.lead_bp)
        bid, ask = round(mid - half, 3), round(mid + half, 3)
        return BondQuote(ts=ts, issuer=terms.issuer, id=terms.id, bid=bid, ask=ask)
