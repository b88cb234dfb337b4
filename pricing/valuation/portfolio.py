"""Instruments that are resolved once, and measured many times."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from pricing.arguments import as_list
from pricing.errors import PricingError
from pricing.instruments.terms import Instrument, as_instrument
from pricing.valuation.layout import IssuerDay, Layout, Resolved

_KEPT_DAYS = 8


class Portfolio:
    """Instruments of one issuer, in the order given, for `CreditCurve.measure`.

    Their schedules are built when a curve first needs them, and serve every later curve of the
    same day, recoveries and quoted maturities. Given as a mapping or a pandas Series, the
    instruments have `labels`, by which quotes are then matched.
    """

    def __init__(self, instruments: Iterable[Instrument] | Mapping[Any, Instrument]) -> None:
        self.labels: tuple[Hashable, ...] | None = None
        if hasattr(instruments, "items"):
            pairs = list(instruments.items())
            self.labels = tuple(label for label, _ in pairs)
            instruments = [instrument for _, instrument in pairs]
        listed = as_list(instruments, "instruments")
        self.instruments = tuple(as_instrument(each, "each of instruments") for each in listed)
        self._resolved: dict[IssuerDay, Resolved] = {}

    def __len__(self) -> int:
        return len(self.instruments)

    def __iter__(self) -> Iterator[Instrument]:
        return iter(self.instruments)

    def __repr__(self) -> str:
        held = sum(each.notional is not None for each in self.instruments)
        return f"<Portfolio of {len(self)} instruments, {held} with a notional>"

    def _resolved_on(self, day: IssuerDay) -> Resolved:
        found = self._resolved.get(day)
        if found is None:
            found = Layout(day, self.instruments).resolved()
            self._resolved = dict([*self._resolved.items(), (day, found)][-_KEPT_DAYS:])
        return found

    def _aligned(self, values: Any, name: str) -> list[Any]:
        """One value for each instrument: by label or place in a mapping, and otherwise in order."""
        if isinstance(values, Mapping) or (self.labels is not None and hasattr(values, "items")):
            labels, given = self.labels or range(len(self)), dict(values.items())
            if unknown := given.keys() - set(labels):
                raise PricingError(f"{name} has {unknown.pop()!r}, which the portfolio has not")
            return [given.get(label) for label in labels]
        listed = as_list(values, name)
        if len(listed) != len(self):
            raise PricingError(f"{name} has {len(listed)} values for {len(self)} instruments")
        return listed
