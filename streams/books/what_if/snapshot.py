"""A set of inputs, priced: its books, and the states that a question starts from."""

from collections.abc import Collection, Container, Iterable, Mapping
from datetime import date
from math import isnan

import orjson

import pricing
from pricing.books import CreditMarket
from pricing.instruments.terms import UNIT_NOTIONAL
from schemas.inputs import Instrument, Position
from schemas.topics import Topic
from streams.books.book import Book
from streams.books.stage import BookStage
from streams.books.what_if.index_state import IndexState
from streams.books.what_if.issuer_state import IssuerState, Mark, Positions, currency_of
from streams.errors import HazardlineError
from streams.repricer.positions import in_book, net_notional, sized
from streams.repricer.repricer import Repricer
from streams.suggestions import near_miss


def check_known(flag: str, what: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in sorted(names):
        if name not in known:
            raise HazardlineError(
                f"{flag}: the files have no {what} {name!r}{near_miss(name, known)}"
            )


def chosen_keys(wanted: Collection[str], *snapshots: "Snapshot") -> list[str]:
    """The keys of the books that are `wanted`, or of all, in each of their currencies."""
    names = {key: book.name for each in snapshots for key, book in each.books.items()}
    check_known("--book", "book", wanted, set(names.values()))
    return sorted(key for key, name in names.items() if not wanted or name in wanted)


class Snapshot:
    def __init__(self, repricer: Repricer, stage: BookStage) -> None:
        """Both have taken every message, and have priced nothing yet."""
        self.zone, self.issuers, self.indices = stage.indices.zone, repricer.issuers, stage.indices
        self._rates, self._values_at_default = repricer.rates, {}
        for name, publications, _ in repricer.reprice_all():
            stage.follow(name, publications)
            if self.issuers[name].event:
                self._values_at_default[name] = dict(publications)[Topic.FAIR_VALUES]
        stage.is_used = True
        stage.revalue()
        self.books: dict[str, Book] = stage.books.held

    def rates(self, currency: str, day: date) -> pricing.DiscountCurve | None:
        return self._rates.of(currency).on(day).curve

    @property
    def day(self) -> date | None:
        """The newest valuation date of any issuer or index."""
        reports = map(self.indices.report_of, self.indices.curves)
        days = [report.valuation_date for report in reports if report]
        days += [valuer.day for valuer in self.indices.held.values()]
        return max(filter(None, days), default=None)

    def stated_positions(self, issuer: str) -> list[Position]:
        """With those that have been closed."""
        return list(self.issuers[issuer].inputs.positions) if issuer in self.issuers else []

    def defined(self, issuer: str, restated: Container[str] = ()) -> Mapping[str, Instrument]:
        """With the recoveries in use, except in the tiers whose recoveries are `restated`."""
        if issuer not in self.issuers:
            return {}
        inputs, recoveries = self.issuers[issuer].priced_inputs, self.issuers[issuer].recoveries
        return recoveries.outside(restated, inputs).applied_to(inputs).instruments

    def held(self, issuer: str, restated: Container[str] = ()) -> list[Instrument]:
        """Each book's position, as its instrument with that `notional` and `book`."""
        defined = self.defined(issuer, restated)
        return [
            in_book(sized(defined[each.id], each.notional), each.book)
            for each in sorted(self.stated_positions(issuer), key=lambda p: (p.id, p.book))
            if each.notional and each.id in defined
        ]

    def positions(self, issuer: str, restated: Container[str] = ()) -> Positions:
        return Positions(self.held(issuer, restated), self.zone)

    def issuer_state(self, name: str) -> IssuerState | None:
        """None for one that is unknown or waiting."""
        report = self.indices.report_of(name)
        if report is None or report.valuation_date is None:
            return None
        issuer = self.issuers[name]
        inputs, priced, event = issuer.inputs, issuer.priced, issuer.event
        if not (priced or event):
            return None
        return IssuerState(
            terms=issuer.recoveries.applied_to(inputs).terms,
            day=report.valuation_date,
            rates=self.rates,
            currencies=frozenset(currency_of(e, inputs.terms) for e in inputs.instruments.values()),
            market=CreditMarket.of(priced[0]) if priced else None,
            event=event,
            marks=self._marks(name),
        )

    def _marks(self, name: str) -> dict[str, Mark]:
        issuer = self.issuers[name]
        if issuer.priced:
            pricer, ids = issuer.priced
            columns = ("mark_oas_bp", "mark_pv", "pv")
            rows = list(zip(ids, *(pricer.rows[each].tolist() for each in columns), strict=True))
        else:
            found = orjson.loads(self._values_at_default[name] or b"")["instruments"]
            rows = [(r["id"], float("nan"), r.get("mark_pv", r["pv"]), r["pv"]) for r in found]
        marks = dict.fromkeys(issuer.inputs.instruments, Mark(premium=float("nan")))
        for id, oas_bp, mark_pv, pv in rows:
            size = net_notional(issuer.inputs.positions.open_in(id)) or UNIT_NOTIONAL
            marks[id] = Mark(premium=(mark_pv - pv) / size) if isnan(oas_bp) else Mark(oas_bp)
        return marks

    def index_state(self, name: str) -> IndexState | None:
        """None for one that is not defined, or has no date."""
        valuer = self.indices.held.get(name)
        if valuer is None or valuer.names is None or valuer.day is None:
            return None
        definition = valuer.names.definition
        values = valuer.names.pricer.values() if self.rates(definition.currency, valuer.day) else {}
        return IndexState(
            definition=definition,
            day=valuer.day,
            rates=self.rates,
            report_of=self.indices.report_of,
            skews={tenor: value.skew_bp for tenor, value in values.items()},
            quotes={t: (each.level, each.quote_type) for t, each in valuer.counted.items()},
        )
