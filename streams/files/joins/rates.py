"""Rates from tables: which discount, and the rows that together make one curve."""

import math
from collections.abc import Iterator
from datetime import date

from schemas.fields import rate_tenor
from streams.files.errors import RowError, flag, quoted
from streams.files.formats.rows import Row
from streams.files.parsing.dates import after_tenor
from streams.files.records.entries import Values
from streams.files.records.table import Table

_POINTS = ("discount_factors", "discount_factor", "zero_rate_pct")
_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2}


class Rates:
    def __init__(self, is_whole: bool) -> None:
        self._is_whole = is_whole
        self.has_government = False  # in a table that does not say what it is for
        self._discounted: set[str] = set()  # the currencies that have rates made for it
        self._curves: dict[tuple[object, ...], tuple[Row, Values, list[tuple[date, float]]]] = {}

    def note(self, values: Values) -> None:
        if "curve" in values and "instrument" not in values:
            self.has_government = True
        elif values.get("instrument") != "government":
            self._discounted.add(str(values.get("currency")).upper())

    def quote_of(self, table: Table, row: Row, values: Values) -> Values | None:
        """None for a point of a curve, which `curves` gives when its table has ended."""
        is_point = any(field in values for field in _POINTS) or values["type"] == "discount_curve"
        curve, currency = values.pop("curve", None), values.get("currency", "").upper()
        if curve and "instrument" not in values and not self._stands_in(table, curve, currency):
            values["instrument"] = "government"
        if not is_point:
            values.pop("compounding", None)
            return values
        if values.get("instrument") == "government":
            table.remarks.warn("government zero rates are left out: G-spreads need par yields")
        else:
            self._add_point(table, row, values)
        return None

    def curves(self) -> Iterator[tuple[Row, Values]]:
        curves, self._curves = self._curves, {}
        for row, values, points in curves.values():
            dates, factors = zip(*sorted(points), strict=True)
            yield row, values | {"dates": dates, "discount_factors": factors}

    def _stands_in(self, table: Table, curve: str, currency: str) -> bool:
        """Government yields discount where nothing else does. A cluster may hold better rates."""
        stands_in = currency not in self._discounted and (self._is_whole or curve == "treasury")
        other = "government" if stands_in else "ois"
        remedy = flag("set", f"{table.flags.scope}instrument={other}")
        if stands_in:
            say = table.remarks.tell if self._is_whole else table.remarks.warn
            say(
                f"these government yields are read as the OIS rates that discount {currency}, "
                f"since no other file has any; {remedy} keeps them for G-spreads alone"
            )
        else:
            table.remarks.tell(
                f"read as government yields, for G-spreads; {remedy} discounts on them"
            )
        return stands_in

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
        return _day_of(values) if tenor == "0M" else after_tenor(_day_of(values), rate_tenor(tenor))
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
