"""What a browser is sent, and what the server keeps."""

import math

import pytest
from aiohttp import WSCloseCode

from schemas.topics import Topic
from streams.web import views
from streams.web.market.history import COARSE_SECONDS, FINE_SECONDS, SAMPLES, History
from tests.support import small_market as m
from tests.web.desk import Desk, bank, in_a_loop


async def frame(socket, **showing):
    await socket.send_json(showing)
    return (await socket.receive_json())["parts"]


async def two_issuers():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("A"), *m.issuer("B"))
    return desk


@in_a_loop
async def test_a_slow_browser_gets_one_frame_with_the_latest_of_what_changed():
    desk = await two_issuers()
    async with desk.client() as client, client.ws_connect("/live") as socket:
        assert "choices" in await frame(socket)
        for second in range(1, 51):
            await desk.tick(m.cds_quote("A", 100 + second / 10, seconds=second))
        changed = await frame(socket)
        assert [round(row["spread_5y_bp"], 4) for row in changed["window"]["rows"]] == [105, 100]
        assert "choices" not in changed


@in_a_loop
async def test_a_quiet_market_sends_nothing_until_a_view_is_opened_again():
    desk = await two_issuers()
    async with desk.client() as client, client.ws_connect("/live") as socket:
        showing = {"view": "issuer", "selection": {"issuer": "A"}}
        assert (await frame(socket, **showing))["curve"]["issuer"] == "A"
        await desk.tick(m.cds_quote("B", 101, seconds=1))
        assert await frame(socket, **showing) == {}
        assert "curve" in await frame(socket, **showing, visit=1)


@in_a_loop
async def test_only_the_rows_in_sight_are_sent():
    desk = Desk()
    await desk.tick(*m.rates(), *bank())
    async with desk.client() as client, client.ws_connect("/live") as socket:
        window = (await frame(socket, view="bonds", first=1, count=2))["window"]
    assert (window["total"], [row["id"] for row in window["rows"]]) == (9, ["XS03", "XS04"])


@in_a_loop
async def test_rows_keep_their_order_under_a_pointer_while_their_values_change(monkeypatch):
    monkeypatch.setattr(views, "_RANKING_SHARE", math.inf)
    desk = await two_issuers()
    async with desk.client() as client, client.ws_connect("/live") as socket:
        showing = {"selection": {"sort": "-spread_5y_bp"}}
        await frame(socket, **showing)
        await desk.tick(m.cds_quote("B", 110, seconds=1))
        held, released = [await frame(socket, **showing, is_held=each) for each in (True, False)]
    assert [round(row["spread_5y_bp"]) for row in held["window"]["rows"]] == [100, 110]
    assert [row["issuer"] for row in released["window"]["rows"]] == ["B", "A"]


@pytest.mark.parametrize("request_", ["[1", '{"count": 100000}', '{"selection": {"sort": "x"}}'])
@in_a_loop
async def test_a_request_that_makes_no_sense_closes_the_socket(request_):
    async with Desk().client() as client, client.ws_connect("/live") as socket:
        await socket.send_str(request_)
        assert (await socket.receive()).data == WSCloseCode.UNSUPPORTED_DATA


@in_a_loop
async def test_the_rates_shown_are_those_in_use_and_not_late_removed_or_suspect_ones():
    desk = Desk()
    one, five, ten = m.rates()
    government = five | {"instrument": "government", "rate_pct": 4.3}
    await desk.tick(ten, five, one, government, one | {"tenor": "3M", "ts": m.at(5)})
    await desk.tick(five | {"ts": m.at(-60), "rate_pct": 3.9})
    await desk.tick(ten | {"ts": m.at(3), "rate_pct": 40})
    desk.receive(Topic.RATES, "usd:12m", None)
    ois, yields = desk.intake.rates.store.curves("USD")
    assert list(ois["points"].items()) == [("3M", 4), ("5Y", 4), ("10Y", 4)]
    assert (ois["ts"].isoformat(), yields["points"]) == (m.at(5), {"5Y": 4.3})
    assert ois["held_back"] == {"10Y": 40}


def test_history_is_bounded_with_minutes_in_detail_and_hours_in_outline():
    history, end = History(), 6 * 3600
    for second in range(end):
        history.add(second, {"B5": second / 100, "UNQUOTED": None})
    times = [time for time, _ in history.of("B5")]
    assert len(times) <= 2 * SAMPLES
    assert times == sorted(set(times))
    assert (times[1] - times[0], times[-1] - times[-2]) == (COARSE_SECONDS, FINE_SECONDS)
    assert history.of("B5")[-1] == (end - 1, (end - 1) / 100)
    assert history.of("UNQUOTED") == []
