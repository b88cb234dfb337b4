"""Each market's day count, settlement cycle and calendar, against QuantLib and worked figures."""

from datetime import date, timedelta

import pytest
import QuantLib as ql

from pricing import Bond, BondQuote, CreditCurve, DiscountCurve, HazardCurve
from pricing.conventions.calendars import bond_calendar
from pricing.conventions.daycount import DayCount, year_fraction


def curve_on(day, currency):
    return CreditCurve(DiscountCurve.flat(day, 0.03, currency), HazardCurve.flat(day, 0.01))


def as_ql(day):
    return ql.Date(day.day, day.month, day.year)


def test_an_australian_bond_follows_the_reserve_banks_formula():
    curve, bond = curve_on("2025-06-30", "AUD"), Bond(coupon_pct=6, maturity="2031-03-21")
    assert curve.price(bond).accrued == pytest.approx(1.679348, abs=1e-6)
    market = curve.bond_edge(bond, BondQuote(5.2, "yield_pct")).market
    assert market == pytest.approx(103.905255, abs=1e-6)


@pytest.mark.parametrize(
    ("currency", "day", "maturity", "accrued"),
    [
        ("JPY", "2025-06-30", "2030-03-20", 104 / 365),
        ("JPY", "2024-03-04", "2030-06-20", 76 / 365),  # 77 days, of which one is 29 February
        ("CAD", "2025-06-30", "2030-03-01", 123 / 365),  # 1 July is a holiday
        ("CAD", "2026-08-28", "2030-03-01", 1 / 2 - 1 / 365),  # day 183 of 184
    ],
)
def test_accrued_interest(currency, day, maturity, accrued):
    value = curve_on(day, currency).price(Bond(coupon_pct=1, maturity=maturity))
    assert value.accrued == pytest.approx(accrued, abs=1e-12)


@pytest.mark.parametrize(
    ("currency", "trade", "settlement"),
    [
        ("USD", "2017-09-01", "2017-09-07"),
        ("USD", "2019-03-14", "2019-03-18"),
        ("USD", "2024-05-24", "2024-05-29"),
        ("USD", "2024-05-28", "2024-05-29"),
        ("CAD", "2024-05-24", "2024-05-28"),
        ("CAD", "2024-05-27", "2024-05-28"),
        ("JPY", "2019-03-12", "2019-03-15"),
    ],
)
def test_a_trade_settles_by_the_cycle_of_its_day(currency, trade, settlement):
    value = curve_on(trade, currency).price(Bond(coupon_pct=4, maturity="2030-03-01"))
    assert str(value.settlement_date) == settlement


@pytest.mark.parametrize(
    ("currency", "theirs"), [("AUD", ql.Australia()), ("CAD", ql.Canada()), ("JPY", ql.Japan())]
)
def test_settlement_calendars(currency, theirs):
    days = [date(2023, 1, 1) + timedelta(n) for n in range(3 * 365)]
    ours = bond_calendar(currency)
    assert [d for d in days if ours.is_business_day(d) != theirs.isBusinessDay(as_ql(d))] == []


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (DayCount.NL_365, ql.Actual365Fixed(ql.Actual365Fixed.NoLeap)),
        (DayCount.THIRTY_E_360_ISDA, ql.Thirty360(ql.Thirty360.German)),
        (DayCount.ACT_ACT_ISDA, ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
def test_day_counts(ours, theirs):
    days = [date(y, m, 1) - timedelta(n) for y in (2023, 2024) for m in (1, 3, 9) for n in range(3)]
    for start in days:
        for end in (day for day in days if day > start):
            expected = theirs.yearFraction(as_ql(start), as_ql(end))
            assert year_fraction(ours, start, end) == pytest.approx(expected, abs=1e-14)
