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
from streams.repricer.encoding.columns import LISTED_ROW, NO_SOURCE, Column, Columns

_KINDS = _FIXED, _VARIABLE, _CDS = range(3)  # a variable bond has options, or floats
# The column of the results behind each field, for each kind of row.
_SOURCES = {
    "fair": ("clean_price", "clean_price", "par_spread_bp"),
    "mark": ("mark", "mark", None),
    "mark_error": ("mark_error", "mark_error", None),
    "yield_pct": ("mark_yield_pct", "mark_yield_pct", None),
    "spread_bp": ("z_spread_bp", "z_spread_bp", "par_spread_bp"),
    "oas_bp": ("mark_oas_bp", "mark_oas_bp", None),
    "edge": ("edge", "edge", "edge"),
    "basis_bp": ("basis_bp", "basis_bp", None),
    "cs01": ("cs01", "cs01", "cs01"),
    "ir01": ("ir01", "ir01", "ir01"),
    "jtd": ("jtd", "jtd", "jtd"),
    "duration": ("duration", "effective_duration", None),
    "factor": ("factor", "factor", None),
    "mark_bid": ("mark_bid", "mark_bid", None),
    "mark_ask": ("mark_ask", "mark_ask", None),
    "sector_edge": ("sector_edge", "sector_edge", None),
    "cs01_by_tenor": (),
}
_DECIMALS = {
    name: hint.__metadata__[0].count
    for name, hint in get_type_hints(outputs.Prices, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}
_FIGURES = Columns(
    {
        name: Column(
            _DECIMALS[name],
            is_amount=name in ("cs01", "ir01", "jtd"),
            sources=[COLUMNS[each] if each else NO_SOURCE for each in sources],
        )
        for name, sources in _SOURCES.items()
    },
    len(_KINDS),
)
_FLAGS, _MARK_SOURCES = get_args(outputs.Flag), dict(enumerate(get_args(outputs.MarkSource)))
_CDS_FLAGS = np.isin(_FLAGS, QUOTE_FLAGS)
_LABEL_COLUMNS = np.array([COLUMNS[name] for name in (*_FLAGS, "mark_source")])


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
        self._count, self._bonds = len(public), sum(row.kind != "cds" for row in public)
        self._rows, terms = np.zeros(self._count, LISTED_ROW), results.rows[: self._count]
        self._rows["kind"] = np.where(terms["steps"] + terms["projects"], _VARIABLE, _FIXED)
        self._rows["kind"][self._bonds :] = _CDS
        self._rows["share"] = [UNIT_NOTIONAL / (row.notional or UNIT_NOTIONAL) for row in public]
        self._cells = results.numbers[: self._count * ROW_WIDTH].reshape(self._count, ROW_WIDTH)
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
        power = 10.0 ** _DECIMALS["swap_rate_pct"]
        rounded = np.rint(100 * power * rates) / power + 0.0
        self._curves, self._swap_rates = curves, _encoded(rounded.tolist())

    def print(self, status: outputs.Status, problems: tuple[str, ...], as_of: float) -> bytes:
        """`as_of` is NaN where there is none."""
        results, cells = self._results, self._cells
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
        figures = _FIGURES.print(self._rows, cells, results.cs01_by_tenor)
        return b"%b,%b}" % (orjson.dumps(message, option=orjson.OPT_UTC_Z)[:-1], figures)
