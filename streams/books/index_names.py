"""An index's constituents as last reported, fed into its pricer."""

from collections.abc import Mapping
from datetime import date, datetime

from pricing.indices import Constituent, CreditIndex, IndexPricer
from schemas.index_inputs import Index
from streams.books.curve_reports import CurveReport
from streams.wording import about


def index_terms(definition: Index) -> CreditIndex:
    return CreditIndex(
        coupon_bp=definition.coupon_bp,
        maturities=definition.maturities,
        constituents=[
            Constituent(c.issuer, c.weight, c.defaulted) for c in definition.constituents
        ],
        recovery=definition.recovery,
    )


def report_to(pricer: IndexPricer, currency: str, name: str, report: CurveReport | None) -> None:
    """A default counts in any currency, and a curve only in the index's."""
    if report and report.default_date:
        pricer.set_default(name, report.default_date, report.recovery)
    else:
        pricer.set_curve(name, report.curve if report and report.currency == currency else None)


class IndexNames:
    def __init__(self, definition: Index) -> None:
        self.definition, self.pricer = definition, IndexPricer(index_terms(definition))
        self.sectors: dict[str, str | None] = {}
        self.days: dict[str, date] = {}
        self.times: dict[str, datetime] = {}
        self.quote_times: dict[str, float] = {}
        self.degraded: set[str] = set()
        self._quotes: dict[str, tuple[float, str] | None] = {}
        self._causes: dict[str, str] = {}  # why a name has no curve
        weightless = [c.issuer for c in definition.constituents if not (c.weight or c.defaulted)]
        self.notes = about(
            weightless,
            "has a weight of zero, and is left out",
            "have weights of zero, and are left out",
        )

    def take(self, name: str, report: CurveReport | None) -> None:
        currency = self.definition.currency
        report_to(self.pricer, currency, name, report)
        for table in (self.days, self.times, self.quote_times, self._causes):
            table.pop(name, None)
        self.degraded.discard(name)
        self.sectors[name] = report.sector if report else None
        if report is None:
            self._causes[name] = "unknown"
        elif report.currency != currency:
            self._causes[name] = "currency"
        elif report.valuation_date and report.as_of:
            self.times[name] = report.as_of
            if not report.default_date:
                self.days[name] = report.valuation_date
            if report.quote_ts:
                self.quote_times[name] = report.quote_ts.timestamp()
            if report.status == "degraded":
                self.degraded.add(name)

    def set_quotes(self, levels: Mapping[str, tuple[float, str]]) -> None:
        """By tenor, each with its type."""
        for tenor in self.definition.maturities:
            if (level := levels.get(tenor)) != self._quotes.get(tenor):
                self._quotes[tenor] = level
                self.pricer.set_quote(tenor, *(level or (None,)))

    def problems(self) -> list[str]:
        missing, currency = self.pricer.missing, self.definition.currency
        if not (missing or self.degraded):
            return []
        unknown, foreign, waiting = (
            [name for name in missing if self._causes.get(name) == cause]
            for cause in ("unknown", "currency", None)
        )
        return [
            *about(unknown, "is not a known issuer", "are not known issuers"),
            *about(foreign, f"has no curve in {currency}", f"have no curves in {currency}"),
            *about(waiting, "is waiting for a curve", "are waiting for curves"),
            *about(self.degraded, "has a degraded curve", "have degraded curves"),
        ]
