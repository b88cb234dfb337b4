"""All that the tables say of one bond, reshaped into the fields of its message."""

from datetime import date
from itertools import accumulate

from schemas.limits import FIRST_YEAR
from streams.files.records.entries import Values

_FLOATS_LATER = {"fixed to float", "variable"}
# What a field of the message says in full, or needs no saying.
_SAID_BY = {
    "callable": "calls",
    "putable": "puts",
    "sinking": "redemptions",
    "step": "coupon_steps",
}
_HARMLESS = {"plain", "fixed", "zero", "make whole"}
_NOT_FIELDS = ("terms", "schedules", "sector", "has_made_id", "country", "default_free")
_FACTOR_ROUNDING_PCT = 0.01
_FEATURE_NAMES = {"sinking": "sinking fund", "step": "coupon steps", "variable": "variable coupon"}


def message_fields(facts: Values) -> Values:
    """A term that the tables name and do not spell out becomes a feature, and so a flag."""
    terms = set(facts.get("terms", ()))
    values = {field: value for field, value in facts.items() if field not in _NOT_FIELDS}
    if "zero" in terms:
        values.setdefault("coupon_pct", 0.0)
    if "defaulted" in terms:
        values.setdefault("flat", True)
    if values.pop("has_position", False):  # which has a message of its own
        values.pop("notional", None)
        values.pop("book", None)
    _settle_life(values, terms)
    _settle_coupon(values, terms)
    if "margin_bp" in values or values.get("calls") or terms - _HARMLESS - {"short duration"}:
        terms.discard("short duration")  # these explain it
    is_canadian = values["type"] == "bond" and str(values.get("currency")).upper() == "CAD"
    if is_canadian and str(values.get("day_count")).upper() in ("ACT/365", "ACTUAL/365"):
        values["day_count"] = "ACT/365 CAN"
    terms -= {term for term, field in _SAID_BY.items() if values.get(field)}
    _settle_factor(values, terms)
    named = (_FEATURE_NAMES.get(term, term) for term in sorted(terms - _HARMLESS))
    if features := list(dict.fromkeys([*values.get("features", ()), *named])):
        values["features"] = features
    return values


def _settle_factor(values: Values, terms: set[str]) -> None:
    """What has been repaid becomes a redemption long ago, unless the schedule has it already."""
    repaid, schedule = 100 * (1 - values.pop("factor", 1)), values.get("redemptions", [])
    if not repaid or not isinstance(schedule, list):
        return
    amounts = (each.get("amount_pct", 0) for each in schedule if isinstance(each, dict))
    if all(abs(total - repaid) > _FACTOR_ROUNDING_PCT for total in accumulate(amounts)):
        values["redemptions"] = [{"date": date(FIRST_YEAR, 1, 1), "amount_pct": repaid}, *schedule]
        terms |= set() if schedule else {"sinking"}


def _first_call(values: Values) -> Values | None:
    calls = values.get("calls")
    entries = [each for each in calls if isinstance(each, dict)] if isinstance(calls, list) else []
    return min(entries, key=lambda each: str(each.get("date")), default=None)


def _settle_life(values: Values, terms: set[str]) -> None:
    """Vendors give a perpetual a maturity such as 2099-12-31, or its call date."""
    if values.pop("perpetual", False):
        terms.add("perpetual")
    if "perpetual" not in terms:
        return
    call = _first_call(values)
    if "first_coupon" in values or not (call or "maturity" in values):
        terms.remove("perpetual")
        values["perpetual"] = True
        values.pop("maturity", None)
        values.pop("last_coupon", None)
    elif call:
        values.setdefault("maturity", call.get("date"))


def _settle_coupon(values: Values, terms: set[str]) -> None:
    """A row with a margin is a floater, and its coupon the running one, unless it floats later."""
    # Some vendors fill the margin of a fixed bond with 0.
    has_margin = "margin_bp" in values and bool(
        values["margin_bp"] or "coupon_pct" not in values or "float_from" in values
    )
    is_stated = values["type"] == "floater" or ("floating" in terms and "margin_bp" in values)
    if "float_from" in values or (terms & _FLOATS_LATER and "coupon_pct" in values):
        _float_later(values, terms, has_margin)
    elif is_stated or (has_margin and not terms & {"fixed", "zero"}):
        terms -= {"floating", *_FLOATS_LATER}
        values["type"] = "floater"
        values.pop("coupon_steps", None)
        if "coupon_pct" in values:
            values.setdefault("current_coupon_pct", values.pop("coupon_pct"))
        return
    if "float_from" not in values:
        for field in ("margin_bp", "current_coupon_pct", "fixing_date"):
            values.pop(field, None)


def _float_later(values: Values, terms: set[str], has_margin: bool) -> None:
    values["type"] = "bond"
    call, is_stated = _first_call(values), "float_from" in values
    since = values.pop("float_from", call and call.get("date"))
    maturity = values.get("maturity", date.max)
    if has_margin and since and (is_stated or str(since) < str(maturity)):
        values["float_from"] = since
        # A variable coupon may reset to a government yield, so its margin proves nothing.
        terms -= {"fixed to float", "floating", *(["variable"] if is_stated else [])}
        return
    terms.add("variable" if "variable" in terms else "fixed to float")
    if since and str(since) < str(maturity):
        # Without the later coupons, the market's way is to price to the call: a put forces that.
        price = call.get("price", 100.0) if call and call.get("date") == since else 100.0
        values.setdefault("calls", [{"date": since, "price": price}])
        values.setdefault("puts", [{"date": since, "price": price}])
