"""Books revalued in full after a shift in spreads, rates or recovery, or after defaults."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache

import pricing
from schemas.book_outputs import DEFAULT_BOOK
from schemas.inputs import CreditEvent
from schemas.topics import book_key
from schemas.what_if import IssuerPnl, Scenario
from streams.books.curve_reports import CurveReport
from streams.books.index_valuer import sold
from streams.books.indices import constituents
from streams.books.parts import Source
from streams.books.rounding import money
from streams.books.what_if.index_state import IndexState
from streams.books.what_if.issuer_state import IssuerState, book_of
from streams.books.what_if.shifts import Shifts
from streams.books.what_if.snapshot import Snapshot, check_known, chosen_keys
from streams.errors import HazardlineError
from streams.wording import about

_Change = tuple[str, str, float]  # a book's key, an issuer, and a change in value


class _Revaluation:
    def __init__(self, snapshot: Snapshot, shifts: Shifts) -> None:
        self._snapshot, self._shifts = snapshot, shifts
        self._rates, self._state = cache(self._shifted_rates), cache(self._shifted_state)
        # Its curve is calibrated once, since an issuer's state is asked for twice in a row.
        self._before = lru_cache(maxsize=1)(snapshot.issuer_state)
        self.unmet: set[str] = set()  # the issuers whose shifted quotes no curve meets in full

    def _shifted_rates(self, currency: str, day: date) -> pricing.DiscountCurve | None:
        discount, shift = self._snapshot.rates(currency, day), self._shifts.rates_bp
        try:
            return discount.shifted(shift) if discount and shift else discount
        except pricing.PricingError as error:
            raise HazardlineError(f"--rates: in {currency}, {error}") from None

    def _own_shifts(self, name: str) -> Shifts | None:
        """Those that reach the issuer, or None where none does."""
        issuer, shifts = self._snapshot.issuers.get(name), self._shifts
        if not shifts.selects(name, issuer.inputs.terms.sector if issuer else None):
            shifts = replace(shifts, spreads=None, recovery=None)
        is_moved = shifts.spreads or shifts.rates_bp or shifts.recovery is not None
        return shifts if is_moved or name in shifts.defaults else None

    def _shifted_state(self, name: str) -> IssuerState | None:
        before, shifts = self._before(name), self._own_shifts(name)
        if before is None or shifts is None:
            return before
        state = replace(before, rates=self._rates)
        if state.is_default_free:
            return state
        if shifts.recovery is not None:
            state = replace(state, terms=replace(state.terms, recovery=shifts.recovery))
        if name in shifts.defaults and not state.event:
            return state.defaulted(CreditEvent(issuer=name, date=state.day))
        state = state.with_spreads(shifts.spreads) if shifts.spreads else state
        if before.curve and not before.curve.problems and (not state.curve or state.curve.problems):
            self.unmet.add(name)
        return state

    def issuer_changes(self, name: str) -> Iterator[_Change]:
        shifts = self._own_shifts(name)
        if shifts and (before := self._before(name)) and (after := self._state(name)):
            positions = shifted = self._snapshot.positions(name)
            # Only a distressed bond has a recovery of its own that a stated one replaces.
            if shifts.recovery is not None and self._snapshot.issuers[name].recoveries.bonds:
                shifted = self._snapshot.positions(name, restated=[before.terms.tier])
            changes = after.values(shifted) - before.values(positions)
            for position, change in zip(positions.messages, changes.tolist(), strict=True):
                if not math.isnan(change):
                    yield book_of(position, before.terms), name, change

    def _report(self, index: IndexState, name: str) -> CurveReport | None:
        report, shifts = index.report_of(name), self._own_shifts(name)
        if shifts is None:
            return report
        if state := self._state(name):
            return state.report()
        if name not in shifts.defaults:
            return report
        recovery = report.recovery if report else index.definition.recovery
        recovery = recovery if shifts.recovery is None else shifts.recovery
        currency = index.definition.currency
        return CurveReport("defaulted", currency, None, None, None, recovery, index.day, None)

    def _leg_values(self, after: IndexState, tenor: str) -> dict[str, float] | None:
        """Legs on the flat curve of a quote that is kept have that quote as their one pillar."""
        values, pricer, spreads = after.leg_values(tenor), after.pricer, self._shifts.spreads
        if not (values and pricer and spreads) or after.keeps_skew(tenor, pricer):
            return values
        market = pricer.values()[tenor].market if tenor in pricer.values() else None
        if market is None:
            return values
        quote = float(spreads.moved(market.quoted_spread_bp)), "quoted_spread_bp"
        moved = replace(after, quotes={tenor: quote}).leg_values(tenor) or values
        own = {name: self._own_shifts(name) for name in values}
        return {
            n: moved[n] if shifts and shifts.spreads else values[n] for n, shifts in own.items()
        }

    def index_changes(self, name: str) -> Iterator[_Change]:
        before, inputs = self._snapshot.index_state(name), self._snapshot.indices.held[name].inputs
        if before is None or not any(map(self._own_shifts, constituents(inputs))):
            return
        after = replace(
            before, rates=self._rates, report_of=lambda each: self._report(before, each)
        )
        for tenor in {position.tenor for position in inputs.positions.values()}:
            old, new = before.leg_values(tenor), self._leg_values(after, tenor)
            if old is not None and new is None:
                self.unmet.add(name)
            for position in inputs.positions.values():
                if position.tenor == tenor and old and new:
                    key = book_key(position.book or DEFAULT_BOOK, inputs.currency)
                    for issuer, value in old.items():
                        yield key, issuer, sold(position) * (new.get(issuer, 0.0) - value)


def _check_names(snapshot: Snapshot, shifts: Shifts) -> None:
    issuers = {name: each.inputs.terms.sector for name, each in snapshot.issuers.items()}
    listed = (name for each in snapshot.indices.held.values() for name in constituents(each.inputs))
    known = {*issuers, *listed}
    check_known("--sector", "sector", shifts.sectors, set(filter(None, issuers.values())))
    check_known("--issuer", "issuer", shifts.issuers, known)
    check_known("--default", "issuer", shifts.defaults, known)


def run_scenario(snapshot: Snapshot, shifts: Shifts, books: Collection[str] = ()) -> list[Scenario]:
    keys, revaluation = chosen_keys(books, snapshot), _Revaluation(snapshot, shifts)
    _check_names(snapshot, shifts)
    changes: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    sources: set[Source] = {source for key in keys for source in snapshot.books[key].parts}
    for is_index, name in sorted(sources):
        find = revaluation.index_changes if is_index else revaluation.issuer_changes
        for key, issuer, change in find(name):
            changes[key][issuer] += change
    answers = []
    for key in keys:
        book, pnl = snapshot.books[key], math.fsum(changes[key].values())
        issuers = book.issuers
        problems = book.problems() + about(
            revaluation.unmet & {*issuers, *(source.name for source in book.parts)},
            "has shifted quotes that no curve meets, so its P&L is not that of the whole shift",
            "have shifted quotes that no curve meets, so their P&L is not that of the whole shift",
        )
        answers.append(
            Scenario(
                book=book.name,
                currency=book.currency,
                status="degraded" if problems else "ok",
                problems=problems,
                pv=money(book.pv),
                scenario_pv=money(book.pv + pnl),
                pnl=money(pnl),
                issuers=[IssuerPnl(issuer=name, pnl=money(changes[key][name])) for name in issuers],
            )
        )
    return answers
