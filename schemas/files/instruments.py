"""A row of a bond's terms, reshaped into the fields of its message."""

from schemas.files import words
from schemas.files.context import Values
from schemas.files.errors import RowError, quoted

_FIXED = ("fixed", "fix", "zero", "zerocoupon")
_FLOATING = ("floating", "float", "floater", "frn")


def note_terms(kind: str, values: Values) -> Values:
    """A row with a margin is a floater, and its coupon the running one."""
    coupon_type = values.pop("coupon_type", "")
    style = words.squashed(coupon_type)
    if style and style not in (*_FIXED, *_FLOATING):
        raise RowError(f"coupon_type: {quoted(coupon_type)} is neither fixed nor floating")
    # Some vendors fill the margin of a fixed bond with 0.
    has_margin = "margin_bp" in values and (values["margin_bp"] or "coupon_pct" not in values)
    if kind == "floater" or style in _FLOATING or (has_margin and style not in _FIXED):
        values["type"] = "floater"
        if "coupon_pct" in values:
            values.setdefault("current_coupon_pct", values.pop("coupon_pct"))
    else:
        values.pop("margin_bp", None)
        values.pop("current_coupon_pct", None)
    if "day_count" in values:
        values["day_count"], is_not_end_of_month = words.day_count(values["day_count"])
        if is_not_end_of_month:
            values.setdefault("end_of_month", False)
    price = values.pop("call_price", 100.0)
    if "call_date" in values:
        values.setdefault("calls", [{"date": values.pop("call_date"), "price": price}])
    side = values.pop("side", None)
    if side and "notional" in values:
        values["notional"] = _signed(values["notional"], side)
    return values


def _signed(notional: float, side: str) -> float:
    if side.lower() in ("short", "sell"):
        return -abs(notional)
    if side.lower() not in ("long", "buy") or notional < 0:
        raise RowError(f"side: {quoted(side)} should be long or short, as the notional's sign is")
    return notional
