"""The basis trade in one of an issuer's bonds, on the repricer's own curve and mark."""

from dataclasses import asdict, replace
from datetime import date, timedelta
from typing import Any

from pydantic import ValidationError

import pricing
from pricing import books
from schemas.basis_trade import BasisTrade, HedgeContract, TradeAmounts, TradeRequest
from schemas.decoding import explain
from schemas.issuer_view import IssuerView, Row
from schemas.limits import MAX_TEXT_CHARACTERS
from streams.books.rounding import basis_points, money, points
from streams.books.what_if.issuer_state import IssuerState
from streams.books.what_if.requested_price import view_of
from streams.errors import HazardlineError, UnknownName
from streams.repricer.day_plan import terms_of
from streams.repricer.positions import sized
from streams.repricer.repricer import Repricer
from streams.suggestions import near_miss
from streams.wording import listed


def read_request(**given: Any) -> TradeRequest:
    """None stands for a parameter that is left out."""
    try:
        return TradeRequest(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        raise HazardlineError(explain(error)) from None


def run_basis_trade(repricer: Repricer, request: TradeRequest) -> BasisTrade:
    name, id = _issuer_of(repricer, request), request.id
    view, issuer = view_of(repricer, name), repricer.issuers[name]
    rows = {row["id"]: row for row in view.instruments()}
    row, today = _marked_bond(view, rows, id), view.latest.valuation_date
    assert today is not None
    assert issuer.priced is not None
    until, pricer = today + timedelta(request.days), issuer.priced[0]
    defined = issuer.recoveries.applied_to(issuer.priced_inputs)
    quoted = [each for each in rows.values() if each["id"] not in defined.instruments]
    contract = _contract(quoted, row, request.tenor, until)
    coupon_bp = contract["coupon_bp"] if request.coupon_bp is None else request.coupon_bp
    cds = pricing.Cds(maturity=contract["maturity"], coupon_bp=coupon_bp, tier=contract["tier"])
    bond = terms_of(sized(defined.instruments[id], request.size), repricer.rules.zone)
    assert not isinstance(bond, pricing.Cds)

    def rates(currency: str, day: date) -> pricing.DiscountCurve | None:
        return repricer.rates.of(currency).beside(issuer.inputs.newest).on(day).curve

    market = books.CreditMarket.of(pricer)
    state = IssuerState(
        terms=defined.terms,
        day=today,
        rates=rates,
        currencies=frozenset(),
        market=market,
        event=None,
        marks={},
    )
    try:
        now, later = state.curve, replace(state, day=until, market=market.rolled_to(until)).curve
        if now is None or later is None:
            raise pricing.PricingError(f"today's rates and CDS quotes give no curve on {until}")
        trade = books.basis_trade(
            now, later, bond, row["mark"], cds, funding_pct=request.funding_pct, hedge=request.hedge
        )
    except pricing.PricingError as error:
        raise HazardlineError(f"{id}: {error}") from None
    rolled = [each for each in later.problems if not now.problems]
    problems = [
        *view.latest.problems,
        *_doubts(row, contract),
        *(f"On {until}: {p}" for p in rolled),
    ]
    return BasisTrade(
        issuer=name,
        currency=view.latest.currency,
        valuation_date=today,
        as_of=view.latest.as_of,
        status="degraded" if problems else "ok",
        problems=problems,
        **request.model_dump(include={"id", "size", "funding_pct", "hedge"}),
        until=until,
        **{n: row[n] for n in ("mark", "mark_error", "mark_source", "flags", "recovery")},
        mark_oas_bp=basis_points(trade.oas_bp),
        tenor=_tenor(contract),
        cds_spread_bp=contract["par_spread_bp"],
        cds_upfront_pct=points(now.price(cds).upfront_pct),
        cds_recovery=contract["recovery"],
        trade=HedgeContract(
            issuer=name,
            id=f"hedge:{id}"[:MAX_TEXT_CHARACTERS],
            maturity=cds.maturity,
            coupon_bp=coupon_bp,
            tier=contract["tier"],
            side=trade.hedge.side.value,
            notional=trade.hedge.notional or 0.0,
        ),
        bond=_rounded(trade.bond),
        cds=_rounded(trade.cds),
        total=_rounded(trade.total),
        # The curve that was made again names its pillars by their dates.
        cs01_by_tenor=dict(
            zip(pricer.tenors, map(money, trade.cs01_by_tenor.values()), strict=True)
        ),
        break_even_bp=trade.break_even_bp and basis_points(trade.break_even_bp),
        break_even_price=trade.break_even_price and points(trade.break_even_price),
    )


def _rounded(amounts: books.TradeAmounts) -> TradeAmounts:
    return TradeAmounts(**{name: money(amount) for name, amount in asdict(amounts).items()})


def _issuer_of(repricer: Repricer, request: TradeRequest) -> str:
    name, id, issuers = request.issuer, request.id, repricer.issuers
    if name and name not in issuers:
        raise UnknownName(f"there is no issuer {name!r}{near_miss(name, issuers)}")
    defined = {each: issuers[each].inputs.instruments for each in ([name] if name else issuers)}
    found = [each for each, instruments in defined.items() if id in instruments]
    if not found:
        known = (each for instruments in defined.values() for each in instruments)
        raise UnknownName(f"there is no bond {id!r}{near_miss(id, known)}")
    if len(found) > 1:
        raise HazardlineError(f"{listed(found)} each have a bond {id!r}: name the issuer")
    return found[0]


def _marked_bond(view: IssuerView, rows: dict[str, Row], id: str) -> Row:
    heading, row = view.latest, rows.get(id)
    if heading.status == "defaulted":
        raise HazardlineError(f"{heading.issuer} has defaulted, so there is no CDS left to trade")
    if view.curve is None or view.curve.calibrated_to not in ("cds", "both"):
        causes = " ".join(heading.problems).removesuffix(".") or "its curve rests on no CDS quote"
        raise HazardlineError(f"{heading.issuer} has no CDS curve to hedge on: {causes}")
    if row is None:
        raise HazardlineError(f"{id} has matured, and has no mark")
    if row["kind"] == "cds":
        raise HazardlineError(f"{id} is a CDS, and a basis trade starts from a bond or a floater")
    if row["currency"] != heading.currency:
        raise HazardlineError(
            f"{id} is in {row['currency']} and the CDS in {heading.currency}, and nothing is "
            "converted between currencies"
        )
    if row["mark"] is None:
        raise HazardlineError(f"{id} has no mark: send its price")
    return row


def _tenor(contract: Row) -> str:
    tenor: str = contract["id"].split(":")[1]
    return tenor


def _contract(quoted: list[Row], bond: Row, tenor: str | None, until: date) -> Row:
    """Among those of the bond's curve: the `tenor`, or else the nearest to the bond's workout."""
    own = [each for each in quoted if each["tier"] == bond["curve_tier"]]
    live = [each for each in own if each["maturity"] > until and tenor in (None, _tenor(each))]
    if not live:
        wanted = f"{tenor} {bond['curve_tier']}" if tenor else bond["curve_tier"]
        tenors = ", ".join(map(_tenor, own)) or "none"
        raise HazardlineError(
            f"there is no quoted {wanted} CDS that runs past {until}; those quoted are {tenors}"
        )
    ends = bond["workout_date"] or bond["maturity"] or date.max
    return min(live, key=lambda each: abs(each["maturity"] - ends))


def _doubts(bond: Row, contract: Row) -> list[str]:
    doubts = []
    if bond["mark_source"] in ("model", "sector"):
        doubts.append("No quote stands behind the mark, so the basis is a guess.")
    if "unmodelled" in bond["flags"]:
        doubts.append("The bond has terms that are not modelled, and is hedged as a plain one.")
    if bond["tier"] != contract["tier"]:
        doubts.append(
            f"The bond is {bond['tier']} and the CDS is {contract['tier']}, so a default of the "
            "bond may not trigger the CDS."
        )
    if "suspect" in contract.get("flags", ()):
        doubts.append(f"The newest quote of {contract['id']} is suspect, and is held back.")
    return doubts
