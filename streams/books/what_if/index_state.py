"""All that an index's positions are valued on, as a value that a question can change."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from pricing.indices import IndexPricer
from schemas.index_inputs import Index
from streams.books.curve_reports import CurveReport
from streams.books.index_names import index_terms, report_to
from streams.books.what_if.issuer_state import Rates


@dataclass(frozen=True, kw_only=True)
class IndexState:
    """A tenor keeps its skew where it has one. Without an intrinsic value, it keeps its quote."""

    definition: Index
    day: date
    rates: Rates
    report_of: Callable[[str], CurveReport | None]
    skews: Mapping[str, float]
    quotes: Mapping[str, tuple[float, str]]  # a level and its type

    @cached_property
    def pricer(self) -> IndexPricer | None:
        """None without rates."""
        definition = self.definition
        discount = self.rates(definition.currency, self.day)
        if discount is None:
            return None
        pricer = IndexPricer(index_terms(definition))
        pricer.set_discount(discount)
        for name in pricer.names:
            report_to(pricer, definition.currency, name, self.report_of(name))
        for tenor in self.quotes.keys() & definition.maturities.keys():
            if self.keeps_skew(tenor, pricer):
                pricer.set_quote(tenor, self.skews[tenor], "skew_bp")
            else:
                pricer.set_quote(tenor, *self.quotes[tenor])
        return pricer

    def keeps_skew(self, tenor: str, pricer: IndexPricer) -> bool:
        return pricer.has_intrinsic and not math.isnan(self.skews.get(tenor, math.nan))

    def leg_values(self, tenor: str) -> dict[str, float] | None:
        """By name, of protection sold on a notional of 1. None where they have no value."""
        if self.pricer is None or tenor not in self.definition.maturities:
            return None
        legs = self.pricer.legs(tenor)
        return dict(zip(legs.names, legs.pv.tolist(), strict=True)) if legs else None
