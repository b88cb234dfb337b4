"""What `scenario`, `hedge` and `explain` print: one message for each book and currency."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from schemas.encoding import to_json
from schemas.output_fields import SCHEMA_VERSION, Money, MoneyByPillar


@dataclass(frozen=True, slots=True, kw_only=True)
class _Answer:
    schema: int = SCHEMA_VERSION
    book: str
    currency: str
    status: Literal["ok", "degraded"]
    problems: list[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class IssuerPnl:
    issuer: str
    pnl: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class Scenario(_Answer):
    """A book revalued in full after a shift. An index position counts as its legs."""

    type: Literal["scenario"] = "scenario"
    pv: Money
    scenario_pv: Money
    pnl: Money
    issuers: list[IssuerPnl]


@dataclass(frozen=True, slots=True, kw_only=True)
class _Trade:
    id: str
    side: Literal["sell", "buy"]
    notional: float
    book: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsTrade(_Trade):
    """A `cds` input message."""

    type: Literal["cds"] = "cds"
    issuer: str
    maturity: date
    coupon_bp: float


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexTrade(_Trade):
    """An `index_cds` input message."""

    type: Literal["index_cds"] = "index_cds"
    index: str
    tenor: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Hedge(_Answer):
    """Trades that make a book's CS01 zero, and its buckets as small as that allows."""

    type: Literal["hedge"] = "hedge"
    trades: list[Annotated[CdsTrade | IndexTrade, Field(discriminator="type")]]
    tenors: list[str]
    cs01_before: MoneyByPillar
    cs01_after: MoneyByPillar


@dataclass(frozen=True, slots=True, kw_only=True)
class ExplainParts:
    """In the order in which the first snapshot is turned into the second."""

    carry_and_roll: Money
    defaults: Money
    rates: Money
    recovery: Money
    cds_spreads: Money
    bond_basis: Money
    index_skew: Money
    trades: Money


@dataclass(frozen=True, slots=True, kw_only=True)
class Explain(_Answer):
    """Why a book's value changed. The parts sum to `total`, which is `pv_to - pv_from + cash`."""

    type: Literal["explain"] = "explain"
    from_: Annotated[date | None, Field(alias="from")]
    to: date | None
    pv_from: Money
    pv_to: Money
    cash: Money
    total: Money
    parts: ExplainParts


Answer = Scenario | Hedge | Explain


def encode_answer(answer: Answer) -> bytes:
    """With `type` first, and `from_` under its own name, which Python reserves."""
    names = ("type", *answer.__dataclass_fields__)
    return to_json({name.removesuffix("_"): getattr(answer, name) for name in names})
