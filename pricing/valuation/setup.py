"""What is to be priced for one issuer, and how its curves are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pricing.conventions.calendars import Calendar
from pricing.curves.hazard import HazardCurve
from pricing.curves.shapes import CurveModel
from pricing.instruments.terms import Cds, Note
from pricing.instruments.tiers import Tier


class QuotedCds(NamedTuple):
    """A standard contract that the market quotes. A pillar makes the curve of its terms' tier."""

    tenor: str
    terms: Cds
    is_pillar: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """Rows of the results follow this order: `bonds`, `quoted`, `swaps`."""

    model: CurveModel | HazardCurve | None  # None: the issuer cannot default
    recovery: float  # of the issuer's own `tier`
    tier: Tier = Tier.SNRFOR
    recoveries: Mapping[Any, float] = field(default_factory=dict)  # stated for other tiers
    bonds: Sequence[Note] = ()
    quoted: Sequence[QuotedCds] = ()
    swaps: Sequence[Cds] = ()
    fit_to_cds: bool = True
    fit_to_bonds: bool = False
    # No bond has a quote, and a board gives the fit their sector spreads or hand marks instead.
    fit_to_estimates: bool = False
    # Where a curve that is no bootstrap has its pillars, by name. None: the standard tenors.
    pillars: Mapping[str, Any] | None = None
    calendar: Calendar | None = None

    @classmethod
    def default_free(cls, bonds: Sequence[Note] = ()) -> Self:
        return cls(model=None, recovery=0.0, bonds=bonds, fit_to_cds=False)

    @property
    def currencies(self) -> set[str]:
        """Those that the bonds state."""
        return {bond.currency for bond in self.bonds if bond.currency}

    @property
    def is_fitted(self) -> bool:
        return self.model in (CurveModel.LINEAR, CurveModel.NELSON_SIEGEL)
