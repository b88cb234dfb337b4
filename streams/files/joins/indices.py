"""An index, from the rows of its constituents."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from dateutil.relativedelta import relativedelta

from streams.files import spellings
from streams.files.errors import RowError, flag, quoted
from streams.files.formats.rows import Row
from streams.files.parsing.words import squashed
from streams.files.records.entries import Values

_SERIES_IN_NAME = re.compile(r"(?<![\dv])(\d\d?)(?! ?y|\d)", re.IGNORECASE)
_SHARED = ("coupon_bp", "recovery", "currency", "index_coupon", "index_recovery", "series")
_FAMILY = "family"  # the name before --rename


@dataclass(slots=True)
class _Basket:
    row: Row
    constituents: dict[str, Values] = field(default_factory=dict)
    maturities: Values = field(default_factory=dict)
    shared: dict[str, set[object]] = field(default_factory=dict)

    def only(self, name: str) -> object:
        """The value that all the rows agree on, since it may also be each constituent's own."""
        values = self.shared.get(name, set())
        return next(iter(values)) if len(values) == 1 else None


def index_name(values: Values) -> str:
    """A family's ticker does not tell its series apart."""
    name, series = values.get("index", ""), str(values.get("series", ""))
    return name if series in name or not name else f"{name}-{series}"


class Indices:
    """Holds one table's rows until it has ended."""

    def __init__(self) -> None:
        self._baskets: dict[tuple[str, object], _Basket] = {}
        self.is_spoiled = False

    def add(self, row: Row, name: str, issuer: str, values: Values) -> None:
        if not issuer:
            raise RowError("issuer: is missing")
        basket = self._baskets.setdefault((name, values.get("ts")), _Basket(row))
        own: Values = {each: values[each] for each in ("weight", "defaulted") if each in values}
        if basket.constituents.setdefault(issuer, own) != own:
            raise RowError(f"issuer: {quoted(issuer)} is listed twice, with another weight")
        if "tenor" in values and "maturity" in values:
            basket.maturities[values["tenor"]] = values["maturity"]
        if isinstance(values.get("maturities"), dict):
            basket.maturities |= values["maturities"]
        for each in (*_SHARED, _FAMILY):
            if each in values:
                basket.shared.setdefault(each, set()).add(values[each])

    def definitions(self, scope: str) -> Iterator[tuple[Row, Values | str]]:
        """Or why there is none."""
        is_history = len({ts for _, ts in self._baskets}) > 1
        for (name, ts), basket in self._baskets.items():
            if self.is_spoiled:
                yield basket.row, f"index: {quoted(name)} would lack a row that was rejected"
                continue
            own = {"type": "index", "index": name, "ts": ts if is_history else None}
            members = [{"issuer": each} | more for each, more in basket.constituents.items()]
            terms = _terms(name, basket, scope)
            if not isinstance(terms, str):
                terms = own | terms | {"constituents": members}
            yield basket.row, terms


def _terms(name: str, basket: _Basket, scope: str) -> Values | str:
    """A standard index has its family's terms, and maturities that follow from its series."""
    terms = {each: basket.only(each) for each in ("coupon_bp", "recovery", "currency")}
    names = [squashed(name), squashed(str(basket.only(_FAMILY)))]
    families = (f for n in names for f in spellings.INDEX_FAMILIES if re.search(f.pattern, n))
    if family := next(families, None):
        terms = {each: getattr(family, each) for each in terms}
        in_name = _SERIES_IN_NAME.search(name)
        series = str(basket.only("series") or (in_name[1] if in_name else ""))
        if series.isdecimal() and len(series) < 3:
            months = 6 * (int(series) - family.series)
            terms["maturities"] = {
                f"{years}Y": family.five_years + relativedelta(years=years - 5, months=months)
                for years in family.years
            }
    terms["coupon_bp"] = basket.only("index_coupon") or terms["coupon_bp"]
    terms["recovery"] = basket.only("index_recovery") or terms["recovery"]
    terms["maturities"] = basket.maturities or terms.get("maturities")
    needed = ["index_coupon=100"] * (terms["coupon_bp"] is None)
    if not terms["maturities"]:
        needed += ["series=43"] if family else ['maturities={"5Y":"2030-06-20"}']
    if needed:
        remedy = " ".join(flag("set", scope + each) for each in needed)
        return f"index: the terms of {quoted(name)} are not known: give its own, as in {remedy}"
    return terms
