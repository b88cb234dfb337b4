"""The newest summary of each issuer's quotes, and the records of summaries and of curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import numpy as np
import orjson
from pydantic import TypeAdapter

from pricing.instruments.ratings import SCALE, is_high_yield
from pricing.instruments.tiers import Tier
from pricing.sectors import IssuerQuotes, SectorCurves, fit_curves
from pricing.sectors.quotes import BOND_WIDTH, NO_PAST, RATING, sector_key
from schemas.encoding import to_json
from schemas.sector_curve import RatingCurve, SectorCurve

_SHOWN_YEARS = [0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 12.0, 15.0, 20.0, 30.0]


class Summary(NamedTuple):
    currency: str
    quotes: IssuerQuotes

    def encode(self) -> bytes:
        fields = {"currency": self.currency, **self.quotes._asdict()}
        return orjson.dumps(fields, option=orjson.OPT_SERIALIZE_NUMPY)

    @classmethod
    def decode(cls, record: bytes) -> "Summary":
        """Raises ValueError, KeyError or TypeError for a record that is not one."""
        fields = orjson.loads(record)
        bonds = np.array(fields["bonds"], np.float64).reshape(-1, BOND_WIDTH)
        past = np.array(fields["past"], np.float64).reshape(-1, NO_PAST.shape[1])
        return cls(fields["currency"], IssuerQuotes(fields["sector"], bonds, past))


class SectorMarket:
    def __init__(self) -> None:
        self._summaries: dict[str, Summary] = {}
        self.changed: set[str] = set()  # the currencies

    def put(self, issuer: str, summary: Summary | None) -> None:
        old = self._summaries.pop(issuer, None)
        if summary:
            self._summaries[issuer] = summary
        self.changed |= {each.currency for each in (old, summary) if each}

    def pop_changed(self) -> dict[str, list[IssuerQuotes]]:
        """What to fit, by currency. The order is the names', so that every fit adds alike."""
        found: dict[str, list[IssuerQuotes]] = {currency: [] for currency in sorted(self.changed)}
        self.changed = set()
        for _, (currency, quotes) in sorted(self._summaries.items()) if found else ():
            if currency in found:
                found[currency].append(quotes)
        return found


class Fitted(NamedTuple):
    curves: SectorCurves
    record: bytes


def fit_currency(currency: str, issuers: Sequence[IssuerQuotes]) -> Fitted | None:
    if (curves := fit_curves(issuers)) is None:
        return None
    names, counts = (
        {sector_key(each.sector): each.sector for each in issuers},
        Counter[tuple[str, int]](),
    )
    for sector, bonds, _ in issuers:
        keys = {"", sector_key(sector)} & {"", *curves.sectors}
        counts.update((key, int(notch)) for key in keys for notch in set(bonds[:, RATING].tolist()))
    shown, listed = [], sorted(counts)
    table = curves.table_bp(_SHOWN_YEARS, listed, Tier.SNRFOR).round(1).tolist()
    for (key, notch), spreads in zip(listed, table, strict=True):
        rating = (*SCALE, None)[notch]
        shown.append(
            RatingCurve(
                sector=names[key] if key else None,
                rating=rating,  # type: ignore[arg-type]
                issuers=counts[key, notch],
                coupon_pct=curves.shape.usual[bool(rating and is_high_yield(rating))],
                spread_bp=spreads,
                within=round(curves.within(rating), 2),
            )
        )
    message = SectorCurve(
        currency=currency,
        as_of=datetime.fromtimestamp(curves.time, UTC),
        issuers=len(issuers),
        bonds=sum(len(each.bonds) for each in issuers),
        years=_SHOWN_YEARS,
        curves=shown,
        model=asdict(curves),
    )
    return Fitted(curves, to_json(message))


@cache
def _model_reader() -> TypeAdapter[SectorCurves]:
    return TypeAdapter(SectorCurves)


def decode_curves(record: bytes) -> SectorCurves:
    """Raises ValueError, KeyError or TypeError for a record that has no model of this release's."""
    return _model_reader().validate_python(orjson.loads(record)["model"])
