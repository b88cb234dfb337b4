"""Writing from the dashboard: who may, and how the messages are dated."""

from datetime import timedelta

import orjson
import pytest
from click.testing import CliRunner

from schemas.decoding import encode_message
from streams.commands.main import main
from streams.errors import BrokerError
from streams.web import actions
from tests.support import small_market as m
from tests.web.desk import Saving, get, in_a_loop

BOND = {"issuer": "ACME", "id": "B5"}
MARK = BOND | {"type": "mark_override", "price": 97.5, "by": "desk", "reason": "Downgrade"}
MUTE = BOND | {"type": "mute", "by": "desk", "hours": 1}
REMOVAL = BOND | {"type": "remove", "mark_override": True}


async def desk_of(monkeypatch, **settings):
    """What is written comes back as from a worker."""
    desk = Saving(**{"dashboard_writes": True} | settings)
    desk.written = []

    async def send(_, message):
        desk.written.append(message)
        await desk.send(orjson.loads(encode_message(message)))

    monkeypatch.setattr(actions, "send", send)
    await desk.send(*m.rates(), *m.issuer("ACME"), m.cds_quote("BUSY", 80, seconds=30))
    return desk


async def post(client, message, status=202, **options):
    response = await client.post("/api/actions", json=message, **options)
    assert response.status == status, await response.text()
    return await response.json()


@in_a_loop
async def test_a_message_gets_the_feeds_time_and_never_an_earlier_one_than_it_replaces(monkeypatch):
    desk = await desk_of(monkeypatch)
    feed_time, later = (m.START + timedelta(seconds=each) for each in (30, 300))
    async with desk.client() as client:
        await post(client, MARK | {"hours": 2})
        assert (desk.written[0].ts, desk.written[0].until) == (
            feed_time,
            feed_time + timedelta(hours=2),
        )
        await desk.send(MARK | {"ts": m.at(300), "price": 90})
        for message, mark in ((MARK, 97.5), (REMOVAL, 100), (MARK, 97.5)):
            await post(client, message)
            [row] = await get(client, "/api/bonds")
            assert (desk.written[-1].ts, row["mark"]) == (later, pytest.approx(mark))


@in_a_loop
async def test_the_mute_of_a_quiet_issuer_ends_at_once(monkeypatch):
    desk = await desk_of(monkeypatch)
    async with desk.client() as client:
        for hours, count in ((1, 1), (0, 0)):
            await post(client, MUTE | {"hours": hours})
            assert len((await get(client, "/api/issuers/ACME/edges"))["muted"]) == count


@in_a_loop
async def test_bad_messages_are_refused_and_nothing_is_written(monkeypatch):
    desk = await desk_of(monkeypatch)
    async with desk.client() as client:
        for message, status, cause in [
            (BOND | {"type": "remove"}, 400, "only a hand mark"),
            ({"type": "remove", "issuer": "ACME", "mark_override": True}, 400, "id:"),
            (BOND | {"type": "position", "notional": 1}, 400, "type:"),
            ([MARK], 400, "type:"),
            (MARK | {"ts": m.at(0)}, 400, "ts: leave it out"),
            (MARK | {"untill": m.at(99)}, 400, "did you mean 'until'"),
            (MARK | {"until": m.at(-5)}, 400, "until:"),
            (MARK | {"price": -1}, 400, "price:"),
            (MARK | {"id": "NOPE"}, 404, "no bond"),
            (MUTE | {"issuer": "NOPE"}, 404, "no issuer"),
            (MUTE | {"hours": 1e99}, 400, "hours:"),
            ({"type": "alert_ack", "issuer": "ACME", "alert_id": "x", "by": "me"}, 404, "no alert"),
        ]:
            assert cause in (await post(client, message, status))["error"]
    assert desk.written == []


@in_a_loop
async def test_a_broker_that_refuses_is_reported(monkeypatch):
    async def refuse(*_):
        raise BrokerError("cannot write to hazardline.reference")

    desk = await desk_of(monkeypatch)
    monkeypatch.setattr(actions, "send", refuse)
    async with desk.client() as client:
        assert "hazardline.reference" in (await post(client, MARK, 503))["error"]


@pytest.mark.parametrize(
    ("settings", "headers", "status"),
    [
        ({"dashboard_writes": False}, {}, 403),
        ({}, {"Origin": "http://elsewhere.example"}, 403),
        ({}, {"Origin": "null"}, 403),
        ({}, {"Sec-Fetch-Site": "same-site"}, 403),
        ({}, {"Content-Type": "text/plain"}, 415),
        ({}, {"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({}, {"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({}, {"Host": "desk.example"}, 403),
        ({}, {"X-Forwarded-For": "192.0.2.7"}, 403),
        ({"dashboard_token": "t"}, {}, 401),
        ({"dashboard_token": "t"}, {"Host": "desk.example", "Authorization": "Bearer t"}, 202),
    ],
)
@in_a_loop
async def test_only_its_own_page_or_a_program_may_write(monkeypatch, settings, headers, status):
    desk = await desk_of(monkeypatch, **settings)
    async with desk.client(["desk.example"]) as client:
        await post(client, MARK, status, headers=headers)
    assert len(desk.written) == (status == 202)


def test_writing_beyond_loopback_needs_the_token():
    flags = ["--host", "0.0.0.0", "--no-token", "--allow-writes"]
    result = CliRunner().invoke(main, ["dashboard", *flags])
    assert result.exit_code == 2
    assert "could change your marks" in result.stderr
