"""What each view of the page shows, as named parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from time import monotonic, process_time
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from schemas.book_outputs import IssuerExposure
from schemas.issuer_view import IssuerView, as_row, issuer_views
from schemas.outputs import Alert
from streams.web.intake import Intake
from streams.web.market import sectors, summaries
from streams.web.market.alert_log import by_episode
from streams.web.market.bonds import BondRow
from streams.web.market.issuer import BOARD_COLUMNS, Issuer
from streams.web.market.peers_curve import peers_curves
from streams.web.market.positions import worst_default
from streams.web.market.ratings import groups_of
from streams.web.market.selection import (
    NO_SECTOR,
    Selection,
    bonds_of,
    book_lines,
    matches,
    no_longer_known,
    ordered,
)

Parts = dict[str, Any]
_MAX_ROWS, _MAX_CHARTED_BONDS = 300, 8
_MAX_EPISODES, _MAX_ALERTS_AN_EPISODE = 100, 50
_RANKING_SHARE = 0.05  # of a core, for each browser
_PANEL_COLUMNS = (
    *("issuer", "id", "description", "bid", "ask", "market", "flags", "quote_ts"),
    *("clean_price", "executable_edge", "basis_bp", "peer_price", "peer_edge", "peer_score"),
)
_BESIDE_A_BOOKS_LINE = (
    *("name", "status", "rating"),
    *("spread_5y_bp", "spread_5y_flags", "calibrated_to", "change_bp"),
)


class Showing(BaseModel):
    """`first` and `count` are the rows in sight. `is_held` keeps their order under a pointer."""

    view: Literal["market", "bonds", "sectors", "issuer", "bond", "indices", "books"] = "market"
    selection: Selection = Selection()
    first: Annotated[int, Field(ge=0)] = 0
    count: Annotated[int, Field(ge=0, le=_MAX_ROWS)] = 100
    is_held: bool = False
    charted: Annotated[list[str], Field(max_length=_MAX_CHARTED_BONDS)] = []
    chosen: str = ""  # an index, a bond, or a book's key
    visit: int = 0  # a view that is opened again is empty, and needs every part


@dataclass(slots=True)
class Ranking:
    """The rows of a long table in order, and the parts that take as long to work out."""

    rows: Sequence[object] = ()
    parts: Parts = field(default_factory=dict)
    question: object = None
    version: int = 0
    kept_until: float = 0.0


class Views:
    """One for each browser. It holds a pointer to each row of one table, and nothing that grows."""

    def __init__(self, intake: Intake) -> None:
        self._intake, self._ranking = intake, Ranking()

    @property
    def _version(self) -> int:
        intake = self._intake
        return max(
            s.store.version for s in (intake.market, intake.sectors, intake.acknowledgements)
        )

    @property
    def is_behind(self) -> bool:
        """Whether a ranking has been put off."""
        return self._ranking.version not in (0, self._version)

    def parts(self, showing: Showing) -> Parts:
        source, watch = self._intake.market, showing.selection.watch
        is_listed = watch and source.state == "live"
        gone = no_longer_known(source.store.issuers, watch or ()) if is_listed else []
        return self._of_view(showing) | {"gone": gone}

    def _of_view(self, showing: Showing) -> Parts:
        ranked = {"market": _board, "bonds": _relative_value, "sectors": _sectors}
        if showing.view in ranked:
            return self._ranked(showing, ranked[showing.view])
        self._ranking = Ranking()
        view = {"issuer": _issuer, "bond": _bond, "indices": _indices, "books": _books}[
            showing.view
        ]
        return view(self._intake, showing)

    def _ranked(self, showing: Showing, rank: Callable[[Intake, Selection], Ranking]) -> Parts:
        market, ranking = self._intake.market.store, self._ranking
        question = id(market), showing.view, showing.selection
        is_due = self.is_behind and monotonic() > ranking.kept_until
        if question != ranking.question or is_due:
            started, old = process_time(), ranking
            ranking = self._ranking = rank(self._intake, showing.selection)
            ranking.question, ranking.version = question, self._version
            ranking.kept_until = monotonic() + (process_time() - started) / _RANKING_SHARE
            if showing.is_held and question == old.question:
                ranking.rows, ranking.version = old.rows, old.version
        rows = ranking.rows[showing.first : showing.first + showing.count]
        window = {"first": showing.first, "total": len(ranking.rows), "rows": rows}
        return {"window": window, **ranking.parts}


def _board(intake: Intake, selection: Selection) -> Ranking:
    market = intake.market.store
    found = list(matches(market.issuers, selection))
    alerts = summaries.alerts_about(market.alerts.newest_first(), found, selection)
    parts = {
        "figures": summaries.board_figures(found) | {"of": len(market.issuers)},
        "choices": summaries.filter_choices(market.issuers.values()),
        "alerts": _episodes(intake, alerts),
        "widest_bases": list(map(_panel_row, summaries.widest_bases(found))),
        "peer_outliers": list(map(_panel_row, summaries.peer_outliers(found))),
        "risk": summaries.position_risk(found, selection),
    }
    return Ranking(ordered((m.issuer.row for m in found), selection.sort, BOARD_COLUMNS), parts)


def _panel_row(bond: BondRow) -> dict[str, Any]:
    return {name: getattr(bond, name) for name in _PANEL_COLUMNS}


def _relative_value(intake: Intake, selection: Selection) -> Ranking:
    market = intake.market.store
    bonds = bonds_of(matches(market.issuers, selection), selection)
    everything = sum(issuer.row.bonds for issuer in market.issuers.values())
    parts = {
        "figures": summaries.bond_figures(bonds) | {"of": everything},
        "choices": summaries.filter_choices(market.issuers.values()),
        "alerting": [{"issuer": a.issuer, "id": a.id} for a in _open(market.alerts.newest_first())],
    }
    return Ranking(bonds, parts)


def _sectors(intake: Intake, selection: Selection) -> Ranking:
    source, issuers = intake.sectors, intake.market.store.issuers
    currency = selection.currency.upper() or source.store.deepest()
    message = source.store.by_currency.get(currency) if source.state == "live" else None
    parts: Parts = {
        "source": {"state": source.state, "problem": source.problem},
        "currencies": sorted(source.store.by_currency),
        "choices": summaries.filter_choices(issuers.values()),
        "fit": message and as_row(message) | {"model": None},
    }
    if message is None:
        return Ranking((), parts)
    found = list(matches(issuers, selection.model_copy(update={"currency": currency})))
    curves = sectors.curves_of(message, selection.sector)
    days = (match.issuer.valuation_date for match in found)
    parts |= {
        "curves": [each for each in curves if selection.rating in ("", *groups_of(each.rating))],
        "points": sectors.points([bond for match in found for bond in match.bonds]),
        "today": max(filter(None, days), default=message.as_of.date()),
    }
    return Ranking(bonds_of(found, selection), parts)


def _open(alerts: list[Alert]) -> list[Alert]:
    return [alert for alert in alerts if alert.state == "opened"]


def _episodes(intake: Intake, alerts: list[Alert]) -> dict[str, Any]:
    def described(alert: Alert) -> dict[str, Any]:
        issuer = intake.market.store.issuers.get(alert.issuer)
        bond = issuer.bonds.rows.get(alert.id) if issuer else None
        row = intake.acknowledgements.store.row_of(alert)
        return row | {"description": bond.description if bond else None}

    return {
        "open": len(_open(alerts)),
        "issuers": sorted({alert.issuer for alert in _open(alerts)}),
        "episodes": [
            {
                "key": key,
                "count": len(members),
                "open": len(_open(members)),
                "alerts": list(map(described, members[:_MAX_ALERTS_AN_EPISODE])),
            }
            for key, members in islice(by_episode(alerts).items(), _MAX_EPISODES)
        ],
    }


def _issuer(intake: Intake, showing: Showing) -> Parts:
    market, selection = intake.market.store, showing.selection
    issuer = market.issuers.get(selection.issuer)
    messages = issuer.messages().values() if issuer else ()
    if not (issuer and messages):
        return {"row": None}
    [view] = issuer_views(messages)
    shown = bonds_of(matches(market.issuers, selection), selection)
    alerts = _open(market.alerts.newest_first(selection.issuer))
    currencies = dict.fromkeys([view.latest.currency, *sorted(issuer.bonds.currencies)])
    return {
        "row": issuer.row,
        "curve": view.curve,
        "problems": list({problem: None for each in messages for problem in each.problems}),
        "holdings": {currency: each.at_mark for currency, each in issuer.holdings.items()},
        "bonds": list(issuer.bonds.rows.values()),
        "peers": peers_curves(issuer.bonds.rows.values(), issuer.valuation_date),
        "shown": [bond.id for bond in shown],
        "contracts": _contracts(view),
        "choices": summaries.filter_choices([issuer]),
        "alerts": _episodes(intake, alerts),
        "muted": issuer.muted,
        "against_sector": _against_sector(intake, issuer),
        "alerting": [alert.id for alert in alerts],
        "history": [{"id": bond, "points": issuer.history.of(bond)} for bond in showing.charted],
        "rates": {
            "problem": intake.rates.problem,
            "curves": [each for name in currencies for each in intake.rates.store.curves(name)],
        },
    }


def _against_sector(intake: Intake, issuer: Issuer) -> Parts | None:
    """The issuer's bonds, and its sector's curve for each of their ratings."""
    message = intake.sectors.store.by_currency.get(issuer.row.currency or "")
    if message is None:
        return None
    curves = sectors.curves_of(message, issuer.row.sector)
    return {
        "years": message.years,
        "curves": [each for each in curves if each.rating in issuer.bonds.ratings],
        "points": sectors.points(list(issuer.bonds.rows.values())),
        "today": issuer.valuation_date,
    }


def _bond(intake: Intake, showing: Showing) -> Parts:
    market = intake.market.store
    issuer = market.issuers.get(showing.selection.issuer)
    bond = issuer and issuer.bonds.rows.get(showing.chosen)
    if not (issuer and bond):
        return {"bond": None}
    alerts = [each for each in market.alerts.newest_first(bond.issuer) if each.id == bond.id]
    return {
        "bond": bond,
        "row": issuer.row,
        "as_of": issuer.as_of,
        "today": issuer.valuation_date,
        "alerts": _episodes(intake, _open(alerts)),
        "muted": [each for each in issuer.muted if each.id in (None, bond.id)],
        "against_sector": _against_sector(intake, issuer),
        "short_rate_pct": intake.rates.store.short_rate_pct(bond.currency),
    }


def _contracts(view: IssuerView) -> list[dict[str, Any]]:
    return [row for row in view.instruments() if row.get("kind") == "cds" and "maturity" in row]


def _indices(intake: Intake, showing: Showing) -> Parts:
    source, market = intake.indices_and_books, intake.market.store
    held = source.store.indices if source.state == "live" else {}
    name = showing.chosen or min(held, default="")
    index = held.get(name)
    tenors = index.value.tenors if index else []
    movers = (market.issuers.get(mover.issuer) for tenor in tenors for mover in tenor.movers)
    alerts = [alert for alert in market.alerts.newest_first(name) if alert.rule == "skew"]
    return {
        "source": {"state": source.state, "problem": source.problem},
        "indices": [as_row(held[each].value) | {"positions": None} for each in sorted(held)],
        "index": index and index.value,
        "history": [{"id": t.tenor, "points": index.skews.of(t.tenor)} for t in tenors if index],
        "movers": list({each.row.issuer: each.row for each in movers if each}.values()),
        "alerts": _episodes(intake, _open(alerts)),
    }


def _books(intake: Intake, showing: Showing) -> Parts:
    source, issuers = intake.indices_and_books, intake.market.store.issuers
    held = source.store.books if source.state == "live" else {}
    # A link may name a book without its currency.
    named_so = (key for key in held if showing.chosen in ("", held[key].book))
    key = showing.chosen if showing.chosen in held else min(named_so, default="")
    book = held.get(key)
    lines = book_lines(book, issuers, showing.selection) if book else []

    def named(line: IssuerExposure) -> dict[str, Any]:
        row = issuers[line.issuer].row if line.issuer in issuers else None
        return as_row(line) | {name: getattr(row, name, None) for name in _BESIDE_A_BOOKS_LINE}

    its_issuers = [issuers[e.issuer] for e in book.issuers if e.issuer in issuers] if book else []
    sectors = sorted(each.sector or NO_SECTOR for each in book.sectors) if book else []
    totals = ("book", "currency", "status", "pv", "cs01", "ir01")
    rows = lines[showing.first : showing.first + showing.count]
    return {
        "source": {"state": source.state, "problem": source.problem},
        "books": [{"key": k} | {n: getattr(held[k], n) for n in totals} for k in sorted(held)],
        "book": book and as_row(book) | {"key": key, "issuers": len(book.issuers)},
        "worst": book and worst_default({line.issuer: line.jtd for line in book.issuers}),
        "defaulted": [each.row.issuer for each in its_issuers if each.row.status == "defaulted"],
        "window": {
            "first": showing.first,
            "total": len(lines),
            "rows": list(map(named, rows)),
            "largest": max((abs(line.cs01 or 0) for line in lines), default=0),
            "cs01": sum(line.cs01 or 0 for line in lines),
        },
        "choices": summaries.filter_choices(its_issuers) | {"sector": sectors},
    }
