"""An issuer's hazard curves as the kernels' arrays, with the rates that they are built on."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from pricing.arguments import Floats, as_instance, as_list
from pricing.conventions.dates import years_between
from pricing.curves.discount import NO_RATES, DiscountCurve
from pricing.curves.hazard import HazardCurve
from pricing.errors import PricingError
from pricing.kernels import tables
from pricing.kernels.tables import HAZARD_NODE, PILLAR, Curve, Rates
from pricing.valuation.curve_terms import CurveTerms
from pricing.valuation.layout import Layout, Resolved
from pricing.valuation.setup import Setup

_MODELS = {
    "default_free": tables.DEFAULT_FREE,
    "given": tables.GIVEN,
    "bootstrap": tables.BOOTSTRAP,
    "scaled": tables.SCALED,
    "linear": tables.LINEAR,
    "nelson_siegel": tables.NELSON_SIEGEL,
}


def blank_curves(setup: Setup, curves: Sequence[CurveTerms], layout: Layout, today: date) -> Floats:
    """The numbers of each curve's nodes and then its pillars, before any calibration."""
    parts, column = [], 0
    for curve in curves:
        nodes = np.full((len(curve.times), HAZARD_NODE.itemsize // 8), np.nan)
        nodes[:, 0] = curve.times
        if curve.model == "given" and isinstance(setup.model, HazardCurve):
            nodes[:, 1] = setup.model.hazard(curve.times)
        elif curve.model == "default_free":
            nodes[:, 1] = 0.0
        column -= len(curve.pillars) - len(curve.own_pillars)
        pillars = []
        for _, maturity, row in curve.pillars:
            if row >= 0:
                contract = layout.rows[row].contract
            else:
                contract = layout.standard_contract(maturity, curve.recovery)
            results = (np.nan,) * 6
            pillars.append((years_between(today, maturity), *results, contract, row, column, 0))
            column += 1
        parts += [nodes.reshape(-1), np.frombuffer(np.array(pillars, PILLAR), np.float64)]
    return np.concatenate(parts)


class IssuerCurves:
    """`arrays` follows `terms`. Their nodes and pillars are views of `numbers`."""

    def __init__(
        self, terms: Sequence[CurveTerms], numbers: Floats, tenors: int, has_basis: bool
    ) -> None:
        self.terms, self.numbers, self._tenors = terms, numbers, tenors
        self.arrays: list[Curve] = []
        self.rates: dict[str, DiscountCurve] = {}
        offset = 0
        for number, curve in enumerate(terms):
            nodes = np.frombuffer(numbers, HAZARD_NODE, len(curve.times), offset)
            pillars = np.frombuffer(numbers, PILLAR, len(curve.pillars), offset + nodes.nbytes)
            offset += nodes.nbytes + pillars.nbytes
            model, is_quoted = _MODELS[curve.model], has_basis or number > 0
            self.arrays.append(Curve(model, is_quoted, nodes, pillars, NO_RATES.jacobian))

    def copy(self) -> "IssuerCurves":
        """It shares the responses, and so is not for risk."""
        twin = IssuerCurves(self.terms, self.numbers.copy(), self._tenors, self.arrays[0].has_basis)
        twin.discount, twin.rates = self.discount, self.rates
        pairs = zip(twin.arrays, self.arrays, strict=True)
        twin.arrays = [Curve(*copied[:-1], own.response) for copied, own in pairs]
        return twin

    def set_rates(self, discount: DiscountCurve, others: Iterable[DiscountCurve]) -> None:
        if self.rates and (discount.valuation_date, discount.currency) != (
            self.discount.valuation_date,
            self.discount.currency,
        ):
            raise PricingError("curves keep their valuation date and their currency")
        self.rates = {}
        self.discount: DiscountCurve = discount
        for other in as_list(others, "other_rates") if others else ():
            other = as_instance(DiscountCurve, other, "each of other_rates")
            if other.valuation_date != discount.valuation_date:
                raise PricingError(f"other_rates has a {other.currency} curve of another day")
            self.rates[other.currency] = other
        self.rates[discount.currency] = discount
        columns = self._tenors + tables.BY_FORWARDS + len(discount.times)
        if self.arrays[0].response.shape[1] != columns:
            self.arrays = [
                Curve(*each[:-1], np.zeros((len(each.pillars), columns))) for each in self.arrays
            ]

    def rates_of(self, currency: str) -> Rates:
        return self.rates[currency]._arrays if currency in self.rates else NO_RATES

    def rate_tenors(self, resolved: Resolved) -> dict[str, tuple[str, ...]]:
        """By the currencies of the instruments, the issuer's first."""
        rates, currencies = self.rates, [group.currency for group in resolved.groups]
        return {each: rates[each].tenors if each in rates else () for each in currencies}

    def lend_to_scaled(self, number: int) -> None:
        """Gives a scaled curve the issuer's hazard rates, and how those answer the market."""
        own, scaled = self.arrays[0], self.arrays[number]
        scaled.nodes["unscaled"] = own.nodes["hazard"]
        scaled.pillars["status"][:-1] = own.pillars["status"]
        scaled.response[:-1] = own.response

    def exists(self, number: int) -> bool:
        """False when no quote at all could be met."""
        return bool(self.arrays[number].nodes[0]["hazard"] >= 0)

    def hazard(self, number: int) -> HazardCurve:
        nodes = self.arrays[number].nodes
        return HazardCurve(self.discount.valuation_date, nodes["time"], nodes["hazard"])
