"""A bond with any terms, priced with QuantLib's dates and day counts and by quadrature.

It shares only the discount and hazard curves with the pricer.
"""

import math
from datetime import timedelta
from itertools import pairwise

import QuantLib as ql

from tests.support.quadrature import DAY, DAY_COUNTS, from_ql, over_default, to_ql

CALENDARS = {"USD": ql.UnitedStates(ql.UnitedStates.GovernmentBond), "EUR": ql.TARGET()}
USUAL = {"USD": (2, "30/360", 1), "EUR": (1, "ACT/ACT", 2)}


def _counted_back(start, end, frequency):
    period, unadjusted = ql.Period(12 // frequency, ql.Months), (ql.Unadjusted, ql.Unadjusted)
    rule = (ql.NullCalendar(), *unadjusted, ql.DateGeneration.Backward, False)
    return list(pairwise(map(from_ql, ql.Schedule(to_ql(start), to_ql(end), period, *rule))))


class Oracle:
    """`terms` are the keywords of a `Bond`, whose `accrual_start` is a regular coupon date."""

    def __init__(self, terms, discount, hazard, recovery):
        self.terms, self.discount, self.hazard, self.recovery = terms, discount, hazard, recovery
        self.today, self.calendar = discount.valuation_date, CALENDARS[discount.currency]
        self.frequency, self.day_count, lag = USUAL[discount.currency]
        self.settlement = from_ql(self.calendar.advance(to_ql(self.today), lag, ql.Days))
        self.floats_from = terms.get("float_from", terms["maturity"])
        periods = _counted_back(terms["accrual_start"], self.floats_from, self.frequency)
        if "float_from" in terms:
            periods += _counted_back(self.floats_from, terms["maturity"], 4)
        self.periods = [period for period in periods if period[1] > self.settlement]
        self.factor = self._face(self.periods[0][0])

    def _face(self, day):
        return 1 - sum(share for at, share in self.terms.get("redemptions", ()) if at <= day) / 100

    def _interest(self, period, until):
        start, end = period
        if start >= self.floats_from:
            growth = self.discount.discount(start) / self.discount.discount(until)
            return growth - 1 + self.terms["margin_bp"] / 1e4 * (until - start).days / 360
        steps = [rate for at, rate in self.terms.get("coupon_steps", ()) if at <= start]
        if self.day_count == "ACT/ACT":
            fraction = (until - start).days / (end - start).days / self.frequency
        else:
            fraction = DAY_COUNTS[self.day_count].yearFraction(to_ql(start), to_ql(until))
        return [self.terms["coupon_pct"], *steps][-1] / 100 * fraction

    def _price_to(self, last_day, price, oas):
        time = self.discount.time

        def factor(t):
            return self.discount.discount(t) * math.exp(-oas * t)

        value = since = 0.0
        for start, end in self.periods:
            due, face = min(end, last_day), self._face(start)
            left = self._face(end) if due == end < self.terms["maturity"] else face
            amount = face * self._interest((start, end), due) + face - left
            amount += left * price / 100 if due == last_day else 0.0
            paid = from_ql(self.calendar.adjust(to_ql(due)))
            value += amount * factor(time(paid)) * self.hazard.survival(due)
            value += self.recovery * face * over_default(self, factor, since, time(due))
            since = time(due)
            if due == last_day:
                return 100 * value / factor(time(self.settlement)) / self.factor
        raise AssertionError("the workout is after the maturity")

    def _ways_out(self):
        calls, ways = self.terms.get("calls", []), []
        if calls and self.terms["call_style"] == "american":
            notice = max(self.today + timedelta(30), self.settlement + DAY)
            changes = [at for at, _ in [*calls, *self.terms.get("coupon_steps", ())]]
            for day in {notice, self.floats_from, *changes}:
                prices = [price for at, price in calls if at <= day]
                ways += [(day, prices[-1], min)] if prices and day >= notice else []
        else:
            ways += [(day, price, min) for day, price in calls]
        ways += [(day, price, max) for day, price in self.terms.get("puts", ())]
        live = [way for way in ways if self.settlement < way[0] < self.terms["maturity"]]
        return sorted(live, key=lambda way: way[0], reverse=True)

    def dirty_price(self, oas=0.0):
        """With its workout."""
        chosen = (self._price_to(self.terms["maturity"], 100, oas), self.terms["maturity"])
        for day, price, better in self._ways_out():
            chosen = better(chosen, (self._price_to(day, price, oas), day))
        return chosen
