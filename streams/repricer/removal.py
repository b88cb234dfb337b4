"""What a `remove` leaves behind, so that a late or repeated quote cannot undo it."""

import zlib
from dataclasses import dataclass, field, replace
from datetime import datetime

from schemas.inputs import Quote


def _fingerprint(quote: Quote) -> int:
    name = getattr(quote, "id", None) or getattr(quote, "maturity", None)
    return zlib.crc32(f"{name or getattr(quote, 'tenor', '')} {quote.level!r}".encode())


@dataclass(slots=True)
class Removal:
    """With a `ts`, it covers every quote up to then.

    Without one it takes effect where it stands, which across topics is told by the records' own
    timestamps (`sent`). It then also covers repeats of what it removed, until a new definition.
    """

    ts: datetime | None
    sent: int | None
    redefined: bool = False
    newest_removed: datetime | None = None
    fingerprints: list[int] = field(default_factory=list)  # of those with the newest `ts`

    def copy(self) -> "Removal":
        return replace(self, fingerprints=list(self.fingerprints))

    def removes(self, quote: Quote, sent: int | None) -> bool:
        """For a quote that is held when the `remove` arrives."""
        if self.ts is not None:
            return quote.ts <= self.ts
        if sent is not None and self.sent is not None and sent > self.sent:
            return False
        if self.newest_removed is None or quote.ts > self.newest_removed:
            self.newest_removed, self.fingerprints = quote.ts, []
        if quote.ts == self.newest_removed and _fingerprint(quote) not in self.fingerprints:
            self.fingerprints.append(_fingerprint(quote))
        return True

    def blocks(self, quote: Quote, sent: int | None) -> bool:
        """For a quote that arrives after it."""
        if self.ts is not None:
            return quote.ts <= self.ts
        if sent is not None and self.sent is not None and self.removes(quote, sent):
            return True
        if self.redefined or self.newest_removed is None or quote.ts > self.newest_removed:
            return False
        return quote.ts < self.newest_removed or _fingerprint(quote) in self.fingerprints
