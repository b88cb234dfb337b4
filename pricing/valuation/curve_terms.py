"""Which curves an issuer has, and where their pillars and nodes are."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from pricing.arguments import Floats
from pricing.conventions.dates import cds_maturity, years_between
from pricing.curves.hazard import HazardCurve
from pricing.curves.shapes import CurveModel, fitted_steps, standard_maturities
from pricing.errors import PricingError
from pricing.instruments.tiers import TIERS, Tier
from pricing.valuation.setup import Setup

Model = Literal["default_free", "given", "bootstrap", "scaled", "linear", "nelson_siegel"]


class PillarTerms(NamedTuple):
    tenor: str
    maturity: date
    row: int  # of its quote, or -1


class CurveTerms(NamedTuple):
    """A scaled curve has the issuer's pillars, and then its own one."""

    tier: Tier
    model: Model
    recovery: float
    pillars: list[PillarTerms]
    times: Floats  # of its nodes
    quoted_from: date | None  # the span of the CDS quotes behind it
    quoted_to: date | None

    @property
    def own_pillars(self) -> list[PillarTerms]:
        return self.pillars[-1:] if self.model == "scaled" else self.pillars

    @property
    def shown_pillars(self) -> list[int]:
        """In order of maturity. A scaled curve's own pillar hides the issuer's of the same day."""
        places = {pillar.maturity: k for k, pillar in enumerate(self.pillars)}
        return [places[maturity] for maturity in sorted(places)]


def _quoted_pillars(setup: Setup) -> dict[Tier, list[PillarTerms]]:
    by_tier: dict[Tier, list[PillarTerms]] = {}
    for row, cds in enumerate(setup.quoted, len(setup.bonds)):
        if cds.is_pillar:
            pillar = PillarTerms(cds.tenor, cds.terms.maturity, row)
            by_tier.setdefault(cds.terms.tier or setup.tier, []).append(pillar)
    for pillars in by_tier.values():
        pillars.sort(key=lambda pillar: pillar.maturity)
    return by_tier


def _times(today: date, pillars: Sequence[PillarTerms]) -> Floats:
    return np.array([years_between(today, pillar.maturity) for pillar in pillars])


def _bootstrapped(
    tier: Tier, recovery: float, pillars: list[PillarTerms], today: date
) -> CurveTerms:
    if any(earlier.maturity == later.maturity for earlier, later in pairwise(pillars)):
        raise PricingError("two CDS quotes have the same maturity")
    span = (pillars[0].maturity, pillars[-1].maturity)
    return CurveTerms(tier, "bootstrap", recovery, pillars, _times(today, pillars), *span)


def _own_curve(setup: Setup, quoted: list[PillarTerms], today: date) -> CurveTerms:
    if setup.model is None:  # the kernels need one pillar
        only = [PillarTerms("5Y", cds_maturity(today, "5Y"), -1)]
        return CurveTerms(setup.tier, "default_free", 0.0, only, _times(today, only), None, None)
    if setup.model is CurveModel.BOOTSTRAP:
        if not quoted:
            raise PricingError("a bootstrap needs at least one CDS quote on the curve's own tier")
        return _bootstrapped(setup.tier, setup.recovery, quoted, today)
    rows = {pillar.maturity: pillar.row for pillar in quoted}
    named = sorted((setup.pillars or standard_maturities(today)).items(), key=lambda item: item[1])
    pillars = [PillarTerms(tenor, day, rows.get(day, -1)) for tenor, day in named]
    if pillars[0].maturity <= today or len({day for _, day in named}) < len(named):
        raise PricingError("pillars must be different dates after the valuation date")
    if isinstance(setup.model, HazardCurve):
        times = np.union1d(setup.model.times, _times(today, pillars))
        return CurveTerms(setup.tier, "given", setup.recovery, pillars, times, None, None)
    model: Model = "linear" if setup.model is CurveModel.LINEAR else "nelson_siegel"
    first, last = (min(rows), max(rows)) if rows and setup.fit_to_cds else (None, None)
    times = np.array(fitted_steps(today))
    return CurveTerms(setup.tier, model, setup.recovery, pillars, times, first, last)


def plan_curves(setup: Setup, recoveries: dict[Tier, float], today: date) -> list[CurveTerms]:
    """The issuer's own, and then one for each other tier with quotes, the most senior first."""
    quoted = _quoted_pillars(setup)
    own = _own_curve(setup, quoted.pop(setup.tier, []), today)
    curves = [own]
    for tier in sorted(quoted, key=TIERS.index):
        pillars, recovery = quoted[tier], recoveries[tier]
        if len(pillars) > 1:
            curves.append(_bootstrapped(tier, recovery, pillars, today))
            continue
        borrowed = [pillar._replace(row=-1) for pillar in own.pillars]
        days = [day for day in (own.quoted_from, own.quoted_to, pillars[0].maturity) if day]
        span = (min(days), max(days))
        curves.append(CurveTerms(tier, "scaled", recovery, borrowed + pillars, own.times, *span))
    return curves


def risk_tenors(curves: Sequence[CurveTerms]) -> tuple[str, ...]:
    others = [f"{p.tenor}:{curve.tier}" for curve in curves[1:] for p in curve.own_pillars]
    return (*(pillar.tenor for pillar in curves[0].pillars), *others)
