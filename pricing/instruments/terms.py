"""The terms of bonds, floaters and credit default swaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import date
from enum import StrEnum
from functools import cache, partial
from itertools import compress, pairwise
from operator import attrgetter, is_not
from typing import Any, NamedTuple, cast

from pricing import arguments
from pricing.arguments import as_choice, as_count, as_date, as_flag, as_list, as_number, as_recovery
from pricing.conventions.currencies import BondConventions, bond_conventions, floater_conventions
from pricing.conventions.daycount import DayCount
from pricing.errors import PricingError
from pricing.instruments.ratings import SCALE
from pricing.instruments.tiers import Tier

UNIT_NOTIONAL = 1_000_000.0
FREQUENCIES = (1, 2, 3, 4, 6, 12)
_MOST_VOLATILITY_BP = 500

Steps = Sequence[tuple[date, float]]
Reader = Callable[[Any, str], object]


class Side(StrEnum):
    """Of protection. The seller is long credit."""

    SELL = "sell"
    BUY = "buy"


class SettleAt(StrEnum):
    """When protection and the accrued fee are paid. `trapezoid` approximates `default`."""

    DEFAULT = "default"
    NEXT_COUPON = "next_coupon"
    TRAPEZOID = "trapezoid"


class CallStyle(StrEnum):
    """An American call price holds from its date until the next."""

    AMERICAN = "american"
    DISCRETE = "discrete"


class Call(NamedTuple):
    date: date
    price: float = 100.0


class Put(NamedTuple):
    date: date
    price: float = 100.0


class _Unstated:
    """A convention that is left to the currency. Until then it reads as the dollar's."""


class _UnstatedCount(_Unstated, int):
    pass


class _UnstatedDayCount(_Unstated, str):
    @property
    def value(self) -> str:
        return str(self)


_UNSTATED_30_360 = cast(DayCount, _UnstatedDayCount(DayCount.THIRTY_360))
_UNSTATED_ACT_360 = cast(DayCount, _UnstatedDayCount(DayCount.ACT_360))


def _as_steps(steps: Any, name: str, read: Reader = as_number) -> tuple[Any, ...]:
    pairs = arguments.as_pairs(steps, name)
    return tuple(sorted((as_date(day, name), read(value, name)) for day, value in pairs))


def _as_exercises(kind: type[Call | Put], given: Any, name: str) -> tuple[Call | Put, ...]:
    if not hasattr(given, "items"):
        listed = as_list(given, name)
        given = [(*e, 100.0) if isinstance(e, tuple | list) and len(e) == 1 else e for e in listed]
    exercises = tuple(kind(*step) for step in _as_steps(given, name))
    if any(each.price <= 0 for each in exercises):
        raise PricingError(f"{name} must have prices above 0")
    return exercises


def _as_frequency(value: object, name: str) -> int:
    if as_number(value, name) not in FREQUENCIES:
        raise PricingError(f"frequency must be one of {FREQUENCIES}, not {value}")
    return as_count(value, name)


def _as_volatility(value: object, name: str) -> float:
    if not 0 <= (volatility := as_number(value, name)) <= _MOST_VOLATILITY_BP:
        raise PricingError(f"{name} must be from 0 to {_MOST_VOLATILITY_BP}, not {value}")
    return volatility


def _as_rating(value: object, name: str) -> object:
    if value not in SCALE:
        raise PricingError(f"{name} must be on the scale from AAA to D, as BB+, not {value!r}")
    return value


def _as_words(words: object, name: str) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(map(str, as_list(words, name)))


_READERS: dict[str, Reader] = {
    **dict.fromkeys(("maturity", "accrual_start", "first_coupon", "last_coupon"), as_date),
    **dict.fromkeys(("float_from", "fixing_date", "fixing_known_on", "effective"), as_date),
    **dict.fromkeys(("notional", "liquidity", "coupon_pct", "coupon_bp"), as_number),
    **dict.fromkeys(("margin_bp", "current_coupon_pct"), as_number),
    **dict.fromkeys(("settlement_days", "call_notice_days", "ex_dividend_days"), as_count),
    **dict.fromkeys(("end_of_month", "flat", "perpetual", "accrued_on_default"), as_flag),
    **dict.fromkeys(("coupon_steps", "redemptions", "amortization"), _as_steps),
    "recovery": as_recovery,
    "recovery_schedule": partial(_as_steps, read=as_recovery),
    "frequency": _as_frequency,
    "volatility_bp": _as_volatility,
    "rating": _as_rating,
    "currency": arguments.as_currency,
    "features": _as_words,
    "calls": partial(_as_exercises, Call),
    "puts": partial(_as_exercises, Put),
    "day_count": partial(as_choice, DayCount),
    "tier": partial(as_choice, Tier),
    "side": partial(as_choice, Side),
    "settle_at": partial(as_choice, SettleAt),
    "call_style": partial(as_choice, CallStyle),
}


@cache
def _fields_of(kind: Any) -> tuple[list[str], Callable[[Any], Any], list[object]]:
    """Their names, what gets their values, and their defaults."""
    names = [field.name for field in fields(kind)]
    return names, attrgetter(*names), [field.default for field in fields(kind)]


@dataclass(frozen=True, slots=True, kw_only=True)
class _Terms:
    tier: Tier | None = None  # None: the curve's
    recovery: float | None = None  # None: its tier's
    notional: float | None = None  # None: measured per 1,000,000, and left out of totals

    def _read_terms(self) -> None:
        kind: Any = type(self)
        names, values_of, defaults = _fields_of(kind)
        for name in compress(names, map(is_not, values_of(self), defaults)):
            if not isinstance(value := getattr(self, name), _Unstated):
                object.__setattr__(self, name, _READERS[name](value, name))

    def __repr__(self) -> str:
        """Only the terms that were stated."""
        terms = ((name, getattr(self, name), f) for name, f in self.__dataclass_fields__.items())
        stated = [
            f"{name}={str(value) if isinstance(value, date | StrEnum) else value!r}"
            for name, value, field in terms
            if value != field.default or isinstance(value, _Unstated) != _is_unstated(field.default)
        ]
        return f"{type(self).__name__}({', '.join(stated)})"


def _is_unstated(value: object) -> bool:
    return isinstance(value, _Unstated)


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class _Note(_Terms):
    maturity: date | None = None  # None: a perpetual
    perpetual: bool = False
    currency: str | None = None  # None: the curve's
    frequency: int
    day_count: DayCount
    settlement_days: int = _UnstatedCount(1)
    accrual_start: date | None = None
    first_coupon: date | None = None
    last_coupon: date | None = None
    end_of_month: bool | None = None  # None: as the maturity implies
    ex_dividend_days: int = 0
    flat: bool = False
    current_coupon_pct: float | None = None
    fixing_date: date | None = None
    fixing_known_on: date | None = None  # in its place: a trade date in the fixed period
    calls: Sequence[Call] = ()
    call_style: CallStyle = CallStyle.AMERICAN
    call_notice_days: int = 30
    puts: Sequence[Put] = ()
    redemptions: Steps = ()  # in percent of the original face
    features: Sequence[str] = ()  # words for terms that are not modelled
    volatility_bp: float | None = None  # of the risky rate, for its options; None: the usual
    rating: str | None = None  # it says which calls are usual, for a bond that is only `callable`
    liquidity: float = 1.0  # its weight in a fit; 0 keeps it out

    def _check_terms(self) -> None:
        self._read_terms()
        start, first, last = self.accrual_start, self.first_coupon, self.last_coupon
        if self.perpetual == bool(self.maturity):
            raise PricingError("maturity must be given, unless the bond is perpetual and has none")
        if self.perpetual and (last or not first):
            raise PricingError("a perpetual needs first_coupon, and has no last_coupon")
        end = self.maturity or date.max
        if start and start >= (first or end):
            raise PricingError("accrual_start must be before the first coupon and the maturity")
        if first and first > end:
            raise PricingError("first_coupon cannot be after the maturity")
        if last and not self._is_among_coupons(last):
            raise PricingError("last_coupon must be from the first coupon to before the maturity")
        if self.fixing_date and self.current_coupon_pct is None:
            raise PricingError("fixing_date needs current_coupon_pct")
        if self.puts or self.redemptions:
            self._check_repayments()

    def _check_repayments(self) -> None:
        self._check_dates("puts", self.puts)
        self._check_dates("redemptions", self.redemptions)
        amounts = [amount for _, amount in self.redemptions]
        if sum(amounts) > 100 + 1e-9 or min(amounts, default=0) < 0:
            raise PricingError("redemptions must be positive, and add up to 100 at the most")
        call_prices = dict(self.calls) if self.puts else {}
        if any(price > call_prices.get(day, price) for day, price in self.puts):
            raise PricingError("puts cannot have a price above that of a call on the same day")

    def _is_among_coupons(self, day: date) -> bool:
        started = day >= (self.first_coupon or day) and day > (self.accrual_start or date.min)
        return started and day < (self.maturity or date.max)

    def _check_dates(self, name: str, steps: Steps) -> None:
        if steps and steps[-1][0] > (self.maturity or date.max):
            raise PricingError(f"{name} cannot have a date after the maturity")
        if any(earlier[0] == later[0] for earlier, later in pairwise(steps)):
            raise PricingError(f"{name} cannot list a date twice")

    def conventions(self, currency: str, trade_date: date = date.max) -> BondConventions:
        """Those that were stated, and the currency's for the rest."""
        of_market = bond_conventions if isinstance(self, Bond) else floater_conventions
        usual = of_market(currency, trade_date)
        return BondConventions(
            usual.frequency if _is_unstated(self.frequency) else self.frequency,
            usual.day_count if _is_unstated(self.day_count) else self.day_count,
            usual.settlement_days if _is_unstated(self.settlement_days) else self.settlement_days,
        )


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Bond(_Note):
    """A fixed-rate bond, with its calls and puts as options. A negative notional is a short.

    `coupon_steps` are (date, coupon) for the periods that start from then. From `float_from` it
    pays the forward rate plus `margin_bp`.
    """

    coupon_pct: float
    frequency: int = _UnstatedCount(2)
    day_count: DayCount = _UNSTATED_30_360
    coupon_steps: Steps = ()
    float_from: date | None = None
    margin_bp: float | None = None

    def __post_init__(self) -> None:
        self._check_terms()
        self._check_dates("coupon_steps", self.coupon_steps)
        since = self.float_from
        if (since is None) != (self.margin_bp is None):
            raise PricingError("float_from and margin_bp go together")
        if since and not (self._is_among_coupons(since) and since <= (self.last_coupon or since)):
            raise PricingError("float_from must be from the first coupon to the last")
        if since and self.coupon_steps and self.coupon_steps[-1][0] >= since:
            raise PricingError("coupon_steps must be before float_from")


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Floater(_Note):
    """Pays the forward rate plus a margin.

    `current_coupon_pct` is all in. It holds for the period whose start is nearest `fixing_date`,
    and without a date for the running one.
    """

    margin_bp: float
    frequency: int = _UnstatedCount(4)
    day_count: DayCount = _UNSTATED_ACT_360

    def __post_init__(self) -> None:
        self._check_terms()


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Cds(_Terms):
    """A credit default swap. The defaults are the ISDA standard contract.

    `amortization` and `recovery_schedule` are (date, value) steps: a period takes the last value
    dated on or before its start, and `notional` or `recovery` before the first.
    """

    maturity: date
    coupon_bp: float
    side: Side = Side.SELL
    effective: date | None = None
    frequency: int = 4
    day_count: DayCount = DayCount.ACT_360
    accrued_on_default: bool = True
    settle_at: SettleAt = SettleAt.DEFAULT
    amortization: Steps = ()
    recovery_schedule: Steps = ()

    def __post_init__(self) -> None:
        self._read_terms()
        if self.effective and self.effective >= self.maturity:
            raise PricingError("effective must be before the maturity")
        if self.notional is not None and self.notional < 0:
            raise PricingError("a CDS notional cannot be negative: use side='buy'")
        if self.amortization and not self.notional:
            raise PricingError("amortization needs a notional to start from")


Note = Bond | Floater
Instrument = Bond | Floater | Cds


def in_force(steps: Steps, day: date, initial: float) -> float:
    """The last value that is dated on or before the day."""
    return next((value for since, value in reversed(steps) if since <= day), initial)


def as_instrument(value: object, name: str) -> Instrument:
    if not isinstance(value, Instrument):
        raise PricingError(f"{name} must be a Bond, a Floater or a Cds, not {value!r:.60}")
    return value
