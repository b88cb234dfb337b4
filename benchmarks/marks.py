"""How near the marks are to real quotes that they were not shown, beside QuantLib."""

import os
from pathlib import Path

import QuantLib as ql

from tests.support import mark_accuracy as accuracy
from tests.support.mark_accuracy import FOLDS, Errors

_DAY_COUNT = ql.Thirty360(ql.Thirty360.BondBasis)


def _bullet(terms, today):
    schedule = ql.Schedule(
        *(
            ql.Date.from_date(terms.accrual_start or today.replace(year=today.year - 1)),
            ql.Date.from_date(terms.maturity),
        ),
        *(ql.Period(12 // (terms.frequency or 2), ql.Months), ql.NullCalendar()),
        *(ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False),
    )
    return ql.FixedRateBond(1, 100, schedule, [terms.coupon_pct / 100], _DAY_COUNT)


def _nelson_siegel_misses(messages):
    today = max(each.ts for each in messages if each.ts).date()
    ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    terms = {each.id: each for each in messages if each.type == "bond"}
    for own in accuracy.quoted_bonds(accuracy.priced(messages)).values():
        bonds = [(_bullet(terms[name], today), mid) for name, mid in own]
        for fold in range(FOLDS) if len(bonds) >= FOLDS else ():
            shown = [each for place, each in enumerate(bonds) if place % FOLDS != fold]
            helpers = [ql.BondHelper(ql.makeQuoteHandle(mid), bond) for bond, mid in shown]
            fit = ql.FittedBondDiscountCurve(
                ql.Date.from_date(today), helpers, ql.Actual365Fixed(), ql.NelsonSiegelFitting()
            )
            fit.enableExtrapolation()
            yield from (ql.BondFunctions.cleanPrice(b, fit) - mid for b, mid in bonds[fold::FOLDS])


def marks(report, _):
    if not os.environ.get("HAZARDLINE_SHARED"):
        report.figure("Accuracy of marks", "not run: HAZARDLINE_SHARED names no real market data")
        return
    market = Path(os.environ["HAZARDLINE_SHARED"], "market")
    day, spring = (
        accuracy.read(market / f"{name}.jsonl") for name in ("2024-12-13", "spring-2024")
    )

    def of_marks(test, hidden):
        report.accuracy(test, "`mark`", accuracy.errors(hidden), accuracy.coverage(hidden))

    test, hidden = "Every fifth quote hidden", list(accuracy.every_fifth_hidden(day))
    of_marks(test, hidden)
    fitted = Errors.of(list(_nelson_siegel_misses(day)))
    report.accuracy(test, "QuantLib's Nelson-Siegel fit", fitted)
    report.accuracy(test, "`clean_price`", accuracy.errors(hidden, "clean_price"))
    of_marks("From the last close", list(accuracy.carried_from_the_last_close(spring, False)))
    test = "From the last close, with every second bond quoted again"
    of_marks(test, list(accuracy.carried_from_the_last_close(spring, True)))
    whole = accuracy.read(market / "whole-2021-12-31.jsonl")
    for hide in accuracy.HIDINGS:
        for grade, hidden in accuracy.by_grade(
            list(accuracy.thinned_in_a_market(whole, hide))
        ).items():
            of_marks(f"A whole market, {grade}: {hide[0].lower()}{hide[1:]} hidden", hidden)
    week = accuracy.read(market / "week-2024.jsonl")
    of_marks("An issuer that has been quiet for a week", list(accuracy.quiet_for_a_week(week)))
    year = accuracy.read(market / "ibm-2024-daily.jsonl")
    for estimate, carries in (("Carried", True), ("Left alone", False)):
        misses = Errors.of(list(accuracy.tenor_misses(year, carry_tenors=carries)))
        report.accuracy(
            "Other tenors when the 5Y moves 3%, as a share of its move", estimate, misses
        )
