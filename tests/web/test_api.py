"""The JSON API and the CSV export."""

import csv
import io
from urllib.parse import quote

import pytest

from schemas.topics import Topic
from tests.support import small_market as m
from tests.web.desk import Desk, in_a_loop


async def get(client, path):
    response = await client.get(path)
    assert response.status == 200
    return await response.json()


@in_a_loop
async def test_the_board_has_every_issuer_with_its_spread_change_and_status():
    desk = Desk()
    await desk.tick(*m.every_status())
    await desk.tick(m.cds_quote("ACME", 107.5, seconds=5))
    async with desk.client() as client:
        rows = {row["issuer"]: row for row in await get(client, "/api/issuers")}
    statuses = {name: row["status"] for name, row in rows.items()}
    assert statuses == {"ACME": "ok", "BENT": "degraded", "GONE": "defaulted", "WAIT": "waiting"}
    assert rows["ACME"]["spread_5y_bp"] == pytest.approx(107.5)
    assert rows["ACME"]["change_bp"] == pytest.approx(7.5)
    assert rows["WAIT"]["spread_5y_bp"] is None


@in_a_loop
async def test_the_change_counts_from_the_whole_opening_and_then_from_the_days_close():
    desk = Desk()
    await desk.tick(*m.rates(), m.cds_quote("ACME", 60, "3Y"), m.cds_quote("ACME", 100, "7Y"))
    row, changes = desk.market.issuers["ACME"].row, []
    for mid, seconds in ((90, 0), (93, 1), (91, 86_400)):
        await desk.tick(m.cds_quote("ACME", mid, seconds=seconds))
        changes.append(row.change_bp)
    assert changes == pytest.approx([0, 3, -2])


@in_a_loop
async def test_a_rate_tick_does_not_make_an_issuer_look_fresh():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"))
    await desk.tick(m.rates()[0] | {"ts": m.at(60), "rate_pct": 4.1})
    assert desk.market.issuers["ACME"].row.quote_ts == m.START


@in_a_loop
async def test_a_curve_without_a_five_year_quote_is_interpolated():
    desk = Desk()
    await desk.tick(*m.rates(), m.cds_quote("ACME", 60, "3Y"), m.cds_quote("ACME", 100, "7Y"))
    # Standard maturities lie up to three months either side of whole years.
    assert desk.market.issuers["ACME"].row.spread_5y_bp == pytest.approx(80, abs=2.6)


@pytest.mark.parametrize("name", ["ACME", "A/B 50% {x}?", "Société"])
@in_a_loop
async def test_an_issuers_outputs_are_served_as_published(name):
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer(name))
    async with desk.client() as client:
        path = "/api/issuers/" + quote(name, safe="")
        outputs = await get(client, path)
        assert list(outputs) == ["curve", "fair_values", "edges", "risk"]
        for kind, message in outputs.items():
            assert (message["type"], message["issuer"]) == (kind, name)
            served = await (await client.get(f"{path}/{kind}")).read()
            assert served == desk.market.issuers[name].records[kind]


@in_a_loop
async def test_what_is_not_there_is_named():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"))
    async with desk.client() as client:
        for path in ("issuers/NOPE", "issuers/ACME/NOPE", "export.csv?issuer=NOPE"):
            response = await client.get(f"/api/{path}")
            assert response.status == 404
            assert "'NOPE'" in (await response.json())["error"]


@in_a_loop
async def test_risk_is_summed_within_a_currency_only():
    desk = Desk()
    euro_rates = [rate | {"currency": "EUR"} for rate in m.rates()]
    issuers = [*m.issuer("A"), *m.issuer("B", 300.0), *m.issuer("E", currency="EUR")]
    await desk.tick(*m.rates(), *euro_rates, *issuers)
    async with desk.client() as client:
        euro, dollar = await get(client, "/api/risk")
        a, b, e = [(await get(client, f"/api/issuers/{n}/risk"))["total"] for n in "ABE"]
    assert (euro["currency"], euro["cs01"]) == ("EUR", e["cs01"])
    assert dollar["cs01"] == pytest.approx(a["cs01"] + b["cs01"])
    assert list(dollar["cs01_by_tenor"]) == list(m.TENORS)
    five_years = a["cs01_by_tenor"][2] + b["cs01_by_tenor"][2]
    assert dollar["cs01_by_tenor"]["5Y"] == pytest.approx(five_years)
    assert dollar["worst_jtd"] == min(a["jtd"], b["jtd"])


@in_a_loop
async def test_dislocations_are_ranked_and_leave_out_degraded_curves():
    desk = Desk()
    moves = [m.bond_quote("ACME", "B5", 90.0, 1), m.bond_quote("RICH", "B5", 103.0, 1)]
    await desk.tick(*m.every_status(), *m.issuer("RICH"), *moves)
    async with desk.client() as client:
        cheap, rich = await get(client, "/api/dislocations")
    assert (cheap["issuer"], cheap["id"], rich["issuer"]) == ("ACME", "B5", "RICH")
    assert cheap["basis_bp"] < -rich["basis_bp"] < 0


@in_a_loop
async def test_an_alert_is_listed_once_as_it_opens_and_clears():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"))
    for tick in m.basis_alert_ticks():
        await desk.tick(tick)
    async with desk.client() as client:
        [opened] = await get(client, "/api/alerts")
        await desk.tick(m.bond_quote("ACME", "B5", 100.0, 420))
        [cleared] = await get(client, "/api/alerts?issuer=ACME")
        assert await get(client, "/api/alerts?issuer=OTHER") == []
    assert (opened["state"], cleared["state"]) == ("opened", "cleared")
    assert opened["alert_id"] == cleared["alert_id"]


@in_a_loop
async def test_foreign_records_are_ignored():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"))
    desk.receive(Topic.CURVES, "JUNK", b"{not json")
    desk.receive(Topic.ALERTS, "JUNK", b"[]")
    desk.receive(Topic.FAIR_VALUES, "ACME", b'{"type": ')
    await desk.market.digest()
    async with desk.client() as client:
        assert [row["issuer"] for row in await get(client, "/api/issuers")] == ["ACME"]
        assert (await get(client, "/api/issuers/ACME"))["fair_values"] is None
        assert await get(client, "/api/alerts") == []


@in_a_loop
async def test_no_values_are_served_while_the_feed_is_lost():
    desk = Desk()
    desk.intake.state, desk.intake.problem = "lost", "the broker stopped answering"
    async with desk.client() as client:
        response = await client.get("/api/issuers")
        assert (response.status, await response.json()) == (503, {"error": desk.intake.problem})
        assert (await client.get("/readyz")).status == 503
        assert (await client.get("/healthz")).status == 200


@in_a_loop
async def test_the_export_has_every_instrument_and_one_byte_order_mark():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"), *m.issuer("Société"))
    async with desk.client() as client:
        body = await (await client.get("/api/export.csv")).read()
    rows = list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"))))
    ids = ["B5", *(f"CDS:{tenor}" for tenor in m.TENORS)]
    expected = [(issuer, each) for issuer in ("ACME", "Société") for each in ids]
    assert sorted((row["issuer"], row["id"]) for row in rows) == sorted(expected)
