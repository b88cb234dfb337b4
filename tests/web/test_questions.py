"""A price on request and the basis trade, from the state that a worker saves."""

import asyncio
import json
import math
import threading
import urllib.request
from urllib.parse import urlencode

import pytest

from schemas.decoding import encode_message
from schemas.encoding import to_json
from schemas.topics import Topic, topic_of
from streams.kafka.embedded import free_port
from streams.simulator.market import Market
from streams.web import questions, recent_quotes, server
from tests.books import test_basis_trade
from tests.support import ticks
from tests.support.command_line import priced
from tests.support.services import http_get, json_lines
from tests.web.desk import Saving, get, in_a_loop

NEW = ticks.bond(name="NEW", maturity="2031-06-15", coupon_pct=5.25)
FLOATER = {
    "type": "floater",
    "issuer": "ACME",
    "id": "F",
    "maturity": "2028-03-01",
    "margin_bp": 90,
}
CDS = {"type": "cds", "issuer": "ACME", "id": "C", "maturity": "2028-06-20", "coupon_bp": 100}
PEERS = [
    ticks.bond(notional=5e6, book="A"),
    ticks.bond_quote(mid=98.0),
    ticks.bond(name="B34", maturity="2034-03-15"),
    ticks.bond_quote(name="B34", mid=95.0),
]
MARKET = [*ticks.rates(), *ticks.cds_curve(), *PEERS]
CARRIED = [*MARKET, *ticks.rates(3600, 0.2), ticks.cds_quote(mid=125, time=7200)]
NO_CDS = [*ticks.rates(), *PEERS, *ticks.rates(3600, 0.2)]
BY_HAND = {"type": "mark_override", "ts": ticks.at(1), "price": 96.5, "by": "me", "reason": "r"}
TRADE = "/api/basis-trade?issuer=ACME&id=B29&size=1e7&funding_pct=5.5"


async def price(client, message, status=200):
    response = await client.post("/api/price", json=message)
    assert response.status == status, await response.text()
    return await response.json()


def once_defined(messages, message):
    outputs = priced("-", stdin=json_lines([*messages, message]))
    values, risk = (outputs[message["issuer"], kind] for kind in ("fair_values", "risk"))
    [value], [measures] = (
        [row for row in each["instruments"] if row["id"] == message["id"]]
        for each in (values, risk)
    )
    heading = {name: each for name, each in values.items() if name not in ("type", "instruments")}
    return heading | {"tenors": risk["tenors"]} | value | measures


@pytest.mark.parametrize("messages", [MARKET, CARRIED, NO_CDS], ids=["fresh", "carried", "no CDS"])
@in_a_loop
async def test_a_requested_price_is_that_of_the_instrument_once_defined(messages):
    desk = Saving()
    await desk.send(*messages)
    calls = {"calls": [{"date": "2027-06-15", "price": 101}], "notional": -2e6}
    bought = CDS | {"side": "buy", "notional": 1e7}
    async with desk.client() as client:
        first = await price(client, NEW)
        assert first["mark"] is not None
        for message in (NEW | calls, FLOATER, CDS, bought, ticks.bond(coupon_pct=5.5), NEW):
            assert await price(client, message) == once_defined(messages, message)
        assert await price(client, NEW) == first  # nothing was kept of the others


@in_a_loop
async def test_rates_count_from_the_topic_and_those_of_old_quotes_from_the_state():
    """The dashboard starts after compaction has taken the first rates, but for one tenor's."""
    first, later = ticks.rates(), ticks.rates(3600, 0.2)[1:]
    desk, late = Saving(), Saving()
    await desk.send(*MARKET, *later)
    await late.tick(*MARKET, *later)
    desk.worker.settle(math.inf)
    list(desk.worker.reprice_all())
    late.write(Topic.STATE, "ACME", desk.state("ACME"))
    newest = ticks.rates(7200, 0.3)[1:]
    for offset, rate in [(0, first[0]), *enumerate(newest, 100)]:
        late.write(Topic.RATES, f"USD:{rate['tenor']}", to_json(rate), offset=offset)
    async with late.client() as client:
        assert await price(client, NEW) == once_defined([*MARKET, *later, *newest], NEW)


@pytest.mark.parametrize(
    "tick", [ticks.cds_quote(mid=110, time=60), BY_HAND | {"issuer": "ACME", "id": "B34"}]
)
@in_a_loop
async def test_it_waits_for_what_is_already_shown(monkeypatch, tick):
    desk = Saving()
    await desk.send(*MARKET)
    await desk.send(tick, saves=False)
    async with desk.client() as client:
        with monkeypatch.context() as patch:
            patch.setattr(questions, "_SAVE_SECONDS", 0.05)
            old = await price(client, NEW)
        assert (old["status"], "not yet saved" in old["problems"][0]) == ("degraded", True)
        asyncio.get_running_loop().call_later(0.1, desk.save)
        assert await price(client, NEW) == once_defined([*MARKET, tick], NEW)


@in_a_loop
async def test_quotes_count_before_the_worker_has_saved_them(monkeypatch):
    """Some are in the state already, the bond's comes out of turn, and two are not usable."""
    desk, bond = Saving(), ticks.bond_quote(mid=97.6, time=90)
    first, second = ticks.cds_quote(mid=110, time=60), ticks.cds_quote(mid=118, time=120)
    future = ticks.cds_quote(mid=130) | {"ts": "2190-01-01T00:00:00Z"}
    await desk.send(*MARKET)
    await desk.send(first, bond, second, saves=False)
    for quote in (*ticks.cds_curve(), first, second, bond, future, first | {"mid": -1}):
        desk.write(topic_of(quote["type"]), "ACME", to_json(quote))
    async with desk.client() as client:
        assert await price(client, NEW) == once_defined([*MARKET, first, bond, second], NEW)
    monkeypatch.setattr(recent_quotes, "_MOST_BYTES", 1000)
    desk.write(Topic.CDS_QUOTES, "ACME", to_json(second))
    assert len(desk.intake.quotes.store.of("ACME")) == 2


@in_a_loop
async def test_a_former_owners_state_and_tombstone_do_not_count():
    desk = Saving()
    await desk.send(*MARKET)
    old = desk.state("ACME")
    await desk.send(*CARRIED[len(MARKET) :])
    desk.write(Topic.STATE, "ACME", desk.state("ACME", epoch=2), partition=1)
    desk.write(Topic.STATE, "ACME", old)
    desk.write(Topic.STATE, "ACME", None)
    async with desk.client() as client:
        assert await price(client, NEW) == once_defined(CARRIED, NEW)


@in_a_loop
async def test_what_only_the_worker_knows_to_be_wrong_is_passed_on():
    desk, doubt = Saving(), "Kafka lost CDS quotes, so some here may not be the latest."
    await desk.send(*MARKET)
    risk = json.loads(desk.market.issuers["ACME"].records["risk"])
    desk.receive(Topic.RISK, "ACME", to_json(risk | {"status": "degraded", "problems": [doubt]}))
    async with desk.client() as client:
        answer = await price(client, NEW)
    assert (answer["status"], answer["problems"]) == ("degraded", [doubt])


@in_a_loop
async def test_the_basis_trade_is_that_of_the_command():
    desk = Saving()
    await desk.send(*CARRIED)
    async with desk.client() as client:
        assert await get(client, TRADE) == test_basis_trade.ask(CARRIED)
        answer = await get(client, f"{TRADE}&hedge=jtd&tenor=10Y&days=30&coupon_bp=500")
    flags = "--hedge", "jtd", "--tenor", "10Y", "--days", 30, "--coupon-bp", 500
    assert answer == test_basis_trade.ask(CARRIED, *flags)


@in_a_loop
async def test_refusals():
    desk = Saving()
    dated = ticks.bond(name="DATED", ts=ticks.at(0))
    await desk.send(
        *MARKET, dated, ticks.bond("WAIT"), ticks.bond("BARE"), ticks.bond_quote("BARE")
    )
    posts = [
        (NEW | {"issuer": "NOBODY"}, 404, "no issuer 'NOBODY'"),
        (NEW | {"issuer": "WAIT"}, 422, "The curve needs"),
        (NEW | {"maturity": "2020-01-01"}, 422, "nothing left to pay"),
        (NEW | {"currency": "EUR"}, 422, "EUR"),
        (NEW | {"coupon_pct": -1}, 400, "coupon_pct: should be"),
        (NEW | {"call": []}, 400, "did you mean 'calls'"),
        (dated | {"ts": ticks.at(-60), "coupon_pct": 9}, 422, "leave ts out"),
        (ticks.bond(notional=1e6), 422, "is held in 'A'"),
        (ticks.bond_quote(), 400, "one bond, floater or cds"),
        ([NEW], 400, "one bond, floater or cds"),
    ]
    calls = [
        ("POST", "/api/price", b"{", 400, "not valid JSON"),
        ("POST", "/api/price", b" " * 1_000_001, 413, "1,000,000 bytes"),
        ("POST", "/api/price?as_of=2024-12-12", to_json(NEW), 400, "as_of"),
        ("GET", "/api/price", None, 405, "POST"),
        ("GET", f"{TRADE}&as_of=2024-12-12", None, 400, "as_of"),
        ("GET", f"{TRADE}&size=1", None, 400, "size: is given twice"),
        ("GET", TRADE.partition("&funding")[0], None, 400, "funding_pct: is missing"),
        ("GET", TRADE.replace("issuer=ACME&", ""), None, 400, "issuer: is missing"),
        ("GET", TRADE.replace("B29", "B30"), None, 404, "no bond 'B30'"),
        ("GET", TRADE.replace("ACME", "BARE"), None, 422, "no CDS curve"),
        *(("POST", "/api/price", to_json(message), *rest) for message, *rest in posts),
    ]
    async with desk.client() as client:
        for method, path, body, status, reason in calls:
            response = await client.request(method, path, data=body)
            error = (await response.json()).get("error", "")
            assert (response.status, reason in error) == (status, True), error
        desk.intake.copies.state, desk.intake.copies.problem = "lost", "cannot read state"
        assert await price(client, NEW, 503) == {"error": "cannot read state"}


@in_a_loop
async def test_the_dashboards_access_rules_apply():
    desk = Saving(dashboard_token="a-token-for-the-test")
    await desk.send(*MARKET)
    token = {"Authorization": "Bearer a-token-for-the-test"}
    async with desk.client() as client:
        for headers, status in [({}, 401), (token | {"Origin": "null"}, 403), (token, 200)]:
            assert (await client.post("/api/price", json=NEW, headers=headers)).status == status
            assert (await client.get(TRADE, headers=headers)).status == status


@in_a_loop
async def test_a_slow_answer_stalls_nothing_and_the_queue_is_bounded(monkeypatch):
    desk, started, may_end = Saving(), threading.Event(), threading.Event()
    await desk.send(*MARKET)
    monkeypatch.setattr(server, "MOST_WAITING", 1)
    monkeypatch.setattr(
        questions, "requested_price", lambda *_, **__: started.set() or may_end.wait(60)
    )
    async with desk.client() as client:
        slow = asyncio.create_task(price(client, NEW))
        await asyncio.to_thread(started.wait, 60)
        assert (await get(client, "/api/status"))["issuers"] == 1
        await price(client, NEW, 429)
        may_end.set()
        assert await slow is True


def test_with_a_broker_and_a_worker_nothing_is_written(stack):
    worker = stack.worker()
    stack.feed(CARRIED)
    dashboard = stack.start("dashboard", "--port", port := free_port())
    outputs = priced("-", "--issuer", "ACME", stdin=json_lines(CARRIED))
    stack.wait_for_outputs(outputs)
    dashboard.wait_until(lambda: http_get(port, TRADE)[0] == 200, "a basis trade")
    url, before = f"http://127.0.0.1:{port}/api/price", len(stack.records(Topic.REFERENCE))
    expected = once_defined(CARRIED, NEW)

    def answer():
        with urllib.request.urlopen(url, to_json(NEW), timeout=60) as response:
            return json.load(response)

    dashboard.wait_until(lambda: answer() == expected, "the price once defined", 30)
    assert (len(stack.records(Topic.REFERENCE)), stack.latest()) == (before, outputs)

    dashboard.wait_until(lambda: "Following cds-quotes" in dashboard.output, "the quotes")
    worker.kill()
    stack.feed([tick := ticks.cds_quote(mid=131, time=7300)])
    mark = once_defined([*CARRIED, tick], NEW)["mark"]
    dashboard.wait_until(lambda: answer()["mark"] == mark, "a quote that nobody has saved", 30)


@in_a_loop
async def test_sector_curves_and_hand_marks_count_as_they_do_once_it_is_defined():
    opening = [json.loads(encode_message(each)) for each in Market(40, 1, ticks.OPEN).opening()]
    bonds = [each for each in opening if each["type"] == "bond"]
    quoted = {each.get("issuer") for each in opening if each["type"] == "bond_quote"}
    unquoted = next(each for each in bonds if each["issuer"] not in quoted)
    marked = [bonds[0], next(each for each in reversed(bonds) if each["issuer"] not in quoted)]
    messages = opening + [BY_HAND | {"issuer": each["issuer"], "id": each["id"]} for each in marked]
    desk = Saving()
    await desk.send(*messages)
    for currency, record in desk.worker.refit_sectors().items():
        desk.write(Topic.SECTOR_CURVES, currency, record)
    for issuer, changed, _ in desk.worker.reprice_all():
        for topic, record in changed:
            desk.receive(topic, issuer, record)
    desk.save()
    async with desk.client() as client:
        for bond, source in [
            (unquoted | {"id": "NEW"}, "sector"),
            *((b, "override") for b in marked),
        ]:
            answer = await price(client, bond)
            assert (answer, answer["mark_source"]) == (once_defined(messages, bond), source)
        asked = {"issuer": bonds[0]["issuer"], "id": bonds[0]["id"], "size": 1e6, "funding_pct": 5}
        trade = await get(client, f"/api/basis-trade?{urlencode(asked)}")
    assert (trade["status"], trade["mark"], trade["mark_source"]) == ("ok", 96.5, "override")
