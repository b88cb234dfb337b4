"""A bond with calls and puts on QuantLib's Hull-White tree."""

import QuantLib as ql

from pricing.conventions.dates import add_months
from pricing.kernels.lattice import MEAN_REVERSION


def _exercises(bond, today):
    """The tree knows only dates, so an American call is listed for every month."""
    calls = list(bond.calls)
    if calls and bond.call_style == "american":
        first = max(calls[0].date, add_months(today, 1))
        days = (add_months(first, months) for months in range(600))
        calls = [
            (each, [call.price for call in bond.calls if call.date <= each][-1])
            for each in days
            if each < bond.maturity
        ]
    kinds = ((calls, ql.Callability.Call), (bond.puts, ql.Callability.Put))
    return sorted((when, price, kind) for each, kind in kinds for when, price in each)


def tree_bond(bond, today, risky_curve, steps):
    """`risky_curve` is a handle. Its discount factors include survival, so nothing is recovered."""
    ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    schedule = ql.Schedule(
        *(
            ql.Date.from_date(add_months(bond.maturity, -12 * 50)),
            ql.Date.from_date(bond.maturity),
            ql.Period("6M"),
        ),
        *(ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False),
    )
    exercises = ql.CallabilitySchedule()
    for when, price, kind in _exercises(bond, today):
        exercises.append(
            ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), kind, ql.Date.from_date(when))
        )
    found = ql.CallableFixedRateBond(
        *(1, 100, schedule, [bond.coupon_pct / 100], ql.Thirty360(ql.Thirty360.USA)),
        *(ql.Unadjusted, 100, schedule[0], exercises),
    )
    model = ql.HullWhite(risky_curve, MEAN_REVERSION, bond.volatility_bp / 1e4)
    found.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, steps))
    return found
