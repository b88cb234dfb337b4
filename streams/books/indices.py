"""Many indices. Taking a message or a curve only marks an index, and `revalue` does the work."""

import logging

from schemas.book_limits import MAX_INDICES
from schemas.book_outputs import DEFAULT_BOOK, IndexValue
from schemas.decoding import Refusal
from schemas.encoding import to_json
from schemas.index_inputs import IndexMessage
from schemas.topics import book_key
from streams.books.curve_reports import CurveReport, read_curve
from streams.books.index_inputs import IndexInputs
from streams.books.index_valuer import IndexResult, IndexValuer
from streams.books.parts import Part, Parts
from streams.repricer.currency_rates import CurrencyRates
from streams.repricer.rates import LatestRates
from streams.settings import Settings

log = logging.getLogger(__name__)


def constituents(inputs: IndexInputs) -> list[str]:
    """The issuers whose curves the index needs."""
    listed = inputs.definition.constituents if inputs.definition else ()
    return sorted(each.issuer for each in listed if each.weight and not each.defaulted)


def _failed(inputs: IndexInputs, error: Exception) -> IndexResult:
    parts: Parts = {}
    for _, position in sorted(inputs.positions.items()):
        key = book_key(position.book or DEFAULT_BOOK, inputs.currency)
        parts.setdefault(key, Part("waiting", None, None, [], [])).unpriced.append(position.id)
    message = IndexValue(
        index=inputs.name,
        currency=inputs.currency,
        valuation_date=None,
        as_of=None,
        status="waiting",
        problems=[f"Pricing failed: {error or type(error).__name__}."],
        factor=None,
        coverage=None,
        missing=[],
        tenors=[],
        positions=[],
    )
    return IndexResult(to_json(message), parts, [])


class Indices:
    def __init__(self, settings: Settings, rates: LatestRates, has_history: bool = True) -> None:
        self._settings, self._rates, self._has_history = settings, rates, has_history
        self.zone = settings.zone
        self.held: dict[str, IndexValuer] = {}
        self.marked: dict[str, None] = {}  # in the order of marking
        self.curves: dict[str, bytes] = {}  # the latest record of each issuer
        self._reports: dict[str, CurveReport] = {}
        self._rates_used: dict[str, CurrencyRates] = {}

    def add(self, name: str) -> IndexValuer:
        valuer = self.held[name] = IndexValuer(name, self._settings, self._has_history)
        self.marked.setdefault(name)
        return valuer

    def take(self, message: IndexMessage) -> bool:
        """Returns whether the index's inputs have changed. Raises `Refusal`."""
        name = message.index
        if (
            name not in self.held
            and len(self.held) >= MAX_INDICES
            and sum(each.inputs.exists for each in self.held.values()) >= MAX_INDICES
        ):
            raise Refusal("limit", f"index: the limit of {MAX_INDICES:,} indices is reached")
        changed = (self.held.get(name) or self.add(name)).inputs.take(message)
        if changed:
            self.marked.setdefault(name)
        return changed

    def take_curve(self, issuer: str, record: bytes | None) -> None:
        """None is the tombstone of an issuer that has been removed."""
        if record is None:
            self.curves.pop(issuer, None)
        else:
            self.curves[issuer] = record
        self._reports.pop(issuer, None)
        for name, valuer in self.held.items():
            if valuer.names and issuer in valuer.names.pricer:
                valuer.ticked.add(issuer)
                self.marked.setdefault(name)

    def report_of(self, issuer: str) -> CurveReport | None:
        if issuer not in self._reports and issuer in self.curves:
            self._reports[issuer] = read_curve(self.curves[issuer])
        return self._reports.get(issuer)

    def mark_for_rates(self) -> None:
        """Marks the indices whose currency has adopted new rates since they were valued."""
        for name, used in self._rates_used.items():
            if self._rates.of(self.held[name].inputs.currency) is not used:
                self.marked.setdefault(name)

    def revalue(self, name: str, with_legs: bool = True) -> IndexResult:
        """Unmarks the index. One that fails is `waiting`, and does not stop the others."""
        self.marked.pop(name, None)
        valuer = self.held[name]
        rates = self._rates_used[name] = self._rates.of(valuer.inputs.currency)
        try:
            return valuer.revalue(rates, self.report_of, with_legs)
        except Exception as error:
            log.error("Pricing the index %r failed", name, exc_info=error)
            valuer.status = "waiting"
            valuer.ticked.update(constituents(valuer.inputs))
            return _failed(valuer.inputs, error)
