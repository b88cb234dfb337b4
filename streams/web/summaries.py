"""Figures across issuers."""

from collections import defaultdict
from heapq import nlargest
from typing import Any

from streams.web.issuer import Position
from streams.web.market import Market

_DISLOCATIONS = 50


def largest_dislocations(market: Market) -> list[dict[str, Any]]:
    """One bond an issuer, so that a name with a hundred bonds does not fill the list."""
    bonds = [(name, each.dislocation) for name, each in market.issuers.items() if each.dislocation]
    return [
        {
            "issuer": issuer,
            "id": bond.id,
            "basis_bp": bond.basis_bp,
            "market": bond.market,
            "fair": bond.fair,
            "executable_edge": bond.executable_edge,
            "quote_ts": bond.quote_ts,
        }
        for issuer, bond in nlargest(_DISLOCATIONS, bonds, key=lambda b: abs(b[1].basis_bp or 0))
    ]


def risk_by_currency(market: Market) -> list[dict[str, Any]]:
    """Money of different currencies is never added."""
    books: dict[str, dict[str, Position]] = defaultdict(dict)
    for name, issuer in market.issuers.items():
        if issuer.position:
            books[issuer.position.currency][name] = issuer.position
    return [_totals(currency, books[currency]) for currency in sorted(books)]


def _totals(currency: str, positions: dict[str, Position]) -> dict[str, Any]:
    by_tenor: dict[str, float] = defaultdict(float)
    for position in positions.values():
        for tenor, cs01 in position.cs01_by_tenor.items():
            by_tenor[tenor] += cs01
    worst = min(positions, key=lambda name: positions[name].jtd or 0)
    return {
        "currency": currency,
        "issuers": len(positions),
        "pv": sum(each.pv or 0 for each in positions.values()),
        "cs01": sum(each.cs01 or 0 for each in positions.values()),
        "ir01": sum(each.ir01 or 0 for each in positions.values()),
        "worst_jtd": positions[worst].jtd,
        "worst_jtd_issuer": worst,
        "cs01_by_tenor": {tenor: by_tenor[tenor] for tenor in sorted(by_tenor, key=_months)},
    }


def _months(tenor: str) -> int:
    count = tenor[:-1]
    return int(count) * (12 if tenor.endswith("Y") else 1) if count.isdecimal() else 0
