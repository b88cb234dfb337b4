"""One index: its inputs, and from them its `index_value`, its parts of books and its alerts."""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from pricing import indices
from pricing.indices.pricer import LEAST_COVERAGE
from schemas.book_outputs import (
    DEFAULT_BOOK,
    IndexFlag,
    IndexLevel,
    IndexPosition,
    IndexTenor,
    IndexValue,
)
from schemas.encoding import to_json
from schemas.index_inputs import IndexCds, IndexQuote
from schemas.outputs import Alert
from schemas.topics import book_key
from streams.alerts.skew import SkewReading, SkewTracker
from streams.books.curve_reports import CurveReport
from streams.books.index_inputs import IndexInputs
from streams.books.index_names import IndexNames
from streams.books.index_quotes import IndexQuotes, Recent, without_early
from streams.books.movers import Contributions, Movers
from streams.books.parts import Part, Parts, leg_exposures
from streams.books.rounding import basis_points, fraction, money, points
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.early_ticks import held_for_its_date
from streams.repricer.marks.rules import CarryRules
from streams.settings import Settings
from streams.wording import about

_UNDEFINED = "The index is not defined yet: its quotes and positions wait for an `index` message."
_LOST = (
    "Kafka lost messages on `indices`, so positions may be missing or out of date. Publish them "
    "again, and then the `index` message."
)


class IndexResult(NamedTuple):
    record: bytes | None  # None: the index has been removed
    parts: Parts
    alerts: list[Alert]


class _Valued(NamedTuple):
    """`legs` has the tenors that are held and can be priced."""

    day: date | None
    status: Literal["ok", "degraded", "waiting"]
    problems: list[str]
    tenors: dict[str, indices.TenorValue]
    legs: dict[str, indices.Legs]

    def with_problem(self, problem: str) -> "_Valued":
        status = "degraded" if self.status == "ok" else self.status
        return self._replace(status=status, problems=[*self.problems, problem])


def sold(position: IndexCds) -> float:
    """The notional, negative where protection is bought."""
    return position.notional if position.side == "sell" else -position.notional


@lru_cache(maxsize=256)  # a market's level outlasts many ticks
def _level(level: indices.IndexLevel | None) -> IndexLevel | None:
    if level is None:
        return None
    return IndexLevel(
        upfront_pct=points(level.upfront_pct),
        clean_price=points(level.clean_price),
        quoted_spread_bp=basis_points(level.quoted_spread_bp),
    )


def _intrinsic_bp(pricer: indices.IndexPricer, tenor: str) -> float:
    value = pricer.values().get(tenor)
    return value.intrinsic.quoted_spread_bp if value and value.intrinsic else math.nan


def _unknown_skew(quote: IndexQuote, rules: CarryRules) -> str:
    return (
        f"The {quote.tenor} quote dates from {rules.day(quote.ts.timestamp())}, and the names' "
        "curves of that day were not seen. Its skew is unknown, so the intrinsic value stands in."
    )


def _unsolved(tenor: str, value: indices.TenorValue, is_quoted: bool) -> list[str]:
    market, intrinsic = value.market, value.intrinsic
    if is_quoted and (market is None or math.isnan(market.quoted_spread_bp)):
        return [f"No flat curve at the index's recovery meets the {tenor} quote."]
    if intrinsic and math.isnan(intrinsic.quoted_spread_bp):
        return [f"No flat curve at the index's recovery gives the {tenor} intrinsic upfront."]
    if intrinsic and math.isnan(value.scale):
        return [f"No scale of the names' curves meets the {tenor} quote, so its legs are flat."]
    return []


class IndexValuer:
    def __init__(self, name: str, settings: Settings, has_history: bool) -> None:
        """Without history there are no movers and no alerts."""
        self.inputs, self._zone, self._has_history = IndexInputs(name), settings.zone, has_history
        self.movers, self.skew = Movers(), SkewTracker(name, settings)
        self._rules = CarryRules.of(settings)
        self.quotes = IndexQuotes(self._rules)
        self.counted: dict[str, IndexQuote] = {}  # by tenor
        self._flags: dict[str, list[IndexFlag]] = {}
        self.names: IndexNames | None = None
        self.status = "waiting"
        self.day: date | None = None
        self.ticked: set[str] = set()  # the constituents whose curves have changed

    def revalue(
        self,
        rates: CurrencyRates,
        report_of: Callable[[str], CurveReport | None],
        with_legs: bool = True,
    ) -> IndexResult:
        """Without legs its positions have no value, and only its alerts and skews are of use."""
        self._take_names(report_of)
        names_time = max(self.names.times.values(), default=None) if self.names else None
        as_of = max(filter(None, [rates.as_of, names_time]), default=None)
        recent, early = without_early(self.inputs.quotes, as_of)
        self.counted = {tenor: quotes[-1] for tenor, quotes in recent.items()}
        self._flags = {early.tenor: ["suspect"]} if early else {}
        as_of = max(filter(None, [as_of, *(q.ts for q in self.counted.values())]), default=None)
        valued = self._value(rates.beside(as_of), recent, as_of, with_legs)
        if early:
            valued = valued.with_problem(
                held_for_its_date(f"{early.tenor} quote", early.ts.timestamp(), self._rules)
            )
        self.status, self.day = valued.status, valued.day
        alerts = self._watch(valued, as_of, names_time, rates.as_of) if self._has_history else []
        if not self.inputs.exists:
            self.movers = Movers()
        if not (self.inputs.exists and with_legs):
            return IndexResult(None, {}, alerts)
        return IndexResult(
            to_json(self._message(valued, as_of)), self._parts(valued, as_of), alerts
        )

    def _take_names(self, report_of: Callable[[str], CurveReport | None]) -> None:
        definition = self.inputs.definition
        if definition is None:
            self.names = None
            return
        if self.names is None or self.names.definition is not definition:
            self.names = IndexNames(definition)
            self.ticked = set(self.names.pricer.names)
        while self.ticked:
            name = self.ticked.pop()
            if name in self.names.pricer:
                self.names.take(name, report_of(name))

    def _day(self, rates: CurrencyRates) -> date | None:
        day = max(self.names.days.values(), default=None) if self.names else None
        quoted = max((quote.ts for quote in self.counted.values()), default=None)
        time = quoted or (None if day else rates.as_of)
        return max(time.astimezone(self._zone).date(), day or date.min) if time else day

    def _count_quotes(self, names: IndexNames, recent: Recent, now: float) -> list[str]:
        """Gives the pricer each tenor's level. Returns the problems."""
        pricer, times, levels, problems = names.pricer, list(names.quote_times.values()), {}, []
        names_time = max(times, default=-math.inf)
        for tenor in sorted(recent.keys() & names.definition.maturities.keys()):
            intrinsic = partial(_intrinsic_bp, pricer, tenor)
            quote = self.quotes.trusted(
                names.definition, recent, tenor, intrinsic, (now, names_time)
            )
            self.counted[tenor], levels[tenor] = quote, (quote.level, str(quote.quote_type))
            flags = self._flags.setdefault(tenor, [])
            if quote is not recent[tenor][-1]:
                flags[:] = ["suspect"]
                problems.append(
                    f"The {tenor} quote of {recent[tenor][-1].level:g} is suspect, and is held "
                    f"back: {quote.level:g} counts until a second quote confirms it."
                )
            if pricer.has_intrinsic and self.quotes.is_old(quote, names_time):
                anchor = self.quotes.anchor(quote)
                levels[tenor] = anchor.skew_bp if anchor else 0.0, "skew_bp"
                flags.append("carried")
                problems += [_unknown_skew(quote, self._rules)] * (anchor is None)
        names.set_quotes(levels)
        for tenor, value in pricer.values().items():
            if tenor in levels:
                self.quotes.measure(self.counted[tenor], value.skew_bp, times)
        return problems

    def _value(
        self, rates: CurrencyRates, recent: Recent, as_of: datetime | None, with_legs: bool
    ) -> _Valued:
        names, inputs, day = self.names, self.inputs, self._day(rates)
        if names is None:
            return _Valued(day, "waiting", [_UNDEFINED], {}, {})
        pricer, maturities = names.pricer, names.definition.maturities
        discounting = rates.on(day) if day else None
        if discounting is None or discounting.curve is None:
            blank = {
                tenor: indices.TenorValue(maturity, None, None, math.nan, math.nan)
                for tenor, maturity in sorted(maturities.items(), key=lambda item: item[1])
            }
            problems = [f"There are no {inputs.currency} rates yet.", *names.problems()]
            return _Valued(day, "waiting", problems, blank, {})
        pricer.set_discount(discounting.curve)
        doubts = self._count_quotes(names, recent, as_of.timestamp() if as_of else -math.inf)
        tenors, held = pricer.values(), {each.tenor for each in inputs.positions.values()}
        found = {tenor: pricer.legs(tenor) for tenor in held & maturities.keys() if with_legs}
        legs = {tenor: each for tenor, each in found.items() if each and np.isfinite(each.pv).all()}
        problems = [
            *[_LOST] * inputs.may_lack_messages,
            *discounting.problems,
            *names.problems(),
            *doubts,
        ]
        for tenor, value in tenors.items():
            problems += _unsolved(tenor, value, tenor in self.counted)
        problems += about(
            (held | inputs.quotes.keys()) - maturities.keys(),
            "is quoted or held, but is not a tenor of the index",
            "are quoted or held, but are not tenors of the index",
        )
        if not pricer.factor:
            problems.append("Every name has defaulted.")
        elif not pricer.has_intrinsic:
            share = f"{math.floor(1000 * round(pricer.coverage, 12)) / 10:g}%"
            cause = f"Curves cover {share} of the live weight, and {LEAST_COVERAGE:.0%} is needed."
            return _Valued(day, "waiting", [cause, *problems], tenors, legs)
        if not tenors:
            problems.append("Every tenor has matured.")
        return _Valued(day, "degraded" if problems else "ok", problems, tenors, legs)

    def _movers(self, valued: _Valued) -> dict[str, Any]:
        if not (self._has_history and self.names and valued.day and valued.status != "waiting"):
            return {}
        pricer = self.names.pricer
        now = Contributions(valued.day, pricer.names, list(valued.tenors), pricer.contributions())
        return self.movers.follow(now)

    def _message(self, valued: _Valued, as_of: datetime | None) -> IndexValue:
        inputs, names, movers = self.inputs, self.names, self._movers(valued)
        return IndexValue(
            index=inputs.name,
            currency=inputs.currency,
            valuation_date=valued.day,
            as_of=as_of,
            status=valued.status,
            problems=valued.problems + (names.notes if names else []),
            factor=fraction(names.pricer.factor) if names else None,
            coverage=fraction(names.pricer.coverage) if names else None,
            missing=names.pricer.missing if names else [],
            defaulted=names.pricer.defaulted if names else [],
            tenors=[
                IndexTenor(
                    tenor=tenor,
                    maturity=value.maturity,
                    intrinsic=_level(value.intrinsic),
                    market=_level(value.market),
                    quote_ts=self.counted[tenor].ts if tenor in self.counted else None,
                    flags=self._flags.get(tenor, []),
                    skew_bp=basis_points(value.skew_bp),
                    scale=fraction(value.scale),
                    movers=movers.get(tenor, []),
                )
                for tenor, value in valued.tenors.items()
            ],
            positions=self._positions(valued),
        )

    def _positions(self, valued: _Valued) -> list[IndexPosition]:
        totals = {
            tenor: [float(each.sum()) for each in (legs.pv, legs.accrued, legs.cs01, legs.ir01)]
            for tenor, legs in valued.legs.items()
        }
        positions = []
        for _, held in sorted(self.inputs.positions.items()):
            pv, accrued, cs01, ir01 = totals.get(held.tenor, [math.nan] * 4)
            positions.append(
                IndexPosition(
                    id=held.id,
                    book=held.book or DEFAULT_BOOK,
                    tenor=held.tenor,
                    side=held.side,
                    notional=held.notional,
                    pv=money(sold(held) * pv),
                    accrued_amount=money(held.notional * accrued),
                    cash_amount=money(-held.notional * pv),
                    cs01=money(sold(held) * cs01),
                    ir01=money(sold(held) * ir01),
                )
            )
        return positions

    def _parts(self, valued: _Valued, as_of: datetime | None) -> Parts:
        by_book: dict[str, list[IndexCds]] = defaultdict(list)
        for _, position in sorted(self.inputs.positions.items()):
            by_book[book_key(position.book or DEFAULT_BOOK, self.inputs.currency)].append(position)
        parts = {}
        for key, positions in by_book.items():
            held = [
                (sum(sold(each) for each in positions if each.tenor == tenor), valued.legs[tenor])
                for tenor in sorted({each.tenor for each in positions} & valued.legs.keys())
            ]
            exposures = leg_exposures(held, self.names.sectors if self.names else {})
            unpriced = [each.id for each in positions if each.tenor not in valued.legs]
            parts[key] = Part(valued.status, valued.day, as_of, unpriced, exposures)
        return parts

    def _watch(
        self,
        valued: _Valued,
        as_of: datetime | None,
        names_time: datetime | None,
        rates_time: datetime | None,
    ) -> list[Alert]:
        readings, factor = {}, f" {self.names.pricer.factor:.12f}" if self.names else ""
        for tenor, quote in self.counted.items():
            if value := valued.tenors.get(tenor):
                half = (
                    0.0 if quote.bid is None or quote.ask is None else (quote.ask - quote.bid) / 2
                )
                if quote.quote_type != "quoted_spread_bp" and value.market:
                    half *= 100 / value.market.rpv01
                readings[tenor] = SkewReading(
                    contract=value.maturity.isoformat() + factor,
                    skew_bp=value.skew_bp if valued.status == "ok" else math.nan,
                    cost_bp=half,
                    market_bp=value.market.quoted_spread_bp if value.market else math.nan,
                    quote_time=quote.ts,
                )
        return self.skew.observe(readings, as_of, names_time, rates_time)
