"""What a table's first rows show may be misread: above all, unused columns that matter."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from streams.files import spellings
from streams.files.errors import FileError, flag, quoted
from streams.files.flags import FileFlags
from streams.files.formats.rows import Row
from streams.files.headers.columns import Column, column_named, plain_name
from streams.files.headers.header import Header
from streams.files.headers.inference import TRADE_SIZE
from streams.files.headers.kinds import DETAILS_BESIDE_QUOTES
from streams.files.headers.layout import BOND_KINDS, Layout
from streams.files.headers.quote_columns import QUOTE_TYPES
from streams.files.parsing import words
from streams.files.parsing.numbers import rough_numbers
from streams.files.records.entries import Entry, Reading
from streams.files.remarks import some

_WEIGHTY, _HARMLESS = map(words.pattern, (spellings.WEIGHTY_WORDS, spellings.HARMLESS_WORDS))
_LOOKALIKES = {
    field: words.pattern(rf"(?!.*(%|\b({unlike})\b)).*\b({like})\b")
    for field, (like, unlike) in spellings.LOOKALIKES.items()
}
_CURRENCY = words.pattern(spellings.CURRENCIES)
_CALLED = {"notional": "a position", "cost_price": "a cost", "status": "a trade's status"}
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[^\w%]+|_")
_TENOR_OR_YEARS = re.compile(rf"{words.TENOR_PATTERN}|\d\d?$")
_TENOR = re.compile(r"(\d+)([DWMY])")
_OF_A_QUOTE = (
    "ts",
    "tenor",
    "maturity",
    "currency",
    "tier",
    "doc_clause",
    "instrument",
    "compounding",
)
_SPREADS = QUOTE_TYPES["cds_quote"][:2]
_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
# A discount factor's zero rates lie in this range, and this close to each other.
_ZERO_RATES, _WIDEST_CURVE = (-0.015, 0.25), 0.05


class Checks:
    def __init__(
        self,
        header: Header,
        layouts: Sequence[Layout],
        sample: Sequence[Reading],
        unused: Sequence[int],
        flags: FileFlags,
    ) -> None:
        self._header, self._flags, self._sample = header, flags, sample
        self._layouts = {layout.kind: layout for layout in layouts}
        sizes = [column.index for column in header.all_of(TRADE_SIZE)]
        self._unused = {index: header.row.cells[index] for index in unused if index not in sizes}

    def refuse(self, where: str) -> None:
        """Raises `FileError` for the first doubt that would make the whole table wrong."""
        for cause in chain(self._lookalikes(), self._plain_spreads(), self._odd_curves()):
            raise FileError(f"{where}: {cause}")

    def warnings(self) -> Iterator[str]:
        for layout in self._layouts.values():
            yield from self._unknown_statuses(layout)
            if layout.kind in ("cds_quote", "rate_quote"):
                yield from self._missed_series(layout)
                yield from self._rival_rows()
        if self._layouts.keys() & {*BOND_KINDS, "bond_quote"}:
            yield from self._weighty_columns()
            has_quotes = "bond_quote" in self._layouts or self._header.best("clean_value")
            yield from self._one_sided_rows() if has_quotes else self._missed_quotes()

    def notes(self) -> Iterator[str]:
        if self._plain_levels() and any(
            isinstance(each.entries[0], Entry) for each in self._sample
        ):
            yield "quotes are read as par spreads; --set quote_type= says otherwise"
        is_held = self._layouts.keys() == {"bond"} and self._header.best("notional")
        for header in self._unused.values() if is_held else ():
            if plain_name(header) in words.word_set(spellings.MARKET_VALUES):
                yield (
                    f"there are no prices. If {quoted(header)} is without accrued interest, "
                    f"{self._flag('map', header, 'clean_value')} gives them"
                )

    def _flag(self, name: str, key: str, value: str) -> str:
        return flag(name, f"{self._flags.scope}{key}={value}")

    def _is_numeric(self, index: int) -> bool:
        return bool(self._header.texts(index)) and self._header.is_numeric(index)

    def _lookalikes(self) -> Iterator[str]:
        layouts, header = self._layouts.values(), self._header
        if not self._layouts.keys() & {*BOND_KINDS, "bond_quote", "cds", "cds_quote", "rate_quote"}:
            return
        used = {field for layout in layouts for field in (*layout.fields, *layout.given)}
        used |= {field for column in header.columns for field, _ in column.implied}
        used |= {"status"} if "trade_status" in used else set()
        used |= {"cost_price"} if "notional" not in used else set()  # it is the cost of nothing
        for index, cell in self._unused.items():
            name, texts = _WORD_BREAK.sub(" ", cell[:80]).strip(), set(header.texts(index))
            like = {field for field, pattern in _LOOKALIKES.items() if pattern.match(name)}
            if all(map(_CURRENCY.fullmatch, texts)) and _LOOKALIKES["currency"].match(
                f"{name} ccy"
            ):
                like.add("currency")
            like -= used
            if any(words.status.get(text) == "void" for text in texts):
                like.add("status")
            for field in (each for each in sorted(like) if _could_hold(each, texts)):
                yield (
                    f"column {quoted(cell)} looks like {_CALLED.get(field, f'a {field}')}, and is "
                    f"not used: give {self._use_of(cell, field, texts)}"
                    f"{self._flag('map', cell, 'ignore')}"
                )

    def _use_of(self, header: str, field: str, texts: set[str]) -> str:
        """The option that puts such a column to use, where its table can."""
        wanted = {each for layout in self._layouts.values() for each in layout.wanted}
        wanted |= DETAILS_BESIDE_QUOTES if "bond_quote" in self._layouts else set()
        if field == "status":
            marked = sorted(t for t in texts if words.answer.get(t) == "yes")
            if marked and all(map(words.answer.get, texts)):
                return f"{self._flag('skip', header, marked[0])} to leave such rows out, or "
            field = "trade_status" if "trade_status" in wanted else field
        return f"{self._flag('map', header, field)} if it is one, or " if field in wanted else ""

    def _plain_levels(self) -> list[Column]:
        """The columns of CDS spreads that nothing calls par spreads or quoted spreads."""
        layout = self._layouts.get("cds_quote")
        if not layout or "quote_type" in (
            *layout.fields,
            *layout.given,
            *self._header.export.values,
        ):
            return []
        return [
            column
            for measures in layout.levels.values()
            if "spread" in measures or measures.keys() == {""}
            for column in measures.get("spread", measures.get("", {})).values()
            if "par_spread_bp" not in measures
        ]

    def _plain_spreads(self) -> Iterator[str]:
        for column in self._plain_levels():
            name, coupon = quoted(column.header), self._layouts["cds_quote"].fields.get("coupon_bp")
            par, other = (self._flag("set", "quote_type", each) for each in _SPREADS)
            price = f"{self._flag('map', column.header, 'clean_price')} for prices, or "
            if coupon and self._header.texts(coupon.index):
                yield (
                    f"beside a running coupon, column {name} could hold par spreads or quoted "
                    f"spreads, which give different upfronts: give "
                    f"{price * column.is_one_of('price clean_price')}{other} or {par}"
                )

    def _odd_curves(self) -> Iterator[str]:
        layout = self._layouts.get("rate_quote")
        if layout and not (self._flags.units or "quote_type" in layout.given):
            columns = list(layout.level_columns())
            if not any(c.unit or c.implied for c in columns) and _hold_factors(self._sample):
                yield (
                    f"the numbers in {some(quoted(c.header) for c in columns)} look like discount "
                    f"factors: give {self._flag('set', 'quote_type', 'discount_factor')}, or "
                    f"if they are rates in percent, {self._flag('set', 'quote_type', 'rate')}"
                )
        layout, dates = self._layouts.get("discount_curve"), self._header.best("ts")
        is_by_date = layout and dates and layout.fields.get("dates") == dates
        if (
            dates
            and is_by_date
            and len(set(self._header.texts(dates.index))) == 1 < len(self._sample)
        ):
            yield (
                f"discount factors need maturities, and {quoted(dates.header)} is one day: name "
                f"their column with {self._flag('map', 'COLUMN', 'years')} (or tenor, or maturity)"
            )

    def _unknown_statuses(self, layout: Layout) -> Iterator[str]:
        column = layout.fields.get("status")
        texts = set(self._header.texts(column.index)) if column else set()
        unknown = sorted(text for text in texts if not words.status.get(text))
        if column and unknown and len(texts) > 1:
            yield (
                f"column {quoted(column.header)} has {some(map(quoted, unknown))}, and such rows "
                f"are read as live; {self._flag('skip', column.header, unknown[0])} leaves them out"
            )

    def _missed_series(self, layout: Layout) -> Iterator[str]:
        used = list(layout.level_columns())
        numeric = [header for index, header in self._unused.items() if self._is_numeric(index)]
        if numeric and any(column.implied for column in used):
            yield f"the series in {some(map(quoted, numeric))} are not understood"
            return
        tenors = {column.tenor for column in used}
        stems = {_split_at_tenor(column.header)[0]: column for column in used if column.tenor}
        remedies = {}
        for header in numeric:
            stem, tenor = _split_at_tenor(header)
            if tenor and tenor not in tenors and stem in stems and not column_named(header):
                target = f"{stems[stem].side}_{stems[stem].measure.removesuffix('_bp')}_{tenor}"
                remedies[header] = self._flag("map", header, target.replace("__", "_"))
        if remedies:
            yield (
                f"the curve is read without {', '.join(map(quoted, remedies))}: if those are "
                f"tenors, give {' '.join(remedies.values())}"
            )

    def _rival_rows(self) -> Iterator[str]:
        """Two rows for one quote, told apart only by a column that we do not know."""
        seen: dict[tuple[object, ...], Row] = {}
        for reading in self._sample if self._unused else ():
            row, entry = reading.row, reading.entries[0]
            if not isinstance(entry, Entry):
                continue
            key = (entry.subject.names, entry.subject.codes, *map(entry.values.get, _OF_A_QUOTE))
            cells, first = row.cells, seen.setdefault(key, row)
            differing = [index for index in self._unused if cells[index] != first.cells[index]]
            if named := [index for index in differing if not rough_numbers([cells[index]])]:
                index = min(named, key=lambda each: len(set(self._header.texts(each))))
                header = self._unused[index]
                yield (
                    f"lines {first.line} and {row.line} quote the same thing, and differ in "
                    f"{quoted(header)}. The later counts; "
                    f"{self._flag('skip', header, cells[index])} leaves it out"
                )
                return

    def _one_sided_rows(self) -> Iterator[str]:
        for index, header in self._unused.items():
            sides = {text.lower() for text in self._header.texts(index)}
            if sides - {"mid"} and sides <= {"bid", "ask", "offer", "mid"}:
                yield (
                    f"column {quoted(header)} marks rows as bids or asks, but each is read as a "
                    "mid: put a bond's bid and ask on one row, in columns of those names"
                )

    def _weighty_columns(self) -> Iterator[str]:
        for index, header in self._unused.items():
            name = _WORD_BREAK.sub(" ", header[:80]).strip()
            if (
                _WEIGHTY.search(name)
                and not _HARMLESS.search(name)
                and not all(
                    words.answer.get(text) == "no" or words.terms_in(text)[0] == {"plain"}
                    for text in set(self._header.texts(index))
                )
            ):
                yield (
                    f"column {quoted(header)} is not used, and may change what its rows mean: "
                    f"name its field with {self._flag('map', header, 'FIELD')}, or give "
                    f"{self._flag('map', header, 'ignore')}"
                )

    def _missed_quotes(self) -> Iterator[str]:
        """A table of bonds has numbers that look like quotes, and none that we can take."""
        for index, header in self._unused.items():
            own, name = column_named(header), plain_name(header)
            is_spread = "bond_details" in self._layouts and re.search("spread|oas", name)
            if (own and "spread" in own.measure) or (is_spread and not own):
                yield (
                    f"column {quoted(header)} stands beside a bond's code, and is not used. "
                    f"Give {self._flag('map', header, 'g_spread_bp')} if it is over the "
                    "government curve, add a Benchmark Yield if it is over that, or give "
                    f"{flag('type', self._flags.scope + 'cds_quote')} if these are CDS"
                )
            elif ("price" in name or "px" in name) and self._is_numeric(index) and not own:
                remedy = self._flag(
                    "map", header, "dirty_price" if "dirty" in name else "clean_price"
                )
                yield (
                    f"column {quoted(header)} is not used, so these bonds have no quotes: if it "
                    f"holds their prices per 100, give {remedy}"
                )


def _could_hold(field: str, texts: set[str]) -> bool:
    """Whether a column's cells are of the field's kind, and say more than its default."""
    if field == "currency":
        return any(re.fullmatch("[A-Za-z]{3}", text) and text.upper() != "USD" for text in texts)
    if field == "status":
        return any(words.answer.get(t) != "no" and words.status.get(t) != "live" for t in texts)
    harmless = {"factor": {1, 100}, "notional": {0, *spellings.DENOMINATIONS}}.get(field, {0})
    return not harmless.issuperset(rough_numbers(texts))


def _split_at_tenor(header: str) -> tuple[str, str]:
    """What comes before the tenor, and the tenor. A bare number at the end counts years."""
    name = plain_name(header)
    found = _TENOR_OR_YEARS.search(name)
    if not found:
        return name, ""
    return name[: found.start()], words.tenor(found[0] if found[1] else f"{found[0]}Y")


def _hold_factors(sample: Sequence[Reading]) -> bool:
    """Discount factors of 0.96 to 0.69 would pass for rates of under 1%."""
    curves: defaultdict[tuple[object, ...], dict[float, float]] = defaultdict(dict)
    for values in (e.values for each in sample for e in each.entries if isinstance(e, Entry)):
        tenor = _TENOR.fullmatch(str(values.get("tenor", "")).upper())
        if tenor and "rate_pct" in values:
            years = int(tenor[1]) * _YEARS[tenor[2]]
            curves[values.get("ts"), values.get("currency")][years] = values["rate_pct"]
    return bool(curves) and all(map(_are_discount_factors, curves.values()))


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
