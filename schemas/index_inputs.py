"""Input messages about credit indices. Constructing one validates it."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import Field
from pydantic.dataclasses import dataclass

from schemas import fields as f
from schemas.book_limits import MAX_CONSTITUENTS, MAX_INDEX_TENORS
from schemas.quote_levels import MESSAGE_CONFIG, QuoteLevels


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class _IndexReference:
    index: f.Text
    ts: f.Timestamp | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class Constituent:
    """`weight` is a share of the sum of all weights. `defaulted` means defaulted and paid."""

    issuer: f.Text
    weight: f.Size = 1.0
    defaulted: bool = False


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class Index(_IndexReference):
    """One series of a credit index. It replaces the one before as a whole."""

    type: Literal["index"] = "index"
    coupon_bp: f.CouponBp
    maturities: Annotated[dict[f.CdsTenor, f.Day], Field(min_length=1, max_length=MAX_INDEX_TENORS)]
    constituents: Annotated[
        tuple[Constituent, ...], Field(min_length=1, max_length=MAX_CONSTITUENTS)
    ]
    currency: f.Currency = "USD"
    recovery: f.Recovery = 0.4

    def __post_init__(self) -> None:
        ((name, count),) = Counter(each.issuer for each in self.constituents).most_common(1)
        if count > 1:
            raise ValueError(f"constituents: {name!r} is listed {count} times")
        if not any(each.weight for each in self.constituents):
            raise ValueError("constituents: every weight is zero")


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class IndexQuote(QuoteLevels):
    """The market in one tenor of an index, per unit of live notional."""

    type: Literal["index_quote"] = "index_quote"
    index: f.Text
    tenor: f.CdsTenor
    quote_type: Literal["quoted_spread_bp", "clean_price", "upfront_pct"]

    def __post_init__(self) -> None:
        self._check_levels(self.quote_type)


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class IndexCds(_IndexReference):
    """A position in an index. `notional` is before any default, and `side` is of protection."""

    type: Literal["index_cds"] = "index_cds"
    id: f.Text
    tenor: f.CdsTenor
    notional: f.Size
    side: Annotated[Literal["sell", "buy"], f.ANY_CASE] = "sell"
    book: f.Text | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=MESSAGE_CONFIG)
class IndexRemove(_IndexReference):
    """Removes a position, the quote of a tenor, or with neither the index."""

    type: Literal["remove"] = "remove"
    id: f.Text | None = None
    tenor: f.CdsTenor | None = None

    def __post_init__(self) -> None:
        if self.id and self.tenor:
            raise ValueError("id, tenor: give one of them, not both")


IndexMessage = Index | IndexQuote | IndexCds | IndexRemove
