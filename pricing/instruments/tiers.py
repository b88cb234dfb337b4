"""The capital structure: tiers in order of seniority, their recoveries and their curves."""

from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import Any


class Tier(StrEnum):
    """Markit's codes, the most senior first."""

    LIEN1 = "LIEN1"
    SECDOM = "SECDOM"
    SNRFOR = "SNRFOR"
    SNRLAC = "SNRLAC"
    SUBLT2 = "SUBLT2"
    JRSUBUT2 = "JRSUBUT2"
    PREFT1 = "PREFT1"


TIERS = tuple(Tier)
_USUAL_RECOVERIES = dict(zip(TIERS, (0.8, 0.65, 0.4, 0.4, 0.2, 0.2, 0.0), strict=True))


def recoveries_at_default(
    before: Mapping[Tier, float], stated: Mapping[Any, float]
) -> dict[Tier, float]:
    """What is `stated` stands, and no other tier recovers more than one above it, or less than
    one below."""
    found = {}
    for rank, tier in enumerate(TIERS):
        ceiling = min((stated[above] for above in TIERS[:rank] if above in stated), default=1.0)
        floor = max((stated[below] for below in TIERS[rank:] if below in stated), default=0.0)
        found[tier] = stated.get(tier, min(max(before[tier], floor), ceiling))
    return found


def tier_recoveries(stated: Mapping[Any, float]) -> dict[Tier, float]:
    """The usual recoveries, clipped between those that are `stated`.

    >>> tier_recoveries({"SNRFOR": 0.15})["SUBLT2"]
    0.15
    """
    return recoveries_at_default(_USUAL_RECOVERIES, stated)


def curve_tier(tier: str, with_curves: Collection[str], own: str) -> Tier:
    """A tier is priced on its own curve, else the nearest senior tier's, else the issuer's."""
    upwards = TIERS[TIERS.index(Tier(tier)) :: -1]
    return next((each for each in upwards if each == own or each in with_curves), Tier(own))
