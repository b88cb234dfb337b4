"""A reader's filters and sort. The page, its side panels, the API and the export all use these."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from operator import attrgetter
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from schemas.book_outputs import BookRisk, IssuerExposure
from schemas.output_rows import columns_of
from schemas.outputs import Flag, MarkSource
from schemas.ratings import RATING_CODES, rating_code
from streams.web.market import ratings
from streams.web.market.bonds import BOND_COLUMNS, BondRow
from streams.web.market.issuer import Issuer
from streams.web.market.search import needles, searchable, words

MAX_WATCHED = 500
NO_SECTOR = "No sector"
_BOOK_COLUMNS = columns_of(IssuerExposure)
_SOUND_IF = {
    "peer_score": "has_clean_score",
    "peer_edge": "has_clean_score",
    "basis_bp": "has_clean_basis",
    "sector_edge": "has_clean_sector_edge",
}
Text = Annotated[str, Field(max_length=300)]
Row = TypeVar("Row")


class Selection(BaseModel):
    """An empty text is no filter. `watch` holds issuers, and bonds as `issuer/id`."""

    model_config = ConfigDict(frozen=True)

    issuer: Text = ""
    search: Text = ""
    sector: Text = ""
    currency: Text = ""
    rating: Text = ""
    tier: Text = ""
    maturity: Text = ""
    flag: Literal["", "none", Flag] = ""
    source: Literal["", "unquoted", MarkSource] = ""
    held: bool = False
    watch: Annotated[frozenset[str], Field(max_length=MAX_WATCHED)] | None = None
    sort: Text = ""

    @field_validator("maturity")
    @classmethod
    def _check_maturity(cls, text: str) -> str:
        if text:
            _years(text)
        return text

    @field_validator("rating")
    @classmethod
    def _read_rating(cls, text: str) -> str:
        if text.upper() in ("", *ratings.CHOICES):
            return text.upper()
        code: str = rating_code(text) or ratings.NOT_RATED
        if code not in (*RATING_CODES, ratings.NOT_RATED):
            raise ValueError("should be a rating such as BBB or Baa3, or IG, HY or NR")
        return code

    @property
    def is_everything(self) -> bool:
        return self == Selection(sort=self.sort)

    @property
    def is_about_bonds(self) -> bool:
        """Whether it has a filter that only a bond can pass."""
        return bool(self.tier or self.maturity or self.flag or self.source)


FILTERS = tuple(name for name in Selection.model_fields if name != "sort")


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
            and selection.rating in ("", *ratings.groups_of(issuer.row.rating))
            and (not selection.held or bool(issuer.holdings))
        )
        if passes or bonds:
            yield Match(issuer, bonds, passes and len(bonds) == len(issuer.bonds.rows))


def _candidates(issuers: Mapping[str, Issuer], selection: Selection) -> list[str]:
    if selection.issuer:
        return [selection.issuer] if selection.issuer in issuers else []
    first, *rest = words(selection.search) or [""]
    named = [name for name in issuers if name.casefold() == first] if first else []
    # In "F 4.5" the F is a ticker, and not the start of Financials.
    if named and rest and rest[0][:1].isdigit():
        return named
    return named + sorted(issuers.keys() - named)


def _by_terms(
    bonds: Collection[BondRow], selection: Selection, today: date | None
) -> Collection[BondRow]:
    if currency := selection.currency.upper():
        bonds = [bond for bond in bonds if bond.currency == currency]
    if rating := selection.rating:
        bonds = [bond for bond in bonds if rating in ratings.groups_of(bond.rating)]
    if tier := selection.tier.upper():
        bonds = [bond for bond in bonds if bond.tier == tier]
    if flag := selection.flag:
        bonds = [b for b in bonds if (b.is_unflagged if flag == "none" else flag in b.flags)]
    if source := selection.source:
        is_unquoted = source == "unquoted"
        bonds = [b for b in bonds if (not b.quote_ts if is_unquoted else b.mark_source == source)]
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
    """A book's issuers, with the largest risks first, long or short, unless they are sorted.

    It may hold one that the feed does not know, as a leg of an index.
    """
    wanted, sector = needles(selection.search), selection.sector.casefold()
    watched = selection.watch and {each.rpartition("/")[0] for each in selection.watch}

    def passes(name: str, its_sector: str | None) -> bool:
        text = issuers[name].searched if name in issuers else searchable(name, its_sector)
        rating = issuers[name].row.rating if name in issuers else None
        return (
            selection.rating in ("", *ratings.groups_of(rating))
            and sector in ("", (its_sector or NO_SECTOR).casefold())
            and (selection.watch is None or name in selection.watch or name in (watched or ()))
            and all(needle in text for needle in wanted)
        )

    lines = [line for line in book.issuers if passes(line.issuer, line.sector)]
    lines.sort(key=lambda line: -abs(line.cs01 or 0))
    return ordered(lines, selection.sort, _BOOK_COLUMNS)


def bonds_of(found: Iterable[Match], selection: Selection) -> list[BondRow]:
    """In the selection's order, but for those that its search names exactly, which come first."""
    found, wanted = list(found), words(selection.search)
    bonds = ordered((b for match in found for b in match.bonds), selection.sort, BOND_COLUMNS)
    if any(character.isdigit() for character in selection.search):
        # The issuer's name has no say in which of its bonds is meant, but a coupon always has.
        rest = {
            m.issuer.row.issuer: [
                word
                for word in wanted
                if word[:1].isdigit() or f" {word} " not in m.issuer.searched
            ]
            for m in found
        }
        bonds.sort(key=lambda bond: not bond.is_named_by(rest[bond.issuer]))
    return bonds


def no_longer_known(issuers: Mapping[str, Issuer], watch: Iterable[str]) -> list[str]:
    """The entries of a watchlist that name nothing. Both an issuer and an id may hold a slash."""

    def is_known(entry: str) -> bool:
        splits = ((entry[:at], entry[at + 1 :]) for at, each in enumerate(entry) if each == "/")
        return entry in issuers or any(
            name in issuers and id in issuers[name].bonds.rows for name, id in splits
        )

    return sorted(entry for entry in watch if entry and not is_known(entry))


class SortError(ValueError):
    """A sort names no column."""


def ordered(
    rows: Iterable[Row],
    sort: str,
    columns: Collection[str],
    getter: Callable[[str], Any] = attrgetter,
) -> list[Row]:
    """`sort` is a column, with a minus before it for the largest first.

    Figures that a flag spoils come after the sound ones, and blanks come last.
    """
    column = sort.removeprefix("-")
    if not sort:
        return list(rows)
    if column not in columns:
        raise SortError(f"sort: there is no column {column!r}; use one of {', '.join(columns)}")
    # As text, a 10% coupon would come before a 2%. Rows are given in order of issuer and maturity.
    value: Callable[[Row], Any] = getter("issuer" if column == "description" else column)
    known: list[Row] = []
    blank: list[Row] = []
    for row in rows:
        (blank if value(row) is None else known).append(row)
    key = (lambda row: RATING_CODES.index(value(row))) if column == "rating" else value
    known.sort(key=key, reverse=sort.startswith("-"))
    if getter is attrgetter and (is_sound := _SOUND_IF.get(column)):
        known.sort(key=attrgetter(is_sound), reverse=True)
    return known + blank
