"""An issuer's latest outputs, joined into one row an instrument."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from schemas.outputs import Curve, Edges, FairValues, IssuerOutput, Risk, TotalRisk

Row = dict[str, Any]


@dataclass(slots=True)
class IssuerView:
    """`latest` is the output given last, whose status and dates stand for the issuer."""

    latest: IssuerOutput
    curve: Curve | None = None
    fair_values: FairValues | None = None
    edges: Edges | None = None
    risk: Risk | None = None

    @property
    def positions(self) -> TotalRisk | None:
        """The totals, unless nothing is held."""
        total = self.risk.total if self.risk else None
        values = self.fair_values.instruments if self.fair_values else ()
        is_held = total and (total.pv or total.cs01 or any(each.notional for each in values))
        return total if is_held else None

    def instruments(self) -> list[Row]:
        """`cs01_by_tenor` becomes a mapping, so that a row stands alone."""
        rows: dict[str, Row] = {}
        for output in (self.fair_values, self.edges, self.risk):
            for instrument in output.instruments if output else ():
                rows.setdefault(instrument.id, {}).update(as_row(instrument))
        if self.risk:
            for each in self.risk.instruments:
                buckets = zip(self.risk.tenors, each.cs01_by_tenor, strict=False)
                rows[each.id]["cs01_by_tenor"] = dict(buckets)
        return list(rows.values())


def as_row(message: Any) -> Row:
    return {name: getattr(message, name) for name in message.__dataclass_fields__}


def issuer_views(outputs: Iterable[IssuerOutput]) -> list[IssuerView]:
    """In the order in which the issuers first appear."""
    views: dict[str, IssuerView] = {}
    for output in outputs:
        view = views.setdefault(output.issuer, IssuerView(output))
        view.latest = output
        setattr(view, output.type, output)
    return list(views.values())
