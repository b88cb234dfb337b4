"""An invented desk: ten names in an index, and two books with one of every kind of position."""

import json
from datetime import date

from jsonschema import Draft202012Validator

from tests.support import ticks
from tests.support.command_line import hazardline, priced
from tests.support.services import ROOT, json_lines

NAMES = [f"N{number}" for number in range(10)]
SHAPE = {"1Y": 0.5, "3Y": 0.8, "5Y": 1.0, "10Y": 1.25}
MATURITIES = {"3Y": "2027-12-20", "5Y": "2029-12-20"}


def seconds_to(day):
    return (date.fromisoformat(day) - ticks.OPEN.date()).days * 86_400


def index(names=NAMES, paid=(), **more):
    basket = [{"issuer": name, "defaulted": name in paid} for name in names]
    terms = {"coupon_bp": 100, "maturities": MATURITIES, "constituents": basket}
    return {"type": "index", "index": "IG", **terms, **more}


def index_quote(mid=125.0, time=0, tenor="5Y", quote_type="quoted_spread_bp", **more):
    fields = {"index": "IG", "tenor": tenor, "quote_type": quote_type, "mid": mid}
    return {"type": "index_quote", "ts": ticks.at(time), **fields, **more}


def index_cds(name="p", notional=1e7, **more):
    fields = {"index": "IG", "id": name, "tenor": "5Y", "notional": notional, "book": "A"}
    return {"type": "index_cds", **fields, **more}


def cds(issuer, name="c", maturity="2028-12-20", notional=1e7, **more):
    terms = {"maturity": maturity, "coupon_bp": 100, "notional": notional, "book": "A"}
    return {"type": "cds", "issuer": issuer, "id": name, **terms, **more}


def default(issuer, day="2024-12-13", **more):
    return {"type": "credit_event", "issuer": issuer, "date": day, **more}


def curve(name, level, time=0, **more):
    return [ticks.cds_quote(name, t, level * share, time, **more) for t, share in SHAPE.items()]


def names(time=0, wider=0.0):
    """Rates, and a curve for each name. The odd ones are Autos, and the even ones Banks."""
    messages = ticks.rates(time)
    for number, name in enumerate(NAMES):
        messages.append(
            {"type": "issuer", "issuer": name, "sector": ("Banks", "Autos")[number % 2]}
        )
        messages += curve(name, 40 + 20 * number + wider, time)
    return messages


def swaps_only(time=0):
    """No position has a price of its own, so one input can change without another."""
    upfronts = {"quote_type": "upfront_pct", "coupon_bp": 500}
    return [
        *names(time),
        *(ticks.cds_quote("HY", t, mid, time, **upfronts) for t, mid in (("3Y", 2), ("5Y", 6))),
        *curve("QS", 300, time, quote_type="quoted_spread_bp", coupon_bp=100),
        index(),
        index_cds(),
        cds("N1"),
        cds("HY", side="buy", coupon_bp=500, notional=4e6),
        cds("QS", notional=3e6),
        ticks.bond("N2", coupon_pct=6, notional=5e6, book="A"),
    ]


def everything(time=0):
    """With quoted bonds, a floater, a tier's curve, a fit, another currency and an index quote."""
    fitted = [("F1", "2026-06-01", 99.0), ("F2", "2029-03-01", 96.5), ("F3", "2034-09-01", 92.0)]
    floater = {"type": "floater", "issuer": "N4", "id": "FRN", "maturity": "2027-12-18"}
    return [
        *swaps_only(time),
        *ticks.rates(time, -1.5, "EUR"),
        index_quote(time=time),
        index_cds("short", 4e6, tenor="3Y", side="buy", book="B"),
        ticks.bond_quote("N2", mid=103.0, time=time),
        ticks.bond("N2", "EU", currency="EUR", notional=2e6, book="A"),
        ticks.bond_quote("N2", "EU", 106.0, time),
        ticks.cds_quote("N3", "5Y", 220, time, tier="SUBLT2"),
        ticks.bond("N3", "SUB", tier="SUBLT2", notional=-3e6, book="B"),
        ticks.bond_quote("N3", "SUB", 94.0, time),
        floater | {"margin_bp": 90, "notional": 6e6, "book": "B"},
        *(ticks.bond("FIT", id, maturity=day, notional=2e6, book="B") for id, day, _ in fitted),
        *(ticks.bond_quote("FIT", id, mid, time) for id, _, mid in fitted),
    ]


def price(messages):
    return priced("-", stdin=json_lines(messages))


def by_book(result):
    assert result.exit_code == 0, result.stderr
    answers = list(map(json.loads, result.stdout.splitlines()))
    for answer in answers:
        schema = json.loads((ROOT / f"docs/schemas/{answer['type']}.json").read_text())
        Draft202012Validator(schema).validate(answer)
        assert answer.keys() == schema["properties"].keys()
    return {f"{each['book']}:{each['currency']}": each for each in answers}


def ask(command, messages, *flags):
    """The answers of `scenario` or `hedge`, by book and currency."""
    return by_book(
        hazardline(command, "-", "--format", "jsonl", *flags, stdin=json_lines(messages))
    )


def replayed(messages, only, *flags):
    result = hazardline("replay", "-", "--only", only, *flags, stdin=json_lines(messages))
    assert result.exit_code == 0, result.stderr
    return list(map(json.loads, result.stdout.splitlines()))
