"""Figures across the issuers and bonds that a selection leaves."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from heapq import nlargest
from statistics import median
from typing import Any

from schemas.outputs import Alert
from streams.web.market import ratings
from streams.web.market.bonds import BondRow, furthest_from_peers, widest_basis
from streams.web.market.issuer import Issuer
from streams.web.market.positions import risk_by_currency
from streams.web.market.search import needles, searchable
from streams.web.market.selection import Match, Selection

_DISLOCATIONS = 50
_MOVED_BP = 0.05
_OUTLYING_SCORE = 2.0


def widest_bases(found: Iterable[Match]) -> list[BondRow]:
    """One bond an issuer, so that a name with a hundred bonds does not fill the list."""
    bonds = (m.issuer.widest_basis if m.is_whole else widest_basis(m.bonds) for m in found)
    return _largest(bonds, lambda bond: bond.basis_bp)


def peer_outliers(found: Iterable[Match]) -> list[BondRow]:
    bonds = (
        m.issuer.furthest_from_peers if m.is_whole else furthest_from_peers(m.bonds) for m in found
    )
    return _largest(bonds, lambda bond: bond.peer_score)


def _largest(
    bonds: Iterable[BondRow | None], size: Callable[[BondRow], float | None]
) -> list[BondRow]:
    return nlargest(_DISLOCATIONS, filter(None, bonds), key=lambda bond: abs(size(bond) or 0))


def position_risk(found: Iterable[Match], selection: Selection) -> list[dict[str, Any]]:
    """All that is held of each issuer, since a bond's risk says little without its hedges."""
    totals = risk_by_currency({match.issuer.row.issuer: match.issuer.holdings for match in found})
    return [each for each in totals if selection.currency.upper() in ("", each["currency"])]


def alerts_about(alerts: list[Alert], found: Iterable[Match], selection: Selection) -> list[Alert]:
    if selection.is_everything:
        return alerts
    by_name = {match.issuer.row.issuer: match for match in found}
    search_alone = selection.model_copy(update={"search": ""}).is_everything

    def is_wanted(alert: Alert) -> bool:
        if alert.rule == "skew":  # about an index, of which only the name is known here
            name = searchable(alert.issuer)
            return search_alone and all(each in name for each in needles(selection.search))
        match = by_name.get(alert.issuer)
        return bool(match and (match.is_whole or any(b.id == alert.id for b in match.bonds)))

    return list(filter(is_wanted, alerts))


def board_figures(found: Sequence[Match]) -> dict[str, Any]:
    rows = [match.issuer.row for match in found]
    changes = [row.change_bp for row in rows if row.change_bp is not None]
    return {
        "issuers": len(rows),
        "bonds": sum(len(match.bonds) for match in found),
        "statuses": Counter(row.status for row in rows),
        "suspect_quotes": sum(row.suspect_quotes for row in rows),
        "median_5y_bp": _median(row.spread_5y_bp for row in rows),
        "median_change_bp": _median(changes),
        "wider": sum(change >= _MOVED_BP for change in changes),
        "tighter": sum(change <= -_MOVED_BP for change in changes),
        "median_basis_bp": _median(row.median_basis_bp for row in rows),
    }


def bond_figures(bonds: Sequence[BondRow]) -> dict[str, Any]:
    scores = [bond.peer_score or 0 for bond in bonds if bond.has_clean_score]
    return {
        "bonds": len(bonds),
        "quoted": sum(bond.quote_ts is not None for bond in bonds),
        "cheap": sum(score <= -_OUTLYING_SCORE for score in scores),
        "rich": sum(score >= _OUTLYING_SCORE for score in scores),
        "median_z_spread_bp": _median(bond.screen_z_spread_bp for bond in bonds),
        "median_basis_bp": _median(bond.basis_bp for bond in bonds if bond.is_unflagged),
        "median_mark_error": _median(bond.mark_error for bond in bonds),
        "suspect": sum("suspect" in bond.flags for bond in bonds),
    }


def filter_choices(issuers: Collection[Issuer]) -> dict[str, list[str]]:
    currencies = {each for issuer in issuers for each in issuer.bonds.currencies}
    rated = {rating for issuer in issuers for rating in (issuer.row.rating, *issuer.bonds.ratings)}
    groups = {group for rating in rated for group in ratings.groups_of(rating)}
    return {
        "rating": [each for each in ratings.CHOICES if each in groups and any(rated)],
        "sector": sorted({issuer.row.sector for issuer in issuers if issuer.row.sector}),
        "currency": sorted(currencies | {i.row.currency for i in issuers if i.row.currency}),
        "tier": sorted({tier for issuer in issuers for tier in issuer.bonds.tiers}),
    }


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
