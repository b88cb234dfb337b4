"""Position risk, by issuer and summed. Money of different currencies is never added."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from schemas.output_rows import tenor_order
from schemas.outputs import AtMark, Risk, TotalRisk


@dataclass(frozen=True, slots=True, kw_only=True)
class Exposure:
    pv: float | None
    cs01: float | None
    ir01: float | None
    jtd: float | None
    cs01_by_tenor: dict[str, float]


@dataclass(frozen=True, slots=True)
class Holding:
    """What is held of one issuer in one currency."""

    on_curve: Exposure
    at_mark: Exposure


def holdings(risk: Risk) -> dict[str, Holding]:
    """By currency."""
    held = {}
    for currency, total in {risk.currency: risk.total, **risk.other_totals}.items():
        if total and any((total.pv, total.cs01, total.jtd)):
            on_curve = _exposure(risk, total, total.cs01_by_tenor)
            marked = total.at_mark and _exposure(
                risk, total.at_mark, _marked_ladder(risk, currency)
            )
            held[currency] = Holding(on_curve, marked or on_curve)
    return held


def _marked_ladder(risk: Risk, currency: str) -> list[float]:
    """Scaled a position at a time, since a hedged total has no ratio to scale by."""
    ids = {each.id for each in risk.positions if each.currency == currency}
    ladder = [0.0] * len(risk.tenors)
    for each in risk.instruments:
        if each.id in ids:
            marked = each.at_mark.cs01 if each.at_mark else None
            scale = marked / each.cs01 if marked is not None and each.cs01 else 1.0
            for index, cs01 in enumerate(each.cs01_by_tenor[: len(ladder)]):
                ladder[index] += scale * (cs01 or 0.0)
    return ladder


def _exposure(risk: Risk, total: TotalRisk | AtMark, ladder: Iterable[float | None]) -> Exposure:
    by_tenor: dict[str, float] = defaultdict(float)
    for tenor, cs01 in zip(risk.tenors, ladder, strict=False):
        by_tenor[_bucket(tenor, risk.valuation_date)] += cs01 or 0.0
    return Exposure(
        pv=total.pv, cs01=total.cs01, ir01=total.ir01, jtd=total.jtd, cs01_by_tenor=dict(by_tenor)
    )


def _bucket(name: str, today: date | None) -> str:
    """A pillar that was quoted by maturity counts in the nearest whole year."""
    tenor, colon, tier = name.partition(":")
    if tenor.endswith(("M", "Y")) or today is None:
        return name
    try:
        years = round((date.fromisoformat(tenor) - today).days / 365.25)
    except ValueError:
        return name
    return (f"{years}Y" if years > 0 else "6M") + colon + tier


def risk_by_currency(by_issuer: Mapping[str, Mapping[str, Holding]]) -> list[dict[str, Any]]:
    by_currency: dict[str, dict[str, Holding]] = defaultdict(dict)
    for issuer, held in by_issuer.items():
        for currency, holding in held.items():
            by_currency[currency][issuer] = holding
    return [
        {
            "currency": currency,
            "issuers": len(held),
            **_totals({issuer: each.on_curve for issuer, each in held.items()}),
            "at_mark": _totals({issuer: each.at_mark for issuer, each in held.items()}),
        }
        for currency, held in sorted(by_currency.items())
    ]


def worst_default(jtds: Mapping[str, float | None]) -> dict[str, Any]:
    """The largest loss and its issuer. Both are None where no default would lose money."""
    losses = ((jtd, issuer) for issuer, jtd in jtds.items() if jtd and jtd < 0)
    jtd, issuer = min(losses, default=(None, None))
    return {"worst_jtd": jtd, "worst_jtd_issuer": issuer}


def _totals(exposures: dict[str, Exposure]) -> dict[str, Any]:
    by_tenor: dict[str, float] = defaultdict(float)
    for exposure in exposures.values():
        for tenor, cs01 in exposure.cs01_by_tenor.items():
            by_tenor[tenor] += cs01
    worst = worst_default({issuer: each.jtd for issuer, each in exposures.items()})
    return {
        "pv": sum(each.pv or 0 for each in exposures.values()),
        "cs01": sum(each.cs01 or 0 for each in exposures.values()),
        "ir01": sum(each.ir01 or 0 for each in exposures.values()),
        **worst,
        "cs01_by_tenor": {name: by_tenor[name] for name in sorted(by_tenor, key=tenor_order)},
    }
