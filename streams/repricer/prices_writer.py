"""Writes an issuer's `prices`: the figures of its other outputs as columns, without positions."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import get_args, get_type_hints

import numpy as np
import orjson

from pricing import DiscountCurve
from pricing.incremental import COLUMNS, QUOTE_FLAGS, ROW_WIDTH, Results
from pricing.instruments.terms import UNIT_NOTIONAL
from schemas import inputs, outputs
from streams.repricer.day_plan import PricedRow

# The column of the results behind each field, for a bond and for a CDS.
_SOURCES = {
    "fair": ("clean_price", "par_spread_bp"),
    "mark": ("mark", None),
    "mark_error": ("mark_error", None),
    "yield_pct": ("mark_yield_pct", None),
    "spread_bp": ("z_spread_bp", "par_spread_bp"),
    "oas_bp": ("mark_oas_bp", None),
    "edge": ("edge", "edge"),
    "basis_bp": ("basis_bp", None),
    "cs01": ("cs01", "cs01"),
    "ir01": ("ir01", "ir01"),
    "jtd": ("jtd", "jtd"),
    "duration": ("duration", None),
    "factor": ("factor", None),
    "mark_bid": ("mark_bid", None),
    "mark_ask": ("mark_ask", None),
    "sector_edge": ("sector_edge", None),
}
_FOR_A_MILLION = [list(_SOURCES).index(name) for name in ("cs01", "ir01", "jtd")]
_DURATION = list(_SOURCES).index("duration")
_FLAGS, _MARK_SOURCES = get_args(outputs.Flag), dict(enumerate(get_args(outputs.MarkSource)))
_CDS_FLAGS = np.isin(_FLAGS, QUOTE_FLAGS)
_LABEL_COLUMNS = np.array([COLUMNS[name] for name in (*_FLAGS, "mark_source")])
_BOND_COLUMNS, _CDS_COLUMNS = (
    np.array([[COLUMNS.get(pair[kind] or "", -1)] for pair in _SOURCES.values()]) for kind in (0, 1)
)
_POWERS = {
    name: 10.0 ** hint.__metadata__[0].count
    for name, hint in get_type_hints(outputs.Prices, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}
_POWER_OF_FIELD = np.array([[_POWERS[name]] for name in _SOURCES])
_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z


def _encoded(entries: object) -> orjson.Fragment:
    """As text, since orjson's own bytes keep several kilobytes of spare room."""
    return orjson.Fragment(orjson.dumps(entries).decode())


@lru_cache(maxsize=4096)  # most ticks change no label, and many issuers have the same
def _labels(cells: bytes, bonds: int) -> tuple[orjson.Fragment, orjson.Fragment]:
    """The lists `flags` and `mark_source`. The bonds' rows come first."""
    table = np.frombuffer(cells).reshape(-1, len(_LABEL_COLUMNS))
    is_set = table[:, :-1] == 1
    is_set[bonds:] &= _CDS_FLAGS
    flags = [[flag for flag, on in zip(_FLAGS, row, strict=True) if on] for row in is_set.tolist()]
    sources = [_MARK_SOURCES.get(each) for each in table[:bonds, -1].tolist()]
    sources += [None] * (len(table) - bonds)
    return _encoded(flags), _encoded(sources)


class PricesWriter:
    """Prints `results` as they stand at each call. Their first rows are bonds and quoted tenors."""

    def __init__(
        self, issuer: inputs.Issuer, today: date | None, rows: Sequence[PricedRow], results: Results
    ) -> None:
        public = [row for row in rows if row.kind != "cds" or row.quote]
        self._issuer, self._today, self._results = issuer, today, results
        self._ids = _encoded([row.id for row in public])
        self._authors = _encoded([row.override and row.override.by for row in public])
        is_bond = np.array([row.kind != "cds" for row in public], bool)
        self._count, self._bonds = len(public), int(is_bond.sum())
        columns = np.where(is_bond, _BOND_COLUMNS, _CDS_COLUMNS)
        terms = results.rows[: self._count]
        is_variable = (terms["steps"] > 0) | (terms["projects"] > 0)
        columns[_DURATION, is_bond & is_variable] = COLUMNS["effective_duration"]
        self._places = np.maximum(columns, 0) + ROW_WIDTH * np.arange(len(public))
        shares = np.array([UNIT_NOTIONAL / (row.notional or UNIT_NOTIONAL) for row in public])
        self._scales = np.where(columns < 0, np.nan, _POWER_OF_FIELD)
        self._scales[_FOR_A_MILLION] *= shares
        self._tenor_scales = shares[:, None] * _POWERS["cs01_by_tenor"]
        self._currencies = np.array([row.currency for row in public[: self._bonds]], str)
        self._curves: Sequence[DiscountCurve | None] = ()
        self._swap_rates = _encoded([None] * self._count)

    def follow_rates(self, curves: Sequence[DiscountCurve | None]) -> None:
        """Reads each bond's swap rate off the curve of its currency."""
        if curves is self._curves:
            return
        maturities, rates = self._results.rows["maturity"], np.full(self._count, np.nan)
        for curve in filter(None, curves):
            own = (self._currencies == curve.currency).nonzero()
            rates[own] = curve.key_rate(maturities[own])
        power = _POWERS["swap_rate_pct"]
        rounded = np.rint(100 * power * rates) / power + 0.0
        self._curves, self._swap_rates = curves, _encoded(rounded.tolist())

    def print(self, status: outputs.Status, problems: tuple[str, ...], as_of: float) -> bytes:
        """`as_of` is NaN where there is none."""
        results, count = self._results, self._count
        # Adding zero drops the sign of a negative zero, which would give away a short position.
        figures = np.rint(results.numbers.take(self._places) * self._scales) / _POWER_OF_FIELD + 0.0
        by_tenor = np.rint(results.cs01_by_tenor[:count] * self._tenor_scales)
        cells = results.numbers[: count * ROW_WIDTH].reshape(count, ROW_WIDTH)
        flags, sources = _labels(cells.take(_LABEL_COLUMNS, axis=1).tobytes(), self._bonds)
        message = {
            "type": "prices",
            "schema": outputs.SCHEMA_VERSION,
            "issuer": self._issuer.issuer,
            "currency": self._issuer.currency,
            "valuation_date": self._today,
            "as_of": None if math.isnan(as_of) else datetime.fromtimestamp(as_of, UTC),
            "status": status,
            "problems": problems,
            "tenors": results.tenors,
            "id": self._ids,
            "mark_source": sources,
            "mark_by": self._authors,
            "flags": flags,
            "swap_rate_pct": self._swap_rates,
        }
        numbers = dict(zip(_SOURCES, figures, strict=True))
        numbers["cs01_by_tenor"] = by_tenor / _POWERS["cs01_by_tenor"] + 0.0
        # Whole numbers go without their ".0", which takes a tenth off the message.
        text = orjson.dumps(numbers, option=_OPTIONS).replace(b".0,", b",").replace(b".0]", b"]")
        return b"%b,%b" % (orjson.dumps(message, option=_OPTIONS)[:-1], text[1:])
