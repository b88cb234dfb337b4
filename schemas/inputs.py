"""Input messages. Constructing one validates it."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator
from pydantic.dataclasses import dataclass

from schemas import fields as f
from schemas.book_outputs import DEFAULT_BOOK
from schemas.index_inputs import IndexMessage
from schemas.limits import MAX_FEATURES, MAX_SCHEDULE_DATES
from schemas.quote_levels import MESSAGE_CONFIG, QuoteLevels, from_thirty_seconds

_CONFIG = MESSAGE_CONFIG
_SCHEDULE = Field(max_length=MAX_SCHEDULE_DATES)


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Reference:
    issuer: f.Text
    ts: f.Timestamp | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Issuer(_Reference):
    """An issuer's settings. It replaces the one before as a whole."""

    type: Literal["issuer"] = "issuer"
    name: f.Text | None = None
    sector: f.Text | None = None
    currency: f.Currency = "USD"
    tier: f.Tier = "SNRFOR"
    doc_clause: f.Code | None = None
    recovery: f.Recovery | None = None
    recoveries: dict[f.Tier, f.Recovery] | None = None
    curve_model: Annotated[Literal["bootstrap", "linear", "nelson_siegel"], f.ANY_CASE] | None = (
        None
    )
    calibrate_to: Annotated[Literal["cds", "bonds", "both"], f.ANY_CASE] | None = None
    rating: f.Rating = None
    volatility_bp: f.VolatilityBp | None = None
    default_free: bool | None = None  # left out, it is true for an issuer of US Treasuries

    def __post_init__(self) -> None:
        if self.curve_model == "bootstrap" and self.calibrate_to in ("bonds", "both"):
            raise ValueError("calibrate_to: a bootstrap takes CDS only; bonds need a fitted model")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Call:
    date: f.Day
    price: f.Price = 100.0


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Put:
    date: f.Day
    price: f.Price = 100.0


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class CouponStep:
    """The coupon of the periods that start on or after the date."""

    date: f.Day
    coupon_pct: f.CouponPct


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Redemption:
    """A share of the original face, repaid at par on the first coupon date from then."""

    date: f.Day
    amount_pct: f.SharePct


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Instrument(_Reference):
    id: f.InstrumentId
    tier: f.Tier | None = None
    recovery: f.Recovery | None = None
    book: f.Text | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Note(_Instrument):
    maturity: f.Day | None = None
    perpetual: bool = False
    currency: f.Currency | None = None
    # Left out, the next three follow the currency when the bond is priced.
    frequency: f.Frequency | None = None
    day_count: f.DayCount | None = None
    settlement_days: f.BusinessDays | None = None
    accrual_start: f.Day | None = None
    first_coupon: f.Day | None = None
    last_coupon: f.Day | None = None
    end_of_month: bool | None = None
    ex_dividend_days: f.BusinessDays = 0
    flat: bool = False
    current_coupon_pct: f.RatePct | None = None
    fixing_date: f.Day | None = None
    calls: Annotated[tuple[Call, ...], _SCHEDULE] = ()
    call_style: Annotated[Literal["american", "discrete"], f.ANY_CASE] = "american"
    call_notice_days: f.NoticeDays = 30
    puts: Annotated[tuple[Put, ...], _SCHEDULE] = ()
    redemptions: Annotated[tuple[Redemption, ...], _SCHEDULE] = ()
    features: Annotated[tuple[f.Text, ...], Field(max_length=MAX_FEATURES)] = ()
    rating: f.Rating = None  # left out, this and the next are the issuer's
    volatility_bp: f.VolatilityBp | None = None
    liquidity: f.Liquidity = 1.0
    notional: f.Amount | None = None

    def _check_terms(self) -> None:
        self._check_life()
        if self.fixing_date and self.current_coupon_pct is None:
            raise ValueError("fixing_date: needs the current_coupon_pct that was fixed")
        self._check_dates("puts", self.puts)
        self._check_dates("redemptions", self.redemptions)
        repaid = sum(each.amount_pct for each in self.redemptions)
        if repaid > 100 + 1e-9:
            raise ValueError(f"redemptions: add up to {repaid:.10g}% of the face, over 100")
        call_prices = {call.date: call.price for call in self.calls} if self.puts else {}
        for put in self.puts:
            if put.price > call_prices.get(put.date, put.price):
                raise ValueError(f"puts: the price on {put.date} is above that day's call price")

    def _check_life(self) -> None:
        start, first, last = self.accrual_start, self.first_coupon, self.last_coupon
        if self.perpetual:
            if self.maturity or last:
                field = "maturity" if self.maturity else "last_coupon"
                raise ValueError(f"{field}: a perpetual has none; leave out one of the two")
            if not first:
                raise ValueError("first_coupon: is missing, and a perpetual needs it")
        elif not self.maturity:
            raise ValueError("maturity: is missing")
        end = self.maturity or date.max
        if first and first > end:
            raise ValueError(f"first_coupon: {first} is after the maturity")
        if start and start >= (first or end):
            raise ValueError("accrual_start: should be before the first coupon and the maturity")
        if last and last >= end:
            raise ValueError(f"last_coupon: {last} should be before the maturity")
        if last and self._is_before_coupons(last):
            raise ValueError(f"last_coupon: {last} is before the first coupon")

    def _is_before_coupons(self, day: date) -> bool:
        return day < (self.first_coupon or day) or day <= (self.accrual_start or date.min)

    def _check_dates(self, field: str, entries: Sequence[Put | Redemption | CouponStep]) -> None:
        days = sorted(entry.date for entry in entries)
        if days and self.maturity and days[-1] > self.maturity:
            raise ValueError(f"{field}: {days[-1]} is after the maturity")
        for earlier, later in pairwise(days):
            if earlier == later:
                raise ValueError(f"{field}: {later} is listed twice")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Bond(_Note):
    """A fixed-rate bond. A `notional` is the short way to send a `position` with it.

    It needs a `maturity` unless it is `perpetual`. From `float_from` it pays the forward rate plus
    `margin_bp`.
    """

    type: Literal["bond"] = "bond"
    coupon_pct: f.CouponPct
    coupon_steps: Annotated[tuple[CouponStep, ...], _SCHEDULE] = ()
    float_from: f.Day | None = None
    margin_bp: f.MarginBp | None = None

    def __post_init__(self) -> None:
        self._check_terms()
        self._check_dates("coupon_steps", self.coupon_steps)
        if self.float_from:
            self._check_floating(self.float_from)
        elif self.margin_bp is not None:
            raise ValueError("float_from: is missing, and margin_bp needs it")

    def _check_floating(self, since: date) -> None:
        if self.margin_bp is None:
            raise ValueError("margin_bp: is missing, and float_from needs it")
        if self.maturity and since >= self.maturity:
            raise ValueError(f"float_from: {since} should be before the maturity")
        if self._is_before_coupons(since):
            raise ValueError(f"float_from: {since} is before the first coupon")
        if self.last_coupon and self.last_coupon < since:
            raise ValueError(f"last_coupon: {self.last_coupon} is before float_from")
        if any(step.date >= since for step in self.coupon_steps):
            raise ValueError(f"coupon_steps: the coupon floats from {since}, and cannot step then")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Floater(_Note):
    """A floating-rate note. `current_coupon_pct` is the running coupon, margin included.

    That coupon holds for the period whose start is nearest `fixing_date`, or else for the period
    in which a trade at `ts` settles.
    """

    type: Literal["floater"] = "floater"
    margin_bp: f.MarginBp

    def __post_init__(self) -> None:
        self._check_terms()


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class AmortizationStep:
    date: f.Day
    notional: f.Size


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Cds(_Instrument):
    """A credit default swap. The defaults are the ISDA standard contract."""

    type: Literal["cds"] = "cds"
    maturity: f.Day
    coupon_bp: f.CouponBp
    side: Annotated[Literal["sell", "buy"], f.ANY_CASE] = "sell"
    notional: f.Size | None = None
    effective: f.Day | None = None
    frequency: f.Frequency = 4
    day_count: f.DayCount = "ACT/360"
    accrued_on_default: bool = True
    settle_at: Annotated[Literal["default", "next_coupon"], f.ANY_CASE] = "default"
    amortization: Annotated[tuple[AmortizationStep, ...], _SCHEDULE] = ()

    def __post_init__(self) -> None:
        if self.effective and self.effective >= self.maturity:
            raise ValueError("effective: should be before the maturity")
        if self.amortization and not self.notional:
            raise ValueError("amortization: needs a notional to start from")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Position(_Reference):
    """Sets what one book holds of an instrument. A negative `notional` is a short, and 0 closes it.

    A CDS is held on its `side`. `cost_price` is the average clean price paid, per 100.
    """

    type: Literal["position"] = "position"
    id: f.InstrumentId
    notional: f.Amount
    book: f.Text = DEFAULT_BOOK
    cost_price: f.Price | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Remove(_Reference):
    """Removes an instrument with its positions, the quote of a tenor (of `tier`), or the credit
    event. With none of those it removes the issuer. With `mark_override` the bond stays, and only
    its hand mark goes."""

    type: Literal["remove"] = "remove"
    id: f.Text | None = None
    tenor: f.CdsTenor | None = None
    tier: f.Tier | None = None
    credit_event: bool | None = None
    mark_override: Literal[True] | None = None  # false would remove the bond, by a slip

    def __post_init__(self) -> None:
        if self.mark_override and not self.id:
            raise ValueError("id: is missing, and mark_override needs it")
        if self.id and self.tenor:
            raise ValueError("id, tenor: give one of them, not both")
        if self.credit_event and (self.id or self.tenor):
            raise ValueError("credit_event: takes back the issuer's event, and has no id or tenor")
        if self.tier and not self.tenor:
            raise ValueError("tier: needs the tenor to remove")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class CreditEvent(_Reference):
    """The issuer defaults on `date`. `recovery` is the final price of its own tier.

    `recoveries` holds those of other tiers.
    """

    type: Literal["credit_event"] = "credit_event"
    date: f.Day
    recovery: f.FinalRecovery | None = None
    recoveries: dict[f.Tier, f.FinalRecovery] | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Signed:
    issuer: f.Text
    ts: f.Timestamp
    by: f.Text


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class MarkOverride(_Signed):
    """A hand mark: a bond's clean price, until the feed's time reaches `until` or it is removed."""

    type: Literal["mark_override"] = "mark_override"
    id: f.InstrumentId
    price: f.Price
    reason: f.Remark
    until: f.Timestamp | None = None

    def __post_init__(self) -> None:
        if self.until and self.until <= self.ts:
            raise ValueError("until: should be after ts")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Mute(_Signed):
    """No alert opens on the bond, or without `id` on any of the issuer's, before `until`.

    It replaces the last mute of that bond or issuer, so an `until` that has passed ends one.
    """

    type: Literal["mute"] = "mute"
    id: f.InstrumentId | None = None
    until: f.Timestamp
    reason: f.Remark | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class AlertAck(_Signed):
    """Somebody has seen the alert, and has it in hand. `issuer` is as in the alert."""

    type: Literal["alert_ack"] = "alert_ack"
    alert_id: f.Text
    reason: f.Remark | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Quote(QuoteLevels):
    issuer: f.Text


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class CdsQuote(_Quote):
    """A standard CDS, by `tenor` or `maturity`. With both, the maturity counts."""

    type: Literal["cds_quote"] = "cds_quote"
    quote_type: Literal["par_spread_bp", "quoted_spread_bp", "upfront_pct"]
    tenor: f.CdsTenor | None = None
    maturity: f.Day | None = None
    coupon_bp: f.CouponBp | None = None
    tier: f.Tier | None = None
    currency: f.Currency | None = None
    doc_clause: f.Code | None = None

    def __post_init__(self) -> None:
        if self.tenor is None and self.maturity is None:
            raise ValueError("tenor: give a tenor or a maturity")
        if self.coupon_bp is None and self.quote_type != "par_spread_bp":
            raise ValueError(f"coupon_bp: is needed with quote_type {self.quote_type}")
        self._check_levels(self.quote_type)


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class BondQuote(_Quote):
    """A price per 100, a yield to worst, or that yield's spread. A price may be text in 32nds.

    A `benchmark_spread_bp` is over `benchmark_yield_pct`, and a `g_spread_bp` over the government
    rates at `ts`. `compounding` is a yield's, in times a year.
    """

    type: Literal["bond_quote"] = "bond_quote"
    id: f.InstrumentId
    quote_type: Literal[
        "clean_price", "dirty_price", "yield_pct", "benchmark_spread_bp", "g_spread_bp"
    ] = "clean_price"
    benchmark_yield_pct: f.RatePct | None = None
    compounding: f.Frequency | None = None
    settlement_date: f.Day | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_thirty_seconds(cls, given: Any) -> Any:
        values = given if isinstance(given, dict) else getattr(given, "kwargs", None) or {}
        for side in ("mid", "bid", "ask"):
            level = values.get(side)
            if isinstance(level, str) and "price" in str(values.get("quote_type", "price")):
                given = values = values | {side: from_thirty_seconds(level) or level}
        return given

    def __post_init__(self) -> None:
        kind = self.quote_type
        self._check_levels(kind)
        if (kind == "benchmark_spread_bp") != (self.benchmark_yield_pct is not None):
            raise ValueError("benchmark_yield_pct: goes together with a benchmark_spread_bp")
        if self.compounding and kind not in ("yield_pct", "benchmark_spread_bp"):
            raise ValueError(f"compounding: a {kind} has none")
        # The trade's own date may be the day before that of `ts`, which is in UTC.
        if self.settlement_date and not -1 <= (self.settlement_date - self.ts.date()).days <= 366:
            raise ValueError("settlement_date: should be within the year from ts")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class RateQuote:
    """A par rate. `deposit` and `swap` are the instruments of the LIBOR-era curve.

    A `government` par yield serves G-spreads. It discounts only in a currency with no other rates,
    whose issuers are then `degraded`.
    """

    type: Literal["rate_quote"] = "rate_quote"
    ts: f.Timestamp
    currency: f.Currency
    tenor: f.RateTenor
    rate_pct: f.RatePct
    instrument: Annotated[Literal["ois", "deposit", "swap", "government"], f.ANY_CASE] = "ois"


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class DiscountCurve:
    """A desk's own discount factors, seen from the date of `ts`, in place of rate quotes."""

    type: Literal["discount_curve"] = "discount_curve"
    ts: f.Timestamp
    currency: f.Currency
    dates: Annotated[tuple[f.Day, ...], _SCHEDULE]
    discount_factors: Annotated[tuple[f.DiscountFactor, ...], _SCHEDULE]

    def __post_init__(self) -> None:
        if len(self.dates) != len(self.discount_factors):
            raise ValueError("discount_factors: should have one factor for each of the dates")
        if any(earlier >= later for earlier, later in pairwise(self.dates)):
            raise ValueError("dates: should be in rising order, without repeats")


Instrument = Bond | Floater | Cds
Quote = CdsQuote | BondQuote
Rates = RateQuote | DiscountCurve
Reference = Issuer | Instrument | Position | Remove | CreditEvent | MarkOverride | Mute
Message = Reference | Quote | Rates | IndexMessage | AlertAck


def is_older(ts: datetime | None, than: datetime | None) -> bool:
    """Without a time on both sides, the later record is the newer."""
    return ts is not None and than is not None and ts < than
