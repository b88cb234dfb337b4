"""Who may see the dashboard."""

import socket

import pytest
from aiohttp import WSServerHandshakeError
from click.testing import CliRunner

from streams.commands.main import main
from tests.web.desk import Desk, in_a_loop

TOKEN = "open sesame"


@pytest.mark.parametrize("path", ["/", "/api/issuers", "/api/export.csv", "/live"])
@in_a_loop
async def test_with_a_token_set_nothing_is_served_without_it(path):
    async with Desk(dashboard_token=TOKEN).client() as client:
        wrong = ("Bearer wrong", f"Bearer {TOKEN.upper()}", f"Basic {TOKEN}")
        for headers in ({}, {"Cookie": "hazardline=wrong"}, *({"Authorization": w} for w in wrong)):
            assert (await client.get(path, headers=headers)).status == 401


@pytest.mark.parametrize("scheme", ["Bearer", "bearer", "BEARER"])
@in_a_loop
async def test_a_program_sends_the_token_as_a_bearer_and_a_probe_needs_none(scheme):
    async with Desk(dashboard_token=TOKEN).client() as client:
        headers = {"Authorization": f"{scheme} {TOKEN}"}
        assert (await client.get("/api/issuers", headers=headers)).status == 200
        assert (await client.get("/healthz")).status == (await client.get("/readyz")).status == 200


@in_a_loop
async def test_another_sites_page_cannot_open_the_live_feed():
    async with Desk().client() as client:
        with pytest.raises(WSServerHandshakeError) as refused:
            await client.ws_connect("/live", origin="http://elsewhere.example")
        assert refused.value.status == 403


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:1", 200), ("desk.example", 200), ("elsewhere.example", 403)],
)
@in_a_loop
async def test_without_a_token_only_known_host_names_are_answered(host, status):
    async with Desk().client(["Desk.example"]) as client:
        assert (await client.get("/api/issuers", headers={"Host": host})).status == status


@pytest.fixture
def no_broker(monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HAZARDLINE_BROKER", f"127.0.0.1:{unused.getsockname()[1]}")
        yield


@pytest.mark.usefixtures("no_broker")
def test_listening_beyond_loopback_needs_a_token_or_a_flag():
    result = CliRunner().invoke(main, ["dashboard", "--host", "0.0.0.0"])
    assert result.exit_code == 2
    assert "set HAZARDLINE_DASHBOARD_TOKEN, or pass --no-token" in result.stderr


@pytest.mark.usefixtures("no_broker")
def test_a_token_and_no_token_contradict_each_other():
    variables = {"HAZARDLINE_DASHBOARD_TOKEN": TOKEN}
    result = CliRunner().invoke(main, ["dashboard", "--no-token"], env=variables)
    assert result.exit_code == 2
    assert "drop either" in result.stderr
    assert TOKEN not in result.stderr
