"""What was read and will not be priced in full, which would otherwise vanish unmentioned."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import pricing
from pricing.instruments.usual_calls import lacks_calls, says_callable
from schemas.inputs import BondQuote, Cds, Instrument
from streams.files.errors import printable, quoted
from streams.files.remarks import Remarks, counted, some
from streams.repricer.day_plan import terms_of

_NAMED_FEATURES = 8
_TO_NEXT_WEEKDAY = {4: 3, 5: 2}  # days, from a Friday and from a Saturday


class _Terms(NamedTuple):
    maturity: date
    features: tuple[str, ...]
    has_assumed_calls: bool


def _gets_usual_calls(message: Instrument) -> bool:
    terms = terms_of(message, UTC)
    return isinstance(terms, pricing.Bond) and lacks_calls(terms)


class Account:
    def __init__(self) -> None:
        # By issuer and id. None where a message defined it, whose sender knows its terms.
        self._defined: dict[tuple[str, str], _Terms | None] = {}
        self._early_quotes: Counter[tuple[str, str]] = Counter()
        self._places: dict[tuple[str, str], str] = {}
        self._newest = datetime.min.replace(tzinfo=UTC)

    def note_time(self, ts: datetime) -> None:
        if ts > self._newest:
            self._newest = ts

    def note_definition(self, message: Instrument, is_from_table: bool) -> None:
        terms = None
        if is_from_table and not isinstance(message, Cds):
            features = message.features
            if guessed := bool(features) and _gets_usual_calls(message):
                features = tuple(each for each in features if not says_callable(each))
            terms = _Terms(message.maturity or date.max, features, guessed)
        self._defined[message.issuer, message.id] = terms

    def note_quote(self, quote: BondQuote, source: str, line: int) -> None:
        self.note_time(quote.ts)
        key = (quote.issuer, quote.id)
        if key not in self._defined:
            self._early_quotes[key] += 1
            if key not in self._places:
                self._places[key] = f"{printable(source)}:{line}"

    def conclude(self, remarks: Remarks, is_whole: bool) -> None:
        today = self._newest.date()
        settlement = today + timedelta(days=_TO_NEXT_WEEKDAY.get(today.weekday(), 1))
        terms = {key: each for key, each in self._defined.items() if each}
        if matured := [code for (_, code), each in terms.items() if each.maturity <= settlement]:
            remarks.tell(
                f"{counted(len(matured), 'bond')} will not be priced, having matured before a "
                f"trade of {today} settles: {some(map(quoted, matured))}"
            )
        live = [each for each in terms.values() if each.maturity > settlement]
        if guessed := sum(each.has_assumed_calls for each in live):
            remarks.tell(
                f"{counted(guessed, 'bond')} will be flagged assumed_calls, since the tables call "
                "them callable and give no dates"
            )
        if live := [each for each in live if each.features]:
            features = Counter(name for each in live for name in each.features)
            counts = (f"{name} ({count:,})" for name, count in features.most_common())
            remarks.tell(
                f"{counted(len(live), 'bond')} will be flagged unmodelled, for terms that the "
                f"tables name and do not spell out: {some(counts, _NAMED_FEATURES)}"
            )
        lost = [key for key in self._early_quotes if key not in self._defined]
        if lost and is_whole:
            count = sum(self._early_quotes[key] for key in lost)
            names = (f"{quoted(key[1])} of {quoted(key[0])} at {self._places[key]}" for key in lost)
            remarks.warn(
                f"no bond matches {counted(count, 'quote')}, which will not be priced: "
                f"{some(names)}. Add a file with their coupons and maturities"
            )
