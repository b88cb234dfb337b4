"""`scenario`, `hedge`, `explain` and `basis_trade` for a program or a notebook."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from schemas.issuer_view import as_row, prefixed
from schemas.output_rows import Table
from schemas.what_if import Answer, ExplainParts
from streams.batch.frames import DataFrame, data_frame
from streams.batch.notebook import FlagValues, open_sources, rejected_frame
from streams.batch.offline import Offline
from streams.books.what_if.basis_trade import read_request, run_basis_trade
from streams.books.what_if.explain import run_explain
from streams.books.what_if.hedge import read_hedges, run_hedge
from streams.books.what_if.scenario import run_scenario
from streams.books.what_if.shifts import read_shifts
from streams.books.what_if.snapshot import Snapshot

Names = str | Iterable[str]
Config = str | os.PathLike[str] | None
_BOOK = ["book", "currency"]
_TRADE = ["type", "issuer", "index", "id", "tenor", "maturity", "coupon_bp", "side", "notional"]


@dataclass(frozen=True, eq=False)
class ScenarioFrames:
    books: DataFrame
    issuers: DataFrame
    rejected: DataFrame


@dataclass(frozen=True, eq=False)
class HedgeFrames:
    books: DataFrame
    trades: DataFrame
    buckets: DataFrame
    rejected: DataFrame


@dataclass(frozen=True, eq=False)
class ExplainFrames:
    books: DataFrame  # with a column for each part
    rejected: DataFrame


@dataclass(frozen=True, eq=False)
class BasisTradeFrames:
    trade: DataFrame  # one row, with the CDS as `trade_notional` and so on
    legs: DataFrame  # by `bond`, `cds` and `total`
    buckets: DataFrame
    rejected: DataFrame


def snapshot(offline: Offline) -> Snapshot:
    offline.load()
    return Snapshot(offline.repricer, offline.stage)


def _names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _books(answers: Sequence[Answer], *columns: str) -> DataFrame:
    rows = []
    for answer in answers:
        row = {name.removesuffix("_"): value for name, value in as_row(answer).items()}
        rows.append(row | (as_row(row["parts"]) if "parts" in row else {}))
    return data_frame(Table([*_BOOK, "status", *columns, "problems"], rows))


def _within(answer: Answer) -> dict[str, object]:
    return {"book": answer.book, "currency": answer.currency}


def scenario(
    *sources: object,
    spreads: str | None = None,
    recovery: float | None = None,
    sectors: Names = (),
    issuers: Names = (),
    rates: str | None = None,
    defaults: Names = (),
    books: Names = (),
    timezone: str | None = None,
    config: Config = None,
    **flags: FlagValues,
) -> ScenarioFrames:
    """As the command does, as in `spreads="+50bp"`. Sources and `flags` are those of `price`."""
    lists = {"sectors": _names(sectors), "issuers": _names(issuers), "defaults": _names(defaults)}
    shifts = read_shifts(spreads=spreads, recovery=recovery, rates=rates, **lists)
    offline, inputs = open_sources(sources, timezone, config, flags)
    answers = run_scenario(snapshot(offline), shifts, _names(books))
    by_issuer = [_within(answer) | as_row(each) for answer in answers for each in answer.issuers]
    return ScenarioFrames(
        books=_books(answers, "pv", "scenario_pv", "pnl"),
        issuers=data_frame(Table([*_BOOK, "issuer", "pnl"], by_issuer)),
        rejected=rejected_frame(inputs.rejected),
    )


def hedge(
    *sources: object,
    using: Names,
    books: Names = (),
    timezone: str | None = None,
    config: Config = None,
    **flags: FlagValues,
) -> HedgeFrames:
    """As the command does. `using` is its `--with`, as in `"3Y,5Y"` or `["IG:5Y"]`."""
    contracts = read_hedges(_names(using))
    offline, inputs = open_sources(sources, timezone, config, flags)
    answers = run_hedge(snapshot(offline), contracts, _names(books))
    trades = [_within(answer) | as_row(each) for answer in answers for each in answer.trades]
    columns = ["tenor", "cs01_before", "cs01_after"]
    buckets = [
        _within(each) | dict(zip(columns, values, strict=True))
        for each in answers
        for values in zip(each.tenors, each.cs01_before, each.cs01_after, strict=True)
    ]
    unused = ("issuer", "maturity", "coupon_bp") if contracts[0].of_index else ("index", "tenor")
    return HedgeFrames(
        books=_books(answers),
        trades=data_frame(Table([*(c for c in _TRADE if c not in unused), *_BOOK], trades)),
        buckets=data_frame(Table([*_BOOK, *columns], buckets)),
        rejected=rejected_frame(inputs.rejected),
    )


def explain(
    first: object,
    second: object,
    *,
    books: Names = (),
    timezone: str | None = None,
    config: Config = None,
    **flags: FlagValues,
) -> ExplainFrames:
    """As the command does. Each snapshot is one source, or a tuple of sources."""
    opened = [
        open_sources(each if isinstance(each, tuple) else (each,), timezone, config, flags)
        for each in (first, second)
    ]
    before, after = (snapshot(offline) for offline, _ in opened)
    amounts = ("pv_from", "pv_to", "cash", "total", *ExplainParts.__dataclass_fields__)
    return ExplainFrames(
        books=_books(run_explain(before, after, _names(books)), "from", "to", *amounts),
        rejected=rejected_frame(each for _, inputs in opened for each in inputs.rejected),
    )


def basis_trade(
    *sources: object,
    id: str,
    size: float,
    funding_pct: float,
    issuer: str | None = None,
    hedge: str | None = None,
    tenor: str | None = None,
    coupon_bp: float | None = None,
    days: int | None = None,
    timezone: str | None = None,
    config: Config = None,
    **flags: FlagValues,
) -> BasisTradeFrames:
    """As the command `basis-trade` does, with the same defaults."""
    terms = {"hedge": hedge, "tenor": tenor, "coupon_bp": coupon_bp, "days": days}
    request = read_request(issuer=issuer, id=id, size=size, funding_pct=funding_pct, **terms)
    offline, inputs = open_sources(sources, timezone, config, flags)
    offline.load()
    row = as_row(run_basis_trade(offline.repricer, request))
    legs = [{"leg": leg} | as_row(row.pop(leg)) for leg in ("bond", "cds", "total")]
    buckets = [{"tenor": name, "cs01": cs01} for name, cs01 in row.pop("cs01_by_tenor").items()]
    row |= prefixed("trade", row.pop("trade"))
    return BasisTradeFrames(
        trade=data_frame(Table(list(row), [row])),
        legs=data_frame(Table(list(legs[0]), legs)).set_index("leg"),
        buckets=data_frame(Table(["tenor", "cs01"], buckets)),
        rejected=rejected_frame(inputs.rejected),
    )
