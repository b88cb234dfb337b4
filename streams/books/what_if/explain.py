"""A book's change in value between two snapshots, split among the inputs that caused it."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from datetime import date

import numpy as np

import pricing
from pricing.arguments import Floats
from pricing.books import cash_between
from schemas.book_outputs import DEFAULT_BOOK
from schemas.topics import book_key
from schemas.what_if import Explain, ExplainParts
from streams.books.book import Book
from streams.books.index_valuer import sold
from streams.books.rounding import money
from streams.books.what_if.index_state import IndexState
from streams.books.what_if.issuer_state import book_of
from streams.books.what_if.snapshot import Snapshot, chosen_keys
from streams.books.what_if.steps import Step, Steps, newly_paid
from streams.books.what_if.trades import cash_of_trades
from streams.errors import HazardlineError
from streams.wording import about

_PARTS = [each.name for each in fields(ExplainParts)]
_TRADES = _PARTS.index("trades")
# A book's `pv` adds up rounded values, on curves rebuilt from rounded hazard rates.
_ROUNDING_A_POSITION, _ROUNDING_A_NOTIONAL = 1e-4, 1e-11


@dataclass(slots=True)
class _Ledger:
    """One book's sums."""

    parts: Floats = field(default_factory=lambda: np.zeros(len(_PARTS)))
    cash: float = 0.0
    rounding: float = 2 * _ROUNDING_A_POSITION

    def add_path(
        self, notional: float, values: Sequence[float], promised: float, paid: float
    ) -> None:
        """A position of the first snapshot, with its value after each step, or NaN for no change.

        `promised` is the cash that it would have paid, and `paid` what it did before any default.
        """
        if math.isnan(values[Step.START]):
            return
        last = values[Step.START]
        for step, value in enumerate(values[1:]):
            if not math.isnan(value):
                self.parts[step], last = self.parts[step] + (value - last), value
        self.parts[Step.CARRY_AND_ROLL - 1] += promised
        self.parts[Step.DEFAULTS - 1] += paid - promised
        self.cash += paid
        self.add_trade(notional, -last)

    def add_trade(self, notional: float, value: float) -> None:
        """Every position leaves at the second snapshot's prices, and all of its own come in."""
        if not math.isnan(value):
            self.parts[_TRADES] += value
            self.rounding += _ROUNDING_A_POSITION + _ROUNDING_A_NOTIONAL * abs(notional)

    def pay_out(self, amount: float) -> None:
        """Cash that stands against a change of position, so that `trades` keeps only the gain."""
        self.cash += amount
        self.parts[_TRADES] += amount


class _Explainer:
    def __init__(self, first: Snapshot, second: Snapshot, steps: Steps, since: date) -> None:
        self._first, self._second, self._steps, self._since = first, second, steps, since
        self.ledgers: dict[str, _Ledger] = defaultdict(_Ledger)

    def add_issuer(self, name: str) -> None:
        states, held = self._steps.issuer_states(name), self._steps.positions(name)
        start, carried, defaulted = states[: Step.RATES]
        if start and carried and defaulted:
            values = [s.values(each) for s, each in zip(states, held, strict=True) if s]
            promised = start.cash_until(held[0], carried.day, None)
            paid = (
                start.cash_until(held[0], carried.day, defaulted.event)
                if defaulted.event
                else promised
            )
            for row, position in enumerate(held[0].messages):
                path = [float(each[row]) for each in values]
                ledger = self.ledgers[book_of(position, start.terms)]
                ledger.add_path(position.notional or 0, path, promised[row], paid[row])
        if end := self._second.issuer_state(name):
            later = self._second.held(name)
            positions = held[-1] if later == held[-1].messages else self._second.positions(name)
            for position, value in zip(later, end.values(positions).tolist(), strict=True):
                self.ledgers[book_of(position, end.terms)].add_trade(position.notional or 0, value)
        for key, cash in cash_of_trades(self._first, self._second, name, self._since):
            self.ledgers[key].pay_out(cash)

    def add_index(self, name: str) -> None:
        states, end = self._steps.index_states(name), self._second.index_state(name)
        if states:
            inputs = self._first.indices.held[name].inputs
            paid_names = newly_paid(states[0].definition, end.definition) if end else set()
            for tenor in {each.tenor for each in inputs.positions.values()}:
                legs = [state.leg_values(tenor) for state in states]
                if legs[Step.START] is None:
                    continue
                values = np.array(
                    [math.nan if each is None else sum(each.values()) for each in legs]
                )
                promised, paid = (_fees(states[0], states[step], tenor) for step in (1, 2))
                losses = sum((legs[-1] or {}).get(each, 0.0) for each in paid_names)
                for position in (p for p in inputs.positions.values() if p.tenor == tenor):
                    size = sold(position)
                    ledger = self.ledgers[book_key(position.book or DEFAULT_BOOK, inputs.currency)]
                    ledger.add_path(size, (size * values).tolist(), size * promised, size * paid)
                    ledger.pay_out(size * losses)
        if end:
            inputs = self._second.indices.held[name].inputs
            unit = {
                t: end.leg_values(t) for t in {each.tenor for each in inputs.positions.values()}
            }
            for position in inputs.positions.values():
                value = sold(position) * sum((unit[position.tenor] or {}).values())
                key = book_key(position.book or DEFAULT_BOOK, inputs.currency)
                self.ledgers[key].add_trade(position.notional, value)


def _fees(start: IndexState, later: IndexState, tenor: str) -> float:
    """The coupons on a notional of 1 between the two dates. A name's default ends them."""
    definition, pricer = start.definition, start.pricer
    discount = start.rates(definition.currency, start.day)
    assert pricer is not None
    assert discount is not None
    maturity, weights = definition.maturities[tenor], defaultdict(list)
    for name, weight in pricer.weights.items():
        reports = filter(None, (start.report_of(name), later.report_of(name)))
        weights[next((each.default_date for each in reports if each.default_date), None)].append(
            weight
        )
    contract = pricing.Cds(maturity=maturity, coupon_bp=definition.coupon_bp, notional=1.0)
    return sum(
        math.fsum(shares) * cash_between(contract, discount, later.day, default)
        for default, shares in weights.items()
    )


def _settled(ledger: _Ledger, total: float) -> tuple[list[float], list[str]]:
    """The parts as published, which sum to the total, and a problem if rounding is not the gap."""
    parts = np.where(np.abs(ledger.parts) > ledger.rounding, ledger.parts, 0.0).round(4)
    gap = total - parts.sum()
    if abs(gap) <= len(parts) * ledger.rounding:
        parts[np.abs(ledger.parts).argmax()] += gap
        return parts.tolist(), []
    parts[_TRADES] += gap
    return parts.tolist(), [f"Revaluing does not account for {gap:,.2f}, which is put in trades."]


def _problems(books: Sequence[Book | None]) -> list[str]:
    labelled = zip(("first", "second"), books, strict=True)
    return [
        f"In the {n} snapshot: {each}" for n, book in labelled if book for each in book.problems()
    ]


def run_explain(first: Snapshot, second: Snapshot, books: Collection[str] = ()) -> list[Explain]:
    keys, first_day, second_day = chosen_keys(books, first, second), first.day, second.day
    for flag, day in (("--from", first_day), ("--to", second_day)):
        if day is None:
            raise HazardlineError(f"{flag}: the files have no quote, and so no valuation date")
    assert first_day is not None
    assert second_day is not None
    if second_day < first_day:
        raise HazardlineError(f"--to is of {second_day}, which is before --from, of {first_day}")
    steps = Steps(first, second, second_day)
    explainer = _Explainer(first, second, steps, first_day)
    pairs = {key: (first.books.get(key), second.books.get(key)) for key in keys}
    sources = {source for pair in pairs.values() for book in pair if book for source in book.parts}
    for is_index, name in sorted(sources):
        (explainer.add_index if is_index else explainer.add_issuer)(name)
    answers = []
    for key, (before, after) in pairs.items():
        ledger, book = explainer.ledgers[key], Book(key)
        pv_from, pv_to = (round(each.pv, 4) if each else 0.0 for each in (before, after))
        total = pv_to - pv_from + round(ledger.cash, 4)
        parts, unexplained = _settled(ledger, total)
        assumed = about(
            steps.assumed_defaults.intersection(before.issuers if before else ()),
            "is paid as defaulted, but has no credit_event: its recovery and date are assumed",
            "are paid as defaulted, but have no credit_event: recoveries and dates are assumed",
        )
        problems = [*_problems((before, after)), *assumed, *unexplained]
        answers.append(
            Explain(
                book=book.name,
                currency=book.currency,
                status="degraded" if problems else "ok",
                problems=problems,
                from_=(before and before.day) or first_day,
                to=(after and after.day) or second_day,
                pv_from=money(pv_from),
                pv_to=money(pv_to),
                cash=money(ledger.cash),
                total=money(total),
                parts=ExplainParts(**dict(zip(_PARTS, map(money, parts), strict=True))),
            )
        )
    return answers
