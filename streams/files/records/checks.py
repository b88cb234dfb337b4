"""What a table's first rows show may be misread: above all, unused columns that matter."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from streams.files import spellings
from streams.files.errors import FileError, flag, quoted
from streams.files.flags import FileFlags
from streams.files.headers.columns import Column, column_named, plain_name
from streams.files.headers.header import Header
from streams.files.headers.layout import BOND_KINDS, Layout
from streams.files.parsing import words
from streams.files.parsing.numbers import rough_numbers
from streams.files.records.entries import Entry, Reading
from streams.files.remarks import Remarks, some

_WEIGHTY, _HARMLESS = map(words.pattern, (spellings.WEIGHTY_WORDS, spellings.HARMLESS_WORDS))
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[\W_]+")
_TENOR_OR_YEARS = re.compile(rf"{words.TENOR_PATTERN}|\d\d?$")
_TENOR = re.compile(r"(\d+)([DWMY])")
_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
# A discount factor's zero rates lie in this range, and this close to each other.
_ZERO_RATES, _WIDEST_CURVE = (-0.015, 0.25), 0.05


class Doubts:
    def __init__(self, header: Header, unused: Sequence[int], flags: FileFlags, remarks: Remarks):
        self._header, self._scope, self._remarks = header, flags.scope, remarks
        self._unused = {index: header.row.cells[index] for index in unused}

    def raise_about(self, layouts: Sequence[Layout], sample: Sequence[Reading]) -> None:
        for layout in layouts:
            self._unknown_statuses(layout)
            if layout.kind in ("cds_quote", "rate_quote"):
                self._missed_series(layout)
                self._price_read_as_spread(layout)
                self._rival_rows(sample)
        kinds = [layout.kind for layout in layouts]
        if set(kinds) & {*BOND_KINDS, "bond_quote"}:
            self._weighty_columns()
            if "bond_quote" not in kinds:
                self._no_quotes(layouts[0])
            else:
                self._one_sided_rows()

    def _map(self, header: str, field: str) -> str:
        return flag("map", f"{self._scope}{header}={field}")

    def _is_numeric(self, index: int) -> bool:
        return bool(self._header.texts(index)) and self._header.is_numeric(index)

    def _unknown_statuses(self, layout: Layout) -> None:
        column = layout.fields.get("status")
        texts = set(self._header.texts(column.index)) if column else set()
        unknown = sorted(text for text in texts if not words.status.get(text))
        if column and unknown and len(texts) > 1:
            skip = flag("skip", f"{self._scope}{column.header}={unknown[0]}")
            self._remarks.warn(
                f"column {quoted(column.header)} has {some(map(quoted, unknown))}, and such rows "
                f"are read as live; {skip} leaves them out"
            )

    def _missed_series(self, layout: Layout) -> None:
        used = list(layout.level_columns())
        if any(column.implied for column in used):
            if missed := [h for index, h in self._unused.items() if self._is_numeric(index)]:
                self._remarks.warn(f"the series in {some(map(quoted, missed))} are not understood")
            return
        tenors = {column.tenor for column in used}
        stems = {_split_at_tenor(column.header)[0]: column for column in used if column.tenor}
        remedies = {}
        for index, header in self._unused.items():
            stem, tenor = _split_at_tenor(header)
            if tenor and tenor not in tenors and stem in stems and self._is_numeric(index):
                like, own = stems[stem], column_named(header)
                if own is None:
                    target = f"{like.side}_{like.measure.removesuffix('_bp')}_{tenor}"
                    remedies[header] = self._map(header, target.replace("__", "_"))
        if remedies:
            self._remarks.warn(
                f"the curve is read without {', '.join(map(quoted, remedies))}: if those are "
                f"tenors, give {' '.join(remedies.values())}"
            )

    def _price_read_as_spread(self, layout: Layout) -> None:
        for column in layout.level_columns() if "coupon_bp" in layout.fields else ():
            if column.is_mapped and not column.measure and column.is_one_of("price clean_price"):
                self._remarks.warn(
                    f"column {quoted(column.header)} is read as a spread; if it is a price per "
                    f"100, give {self._map(column.header, 'clean_price')}"
                )

    def _rival_rows(self, sample: Sequence[Reading]) -> None:
        """Two rows for one quote, told apart only by a column that we do not know."""
        seen: dict[tuple[object, ...], Reading] = {}
        for reading in sample:
            entry = next((each for each in reading.entries if isinstance(each, Entry)), None)
            if entry is None:
                continue
            fields = ("ts", "tenor", "maturity", "currency", "tier", "doc_clause", "instrument")
            key = (entry.subject.names, *map(entry.values.get, (*fields, "compounding")))
            cells, first = reading.row.cells, seen.setdefault(key, reading).row
            differing = [i for i in self._unused if cells[i] != first.cells[i]]
            if named := [index for index in differing if not rough_numbers([cells[index]])]:
                index = min(named, key=lambda each: len(set(self._header.texts(each))))
                skip = flag("skip", f"{self._scope}{self._unused[index]}={cells[index]}")
                self._remarks.warn(
                    f"lines {first.line} and {reading.row.line} quote the same thing, and differ "
                    f"in {quoted(self._unused[index])}. The later counts; {skip} leaves it out"
                )
                return

    def _one_sided_rows(self) -> None:
        for index, header in self._unused.items():
            sides = {text.lower() for text in self._header.texts(index)}
            if sides - {"mid"} and sides <= {"bid", "ask", "offer", "mid"}:
                self._remarks.warn(
                    f"column {quoted(header)} marks rows as bids or asks, but each is read as a "
                    "mid: put a bond's bid and ask on one row, in columns of those names"
                )

    def _weighty_columns(self) -> None:
        for index, header in self._unused.items():
            name = _WORD_BREAK.sub(" ", header[:80]).strip()
            if not _WEIGHTY.search(name) or _HARMLESS.search(name):
                continue
            texts = set(self._header.texts(index))
            is_plain = all(
                words.answer.get(text) == "no" or words.terms_in(text)[0] == {"plain"}
                for text in texts
            )
            is_whole = "factor" in name.lower() and set(rough_numbers(texts)) <= {1, 100}
            if not (is_plain or is_whole or "dirty" in name.lower()):
                self._remarks.warn(
                    f"column {quoted(header)} is not used, and may change what its rows mean: "
                    f"name its field with {self._map(header, 'FIELD')}, or give "
                    f"{self._map(header, 'ignore')}"
                )

    def _no_quotes(self, layout: Layout) -> None:
        """A table of bonds has numbers that look like quotes, and none that we can take."""
        fields = layout.fields
        is_of_holdings = (
            layout.kind == "bond" and "notional" in fields and "clean_value" not in fields
        )
        for index, header in self._unused.items():
            own, name = column_named(header), plain_name(header)
            if own and own.measure == "spread":
                say = self._remarks.warn if layout.kind == "bond_details" else self._remarks.tell
                say(
                    f"column {quoted(header)} stands beside a bond's code, so it is no CDS quote "
                    "and is not used. A bond is quoted by its price or yield; "
                    f"{flag('type', self._scope + 'cds_quote')} says that these are CDS"
                )
            elif "dirty" in name:
                self._remarks.warn(
                    f"column {quoted(header)} is not used, so these bonds have no quotes: a price "
                    "must be clean, without accrued interest"
                )
            elif ("price" in name or "px" in name) and self._is_numeric(index) and not own:
                self._remarks.warn(
                    f"column {quoted(header)} is not used, so these bonds have no quotes: if it is "
                    f"a clean price per 100, give {self._map(header, 'clean_price')}"
                )
            elif _is_market_value(header) and is_of_holdings:
                self._remarks.tell(
                    f"there are no prices. If {quoted(header)} is in the bond's currency and "
                    f"without accrued interest, {self._map(header, 'clean_value')} gives them"
                )


def _is_market_value(header: str) -> bool:
    return plain_name(header) in words.word_set(spellings.MARKET_VALUES)


def _split_at_tenor(header: str) -> tuple[str, str]:
    """What comes before the tenor, and the tenor. A bare number at the end counts years."""
    name = plain_name(header)
    found = _TENOR_OR_YEARS.search(name)
    if not found:
        return name, ""
    return name[: found.start()], words.tenor(found[0] if found[1] else f"{found[0]}Y")


def refuse_discount_factors(
    where: str, layout: Layout, sample: Sequence[Reading], flags: FileFlags
) -> None:
    """Factors of 0.96 to 0.69 would pass for rates of under 1%."""
    columns = list(layout.level_columns())
    if flags.units or "quote_type" in layout.given or any(map(_says_rate, columns)):
        return
    curves: defaultdict[tuple[object, ...], dict[float, float]] = defaultdict(dict)
    for values in _rates_in(sample):
        if tenor := _TENOR.fullmatch(str(values.get("tenor", "")).upper()):
            years = int(tenor[1]) * _YEARS[tenor[2]]
            curves[values.get("ts"), values.get("currency")][years] = values["rate_pct"]
    if curves and all(map(_are_discount_factors, curves.values())):
        as_factors, as_rates = (
            flag("set", f"{flags.scope}quote_type={each}") for each in ("discount_factor", "rate")
        )
        raise FileError(
            f"{where}: the numbers in {some(quoted(c.header) for c in columns)} look like discount "
            f"factors. If they are, give {as_factors}; if they are rates in percent, {as_rates}"
        )


def _says_rate(column: Column) -> bool:
    return bool(column.unit or column.implied)


def _rates_in(sample: Sequence[Reading]) -> Iterator[dict[str, float]]:
    for reading in sample:
        for entry in reading.entries:
            if isinstance(entry, Entry) and "rate_pct" in entry.values:
                yield entry.values


def _are_discount_factors(curve: dict[float, float]) -> bool:
    points = sorted((years, level) for years, level in curve.items() if years)
    if len(points) < 2 or min(level for _, level in points) <= 0:
        return False
    zeros = [-math.log(level) / years for years, level in points]
    if min(zeros) < _ZERO_RATES[0] or max(zeros) > _ZERO_RATES[1]:
        return False
    falls = all(later < earlier for (_, earlier), (_, later) in pairwise(points))
    # Under negative rates they rise, and then only their closeness to 1 gives them away.
    is_near_one = len(points) > 2 and 0 < max(zeros) - min(zeros) < 0.01 and max(zeros) < 0.005
    return (falls and max(zeros) - min(zeros) < _WIDEST_CURVE + min(zeros)) or is_near_one
