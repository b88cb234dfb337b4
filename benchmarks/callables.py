"""A tick on an issuer with five callable bonds, beside QuantLib's tree."""

from datetime import date

import numpy as np
import QuantLib as ql

import pricing
from benchmarks import quantlib_peer, standard
from benchmarks.in_process import beside_quantlib, in_turns, priced, reprice
from benchmarks.standard import OPEN, SPREADS_BP, TODAY
from pricing.conventions.dates import add_months
from schemas.inputs import Bond, BondQuote, Call
from tests.support.quantlib_tree import tree_bond

_NAME = standard.name(0)
_TREE_STEPS = (25, 50, 75, 100, 150, 200, 300)
_TRUE_STEPS = 1200
_MONTHS = [add_months(TODAY, months) for months in range(12 * 11)]


def _terms(years):
    """Callable on each coupon date from the second year, at a coupon near the bond's yield."""
    maturity = date(TODAY.year + years, years, 15)
    calls = [add_months(maturity, -6 * n) for n in range(2 * years - 3, 0, -1)]
    terms = {"coupon_pct": 4.75 + years / 8, "maturity": maturity, "call_style": "discrete"}
    return terms | {"volatility_bp": 100}, calls


_BONDS = [_terms(years) for years in (4, 5, 7, 8, 10)]


def _messages():
    yield from standard.rates()
    yield from (standard.cds_quote(_NAME, *each, OPEN) for each in SPREADS_BP.items())
    for n, (terms, days) in enumerate(_BONDS):
        calls = tuple(Call(date=each) for each in days)
        yield Bond(issuer=_NAME, id=f"C{n}", calls=calls, recovery=0.0, notional=1e6, **terms)
        yield BondQuote(ts=OPEN, issuer=_NAME, id=f"C{n}", mid=97.0)


class _Peer:
    """Bootstraps, and then prices on the tree, for each bump of a CDS tenor."""

    def __init__(self, discount, steps):
        self._rates = quantlib_peer.Rates(discount)
        self.quotes, self._hazard = quantlib_peer.hazard_curve(self._rates)
        self._risky, self._days = (
            ql.RelinkableYieldTermStructureHandle(),
            list(map(ql.Date.from_date, _MONTHS)),
        )
        self._link()
        bonds = (pricing.Bond(calls=[(d, 100) for d in days], **terms) for terms, days in _BONDS)
        self._bonds = [tree_bond(each, TODAY, self._risky, steps) for each in bonds]

    def _link(self):
        rates, hazard = self._rates.handle, self._hazard
        factors = [rates.discount(d) * hazard.survivalProbability(d) for d in self._days]
        self._risky.linkTo(ql.DiscountCurve(self._days, factors, ql.Actual365Fixed()))

    def prices(self):
        self._link()
        return np.array([bond.cleanPrice() for bond in self._bonds])

    def tick(self):
        base = self.prices()
        for quote in self.quotes:
            quote.setValue(quote.value() - 1e-4)
            yield self.prices() - base
            quote.setValue(quote.value() + 1e-4)


def callables(report, _):
    repricer, ticks = priced(_messages()), standard.cds_ticks(1)
    discount = repricer.rates.of("USD").on(TODAY).curve
    curve = pricing.CreditCurve.bootstrap(discount, SPREADS_BP)
    bonds = (
        pricing.Bond(calls=[(d, 100) for d in days], recovery=0, **terms) for terms, days in _BONDS
    )
    true = _Peer(discount, _TRUE_STEPS).prices()
    gap = np.abs([curve.price(each).clean_price for each in bonds] - true).max()
    assert gap < 0.1
    steps = next(n for n in _TREE_STEPS if np.abs(_Peer(discount, n).prices() - true).max() <= gap)
    peer = _Peer(discount, steps)

    def tick():
        repricer.take(next(ticks))
        reprice(repricer)

    work = (
        f"A tick on five callables with all risk, to {gap:.3f} points, as a tree of {steps} steps"
    )
    beside_quantlib(report, work, *in_turns((tick, 300), (lambda: list(peer.tick()), 2)))
