"""An issuer's latest outputs, joined into one row an instrument."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from schemas.outputs import (
    BondValue,
    Curve,
    Edges,
    FairValues,
    FloaterValue,
    IssuerOutput,
    Risk,
    TierCurve,
    TotalRisk,
)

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
    def totals(self) -> dict[str, TotalRisk]:
        """By currency, for those in which something is held."""
        risk = self.risk
        if risk is None or risk.total is None:
            return {}
        held = {each.currency for each in risk.positions}
        totals = {risk.currency: risk.total} | risk.other_totals
        return {ccy: each for ccy, each in totals.items() if ccy in held or each.pv or each.cs01}

    def buckets(self, cs01_by_tenor: list[float | None]) -> dict[str, float | None]:
        return dict(zip(self.risk.tenors if self.risk else (), cs01_by_tenor, strict=False))

    def instruments(self) -> list[Row]:
        """`cs01_by_tenor` becomes a mapping, so that a row stands alone."""
        rows: dict[str, Row] = {}
        for value in self.fair_values.instruments if self.fair_values else ():
            row = rows[value.id] = as_row(value)
            row["currency"] = row.get("currency") or self.latest.currency
            if value.kind != "cds":
                row["description"] = bond_name(self.latest.issuer, value)
        for edge in self.edges.instruments if self.edges else ():
            row = rows.setdefault(edge.id, {})
            row |= as_row(edge) | {"flags": list(dict.fromkeys(edge.flags + row.get("flags", [])))}
        if risk := self.risk:
            for each in risk.instruments:
                buckets = self.buckets(each.cs01_by_tenor)
                rows.setdefault(each.id, {}).update(as_row(each), cs01_by_tenor=buckets)
            for held in risk.positions:
                if row := rows.get(held.id, {}):
                    books = ", ".join(filter(None, (row.get("book"), held.book)))
                    row |= {"book": books, "currency": held.currency}
        return list(rows.values())

    def pillars(self) -> list[Row]:
        """Of the issuer's own curve and then of its other tiers', each with its curve's terms."""
        curves: list[Curve | TierCurve] = (
            [self.curve, *self.curve.tier_curves] if self.curve else []
        )
        return [
            {name: getattr(curve, name) for name in ("tier", "model", "recovery")} | as_row(pillar)
            for curve in curves
            for pillar in curve.pillars
        ]


def as_row(message: Any) -> Row:
    """`at_mark` is spread out, as `at_mark_pv` and so on."""
    row = {name: getattr(message, name) for name in message.__dataclass_fields__}
    return row | prefixed("at_mark", row.pop("at_mark", None))


def prefixed(prefix: str, part: Any) -> Row:
    return {f"{prefix}_{name}": value for name, value in as_row(part).items()} if part else {}


def bond_name(issuer: str, value: BondValue | FloaterValue) -> str:
    """Its description, or its id on a record that has no coupon."""
    return describe_bond(issuer, value.kind, value.coupon_pct, value.maturity) or value.id


def describe_bond(
    issuer: str, kind: str, coupon_pct: float | None, maturity: date | None
) -> str | None:
    """As a desk writes it: `VZ 4.5 08/10/33`, `VZ FRN 05/15/25` or `VZ 6 PERP`."""
    if kind == "floater":
        coupon = "FRN"
    elif coupon_pct is None:
        return None
    else:
        coupon = f"{round(coupon_pct, 4):g}"
    return f"{issuer} {coupon} {f'{maturity:%m/%d/%y}' if maturity else 'PERP'}"


def issuer_views(outputs: Iterable[IssuerOutput]) -> list[IssuerView]:
    """In the order in which the issuers first appear."""
    views: dict[str, IssuerView] = {}
    for output in outputs:
        view = views.setdefault(output.issuer, IssuerView(output))
        view.latest = output
        setattr(view, output.type, output)
    return list(views.values())
