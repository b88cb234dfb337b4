"""The bid, mid and ask that every kind of quote has, and the checks on them."""

import re
import unicodedata

from pydantic import ConfigDict
from pydantic.dataclasses import dataclass

from schemas import fields as f

# Validators are built when first used, since building them all slows every command's start.
MESSAGE_CONFIG = ConfigDict(extra="ignore", coerce_numbers_to_str=True, defer_build=True)
_LEVEL_RANGES = {
    "par_spread_bp": (0.0, 1e6),
    "quoted_spread_bp": (0.0, 1e6),
    "upfront_pct": (-100.0, 100.0),
    "clean_price": (0.001, 1_000.0),
    "yield_pct": (-50.0, 1_000.0),
    "dirty_price": (0.001, 1_000.0),
    "benchmark_spread_bp": (-1_000.0, 100_000.0),
    "g_spread_bp": (-1_000.0, 100_000.0),
}
_FALLS_AS_PRICE_RISES = ("yield_pct", "benchmark_spread_bp", "g_spread_bp")
_THIRTY_SECONDS = re.compile(
    r"(\d{1,3})[-':]([0-2]\d|3[01])(?:([0-7+])| ?([1-7])[/\u2044]([248]))?"
)


def from_thirty_seconds(text: str) -> float | None:
    """99-16 is 99.5. After the 32nds, a plus is a half of one, and a digit counts eighths."""
    found = _THIRTY_SECONDS.fullmatch(unicodedata.normalize("NFKC", text.strip()))
    if found is None:
        return None
    whole, ticks, eighths, above, below = found.groups("")
    part = int(above) / int(below) if above else int(eighths.replace("+", "4") or 0) / 8
    return int(whole) + (int(ticks) + part) / 32


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class QuoteLevels:
    ts: f.Timestamp
    mid: f.Number | None = None
    bid: f.Number | None = None
    ask: f.Number | None = None

    @property
    def level(self) -> float:
        """The mid, given or implied."""
        if self.mid is not None:
            return self.mid
        assert self.bid is not None
        assert self.ask is not None
        return (self.bid + self.ask) / 2

    def _check_levels(self, quote_type: str) -> None:
        bid, mid, ask = self.bid, self.mid, self.ask
        # The bid is the lower price, and so the higher yield.
        lower, upper = (ask, bid) if quote_type in _FALLS_AS_PRICE_RISES else (bid, ask)
        low, high = _LEVEL_RANGES[quote_type]
        if mid is None:
            if lower is None or upper is None:
                raise ValueError("mid: give a mid, or both a bid and an ask")
            if low <= lower <= upper <= high:
                return
        for name, level in (("bid", bid), ("mid", mid), ("ask", ask)):
            if level is not None and not low <= level <= high:
                cause = "is negative" if level < 0 <= low else f"is outside {low:g} to {high:,.0f}"
                raise ValueError(f"{name}: a {quote_type} of {level:g} {cause}")
        if lower is not None and upper is not None and lower > upper:
            side = "below" if quote_type in _FALLS_AS_PRICE_RISES else "above"
            raise ValueError(f"bid: the quote is crossed, with bid {bid:g} {side} ask {ask:g}")
        if mid is not None and (
            (lower is not None and mid < lower) or (upper is not None and mid > upper)
        ):
            raise ValueError(f"mid: {mid:g} is outside the bid and the ask")
