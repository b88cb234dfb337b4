"""Rates from tables, and the rows that together make one discount curve."""

import math
from collections.abc import Iterator, Sequence
from datetime import date

from dateutil.relativedelta import relativedelta

from schemas.fields import rate_tenor
from streams.files.errors import RowError, flag, quoted
from streams.files.formats.rows import Row
from streams.files.records.entries import Values
from streams.files.records.table import Table

_POINTS = ("discount_factors", "discount_factor", "zero_rate_pct")
_PERIODS = {"D": "days", "W": "weeks", "M": "months", "Y": "years"}
_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2}


class Rates:
    def __init__(self) -> None:
        self._swaps: dict[str, Values] = {}  # the tenor and currency of each code
        self._curves: dict[tuple[object, ...], tuple[Row, Values, list[tuple[date, float]]]] = {}

    def note_swap(self, codes: Sequence[str], values: Values) -> None:
        terms: Values = {field: values[field] for field in ("tenor", "currency") if field in values}
        self._swaps |= dict.fromkeys(map(str.upper, codes), terms)

    def quote_of(
        self, table: Table, row: Row, values: Values, codes: Sequence[str]
    ) -> Values | None:
        """None for a point of a curve, which `curves` gives when its table has ended."""
        if codes:
            terms = next(filter(None, (self._swaps.get(code.upper()) for code in codes)), None)
            if terms is None:
                raise RowError(
                    f"tenor: no table of swaps has {quoted(codes[0])}: add one with each swap's "
                    "code, tenor and currency"
                )
            values |= terms
        is_point = any(field in values for field in _POINTS) or values["type"] == "discount_curve"
        if values.pop("curve", None):
            values.setdefault("instrument", "government")
        if not is_point:
            values.pop("compounding", None)
            return values
        if values.get("instrument") == "government":
            table.remarks.warn(
                "government zero rates are left out, as G-spreads need par yields; "
                f"{flag('set', table.flags.scope + 'instrument=ois')} discounts on them"
            )
        else:
            self._add_point(table, row, values)
        return None

    def curves(self) -> Iterator[tuple[Row, Values]]:
        curves, self._curves = self._curves, {}
        for row, values, points in curves.values():
            dates, factors = zip(*sorted(points), strict=True)
            yield row, values | {"dates": dates, "discount_factors": factors}

    def _add_point(self, table: Table, row: Row, values: Values) -> None:
        day = values.get("dates") or _maturity(values)
        factor = values.get("discount_factors", values.get("discount_factor"))
        if "zero_rate_pct" in values:
            factor = _factor(table, values, (day - _day_of(values)).days / 365)
        if factor is None:
            raise RowError("discount_factors: is missing")
        own = {"type": "discount_curve", "ts": values.get("ts"), "currency": values.get("currency")}
        self._curves.setdefault(tuple(own.values()), (row, own, []))[2].append((day, factor))


def _day_of(values: Values) -> date:
    try:
        return date.fromisoformat(str(values.get("ts"))[:10])
    except ValueError:
        raise RowError("ts: should be a date, from which the tenors count") from None


def _maturity(values: Values) -> date:
    tenor = values.get("tenor")
    if tenor is None:
        raise RowError("dates: is missing")
    try:
        tenor = tenor if tenor == "0M" else rate_tenor(tenor)
        day: date = _day_of(values) + relativedelta(**{_PERIODS[tenor[-1]]: int(tenor[:-1])})
        return day
    except (ValueError, OverflowError) as error:
        raise RowError(f"tenor: {quoted(tenor)} {error}") from None


def _factor(table: Table, values: Values, years: float) -> float:
    rate, compounding = values["zero_rate_pct"] / 100, values.get("compounding")
    if not -0.2 <= rate <= 1:
        raise RowError(f"zero_rate_pct: {rate:.0%} is outside -20% to 100%")
    if compounding == "continuous":
        return math.exp(-rate * years)
    if periods := _PERIODS_A_YEAR.get(str(compounding)):
        return math.pow(1 + rate / periods, -periods * years)
    remedy = flag("set", f"{table.flags.scope}compounding=continuous")
    raise RowError(f"compounding: zero rates need one: give {remedy} (or annual, or semiannual)")
