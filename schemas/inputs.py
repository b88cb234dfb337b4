"""Input messages. Constructing one validates it."""

from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from schemas import fields as f
from schemas.limits import MAX_SCHEDULE_DATES

_CONFIG = ConfigDict(extra="ignore", coerce_numbers_to_str=True)
_SCHEDULE = Field(max_length=MAX_SCHEDULE_DATES)
_LEVEL_RANGES = {
    "par_spread_bp": (0.0, 1e6),
    "quoted_spread_bp": (0.0, 1e6),
    "upfront_pct": (-100.0, 100.0),
    "clean_price": (0.001, 1_000.0),
    "yield_pct": (-50.0, 1_000.0),
}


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

    def __post_init__(self) -> None:
        if self.curve_model == "bootstrap" and self.calibrate_to in ("bonds", "both"):
            raise ValueError("calibrate_to: a bootstrap takes CDS only; bonds need a fitted model")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Call:
    date: f.Day
    price: f.Price = 100.0


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Instrument(_Reference):
    id: f.InstrumentId
    maturity: f.Day
    tier: f.Tier | None = None
    recovery: f.Recovery | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Note(_Instrument):
    accrual_start: f.Day | None = None
    first_coupon: f.Day | None = None
    end_of_month: bool | None = None
    settlement_days: f.SettlementDays = 1
    calls: Annotated[tuple[Call, ...], _SCHEDULE] = ()
    liquidity: f.Liquidity = 1.0
    notional: f.Amount | None = None

    def __post_init__(self) -> None:
        if self.first_coupon and self.first_coupon > self.maturity:
            raise ValueError(f"first_coupon: {self.first_coupon} is after the maturity")
        if self.accrual_start and self.accrual_start >= (self.first_coupon or self.maturity):
            raise ValueError("accrual_start: should be before the first coupon and the maturity")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Bond(_Note):
    """A fixed-rate bond. With a `notional` it is a position; a short has a negative one."""

    type: Literal["bond"] = "bond"
    coupon_pct: f.CouponPct
    frequency: f.Frequency = 2
    day_count: f.DayCount = "30/360"


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Floater(_Note):
    """A floating-rate note. `current_coupon_pct` is the running coupon, margin included."""

    type: Literal["floater"] = "floater"
    margin_bp: f.MarginBp
    current_coupon_pct: f.RatePct | None = None
    frequency: f.Frequency = 4
    day_count: f.DayCount = "ACT/360"


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class AmortizationStep:
    date: f.Day
    notional: f.Size


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Cds(_Instrument):
    """A credit default swap. The defaults are the ISDA standard contract."""

    type: Literal["cds"] = "cds"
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
class Remove(_Reference):
    """Removes an instrument, the quote of a tenor (of `tier`), or with neither the issuer."""

    type: Literal["remove"] = "remove"
    id: f.Text | None = None
    tenor: f.CdsTenor | None = None
    tier: f.Tier | None = None

    def __post_init__(self) -> None:
        if self.id and self.tenor:
            raise ValueError("id, tenor: give one of them, not both")
        if self.tier and not self.tenor:
            raise ValueError("tier: needs the tenor to remove")


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class CreditEvent(_Reference):
    """The issuer has defaulted. `recovery` is the final price of its own tier."""

    type: Literal["credit_event"] = "credit_event"
    date: f.Day
    recovery: Annotated[f.Number, Field(ge=0, le=1)] | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class _Quote:
    ts: f.Timestamp
    issuer: f.Text
    mid: f.Number | None = None
    bid: f.Number | None = None
    ask: f.Number | None = None

    @property
    def level(self) -> float:
        """The mid, given or implied."""
        if self.mid is not None:
            return self.mid
        assert self.bid is not None
        assert self.ask is not None
        return (self.bid + self.ask) / 2

    def _check_levels(self, quote_type: str) -> None:
        bid, mid, ask = self.bid, self.mid, self.ask
        if mid is None and (bid is None or ask is None):
            raise ValueError("mid: give a mid, or both a bid and an ask")
        low, high = _LEVEL_RANGES[quote_type]
        for name, level in (("bid", bid), ("mid", mid), ("ask", ask)):
            if level is not None and not low <= level <= high:
                cause = "is negative" if level < 0 <= low else f"is outside {low:g} to {high:,.0f}"
                raise ValueError(f"{name}: a {quote_type} of {level:g} {cause}")
        # The bid is the lower price, and so the higher yield.
        lower, upper = (ask, bid) if quote_type == "yield_pct" else (bid, ask)
        if lower is not None and upper is not None and lower > upper:
            side = "below" if quote_type == "yield_pct" else "above"
            raise ValueError(f"bid: the quote is crossed, with bid {bid:g} {side} ask {ask:g}")
        if mid is not None and (
            (lower is not None and mid < lower) or (upper is not None and mid > upper)
        ):
            raise ValueError(f"mid: {mid:g} is outside the bid and the ask")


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
    """A clean price per 100, or a yield to worst."""

    type: Literal["bond_quote"] = "bond_quote"
    id: f.InstrumentId
    quote_type: Literal["clean_price", "yield_pct"] = "clean_price"

    def __post_init__(self) -> None:
        self._check_levels(self.quote_type)


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class RateQuote:
    """A par rate. `deposit` and `swap` are the instruments of the LIBOR-era curve."""

    type: Literal["rate_quote"] = "rate_quote"
    ts: f.Timestamp
    currency: f.Currency
    tenor: f.RateTenor
    rate_pct: f.RatePct
    instrument: Annotated[Literal["ois", "deposit", "swap"], f.ANY_CASE] = "ois"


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
Reference = Issuer | Instrument | Remove | CreditEvent
Message = Reference | Quote | Rates


def is_older(ts: datetime | None, than: datetime | None) -> bool:
    """Without a time on both sides, the later record is the newer."""
    return ts is not None and than is not None and ts < than
