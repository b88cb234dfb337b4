"""Writes an issuer's four outputs. All that is not a number is prepared once."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, get_args

import numpy as np

import pricing
from pricing.conventions.dates import DAYS_PER_YEAR
from pricing.incremental import (
    HAZARD_NODE,
    PILLAR,
    QUOTE_FLAGS,
    ROW,
    ROW_WIDTH,
    TOTAL_COLUMNS,
    IssuerCurves,
    Results,
    Table,
)
from pricing.instruments.terms import UNIT_NOTIONAL
from schemas import inputs, outputs
from schemas.encoding import to_json
from schemas.output_fields import Money
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.repricer.day_plan import PricedRow
from streams.repricer.encoding.formats import Formats
from streams.repricer.encoding.template import Draft, Inserts, Template, opening
from streams.repricer.prices_writer import PricesWriter

Records = dict[Topic, bytes]

_PILLAR_WIDTH, _NODE_WIDTH = (each.itemsize // 8 for each in (PILLAR, HAZARD_NODE))
_AT_MARK = {f"at_mark.{name}": f"mark_{name}" for name in ("pv", "cs01", "ir01", "jtd")}
_NO_NUMBERS = np.zeros(1)
_CURVES, _TOTALS, _TIMES, _POSITIONS = 1, 2, 3, 4  # the sources of numbers, after the rows
_OWN_TIMES = {"curve": 1, "risk": 2}  # their places among the times


def _columns(names: Sequence[str] | None) -> dict[str, int]:
    places = {name: column for column, name in enumerate(names or ())}
    renamed = {"quote_ts": "quote_time", **_AT_MARK}
    return places | {name: places[column] for name, column in renamed.items() if column in places}


_ROW = _columns(ROW.names)
_VALUE = {name: column for name, column in _ROW.items() if name not in QUOTE_FLAGS}
_CDS_EDGE = _ROW.keys() - set(get_args(outputs.Flag)) | set(QUOTE_FLAGS)
_TERMS = ("id", "kind", "maturity", "tier", "curve_tier", "notional")
_OF_HAND_MARK = ("by", "reason", "until")
_NOTE_TERMS = (*_TERMS, "currency", "rating", *(f"mark_{name}" for name in _OF_HAND_MARK))

_FORMATS = Formats()
_HEADER = _FORMATS.time("as_of", then_insert=True)
_QUOTE_TIME = _FORMATS.time("quote_ts")
_PILLAR = _FORMATS.row(outputs.Pillar, _columns(PILLAR.names), ("tenor", "maturity"))
_STEP = _FORMATS.row(outputs.Step, _columns(HAZARD_NODE.names), ("end",))
_VALUES = {
    "cds": _FORMATS.row(outputs.CdsValue, _VALUE, (*_TERMS, "side", "coupon_bp")),
    "bond": _FORMATS.row(outputs.BondValue, _VALUE, _NOTE_TERMS),
    "floater": _FORMATS.row(outputs.FloaterValue, _VALUE, (*_NOTE_TERMS, "margin_bp")),
}
_EDGES = {
    "cds": _FORMATS.row(outputs.CdsEdge, {name: _ROW[name] for name in _CDS_EDGE}, _TERMS),
    **dict.fromkeys(("bond", "floater"), _FORMATS.row(outputs.BondEdge, _ROW, _TERMS)),
}
_RISK = _FORMATS.row(outputs.InstrumentRisk, _ROW, _TERMS)
_RISK_NOT_HELD = _FORMATS.row(outputs.InstrumentRisk, _ROW, (*_TERMS, "at_mark"))
_OF_POSITION = ("pv", *_AT_MARK.values())
_POSITION = _FORMATS.row(
    outputs.Position, _columns(_OF_POSITION), (*_TERMS, "book", "currency", "cost_price")
)
_TOTAL = _FORMATS.row(outputs.TotalRisk, _columns(TOTAL_COLUMNS))
_MONEY = _FORMATS.number(Money)


def _further(fields: dict[str, Any]) -> bytes:
    """More fields of an open object."""
    return b"," + to_json(fields)[1:-1]


@lru_cache(maxsize=16)
def _statuses(
    status: outputs.Status, problems: tuple[str, ...], curve_status: outputs.Status
) -> Inserts:
    """What follows `as_of`: in the curve, and in the other outputs."""
    shared = {"status": status, "problems": problems}
    fields = shared | {"curve_status": curve_status}, shared
    return Inserts([_further(each) for each in fields], len(ISSUER_OUTPUTS))


def _add_header(draft: Draft, kind: str, issuer: inputs.Issuer, today: date | None) -> None:
    fields = {
        "type": kind,
        "schema": outputs.SCHEMA_VERSION,
        "issuer": issuer.issuer,
        "currency": issuer.currency,
        "valuation_date": today,
    }
    time = _OWN_TIMES.get(kind, 0)
    draft.add(opening(fields), _HEADER, time, source=_TIMES, listed=int(kind != "curve"))


def _more(fields: dict[str, Any], list_name: bytes) -> bytes:
    """More fields of an open object, and the start of a list."""
    return b'%b,"%b":[' % (_further(fields), list_name)


def _value_text(row: PricedRow, curve_tier: str | None, issuers_rating: str | None) -> bytes:
    terms = row.terms
    fields: dict[str, Any] = {"id": row.id, "kind": row.kind, "maturity": terms.maturity}
    fields |= {"tier": row.tier, "curve_tier": curve_tier}
    fields["notional"] = row.notional and terms.notional
    if isinstance(terms, pricing.Cds):
        return opening(fields | {"side": terms.side, "coupon_bp": terms.coupon_bp})
    margin = {"margin_bp": terms.margin_bp} if row.kind == "floater" else {}
    fields |= {"currency": row.currency, "rating": terms.rating or issuers_rating}
    fields |= {f"mark_{name}": getattr(row.override, name, None) for name in _OF_HAND_MARK}
    return opening(fields | margin)


@lru_cache(maxsize=1024)
def _step_text(today: date, time: float) -> bytes:
    return opening({"end": today + timedelta(round(time * DAYS_PER_YEAR))})


def _add_curves(draft: Draft, curves: IssuerCurves) -> None:
    """The issuer's pillars and steps, and then the other tiers."""
    start, today = 0, curves.discount.valuation_date
    for number, curve in enumerate(curves.terms):
        if number:
            about = {"tier": curve.tier, "model": curve.model, "recovery": curve.recovery}
            draft.add(opening(about) + b',"pillars":[')
        first_pillar = start + len(curve.times) * _NODE_WIDTH
        for k in curve.shown_pillars:
            text = opening({"tenor": curve.pillars[k].tenor, "maturity": curve.pillars[k].maturity})
            draft.add(text, _PILLAR, first_pillar + k * _PILLAR_WIDTH, source=_CURVES)
        draft.add(b"]}," if number else b'],"steps":[')
        if not number:
            for node, time in enumerate([] if curve.model == "bootstrap" else curve.times.tolist()):
                draft.add(_step_text(today, time), _STEP, node * _NODE_WIDTH, source=_CURVES)
            draft.add(b'],"tier_curves":[')
        start = first_pillar + len(curve.pillars) * _PILLAR_WIDTH


def _add_total(draft: Draft, before: bytes, results: Results, currency: str) -> None:
    start, stop, rate_tenors = results.total_places[currency]
    draft.add(before, _TOTAL, start, source=_TOTALS, listed=start + len(TOTAL_COLUMNS))
    for place, tenor in enumerate(rate_tenors, stop - len(rate_tenors)):
        draft.add(to_json(tenor) + b":", _MONEY, place, source=_TOTALS)
    draft.add(b"}},")


def _add_values(
    draft: Draft,
    rows: Sequence[PricedRow],
    results: Results,
    curves: IssuerCurves | None,
    issuers_rating: str | None,
) -> None:
    for index, (row, number) in enumerate(zip(rows, results.rows["curve"].tolist(), strict=False)):
        text = _value_text(row, curves.terms[number].tier if curves else None, issuers_rating)
        draft.add(text, _VALUES[row.kind], index * ROW_WIDTH)


def _add_edges(draft: Draft, rows: Sequence[PricedRow]) -> None:
    for index, row in enumerate(rows):
        start, name = index * ROW_WIDTH, opening({"id": row.id, "kind": row.kind})
        draft.add(name, _EDGES[row.kind], start, needs=start + _ROW["quote_time"])


def _add_risk(draft: Draft, rows: Sequence[PricedRow]) -> None:
    for index, row in enumerate(rows):
        text, form = opening({"id": row.id}), _RISK
        if row.notional is None:
            text, form = text + b',"at_mark":null', _RISK_NOT_HELD
        draft.add(text, form, index * ROW_WIDTH, listed=index)


def _position_text(position: inputs.Position, currency: str) -> bytes:
    held = {"id": position.id, "book": position.book, "currency": currency}
    return opening(held | {"notional": position.notional, "cost_price": position.cost_price})


def _add_positions(draft: Draft, rows: Sequence[PricedRow]) -> tuple[Table, Table]:
    """A position's numbers are shares of its row's. Returns their places there, and the shares."""
    places: list[int] = []
    shares: list[float] = []
    for index, row in enumerate(rows):
        for position in row.positions:
            text = _position_text(position, row.currency)
            draft.add(text, _POSITION, len(places), source=_POSITIONS)
            places += [index * ROW_WIDTH + _ROW[name] for name in _OF_POSITION]
            shares += [position.notional / (row.notional or UNIT_NOTIONAL)] * len(_OF_POSITION)
    return np.array(places, np.intp), np.array(shares, np.float64)


class OutputWriter:
    """Prints `results` as they stand at each call. An edge needs its row's `quote_time`.

    Results without totals are those of an issuer that is waiting, which lists only its positions.
    """

    def __init__(
        self,
        issuer: inputs.Issuer,
        today: date | None,
        recovery: float,
        rows: Sequence[PricedRow],
        results: Results,
        curves: IssuerCurves | None = None,
        calibrated_to: str | None = None,
        default_date: date | None = None,
        unpriced: Sequence[inputs.Position] = (),
        mutes: Iterable[inputs.Mute] = (),
    ) -> None:
        self._issuer, self._results, self._times = issuer, results, np.zeros(4)
        self._curve_numbers = curves.numbers if curves else _NO_NUMBERS
        tier = curves.terms[0].tier if curves else issuer.tier
        about = {"name": issuer.name, "sector": issuer.sector, "tier": tier}
        model = {"model": curves.terms[0].model if curves else None, "calibrated_to": calibrated_to}
        more = {"recovery": recovery, "default_date": default_date, "rating": issuer.rating}
        draft, priced = Draft(_FORMATS, len(results.tenors)), rows if results.total_places else ()
        self.prices = PricesWriter(issuer, today, priced, results)
        _add_header(draft, "curve", issuer, today)
        draft.add(b"", _QUOTE_TIME, 3, source=_TIMES)
        draft.add(_more(about | model | more, b"pillars"))
        if curves:
            _add_curves(draft, curves)
        else:
            draft.add(b'],"steps":[],"tier_curves":[')

        def start(kind: str, fields: bytes = b',"instruments":[') -> None:
            draft.end_message(b"]}")
            _add_header(draft, kind, issuer, today)
            draft.add(fields)

        start("fair_values")
        _add_values(draft, priced, results, curves, issuer.rating)
        muted = [
            outputs.Muted(id=each.id, until=each.until, by=each.by, reason=each.reason)
            for each in sorted(mutes, key=lambda each: each.id or "")
        ]
        start("edges", _more({"muted": muted}, b"instruments"))
        _add_edges(draft, priced)
        start("risk", _more({"sector": issuer.sector, "tenors": results.tenors}, b"instruments"))
        _add_risk(draft, priced)
        draft.add(b'],"positions":[')
        self._held, self._shares = _add_positions(draft, rows)
        for position in unpriced:
            draft.add(_position_text(position, issuer.currency) + b',"pv":null,"at_mark":null},')
        self._before_totals = draft.extent
        self._finish(draft)

    def _finish(self, draft: Draft) -> None:
        """With the totals, and again whenever the rates have other tenors."""
        results, own = self._results, self._issuer.currency
        if results.total_places:
            _add_total(draft, b'],"total":', results, own)
        else:
            draft.add(b'],"total":null,')
        draft.add(b'"other_totals":{')
        for currency in sorted(results.total_places.keys() - {own}):
            _add_total(draft, to_json(currency) + b":", results, currency)
        draft.add(b"}}")
        self._template, self._totals = Template(draft), results.totals

    def print(
        self,
        status: outputs.Status,
        problems: tuple[str, ...],
        curve_status: outputs.Status,
        times: tuple[float, float, float, float],
    ) -> Records:
        """`times` are the `as_of` of the values and edges, of the curve and of the risk, and then
        the curve's `quote_ts`. NaN is none.
        """
        results = self._results
        if self._totals is not results.totals:
            draft = Draft(_FORMATS, len(results.tenors))
            self._template.reopen(draft, self._before_totals)
            self._finish(draft)
        cells = self._times
        cells[0], cells[1], cells[2], cells[3] = times
        printed = self._template.print(
            _statuses(status, problems, curve_status),
            results.cs01_by_tenor,
            results.numbers,
            self._curve_numbers,
            self._totals,
            self._times,
            results.numbers.take(self._held) * self._shares,
        )
        return dict(zip(ISSUER_OUTPUTS, printed, strict=True))

    def print_unpriced(
        self, status: outputs.Status, problems: tuple[str, ...], as_of: datetime | None
    ) -> Records:
        """For an issuer without a curve, whose outputs all have one status and one time."""
        time = as_of.timestamp() if as_of else math.nan
        details = self.print(status, problems, status, (time, time, time, math.nan))
        return {Topic.PRICES: self.prices.print(status, problems, time), **details}
