"""From an issuer's inputs to what is priced on one day: instruments, order and curve model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from datetime import date, tzinfo
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

import pricing
from pricing.conventions.dates import DAYS_PER_YEAR, add_months
from pricing.incremental import QuotedCds, Setup
from pricing.instruments.coupon_dates import PERPETUAL_YEARS
from pricing.instruments.life import is_live
from pricing.instruments.terms import Instrument, Note
from pricing.instruments.tiers import Tier, curve_tier, tier_recoveries
from schemas import inputs as messages
from schemas.decoding import MESSAGE_TYPES
from schemas.limits import MAX_ISSUER_PERIODS
from streams.repricer.default_free import US_TREASURY, is_default_free, misfiled_treasuries
from streams.repricer.marks.history import contract_of
from streams.repricer.positions import Positions, net_notional, sized

_TERMS: dict[str, Any] = {"bond": pricing.Bond, "floater": pricing.Floater, "cds": pricing.Cds}
_DATED_LISTS = {"calls", "puts", "coupon_steps", "redemptions", "amortization"}
_HAS_NO_CDS = "The issuer is default_free, so its CDS and their quotes are left out."
_CDS_ON_SECTOR = "The issuer has no quotes, so its CDS are valued on its sector's bond spreads."
_ONLY_HAND_MARKS = "The issuer has no quotes, so only the bonds with a hand mark are valued."
_NEAR_DEFAULT = ("CC", "C", "D")  # such bonds trade on their recovery, and not on a spread
ESTIMATES = ("sector", "override")


class Inputs(Protocol):
    """All that a plan depends on."""

    @property
    def terms(self) -> messages.Issuer: ...
    @property
    def instruments(self) -> Mapping[str, messages.Instrument]: ...
    @property
    def positions(self) -> Positions: ...
    @property
    def quotes(self) -> Mapping[str, messages.Quote]: ...
    @property
    def overrides(self) -> Mapping[str, messages.MarkOverride]: ...


class Definitions(NamedTuple):
    """`Inputs` that are put together for one plan."""

    terms: messages.Issuer
    instruments: Mapping[str, messages.Instrument]
    quotes: Mapping[str, messages.Quote]
    positions: Positions
    overrides: Mapping[str, messages.MarkOverride] = {}


class PricedRow(NamedTuple):
    """One row of the outputs. Its `terms` are in the net `notional` of its `positions`."""

    id: str
    kind: str
    tier: str
    terms: Instrument
    quote: messages.Quote | None
    currency: str
    positions: Sequence[messages.Position] = ()
    notional: float | None = None
    override: messages.MarkOverride | None = None


@dataclass(slots=True)
class DayPlan:
    """`setup` is None when there is nothing to calibrate to, and `problems` then says why."""

    rows: list[PricedRow]
    setup: Setup | None
    calibrated_to: str | None
    problems: tuple[str, ...]
    unpriced: Sequence[messages.Position] = ()  # those that have no row


def stated_recoveries(
    message: messages.Issuer | messages.CreditEvent, own_tier: str | None = None
) -> dict[Tier, float]:
    """A credit event needs the issuer's tier, which its `recovery` is that of."""
    stated = {Tier(tier): recovery for tier, recovery in (message.recoveries or {}).items()}
    if message.recovery is not None:
        stated[Tier(own_tier or getattr(message, "tier", ""))] = message.recovery
    return stated


def conflict(issuer: messages.Issuer, quote: messages.CdsQuote) -> str | None:
    """Why the quote belongs to another curve, if it does."""
    if quote.currency is not None and quote.currency != issuer.currency:
        return f"currency: {quote.currency} is another curve than the issuer's {issuer.currency}"
    if quote.doc_clause and issuer.doc_clause and quote.doc_clause != issuer.doc_clause:
        given, own = quote.doc_clause, issuer.doc_clause
        return f"doc_clause: {given} is another curve than the issuer's {own}"
    return None


def own_recovery(issuer: messages.Issuer) -> float:
    return tier_recoveries(stated_recoveries(issuer))[Tier(issuer.tier)]


@lru_cache(maxsize=1024)
def _standard_cds(maturity: date, coupon_bp: float, tier: str) -> pricing.Cds:
    return pricing.Cds(maturity=maturity, coupon_bp=coupon_bp, tier=Tier(tier))


@cache
def _shared_terms(kind: str) -> tuple[list[str], Callable[[messages.Instrument], Any]]:
    """The names that a message and the library's terms both have, and what gets their values."""
    in_message = MESSAGE_TYPES[kind].__dataclass_fields__
    names = [field.name for field in fields(_TERMS[kind]) if field.name in in_message]
    return names, attrgetter(*names)


def terms_of(message: messages.Instrument, zone: tzinfo) -> Instrument:
    """What is not stated stays so."""
    names, values_of = _shared_terms(message.type)
    given = zip(names, values_of(message), strict=True)
    terms = {name: value for name, value in given if value is not None and value != ()}
    for name in terms.keys() & _DATED_LISTS:
        terms[name] = list(map(astuple, terms[name]))
    if message.type == "bond" and US_TREASURY.fullmatch(message.id):
        terms = {"day_count": "ACT/ACT", "settlement_days": 1} | terms
    if message.ts and "current_coupon_pct" in terms:
        terms["fixing_known_on"] = message.ts.astimezone(zone).date()
    instrument: Instrument = _TERMS[message.type](**terms)
    return instrument


def defined_rows(inputs: Inputs, zone: tzinfo) -> list[PricedRow]:
    """In order of maturity."""
    rows, issuer = [], inputs.terms
    for each in sorted(inputs.instruments.values(), key=lambda m: (m.maturity or date.max, m.id)):
        quote = None if each.type == "cds" else inputs.quotes.get(each.id)
        currency = getattr(each, "currency", None) or issuer.currency
        net = net_notional(held := inputs.positions.open_in(each.id))
        about = (each.id, each.type, each.tier or issuer.tier, terms_of(sized(each, net), zone))
        override = None if each.type == "cds" else inputs.overrides.get(each.id)
        rows.append(PricedRow(*about, quote, currency, held, net, override))
    return rows


def undefined_positions(inputs: Inputs) -> list[messages.Position]:
    return [each for each in inputs.positions.open() if each.id not in inputs.instruments]


def quoted_rows(inputs: Inputs, zone: tzinfo) -> list[PricedRow]:
    """Of two quotes for one maturity the newer counts, and on a tie the later record."""
    found: dict[tuple[bool, str, date], PricedRow] = {}
    issuer = inputs.terms
    for key, quote in sorted(inputs.quotes.items(), key=lambda item: item[1].ts):
        if isinstance(quote, messages.CdsQuote) and not conflict(issuer, quote):
            tier = quote.tier or issuer.tier
            contract = contract_of(quote, quote.ts.astimezone(zone).date())
            terms = _standard_cds(contract.maturity, contract.coupon_bp, tier)
            row = PricedRow(key, "cds", tier, terms, quote, issuer.currency)
            found[tier != issuer.tier, tier, terms.maturity] = row
    return [found[place] for place in sorted(found)]


def plan_day(inputs: Inputs, today: date, zone: tzinfo, estimates: Sequence[str] = ()) -> DayPlan:
    """An issuer without any quote is priced on the first of the `estimates` that it has."""
    issuer = inputs.terms
    live = [row for row in defined_rows(inputs, zone) if is_live(row.terms, today, row.currency)]
    if _periods(live, today) > MAX_ISSUER_PERIODS:
        limit = (
            f"The instruments have more coupon periods than the limit of {MAX_ISSUER_PERIODS:,}."
        )
        return DayPlan([], None, None, (limit,))
    swaps = [(row, row.terms) for row in live if isinstance(row.terms, pricing.Cds)]
    bonds = [(row, row.terms) for row in live if not isinstance(row.terms, pricing.Cds)]
    quoted = [row for row in quoted_rows(inputs, zone) if is_live(row.terms, today, row.currency)]
    ids, unpriced = [row.id for row, _ in bonds], undefined_positions(inputs)
    if is_default_free(issuer, ids, bool(quoted or swaps)):
        unpriced += [position for row, _ in swaps for position in row.positions]
        setup = Setup.default_free([terms for _, terms in bonds])
        left_out = (_HAS_NO_CDS,) if quoted or swaps else ()
        return DayPlan([row for row, _ in bonds], setup, None, left_out, unpriced)
    tiers = {row.tier for row in quoted}
    has_bonds = any(
        row.quote and terms.liquidity and _is_on_own_curve(row, issuer, tiers)
        for row, terms in bonds
    )
    source = _calibration_source(issuer, issuer.tier in tiers, has_bonds)
    problems = _conflicts(inputs) + misfiled_treasuries(issuer, ids)
    if source is None and not (quoted or any(row.quote for row, _ in bonds)):
        source = _estimate_for(issuer, bonds, estimates)
    if source is None:
        return DayPlan([], None, None, (*problems, _nothing_to_calibrate_to(issuer)))
    if source == "sector" and swaps:
        problems += (_CDS_ON_SECTOR,)
    if source == "override":  # which says nothing of the issuer's other instruments
        unpriced += [position for row in live if not row.override for position in row.positions]
        bonds, swaps = [(row, terms) for row, terms in bonds if row.override], []
        problems += (_ONLY_HAND_MARKS,)
    # Without CDS, the curve's spreads and CS01 are those of the one tier that there are bonds in.
    held_tiers = {row.tier for row in live}
    tier = Tier(held_tiers.pop() if len(held_tiers) == 1 and not quoted else issuer.tier)
    setup = Setup(
        model=pricing.CurveModel(
            issuer.curve_model
            or ("bootstrap" if (issuer.calibrate_to or source) == "cds" else "nelson_siegel")
        ),
        recovery=tier_recoveries(stated_recoveries(issuer))[tier],
        tier=tier,
        recoveries=stated_recoveries(issuer),
        bonds=[terms for _, terms in bonds],
        quoted=[_quoted(row) for row in quoted],
        swaps=[terms for _, terms in swaps],
        fit_to_cds=source in ("cds", "both"),
        fit_to_bonds=source != "cds",
        fit_to_estimates=source in ESTIMATES,
    )
    rows = [*(row for row, _ in bonds), *quoted, *(row for row, _ in swaps)]
    return DayPlan(rows, setup, source, problems, unpriced)


def _is_on_own_curve(row: PricedRow, issuer: messages.Issuer, quoted_tiers: set[str]) -> bool:
    on_own_tier = curve_tier(row.tier, quoted_tiers, issuer.tier) == issuer.tier
    return on_own_tier and row.currency == issuer.currency


def _periods(rows: list[PricedRow], today: date) -> float:
    quarterly, far = 4, add_months(today, 12 * PERPETUAL_YEARS)
    days = (
        ((row.terms.maturity or far) - today).days * (row.terms.frequency + quarterly)
        for row in rows
    )
    return sum(days) / DAYS_PER_YEAR


def _quoted(row: PricedRow) -> QuotedCds:
    assert isinstance(row.terms, pricing.Cds)
    return QuotedCds(row.id.split(":")[1], row.terms)


def _wanted_source(issuer: messages.Issuer) -> str | None:
    return issuer.calibrate_to or ("cds" if issuer.curve_model == "bootstrap" else None)


def _calibration_source(issuer: messages.Issuer, has_cds: bool, has_bonds: bool) -> str | None:
    wanted = _wanted_source(issuer)
    if has_cds and wanted != "bonds":
        return "both" if wanted == "both" and has_bonds else "cds"
    return "bonds" if has_bonds and wanted != "cds" else None


def _estimate_for(
    issuer: messages.Issuer, bonds: Sequence[tuple[PricedRow, Note]], estimates: Sequence[str]
) -> str | None:
    own = [row for row, terms in bonds if terms.liquidity and row.currency == issuer.currency]
    ratings = {issuer.rating, *(terms.rating for _, terms in bonds)}
    has = {
        "sector": bool(own) and ratings.isdisjoint(_NEAR_DEFAULT),
        "override": any(row.override for row in own),
    }
    return next((each for each in estimates if has[each] and _wanted_source(issuer) != "cds"), None)


def _nothing_to_calibrate_to(issuer: messages.Issuer) -> str:
    cds = f"a live {issuer.tier} CDS quote"
    bonds = f"a quote on a live {issuer.currency} bond with liquidity above 0"
    needed = {"cds": cds, "bonds": bonds}.get(_wanted_source(issuer) or "", f"{cds}, or {bonds}")
    return f"The curve needs {needed}."


def _conflicts(inputs: Inputs) -> tuple[str, ...]:
    """Quotes that came before the `issuer` message which makes them another curve's."""
    return tuple(
        f"The quote {key} is left out ({reason})."
        for key, quote in sorted(inputs.quotes.items())
        if isinstance(quote, messages.CdsQuote) and (reason := conflict(inputs.terms, quote))
    )
