"""Writes an issuer's four outputs. All that is not a number is prepared once."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import pricing
from pricing.kernels import tables
from pricing.valuation.engine import PillarTerms
from schemas import inputs, outputs
from schemas.encoding import SKIPPED_ROW, Matrix, RowWriter, to_json, trimmed
from streams.repricer.day_plan import PricedRow

RESULT_COLUMNS = tables.RESULT.names or ()
_VALUE_MODELS = {
    "cds": outputs.CdsValue,
    "bond": outputs.BondValue,
    "floater": outputs.FloaterValue,
}
_PILLARS = RowWriter([outputs.Pillar], tables.PILLAR_RESULT.names or ())
_VALUES = RowWriter(list(_VALUE_MODELS.values()), RESULT_COLUMNS)
_EDGES = RowWriter([outputs.CdsEdge, outputs.BondEdge], RESULT_COLUMNS)
_RISK = RowWriter([outputs.InstrumentRisk], RESULT_COLUMNS)
_NO_LISTS = np.zeros((0, 0))


@lru_cache(maxsize=64)
def _total_writer(rate_tenors: tuple[str, ...]) -> tuple[RowWriter, bytes]:
    writer = RowWriter([outputs.TotalRisk], tables.TOTAL.names or (), rate_tenors)
    return writer, writer.head(outputs.TotalRisk)


class Numbers(NamedTuple):
    """The engine's results, seen as plain matrices."""

    pillars: Matrix
    rows: Matrix
    cs01_by_tenor: Matrix
    total: Matrix
    total_by_tenor: Matrix

    @classmethod
    def of(cls, results: tables.Results) -> "Numbers":
        return cls(*(t.view(np.float64).reshape(len(t), -1) for t in results))


NO_NUMBERS = Numbers(*[_NO_LISTS] * len(Numbers._fields))


def header(
    issuer: inputs.Issuer,
    today: date | None,
    as_of: datetime | None,
    status: outputs.Status,
    problems: Sequence[str],
) -> bytes:
    """The fields that all four outputs have."""
    fields = {
        "schema": outputs.SCHEMA_VERSION,
        "issuer": issuer.issuer,
        "currency": issuer.currency,
        "valuation_date": today,
        "as_of": as_of,
        "status": status,
        "problems": problems,
    }
    return to_json(fields)[1:-1]


def _value_head(line: PricedRow) -> bytes:
    terms = line.terms
    fields = {"maturity": terms.maturity, "tier": line.tier, "notional": terms.notional}
    if isinstance(terms, pricing.Cds):
        fields |= {"side": terms.side.value, "coupon_bp": terms.coupon_bp}
    return _VALUES.head(_VALUE_MODELS[line.kind], id=line.id, kind=line.kind, **fields)


class OutputWriter:
    def __init__(
        self,
        issuer: inputs.Issuer,
        recovery: float,
        lines: Sequence[PricedRow] = (),
        pillars: Sequence[PillarTerms] = (),
        model: str | None = None,
        calibrated_to: str | None = None,
    ) -> None:
        about = {"name": issuer.name, "sector": issuer.sector, "tier": issuer.tier}
        curve = {"model": model, "calibrated_to": calibrated_to, "recovery": recovery}
        self._about = to_json(about | curve)[1:-1]
        self._tenors = trimmed(to_json([pillar.tenor for pillar in pillars]))
        self._pillars = b"".join(
            _PILLARS.head(outputs.Pillar, tenor=p.tenor, maturity=p.maturity) for p in pillars
        )
        self._values = b"".join(map(_value_head, lines))
        self._risk = b"".join(_RISK.head(outputs.InstrumentRisk, id=line.id) for line in lines)
        self._edges = [SKIPPED_ROW] * len(lines)
        self._edge_terms = [(line.id, line.kind, line.flags) for line in lines]

    def show_quote(self, row: int, ts: datetime, stale: bool) -> None:
        name, kind, flags = self._edge_terms[row]
        model = outputs.CdsEdge if kind == "cds" else outputs.BondEdge
        flags = ("stale", *flags) if stale else flags
        self._edges[row] = _EDGES.head(model, id=name, kind=kind, quote_ts=ts, flags=flags)

    def curve(self, header: bytes, numbers: Numbers) -> bytes:
        before = b'{"type":"curve",%b,%b,"pillars":[' % (header, self._about)
        return _PILLARS.write(before, self._pillars, numbers.pillars, _NO_LISTS, b"]}")

    def fair_values(self, header: bytes, numbers: Numbers) -> bytes:
        before = b'{"type":"fair_values",%b,"instruments":[' % header
        return _VALUES.write(before, self._values, numbers.rows, _NO_LISTS, b"]}")

    def edges(self, header: bytes, numbers: Numbers) -> bytes:
        before = b'{"type":"edges",%b,"instruments":[' % header
        return _EDGES.write(before, b"".join(self._edges), numbers.rows, _NO_LISTS, b"]}")

    def risk(self, header: bytes, numbers: Numbers, rate_tenors: tuple[str, ...]) -> bytes:
        after = b'],"total":null}'
        if len(numbers.total):
            writer, head = _total_writer(rate_tenors)
            after = writer.write(b'],"total":', head, numbers.total, numbers.total_by_tenor, b"}")
        before = b'{"type":"risk",%b,"tenors":%b,"instruments":[' % (header, self._tenors)
        return _RISK.write(before, self._risk, numbers.rows, numbers.cs01_by_tenor, after)
