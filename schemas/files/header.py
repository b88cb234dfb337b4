"""A table's header: where it is, which column feeds which field, and what kind of table it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from schemas.files.columns import LEVEL, Column, column_named, unit_in
from schemas.files.errors import FileError, quoted
from schemas.files.flags import KINDS, FileFlags, column_key
from schemas.files.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from schemas.files.rows import Row
from schemas.files.words import squashed

_MAPPED_RANK = -1
_SECURITY_CODES = ("isin", "cusip", "figi", "sedol", "bond", "security")
_MAX_LISTED = 12


class NoHeader(FileError):
    """Nothing in the first rows names a column that we know."""


@dataclass(frozen=True, slots=True)
class Header:
    position: int  # among the rows that are not empty
    row: Row
    columns: list[Column]

    def best(self, field: str) -> Column | None:
        return min((c for c in self.columns if c.field == field), key=_rank, default=None)


def _rank(column: Column) -> int:
    return column.rank


def columns_of(cells: Sequence[str], flags: FileFlags) -> list[Column]:
    columns = []
    for index, cell in enumerate(cells[:MAX_COLUMNS]):
        header = cell.lstrip("# ") if index == 0 else cell
        if flags.mapped and column_key(header) in flags.mapped:
            if target := flags.mapped[column_key(header)]:
                own = column_named(header)
                tenor = target.tenor or (own.tenor if own and target.field == LEVEL else None)
                unit = unit_in(header) or target.unit
                mapped = replace(target, header=header, index=index, unit=unit, tenor=tenor)
                columns.append(replace(mapped, rank=_MAPPED_RANK))
        elif column := column_named(header):
            columns.append(replace(column, index=index))
    return columns


def known_names(cells: Sequence[str], flags: FileFlags) -> int:
    """How much a row looks like a header. A tenor alone might be a cell of a long table."""
    columns = columns_of(cells, flags)
    return 2 * len(columns) - sum(column.tenor is not None for column in columns)


def find_header(name: str, rows: Sequence[Row], flags: FileFlags) -> Header:
    """The first of the top rows with the most names that we know."""
    merits = [known_names(row.cells, flags) for row in rows[: MAX_TITLE_ROWS + 1]]
    position = merits.index(max(merits))
    row = rows[position]
    columns = columns_of(row.cells, flags)
    if len(columns) < 2:
        first = max(rows[:MAX_TITLE_ROWS], key=lambda each: len(each.cells))
        raise NoHeader(
            f"{name} has no header with names that are known, such as Ticker, ISIN or Tenor "
            f"(line {first.line} has {listed(first.cells)}): name its columns with --map "
            "COLUMN=FIELD"
        )
    if len(row.cells) > MAX_COLUMNS:
        raise FileError(f"{name} has more columns than the limit of {MAX_COLUMNS:,}")
    return Header(position, row, columns)


def kinds_of(name: str, header: Header, flags: FileFlags) -> tuple[str, ...]:
    """The messages that each row makes: one kind, or a bond's terms and then its quote."""
    if flags.kind:
        return (flags.kind,)
    own = {column.field for column in header.columns}
    fields = own | flags.values.keys()
    levels = [column for column in header.columns if column.field == LEVEL]
    measures = {column.measure for column in levels}
    has_tenors = "tenor" in fields or any(column.tenor for column in levels)
    has_prices = bool(measures & {"", "clean_price", "yield_pct"})
    has_spreads = bool(measures & {"spread", "par_spread_bp", "quoted_spread_bp", "upfront_pct"})
    kinds: tuple[str, ...] = ()
    if "discount_factors" in own:
        kinds = ("discount_curve",)
    elif "id" in own and not (has_tenors and levels):
        if own & {"coupon", "margin"} and ("maturity" in own or not has_prices):
            kinds = _instrument_kinds(header, has_prices)
        elif has_prices:
            kinds = ("bond_quote",)
    elif has_spreads:
        kinds = ("cds_quote",)
    elif "rate_pct" in measures:
        kinds = ("rate_quote",)
    elif "" in measures and (has_tenors or "maturity" in own):
        if own & {"issuer", "name"} or ("issuer" in fields and "currency" not in fields):
            kinds = ("cds_quote",)
        elif "issuer" not in fields and "currency" in fields:
            kinds = ("rate_quote",)
    elif "issuer" in own and not own & {LEVEL, "tenor", "maturity", "coupon", "notional", "ts"}:
        kinds = ("issuer",)
    if not kinds:
        raise FileError(
            f"{name}:{header.row.line}: the columns {listed(header.row.cells)} do not tell what "
            f"the table holds: give --type ({', '.join(KINDS)}) or --map COLUMN=FIELD"
        )
    return kinds


def _instrument_kinds(header: Header, has_prices: bool) -> tuple[str, ...]:
    coupon, code = header.best("coupon"), header.best("id")
    is_security = code and any(word in squashed(code.header) for word in _SECURITY_CODES)
    if coupon and not is_security:
        if coupon.unit == "bp" or squashed(coupon.header).startswith(("cds", "running")):
            return ("cds",)
        if header.best("side") and not has_prices:
            return ()
    return ("bond", "bond_quote") if has_prices else ("bond",)


def listed(cells: Iterable[str]) -> str:
    names = [quoted(cell) for cell in cells if cell]
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(names[:_MAX_LISTED]) + more
