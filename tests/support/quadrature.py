"""The model's formulas by adaptive quadrature, sharing no schedule or integral with the pricer."""

from datetime import date, timedelta
from itertools import pairwise

import QuantLib as ql
from scipy.integrate import quad

DAY = timedelta(days=1)
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}


def to_ql(day):
    return ql.Date(day.day, day.month, day.year)


def from_ql(day):
    return date(day.year(), day.month(), day.dayOfMonth())


def weekday_from(day):
    return day + DAY * {5: 2, 6: 1}.get(day.weekday(), 0)


def over_default(curve, payment, start, end):
    """The integral of payment(t) against the default density."""
    nodes = sorted({*curve.discount.times, *curve.hazard.times})
    cuts = [start, *(node for node in nodes if start < node < end), end]
    return sum(
        quad(lambda t: payment(t) * curve.hazard.default_density(t), a, b, epsabs=1e-14)[0]
        for a, b in pairwise(cuts)
    )


def _step(steps, day, initial):
    return [initial, *(value for since, value in steps if since <= day)][-1]


def cds_legs(curve, cds):
    """Protection and the clean annuity at cash settlement, on a calendar of weekends."""
    today, time, factor = (
        curve.discount.valuation_date,
        curve.discount.time,
        curve.discount.discount,
    )
    step_in = today + DAY
    months = 12 // cds.frequency
    rolls = [from_ql(to_ql(cds.maturity) - ql.Period(months * n, ql.Months)) for n in range(1, 100)]
    starts = sorted(map(weekday_from, rolls))
    if cds.effective:
        starts = [cds.effective, *(day for day in starts if day > weekday_from(cds.effective))]
    protection = annuity = accrued = 0.0
    for start, end in pairwise([*starts, cds.maturity + DAY]):
        if end <= step_in:
            continue
        pay = weekday_from(min(end, cds.maturity))
        share = _step(cds.amortization, start, cds.notional) / cds.notional
        recovery = _step(cds.recovery_schedule, start, curve.recovery)
        count = DAY_COUNTS[cds.day_count]
        fraction = count.yearFraction(to_ql(start), to_ql(end))
        if start <= step_in:
            accrued = share * count.yearFraction(to_ql(start), to_ql(step_in))
        a, b = time(max(start, step_in) - DAY), time(end - DAY)
        frozen = {"next_coupon": factor(pay), "trapezoid": (factor(a) + factor(b)) / 2}
        level = frozen.get(cds.settle_at)

        def paid(t, level=level):
            return level or factor(t)

        protection += share * (1 - recovery) * over_default(curve, paid, a, b)
        annuity += share * fraction * factor(pay) * curve.hazard.survival(b)
        if cds.accrued_on_default:
            origin = time(start - DAY) - 0.5 / 365
            earned = over_default(curve, lambda t, o=origin, p=paid: (t - o) * p(t), a, b)
            annuity += share * fraction * 365 / (end - start).days * earned
    settled = factor(from_ql(ql.WeekendsOnly().advance(to_ql(today), 3, ql.Days)))
    return protection / settled, annuity / settled - accrued


def bond_dirty_price(curve, flows, settlement, recovery, spread=0.0):
    """`flows` are (due date, payment date, amount); `spread` is added to the discount rate."""
    time = curve.discount.time

    def factor(t):
        return curve.discount.discount(t) * 2.718281828459045 ** (-spread * t)

    promised = sum(a * factor(time(pay)) * curve.hazard.survival(due) for due, pay, a in flows)
    recovered = 100 * recovery * over_default(curve, factor, 0.0, time(flows[-1][0]))
    return (promised + recovered) / factor(time(settlement))
