"""The field types that output messages share."""

from dataclasses import dataclass
from typing import Annotated, Literal

SCHEMA_VERSION = 1


@dataclass(frozen=True, slots=True)
class Decimals:
    """How many are published: enough for 0.01 on a notional of 10 million."""

    count: int


Money = Annotated[float | None, Decimals(4)]
MoneyByPillar = Annotated[list[float | None], Decimals(4)]
MoneyByTenor = Annotated[dict[str, float | None], Decimals(4)]
Points = Annotated[float | None, Decimals(8)]
BasisPoints = Annotated[float | None, Decimals(7)]
Percent = Annotated[float | None, Decimals(9)]
Years = Annotated[float | None, Decimals(10)]
Coarse = Annotated[float | None, Decimals(6)]
Fraction = Annotated[float | None, Decimals(12)]

Status = Literal["ok", "degraded", "waiting", "defaulted"]
