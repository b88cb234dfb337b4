"""`mark_bonds` gives what the repricer publishes."""

import numpy as np
import pytest

from pricing import Bond, Cds, CreditCurve, DiscountCurve, PricingError
from pricing.marks import mark_bonds
from tests.marks.market import BONDS, DAY, RATES, SPREADS, Desk, bond, curve, quote, rates

NAMES = ["B28", "B30", "B31", "B32", "B35"]
TERMS = [Bond(coupon_pct=bond(n)["coupon_pct"], maturity=bond(n)["maturity"]) for n in NAMES]
FIRST = [BONDS[name][1] if name in BONDS else None for name in NAMES]


def curve_on(day, shift=0.0, scale=1.0):
    discount = DiscountCurve.from_quotes(day, "USD", {t: r + shift for t, r in RATES.items()})
    return CreditCurve.bootstrap(discount, {tenor: bp * scale for tenor, bp in SPREADS.items()})


def test_it_agrees_with_the_repricer():
    today = [98.5, 98.2, None, None, 9.1]
    quotes = [quote(name, mid, DAY) for name, mid in zip(NAMES, today, strict=True) if mid]
    desk = Desk(bond("B31"), *rates(DAY, 0.2), *curve(DAY, 1.1), *quotes)
    earlier = [(curve_on("2025-06-30"), FIRST)]
    marks = mark_bonds(TERMS, curve_on("2025-07-01", 0.2, 1.1), today, earlier=earlier)
    assert marks.mark_source == ["quote", "quote", "curve", "carried", "carried"]
    assert marks.mark == pytest.approx([desk.marks[name] for name in NAMES], abs=1e-7)
    assert marks.mark_error == pytest.approx([desk.value(n)["mark_error"] for n in NAMES], rel=0.02)
    assert marks.columns()["peer_price"][3] == pytest.approx(desk.edge("B32")["peer_price"])
    assert marks.carried_market[3] == pytest.approx(desk.edge("B32")["carried_market"])
    assert np.isnan(marks.peer_score[2])


def test_without_quotes_the_marks_are_the_model():
    marks = mark_bonds(TERMS, curve_on("2025-06-30"))
    assert (marks.mark.tolist(), set(marks.mark_source)) == (marks.clean_price.tolist(), {"model"})


def test_wrong_arguments_are_named():
    today = curve_on("2025-06-30")
    with pytest.raises(PricingError, match="bonds must be"):
        mark_bonds([Cds(maturity="2030-06-20", coupon_bp=100)], today)
    with pytest.raises(PricingError, match="earlier must"):
        mark_bonds(TERMS, today, earlier=[(curve_on("2025-07-01"), FIRST)])
    with pytest.raises(PricingError, match="quotes has 2 values"):
        mark_bonds(TERMS, today, [99, 98])
