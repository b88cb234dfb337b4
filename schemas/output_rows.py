"""Output messages as flat tables, for CSV and for DataFrames."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, get_args

from schemas import book_outputs as b
from schemas import outputs as o
from schemas.fields import TierCode
from schemas.issuer_view import IssuerView, Row, as_row, prefixed
from schemas.sector_curve import RatingCurve, SectorCurve

HEADING = ("issuer", "name", "sector", "currency", "valuation_date", "as_of", "status")
_LEVELS = ("intrinsic", "market")
_MODELS: dict[str, tuple[type, ...]] = {
    "fair_values": (o.BondValue, o.FloaterValue, o.CdsValue),
    "edges": (o.BondEdge,),
    "risk": (o.InstrumentRisk,),
}
# Programs read these by their place, so a field that is not listed here goes after `problems`.
_FIXED_COLUMNS = {
    "fair_values": "kind maturity tier notional pv clean_price dirty_price accrued yield_pct "
    "duration par_margin_bp side coupon_bp par_spread_bp upfront_pct accrued_amount cash_amount "
    "rpv01",
    "edges": "kind quote_ts flags market fair edge executable_edge market_yield_pct z_spread_bp "
    "oas_bp par_equivalent_spread_bp cds_spread_bp basis_bp z_basis_bp",
    "risk": "cs01 cs01_by_tenor ir01 hr01 rec01 jtd ir01_fixed_hazard rec01_fixed_hazard",
}


class Table(NamedTuple):
    columns: list[str]
    rows: list[Row]


def columns_of(*models: Any) -> list[str]:
    """The names that `as_row` gives them, each once."""
    names = dict.fromkeys(name for model in models for name in model.__dataclass_fields__)
    if names.pop("at_mark", False) is None:
        names |= dict.fromkeys(f"at_mark_{name}" for name in o.AtMark.__dataclass_fields__)
    return list(names)


def heading(view: IssuerView) -> Row:
    """What every row of an issuer says."""
    row = {name: getattr(view.latest, name, None) for name in (*HEADING, "problems")}
    return row | ({"name": view.curve.name, "sector": view.curve.sector} if view.curve else {})


def _rows(view: IssuerView, parts: Iterable[Row]) -> list[Row]:
    """An issuer with no parts still has a row, for its status and problems."""
    shared = heading(view)
    return [shared | part for part in parts] or [shared]


def pillar_table(views: Iterable[IssuerView]) -> Table:
    rows = []
    for view in views:
        terms = {name: getattr(view.curve, name, None) for name in ("model", "recovery", "tier")}
        rows += [terms | row for row in _rows(view, view.pillars())]
    return Table([*HEADING, "model", "recovery", *columns_of(o.Pillar), "problems", "tier"], rows)


def instrument_table(views: Iterable[IssuerView], types: Sequence[str]) -> Table:
    """With the columns of the given types of output."""
    first = [name for name in HEADING if "curve" in types or name not in ("name", "sector")]
    fixed = [name for kind in types for name in _FIXED_COLUMNS.get(kind, "").split()]
    columns = [*first, "id", *fixed, "problems"]
    columns += ["description"] * ("fair_values" in types) + ["book"] * ("risk" in types)
    columns += columns_of(*(model for kind in types for model in _MODELS.get(kind, ())))
    rows = [row for view in views for row in _rows(view, view.instruments())]
    return Table(list(dict.fromkeys(columns)), rows)


def total_table(views: Iterable[IssuerView]) -> Table:
    """A row for each currency in which an issuer has positions."""
    rows = []
    for view in views:
        for currency, total in view.totals.items():
            buckets = view.buckets(total.cs01_by_tenor)
            own = {"currency": currency, "cs01_by_tenor": buckets}
            rows.append(heading(view) | as_row(total) | own)
    return with_bucket_columns(Table([*HEADING, *columns_of(o.TotalRisk), "problems"], rows))


def with_bucket_columns(table: Table, more_tenors: Iterable[str] = ()) -> Table:
    """`cs01_by_tenor` becomes `cs01_5Y` and so on before `problems`, with other tiers' last."""
    tenors, rows = set(more_tenors), []
    for row in table.rows:
        buckets = row.get("cs01_by_tenor", {})
        tenors.update(buckets)
        rows.append(row | {f"cs01_{tenor}": value for tenor, value in buckets.items()})
    names = [f"cs01_{tenor}" for tenor in sorted(tenors, key=tenor_order)]
    columns = [name for name in table.columns if name != "cs01_by_tenor"]
    at = columns.index("problems")
    columns[at:at] = [name for name in names if ":" not in name]
    return Table(columns + [name for name in names if ":" in name], rows)


def with_tenor_columns(table: Table) -> Table:
    """The same for rows of `prices`, in which `cs01_by_tenor` is a list that follows `tenors`."""
    for row in table.rows:
        row["cs01_by_tenor"] = dict(
            zip(row["tenors"] or (), row["cs01_by_tenor"] or (), strict=False)
        )
    columns = [name for name in table.columns if name != "tenors"]
    return with_bucket_columns(Table(columns, table.rows))


def tenor_order(name: str) -> tuple[int, int, str]:
    """By tier, by length, and then the pillars that are named by their date."""
    tenor, _, tier = name.partition(":")
    rank = (*get_args(TierCode), tier).index(tier) if tier else -1
    months = {"M": 1, "Y": 12}.get(tenor[-1:])
    if months and tenor[:-1].isdecimal():
        return rank, int(tenor[:-1]) * months, ""
    return rank, 10**6, tenor


def _nested(messages: Iterable[Any], shared: Sequence[str], field: str, own: list[str]) -> Table:
    """A row for each element of a list field, after the message's `shared` fields."""
    names = [*shared, "currency", "valuation_date", "as_of", "status"]
    rows = [
        {name: getattr(message, name) for name in (*names, "problems")} | as_row(part)
        for message in messages
        for part in getattr(message, field)
    ]
    return Table([*names, *own, "problems"], rows)


def index_table(indices: Iterable[b.IndexValue]) -> Table:
    """A row for each tenor. Its prices are `intrinsic_upfront_pct`, `market_clean_price`…"""
    prices = [f"{level}_{name}" for level in _LEVELS for name in columns_of(b.IndexLevel)]
    own = ["tenor", "maturity", *prices, "skew_bp", "scale"]
    table = _nested(indices, ("index", "factor", "coverage", "missing"), "tenors", own)
    for row in table.rows:
        for level in _LEVELS:
            row |= prefixed(level, row.pop(level))
    return table


def index_position_table(indices: Iterable[b.IndexValue]) -> Table:
    return _nested(indices, ("index",), "positions", columns_of(b.IndexPosition))


def exposure_table(books: Iterable[b.BookRisk]) -> Table:
    """A row for each issuer of each book."""
    return _nested(books, ("book",), "issuers", columns_of(b.IssuerExposure))


def sector_table(currencies: Iterable[SectorCurve]) -> Table:
    """A row for each maturity of each curve."""
    own = [name for name in columns_of(RatingCurve) if name != "spread_bp"]
    rows = [
        {"currency": each.currency, "as_of": each.as_of}
        | as_row(curve)
        | {"years": years, "spread_bp": spread}
        for each in currencies
        for curve in each.curves
        for years, spread in zip(each.years, curve.spread_bp, strict=True)
    ]
    return Table(["currency", "as_of", *own, "years", "spread_bp"], rows)


def book_table(books: Iterable[b.BookRisk]) -> Table:
    rows = [
        as_row(book) | {"cs01_by_tenor": dict(zip(book.tenors, book.cs01_by_tenor, strict=True))}
        for book in books
    ]
    columns = ["book", "currency", "valuation_date", "as_of", "status", "pv", "cs01", "ir01"]
    return with_bucket_columns(Table([*columns, "problems"], rows))
