"""The states between two snapshots: each takes one more kind of input from the second."""

from dataclasses import replace
from datetime import date
from enum import IntEnum
from functools import cache, partial
from typing import Any

from pricing import PricingError
from schemas.index_inputs import Index
from schemas.inputs import Instrument
from streams.books.curve_reports import CurveReport
from streams.books.what_if.index_state import IndexState
from streams.books.what_if.issuer_state import IssuerState, Positions
from streams.books.what_if.snapshot import Snapshot

_FIXING = ("current_coupon_pct", "fixing_date", "ts")


class Step(IntEnum):
    START = 0
    CARRY_AND_ROLL = 1
    DEFAULTS = 2
    RATES = 3
    RECOVERY = 4
    CDS_SPREADS = 5
    BOND_BASIS = 6
    INDEX_SKEW = 7


def newly_paid(before: Index, after: Index) -> set[str]:
    paid, was_paid = (
        {c.issuer for c in each.constituents if c.defaulted} for each in (after, before)
    )
    return paid - was_paid


def _with_fields(message: Instrument, other: Instrument | None, *names: str) -> Instrument:
    if other is None or other.type != message.type:
        return message
    changes: dict[str, Any] = {n: getattr(other, n) for n in names if hasattr(other, n)}
    is_same = all(
        getattr(message, name) == value for name, value in changes.items() if name != "ts"
    )
    try:
        return message if is_same else replace(message, **changes)
    except ValueError:  # its other terms have changed too, which makes it a trade
        return message


class Steps:
    """Each list has one item for each `Step`."""

    def __init__(self, first: Snapshot, second: Snapshot, day: date) -> None:
        """`day` is the date for what the second snapshot no longer has."""
        self._first, self._second, self._day = first, second, day
        self.issuer_states = cache(self._issuer_states)
        self.assumed_defaults: set[str] = set()

    def _issuer_states(self, name: str) -> list[IssuerState | None]:
        start, end = self._first.issuer_state(name), self._second.issuer_state(name)
        if start is None:
            arrives = Step.DEFAULTS if end and end.event else Step.CDS_SPREADS
            return [end if step >= arrives else None for step in Step]
        carried = self._carried(start, end)
        if end is None:
            rates = self._second.rates
            has_rates = rates(start.terms.currency, carried.day) is not None
            moved = replace(carried, rates=rates) if has_rates else carried
            return [start, carried, carried, *[moved] * (len(Step) - Step.RATES)]
        defaulted = carried
        if start.event and not end.event:
            defaulted = end
        elif end.event and not (start.event and start.event.date == end.event.date):
            defaulted = carried.defaulted(end.event)
        on_rates = replace(defaulted, rates=end.rates)
        terms = replace(
            on_rates.terms, recovery=end.terms.recovery, recoveries=end.terms.recoveries
        )
        recovered = replace(on_rates, terms=terms, event=end.event)
        on_spreads = replace(
            end, marks=recovered.marks, currencies=start.currencies | end.currencies
        )
        marked = replace(on_spreads, marks={**recovered.marks, **end.marks})
        return [start, carried, defaulted, on_rates, recovered, on_spreads, marked, marked]

    def _carried(self, start: IssuerState, end: IssuerState | None) -> IssuerState:
        day = end.day if end else self._day
        if day <= start.day:
            return start
        try:
            market = start.market and start.market.rolled_to(day, end.market if end else None)
        except PricingError:
            market = None
        return replace(start, day=day, market=market)

    def positions(self, name: str) -> list[Positions]:
        """The first snapshot's. A floater's fixing moves with the rates, and an instrument's own
        recovery with the recoveries."""
        later = self._second.defined(name)
        found = [self._first.positions(name)]
        for step in list(Step)[1:]:
            fields = {Step.RATES: _FIXING, Step.RECOVERY: ("recovery",)}.get(step, ())
            held = found[-1].messages
            moved = [_with_fields(each, later.get(each.id), *fields) for each in held]
            found.append(found[-1] if moved == held else Positions(moved, self._first.zone))
        return found

    def index_states(self, name: str) -> list[IndexState] | None:
        """A name whose default is paid in between stays in the basket, as a defaulted leg."""
        start, end = self._first.index_state(name), self._second.index_state(name)
        if start is None:
            return None
        day = max(end.day if end else self._day, start.day)
        paid = newly_paid(start.definition, end.definition) if end else set()
        states = [start]
        for step in list(Step)[1:]:
            state = replace(
                states[-1], day=day, report_of=partial(self._report, start, day, paid, step)
            )
            if step == Step.RATES and self._second.rates(start.definition.currency, day):
                state = replace(state, rates=self._second.rates)
            elif (
                step == Step.RECOVERY
                and end
                and end.definition.recovery != start.definition.recovery
            ):
                state = replace(
                    state, definition=replace(start.definition, recovery=end.definition.recovery)
                )
            elif step == Step.INDEX_SKEW and end:
                state = replace(state, skews=end.skews, quotes=end.quotes)
            states.append(state)
        return states

    def _report(
        self, index: IndexState, day: date, paid: set[str], step: Step, name: str
    ) -> CurveReport | None:
        states = self.issuer_states(name)
        state = states[step]
        if name in paid and step >= Step.DEFAULTS and not (state and state.event):
            self.assumed_defaults.add(name)
            known = index.report_of(name)
            recovery = known.recovery if known else index.definition.recovery
            return CurveReport(
                "defaulted", index.definition.currency, None, None, None, recovery, day, None
            )
        if step >= Step.CDS_SPREADS and name not in paid:
            return self._second.indices.report_of(name)
        return state.report() if state else None
