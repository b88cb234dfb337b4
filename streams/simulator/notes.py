"""The invented issuers' bonds: a ladder of bullets, high-yield callables, and a bank's capital."""

from datetime import date
from random import Random
from typing import Any

from pricing.conventions.dates import add_months
from schemas.inputs import Bond, Call, Floater, Issuer
from streams.simulator.rates import long_rate_pct

Note = Bond | Floater

_POSITION_SHARE, _POSITIONS = 0.3, (-3e6, -1e6, 1e6, 2e6, 2e6, 3e6, 5e6, 10e6)
_FLOATER_SHARE = 0.15
_CALLABLE_SHARE = 0.8  # of a small high-yield issuer's bonds


class NoteMaker:
    """Coupons are near the issuer's yield, so that prices are near par."""

    def __init__(self, random: Random, issuer: Issuer, spread_bp: float, today: date) -> None:
        self._random, self._issuer, self._today = random, issuer, today
        self._spread_bp = min(spread_bp, 500)

    def ladder(self, is_high_yield: bool) -> list[Note]:
        """Out to ten years. A high-yield issuer can call the longer half."""
        random, notes = self._random, list[Note]()
        count = random.randint(3, 9)
        for number in range(count):
            maturity = self._in_months(18 + int((number + random.random() * 0.8) * 108 / count))
            coupon = self._coupon(self._spread_bp)
            if number == 0 and random.random() < _FLOATER_SHARE:
                notes.append(self._floater(maturity))
            elif is_high_yield and number >= count / 2:
                notes.append(self._bond(coupon, maturity, calls=_stepping_down(coupon, maturity)))
            else:
                notes.append(self._bond(coupon, maturity))
        return notes

    def few(self, is_high_yield: bool) -> list[Note]:
        """A small issuer's one to three. Most high-yield ones can be called."""
        random, notes = self._random, list[Note]()
        years = range(3, 9) if is_high_yield else (2, 3, 4, 5, 6, 7, 8, 9, 20, 28)
        for year in sorted(random.sample(years, random.choice((1, 1, 2, 2, 3)))):
            maturity = self._in_months(12 * year + random.randrange(12))
            coupon = self._coupon(self._spread_bp)
            is_callable = is_high_yield and random.random() < _CALLABLE_SHARE
            calls = _stepping_down(coupon, maturity) if is_callable else ()
            notes.append(self._bond(coupon, maturity, calls=calls))
        return notes

    def bank_capital(self, sub_spread_bp: float) -> list[Note]:
        """Tier 2 bullets, a fixed-to-float, a perpetual, and a senior bond in another currency."""
        reset, margin_bp = self._in_months(66), 5 * round(sub_spread_bp / 5)
        abroad = "EUR" if self._issuer.currency == "USD" else "USD"
        return [
            self._bond(self._coupon(sub_spread_bp), self._in_months(46), "T2", tier="SUBLT2"),
            self._bond(self._coupon(sub_spread_bp), self._in_months(93), "T2", tier="SUBLT2"),
            self._bond(
                self._coupon(sub_spread_bp),
                add_months(reset, 60),
                "T2",
                tier="SUBLT2",
                float_from=reset,
                margin_bp=margin_bp + 100,
                calls=(Call(date=reset),),
                call_style="discrete",
            ),
            self._bond(
                self._coupon(sub_spread_bp + 250),
                None,
                "AT1",
                tier="JRSUBUT2",
                perpetual=True,
                first_coupon=self._in_months(-14),
                calls=(Call(date=self._in_months(52)),),
            ),
            self._bond(
                self._coupon(self._spread_bp, abroad), self._in_months(57), abroad, currency=abroad
            ),
        ]

    def _in_months(self, months: int) -> date:
        return add_months(self._today.replace(day=15), months)

    def _coupon(self, spread_bp: float, currency: str | None = None) -> float:
        level = long_rate_pct(currency or self._issuer.currency) + spread_bp / 100
        return round(8 * (level + self._random.uniform(-1.2, 0.8))) / 8

    def _shared_terms(self, coupon: str, maturity: date | None, label: str) -> dict[str, Any]:
        ticker, random = self._issuer.issuer, self._random
        words = (ticker, coupon, f"{maturity:%m/%y}" if maturity else "PERP", label)
        notional = random.choice(_POSITIONS) if random.random() < _POSITION_SHARE else None
        name = " ".join(filter(None, words))
        return {"issuer": ticker, "id": name, "maturity": maturity, "notional": notional}

    def _bond(self, coupon: float, maturity: date | None, label: str = "", **terms: Any) -> Bond:
        shared = self._shared_terms(f"{coupon:g}", maturity, label)
        return Bond(coupon_pct=coupon, **shared, **terms)

    def _floater(self, maturity: date) -> Floater:
        margin_bp = 5 * round(self._spread_bp / 5)
        return Floater(margin_bp=margin_bp, **self._shared_terms("FRN", maturity, ""))


def _stepping_down(coupon: float, maturity: date) -> tuple[Call, ...]:
    """The usual high-yield schedule: par and half a coupon, then a quarter, then par."""
    steps = ((-48, 0.5), (-36, 0.25), (-24, 0.0))
    return tuple(
        Call(date=add_months(maturity, months), price=100 + share * coupon)
        for months, share in steps
    )
