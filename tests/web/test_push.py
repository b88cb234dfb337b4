"""What a browser is sent, and what the server keeps."""

from aiohttp import WSCloseCode

from streams.web.history import COARSE_SECONDS, FINE_SECONDS, SAMPLES, BasisHistory
from tests.support import small_market as m
from tests.web.desk import Desk, in_a_loop


async def frame(socket, **showing):
    await socket.send_json(showing)
    return await socket.receive_json()


async def two_issuers():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("A"), *m.issuer("B"))
    return desk


@in_a_loop
async def test_a_slow_browser_gets_one_frame_with_the_latest_of_what_changed():
    desk = await two_issuers()
    async with desk.client() as client, client.ws_connect("/live") as socket:
        assert len((await frame(socket))["market"]["rows"]) == 2
        for second in range(1, 51):
            await desk.tick(m.cds_quote("A", 100 + second / 10, seconds=second))
        [row] = (await frame(socket))["market"]["rows"]
        assert (row["issuer"], round(row["spread_5y_bp"], 4)) == ("A", 105)
        assert "market" not in await frame(socket)


@in_a_loop
async def test_a_removal_sends_the_whole_board_again():
    desk = await two_issuers()
    async with desk.client() as client, client.ws_connect("/live") as socket:
        await frame(socket)
        await desk.tick({"type": "remove", "issuer": "A"})
        market = (await frame(socket))["market"]
    assert market["is_whole"]
    assert [row["issuer"] for row in market["rows"]] == ["B"]


@in_a_loop
async def test_an_issuers_page_is_sent_its_own_changes_and_everything_on_a_new_visit():
    desk = await two_issuers()
    async with desk.client() as client, client.ws_connect("/live") as socket:
        assert (await frame(socket, issuer="A"))["issuer"]["curve"]["issuer"] == "A"
        await desk.tick(m.cds_quote("B", 101, seconds=1))
        assert "issuer" not in await frame(socket, issuer="A")
        assert "issuer" in await frame(socket, issuer="A", visit=1)


@in_a_loop
async def test_a_request_that_makes_no_sense_closes_the_socket():
    async with Desk().client() as client, client.ws_connect("/live") as socket:
        await socket.send_str("[1")
        assert (await socket.receive()).data == WSCloseCode.UNSUPPORTED_DATA


def test_history_is_bounded_with_minutes_in_detail_and_hours_in_outline():
    history, end = BasisHistory(), 6 * 3600
    for second in range(end):
        history.add(second, {"B5": second / 100, "UNQUOTED": None})
    times = [time for time, _ in history.of("B5")]
    assert len(times) <= 2 * SAMPLES
    assert times == sorted(set(times))
    assert (times[1] - times[0], times[-1] - times[-2]) == (COARSE_SECONDS, FINE_SECONDS)
    assert history.of("B5")[-1] == (end - 1, (end - 1) / 100)
    assert history.of("UNQUOTED") == []
