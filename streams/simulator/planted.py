"""What the market has done on purpose, for a backtest to find. Times are seconds from the open."""

from typing import NamedTuple


class Dislocation(NamedTuple):
    """One bond leaves its usual basis, and comes back."""

    bond: str
    start: float
    end: float
    size_bp: float


class Jump(NamedTuple):
    """An issuer's 5Y jumps. Its other tenors are silent, and its bonds lag, until `end`."""

    issuer: str
    start: float
    end: float
    size_bp: float


class QuietSpell(NamedTuple):
    bond: str
    start: float
    end: float


class MistypedTick(NamedTuple):
    """`owner` is an issuer or a currency, and `id` a bond or a tenor. The next quote is right."""

    owner: str
    id: str
    time: float
