"""`prices` agrees with the detailed outputs, is small, and says nothing of positions."""

import asyncio
import json
from contextlib import aclosing
from pathlib import Path

import pytest
from pytest import approx  # noqa: PT013

from benchmarks import standard
from schemas.decoding import encode_message
from schemas.outputs import parse_output
from schemas.topics import Topic
from streams.client import follow
from tests.real_books.cases import INPUTS, case, message, quote
from tests.support.command_line import hazardline, priced
from tests.support.services import json_lines, wait_for

DESK = sorted(Path(__file__).parents[2].glob("examples/desk/*"))
CASES = ("after-default", "distress", "first-lien", "no-fixing", "roll", "slip-twice")
DIGITS = {"factor": 6, "yield_pct": 4, "cs01": 1, "ir01": 1, "jtd": 0}
DIGITS |= dict.fromkeys(("spread_bp", "oas_bp", "basis_bp", "duration"), 2)


def printed(messages):
    options = "--only", "prices", "--format", "jsonl"
    return hazardline("price", "-", *options, stdin=json_lines(messages)).stdout


def from_details(value, edge, risk):
    share = 1e6 / (value["notional"] or 1e6)
    is_cds = value["kind"] == "cds"
    is_variable = value["kind"] == "floater" or bool(value.get("option_value"))
    return {
        "fair": value["par_spread_bp" if is_cds else "clean_price"],
        "mark": value.get("mark"),
        "mark_error": value.get("mark_error"),
        "yield_pct": value.get("mark_yield_pct"),
        "spread_bp": value["par_spread_bp"] if is_cds else edge.get("z_spread_bp"),
        "oas_bp": value.get("mark_oas_bp"),
        "edge": edge.get("edge"),
        "duration": value.get("effective_duration" if is_variable else "duration"),
        "factor": value.get("factor"),
        "basis_bp": edge.get("basis_bp"),
        **{name: risk[name] and share * risk[name] for name in ("cs01", "ir01", "jtd")},
    }


@pytest.mark.parametrize("files", [DESK, *([INPUTS / f"{name}.jsonl"] for name in CASES)])
def test_every_figure_is_that_of_the_detailed_outputs(files):
    details, found = priced(*files), priced(*files, "--only", "prices")
    assert "prices" not in {kind for _, kind in details}
    assert found.keys() == {(issuer, "prices") for issuer, kind in details if kind == "curve"}
    for (issuer, _), each in found.items():
        prices = parse_output(json.dumps(each))
        values, edges, risks = (
            {row["id"]: row for row in details[issuer, kind]["instruments"]}
            for kind in ("fair_values", "edges", "risk")
        )
        header = details[issuer, "fair_values"]
        assert (each["as_of"], prices.status) == (header["as_of"], header["status"])
        assert prices.id == [id for id in values if values[id]["kind"] != "cds" or "CDS:" in id]
        for row in prices.rows():
            value, edge, risk = values[row.id], edges.get(row.id, {}), risks[row.id]
            for name, expected in from_details(value, edge, risk).items():
                half_a_digit = 0.501 * 10 ** -DIGITS.get(name, 3)
                assert getattr(row, name) == approx(expected, abs=half_a_digit), (row.id, name)
            assert (row.flags, row.mark_source) == (
                (edge or value).get("flags", []),
                value.get("mark_source"),
            )
            share = 1e6 / (value["notional"] or 1e6)
            by_tenor = [share * each for each in risk["cs01_by_tenor"]]
            assert row.cs01_by_tenor == approx(by_tenor, abs=0.501)


@pytest.mark.parametrize("name", ["slip-twice", "after-default"])
def test_no_position_or_trade_changes_a_byte(name):
    market = [
        {field: value for field, value in each.items() if field not in ("notional", "book")}
        for each in case(name)
        if each["type"] != "cds"
    ]
    bond = next(each for each in market if each["type"] == "bond")
    book = [
        message("position", bond["issuer"], id=bond["id"], book="A", notional=-7e6),
        message("position", bond["issuer"], id="NO-TERMS", book="A", notional=1e6),
        message("cds", bond["issuer"], id="T1", maturity="2031-06-20", coupon_bp=100, notional=3e6),
    ]
    assert printed([*market, *book]) == printed(market) != ""


def test_a_bonds_swap_rate_is_read_off_the_quotes_of_its_own_currency():
    rates = {"USD": {"2Y": 4.0, "4Y": 5.0}, "EUR": {"2Y": 2.0, "4Y": 2.2}}
    ts = "2025-06-30T20:00:00Z"
    messages = [
        {"type": "rate_quote", "ts": ts, "currency": currency, "tenor": tenor, "rate_pct": rate}
        for currency, quotes in rates.items()
        for tenor, rate in quotes.items()
    ]
    messages += [
        message("cds_quote", ts=ts, tenor="5Y", quote_type="par_spread_bp", mid=100),
        message("bond", id="A", coupon_pct=5, maturity="2028-06-30"),
        message("bond", id="B", coupon_pct=5, maturity="2028-06-30", currency="EUR"),
        message("bond", id="C", coupon_pct=5, maturity="2040-06-30"),
        message("bond", id="D", coupon_pct=5, maturity="2028-06-30", currency="GBP"),
    ]
    prices = json.loads(printed(messages))
    found = dict(zip(prices["id"], prices["swap_rate_pct"], strict=True))
    assert found == approx({"A": 4.5, "B": 2.1, "C": 5.0, "D": None, "CDS:5Y": None}, abs=0.002)


def test_the_standard_issuer_takes_under_five_kilobytes():
    messages = [json.loads(encode_message(each)) for each in standard.inputs(3)]
    records = printed(messages).splitlines()
    assert all(1_000 < len(each) < 5_000 for each in records)
    assert None not in json.loads(records[0])["sector_edge"][:20]


def test_a_bond_is_followed_at_once_while_details_wait_for_their_interval(stack):
    stack.feed(case("undated-call-peers"))
    worker = stack.worker(detail_interval_seconds=3600)

    async def marks():
        async with aclosing(follow("ACME", "A34", stack.settings)) as prices:
            first = await anext(prices)
            await asyncio.to_thread(stack.feed, [quote("A34", 95.6, "2025-06-30T20:01:00Z")])
            second = await anext(prices)
            await asyncio.to_thread(stack.feed, [message("remove", id="A34")])
            return [each.mark for each in (first, second, await anext(prices))]

    assert asyncio.run(asyncio.wait_for(marks(), 60)) == [95.5, 95.6, None]
    assert not stack.records(Topic.EDGES)
    assert worker.stop() == 0
    wait_for(lambda: stack.records(Topic.EDGES), "the details that a stopping worker owes")
