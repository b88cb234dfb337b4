"""A reader's filters and sort. The page, its side panels, the API and the export all use these."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from operator import attrgetter
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from schemas.book_outputs import BookRisk, IssuerExposure
from schemas.output_rows import columns_of
from schemas.outputs import Flag
from streams.web.market.bonds import BondRow
from streams.web.market.issuer import Issuer
from streams.web.market.search import needles, searchable

MAX_WATCHED = 500
NO_SECTOR = "No sector"
_BOOK_COLUMNS = columns_of(IssuerExposure)
Text = Annotated[str, Field(max_length=300)]
Row = TypeVar("Row")


class Selection(BaseModel):
    """An empty text is no filter. `watch` holds issuers, and bonds as `issuer/id`."""

    model_config = ConfigDict(frozen=True)

    issuer: Text = ""
    search: Text = ""
    sector: Text = ""
    currency: Text = ""
    tier: Text = ""
    maturity: Text = ""
    flag: Literal["", "none", Flag] = ""
    held: bool = False
    watch: Annotated[frozenset[str], Field(max_length=MAX_WATCHED)] | None = None
    sort: Text = ""

    @field_validator("maturity")
    @classmethod
    def _check_maturity(cls, text: str) -> str:
        if text:
            _years(text)
        return text

    @property
    def is_everything(self) -> bool:
        return self == Selection(sort=self.sort)

    @property
    def is_about_bonds(self) -> bool:
        """Whether it has a filter that only a bond can pass."""
        return bool(self.tier or self.maturity or self.flag)


def _years(text: str) -> tuple[float, float]:
    low, dash, high = text.partition("-")
    try:
        years = float(low or 0), float(high or 1000)
    except ValueError:
        dash = ""
    if not (dash and 0 <= years[0] < years[1] <= 1000):
        raise ValueError("should be a range of years, such as 3-7 or 15-")
    return years


class Match(NamedTuple):
    """`is_whole` is true where the issuer passes by itself, with all its bonds."""

    issuer: Issuer
    bonds: Collection[BondRow]
    is_whole: bool


def matches(issuers: Mapping[str, Issuer], selection: Selection) -> Iterator[Match]:
    """In order of name: the issuers that pass, and those with a bond that does."""
    wanted, watch = needles(selection.search), selection.watch
    sector, currency = selection.sector.casefold(), selection.currency.upper()
    for name in _candidates(issuers, selection):
        issuer = issuers[name]
        if sector and sector != (issuer.row.sector or NO_SECTOR).casefold():
            continue
        missing = [needle for needle in wanted if needle not in issuer.searched]
        is_watched = watch is None or name in watch
        bonds: Collection[BondRow] = issuer.bonds.rows.values()
        if missing:
            bonds = [bond for bond in bonds if bond.is_found_by(missing)]
        if watch is not None and not is_watched:
            bonds = [bond for bond in bonds if f"{name}/{bond.id}" in watch]
        bonds = _by_terms(bonds, selection, issuer.valuation_date)
        passes = (
            is_watched
            and not (missing or selection.is_about_bonds)
            and currency in ("", issuer.row.currency, *issuer.holdings)
            and (not selection.held or bool(issuer.holdings))
        )
        if passes or bonds:
            yield Match(issuer, bonds, passes and len(bonds) == len(issuer.bonds.rows))


def _candidates(issuers: Mapping[str, Issuer], selection: Selection) -> list[str]:
    if selection.issuer:
        return [selection.issuer] if selection.issuer in issuers else []
    first, *rest = selection.search.casefold().split() or [""]
    named = [name for name in issuers if name.casefold() == first] if first else []
    # In "F 4.5" the F is a ticker, and not the start of Financials.
    if named and rest and rest[0][0].isdigit():
        return named
    return named + sorted(issuers.keys() - named)


def _by_terms(
    bonds: Collection[BondRow], selection: Selection, today: date | None
) -> Collection[BondRow]:
    if currency := selection.currency.upper():
        bonds = [bond for bond in bonds if bond.currency == currency]
    if tier := selection.tier.upper():
        bonds = [bond for bond in bonds if bond.tier == tier]
    if flag := selection.flag:
        bonds = [b for b in bonds if (b.is_unflagged if flag == "none" else flag in b.flags)]
    if selection.held:
        bonds = [bond for bond in bonds if bond.notional]
    if selection.maturity:
        start = today or date.today()
        after, until = (start + timedelta(days=365.25 * y) for y in _years(selection.maturity))
        bonds = [bond for bond in bonds if after < (bond.maturity or _never(start)) <= until]
    return bonds


def _never(today: date) -> date:
    """Where a perpetual counts as maturing: after every dated bond."""
    return today + timedelta(days=365.25 * 999)


def book_lines(
    book: BookRisk, issuers: Mapping[str, Issuer], selection: Selection
) -> list[IssuerExposure]:
    """A book's issuers. It may hold one that the feed does not know, as a leg of an index."""
    wanted, sector = needles(selection.search), selection.sector.casefold()
    watched = selection.watch and {each.rpartition("/")[0] for each in selection.watch}

    def passes(name: str, its_sector: str | None) -> bool:
        text = issuers[name].searched if name in issuers else searchable(name, its_sector)
        return (
            sector in ("", (its_sector or NO_SECTOR).casefold())
            and (selection.watch is None or name in selection.watch or name in (watched or ()))
            and all(needle in text for needle in wanted)
        )

    lines = [line for line in book.issuers if passes(line.issuer, line.sector)]
    return ordered(lines, selection.sort, _BOOK_COLUMNS)


def bonds_of(found: Iterable[Match]) -> list[BondRow]:
    return [bond for match in found for bond in match.bonds]


class SortError(ValueError):
    """A sort names no column."""


def ordered(rows: Iterable[Row], sort: str, columns: Collection[str]) -> list[Row]:
    """`sort` is a column, with a minus before it for the largest first. Blanks come last."""
    column = sort.removeprefix("-")
    if not sort:
        return list(rows)
    if column not in columns:
        raise SortError(f"sort: there is no column {column!r}; use one of {', '.join(columns)}")
    # As text, a 10% coupon would come before a 2%. Rows are given in order of issuer and maturity.
    value: Callable[[Row], Any] = attrgetter("issuer" if column == "description" else column)
    known: list[Row] = []
    blank: list[Row] = []
    for row in rows:
        (blank if value(row) is None else known).append(row)
    known.sort(key=value, reverse=sort.startswith("-"))
    return known + blank
