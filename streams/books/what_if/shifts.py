"""What a scenario changes, read from the command's flags."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from pricing.books import SpreadShift
from streams.errors import HazardlineError

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_IN_BP, _AS_FACTOR = re.compile(rf"([+-]?){_NUMBER} ?bps?"), re.compile(rf"x ?{_NUMBER}")
_MOST_SPREAD_BP, _MOST_FACTOR, _MOST_RATE_BP = 100_000, 1_000, 2_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Shifts:
    """`sectors` and `issuers` limit `spreads` and `recovery` to the issuers in either."""

    spreads: SpreadShift | None = None
    recovery: float | None = None
    sectors: frozenset[str] = frozenset()
    issuers: frozenset[str] = frozenset()
    rates_bp: float = 0.0
    defaults: frozenset[str] = frozenset()

    def selects(self, issuer: str, sector: str | None) -> bool:
        return (
            not (self.sectors or self.issuers) or issuer in self.issuers or sector in self.sectors
        )


def _basis_points(flag: str, text: str, most: float, examples: str) -> float:
    match = _IN_BP.fullmatch(text.strip().lower())
    if not match:
        raise HazardlineError(f"{flag}: {text!r} is not a shift such as {examples}")
    if float(match[2]) > most:
        raise HazardlineError(f"{flag}: {text!r} is past the limit of {most:,} bp")
    return float(match[1] + match[2])


def _spread_shift(text: str) -> SpreadShift | None:
    if match := _AS_FACTOR.fullmatch(text.strip().lower()):
        if float(match[1]) > _MOST_FACTOR:
            raise HazardlineError(f"--spreads: {text!r} is past the limit of x{_MOST_FACTOR}")
        shift = SpreadShift(factor=float(match[1]))
    else:
        shift = SpreadShift(_basis_points("--spreads", text, _MOST_SPREAD_BP, "+50bp or x1.2"))
    return None if shift == SpreadShift() else shift


def read_shifts(
    *,
    spreads: str | None = None,
    recovery: float | None = None,
    sectors: Iterable[str] = (),
    issuers: Iterable[str] = (),
    rates: str | None = None,
    defaults: Iterable[str] = (),
) -> Shifts:
    if recovery is not None and not 0 <= recovery < 1:
        raise HazardlineError(
            f"--recovery: {recovery:g} is not a decimal from 0 to below 1, as 0.25"
        )
    return Shifts(
        spreads=None if spreads is None else _spread_shift(spreads),
        recovery=recovery,
        sectors=frozenset(sectors),
        issuers=frozenset(issuers),
        rates_bp=0.0 if rates is None else _basis_points("--rates", rates, _MOST_RATE_BP, "-25bp"),
        defaults=frozenset(defaults),
    )
