"""What a history says of an issuer, and the changes that its live values make of that."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from statistics import median
from typing import NamedTuple

from streams.history.reader import History
from streams.web.market.bonds import BondRow

_FIVE_YEARS = "CDS:5Y"
# Further behind the feed than this, the recorder has stopped, and later moves would pass as own.
_RECORDED_WITHIN = timedelta(minutes=2)


class BondPast(NamedTuple):
    """Columns of `History.changes`. `ts` is the time of the value that it has split."""

    ts: datetime | None = None
    close_ts: datetime | None = None
    close_mark: float | None = None
    change_rates: float | None = None
    change_cds: float | None = None
    basis_rank_pct: float | None = None
    basis_low_bp: float | None = None
    basis_median_bp: float | None = None
    basis_high_bp: float | None = None
    basis_days: int | None = None


_NO_PAST = BondPast()


@dataclass(slots=True)
class IssuerPast:
    """By id: each bond's past, and each instrument's `spread_bp` at the close."""

    bonds: dict[str, BondPast] = field(default_factory=dict)
    closing_spreads: dict[str, float] = field(default_factory=dict)

    def show_in(self, rows: Iterable[BondRow], as_of: datetime | None) -> None:
        """The change follows the live mark. What the recorded parts leave of it is the own part."""
        for row in rows:
            past = self.bonds.get(row.id, _NO_PAST)
            row.close_ts, row.close_mark = past.close_ts, past.close_mark
            row.basis_low_bp, row.basis_high_bp = past.basis_low_bp, past.basis_high_bp
            row.basis_median_bp, row.basis_days = past.basis_median_bp, past.basis_days
            is_recent = as_of and past.ts and as_of - past.ts <= _RECORDED_WITHIN
            row.basis_rank_pct = past.basis_rank_pct if is_recent else None
            row.change = row.change_rates = row.change_cds = row.change_own = None
            if row.mark is None or past.close_mark is None:
                continue
            row.change = round(round(row.mark, 3) - past.close_mark, 3) + 0
            if is_recent and past.change_rates is not None and past.change_cds is not None:
                row.change_rates, row.change_cds = past.change_rates, past.change_cds
                row.change_own = round(row.change - past.change_rates - past.change_cds, 3) + 0

    def spread_change_bp(self, cds: Mapping[str, float], bonds: Iterable[BondRow]) -> float | None:
        """Of the 5Y CDS. Without that, the median of the other tenors', or else of the bonds'."""
        closes = self.closing_spreads
        if _FIVE_YEARS in cds and _FIVE_YEARS in closes:
            return round(cds[_FIVE_YEARS], 2) - closes[_FIVE_YEARS]
        spreads = cds or {b.id: b.z_spread_bp for b in bonds if b.z_spread_bp is not None}
        moves = [round(now, 2) - closes[id] for id, now in spreads.items() if id in closes]
        return median(moves) if moves else None


def read_past(history: History, day: date, issuers: list[str]) -> dict[str, IssuerPast]:
    """As that day stands so far, against the close before it. No `issuers` stands for all."""
    found: dict[str, IssuerPast] = defaultdict(IssuerPast)
    for row in history.as_of(day - timedelta(1), issuers).rows:
        if row["spread_bp"] is not None:
            found[row["issuer"]].closing_spreads[row["id"]] = row["spread_bp"]
    for row in history.changes(day, issuers).rows:
        found[row["issuer"]].bonds[row["id"]] = BondPast(*map(row.get, BondPast._fields))
    return dict(found)
