"""The JSON API and the CSV export."""

import csv
import io
import json
from urllib.parse import quote

import pytest

from schemas.spreadsheet import issuer_csv
from schemas.topics import Topic
from streams.kafka.commits import WorkersSeen
from streams.web import export, workers
from streams.web.market import summaries
from tests.support import small_market as m
from tests.web.desk import Desk, bank, bond, get, in_a_loop, index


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
    await desk.tick(*(move | {"ts": m.at(2)} for move in moves))  # or else they are suspect
    async with desk.client() as client:
        cheap, rich = await get(client, "/api/dislocations")
    assert (cheap["issuer"], cheap["id"], rich["issuer"]) == ("ACME", "B5", "RICH")
    assert cheap["basis_bp"] < -rich["basis_bp"] < 0


@in_a_loop
async def test_an_alert_is_listed_once_as_it_opens_and_clears():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"))
    for tick in (*m.basis_alert_ticks(), m.bond_quote("ACME", "B5", 97.0, 430)):
        await desk.tick(tick)
    async with desk.client() as client:
        [opened] = await get(client, "/api/alerts")
        await desk.tick(*(m.bond_quote("ACME", "B5", 100.0, at) for at in (440, 450, 460)))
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
    source = desk.intake.market
    source.state, source.problem = "lost", "the broker stopped answering"
    async with desk.client() as client:
        response = await client.get("/api/issuers")
        assert (response.status, await response.json()) == (503, {"error": source.problem})
        assert (await client.get("/readyz")).status == 503
        assert (await client.get("/healthz")).status == 200
        assert (await get(client, "/api/status"))["feed"] == "lost"


@in_a_loop
async def test_the_export_has_every_instrument_and_one_byte_order_mark(monkeypatch):
    monkeypatch.setattr(export, "_ROWS_A_WRITE", 1)
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"), *m.issuer("Société"))
    await desk.tick(m.cds_quote("Société", 110, "7Y"))
    async with desk.client() as client:
        body = await (await client.get("/api/export.csv")).read()
    rows = list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"))))
    ids = ["B5", *(f"CDS:{tenor}" for tenor in m.TENORS)]
    expected = [(issuer, each) for issuer in ("ACME", "Société") for each in ids]
    expected.append(("Société", "CDS:7Y"))
    assert sorted((row["issuer"], row["id"]) for row in rows) == sorted(expected)
    outputs = (
        each for issuer in desk.market.issuers.values() for each in issuer.messages().values()
    )
    assert body.decode() == "".join(issuer_csv(outputs))


@in_a_loop
async def test_the_export_is_what_the_command_prints(real_day):
    small = Desk()
    held = bond(
        "BANK", 'A "null", make-whole', 5, 4, 99.0, currency="EUR", notional=1e6, rating="BB"
    )
    euro_rates = [rate | {"currency": "EUR"} for rate in m.rates()]
    for desk, messages in ((small, m.every_status()), (small, [*euro_rates, *bank(), *held])):
        await desk.tick(*messages)
        await assert_exports_every_output(desk)
    await assert_exports_every_output(real_day)


async def assert_exports_every_output(desk):
    issuers = (issuer for _, issuer in sorted(desk.market.issuers.items()))
    printed = "".join(issuer_csv(each for issuer in issuers for each in issuer.messages().values()))
    async with desk.client() as client:
        assert await (await client.get("/api/export.csv")).text() == printed


@in_a_loop
async def test_every_route_refuses_a_parameter_that_it_does_not_know():
    async with Desk().client() as client:
        routes = {(each.method, each.resource.canonical) for each in client.app.router.routes()}
        checked = [each for each in routes if each[0] != "HEAD" and each[1] not in ("/", "/static")]
        assert len(checked) > 15
        for method, path in checked:
            response = await client.request(
                method, f"{path.replace('{', '').replace('}', '')}?at_noon=1"
            )
            assert response.status == 400
            assert "at_noon: is no parameter" in (await response.json())["error"]


@in_a_loop
async def test_the_boards_basis_leaves_out_flagged_bonds():
    desk = Desk()
    far = [each for years in (25, 30) for each in bond("ACME", f"L{years}", years, 5, 80.0)]
    await desk.tick(*m.rates(), *m.issuer("ACME"), *far)
    async with desk.client() as client:
        [row] = await get(client, "/api/issuers")
        near, *flagged = await get(client, "/api/bonds")
    assert [each["flags"] for each in flagged] == [["extrapolated"]] * 2
    assert (row["median_basis_bp"], row["bonds_in_basis"], row["bonds"]) == (near["basis_bp"], 1, 3)


@in_a_loop
async def test_a_bonds_row_joins_its_three_outputs_in_whatever_order_they_come():
    source, desk = Desk(), Desk()
    await source.tick(*m.rates(), *bank(), *bond("BANK", "XS04", 4, 5, notional=1e6))
    records = source.market.issuers["BANK"].records
    topics = {"risk": Topic.RISK, "edges": Topic.EDGES, "fair_values": Topic.FAIR_VALUES}
    for kind, topic in topics.items():
        desk.receive(topic, "BANK", records[kind])
        await desk.intake.digest()
    async with desk.client() as client:
        [row] = await get(client, "/api/bonds?search=XS04")
    value, edge, risk = (
        next(each for each in json.loads(records[kind])["instruments"] if each["id"] == "XS04")
        for kind in ("fair_values", "edges", "risk")
    )
    assert (row["bid"], row["ask"]) == (96.875, 97.125)
    assert (row["mark"], row["mark_error"]) == (value["mark"], value["mark_error"])
    assert row["peer_score"] == edge["peer_score"] < -2
    assert (row["cs01"], row["at_mark_cs01"]) == (risk["cs01"], risk["at_mark"]["cs01"])


@in_a_loop
async def test_risk_at_the_marks_has_a_ladder_that_sums_to_it_and_a_total_for_each_currency():
    desk = Desk()
    euro = bond("BANK", "EURO", 5, 4, 99.0, currency="EUR", notional=1e6)
    cheap = m.bond_quote("BANK", "B5", 90.0)
    await desk.tick(
        *m.rates(), *(r | {"currency": "EUR"} for r in m.rates()), *bank(), *euro, cheap
    )
    async with desk.client() as client:
        euros, dollars = await get(client, "/api/risk")
        published = await get(client, "/api/issuers/BANK/risk")
    marked = dollars["at_mark"]
    assert marked["cs01"] == published["total"]["at_mark"]["cs01"] < 0.98 * dollars["cs01"]
    assert sum(marked["cs01_by_tenor"].values()) == pytest.approx(marked["cs01"], abs=0.01)
    assert list(marked["cs01_by_tenor"]) == [*m.TENORS, "3Y:SUBLT2", "5Y:SUBLT2"]
    assert euros["at_mark"]["pv"] == published["other_totals"]["EUR"]["at_mark"]["pv"]


@in_a_loop
async def test_indices_and_books_are_served_until_they_are_removed():
    desk = Desk()
    await desk.tick(*m.rates(), *m.issuer("ACME"), *bank(), *index("ACME", "BANK"))
    async with desk.client() as client:
        [value] = await get(client, "/api/indices")
        assert value["tenors"][1]["market"]["quoted_spread_bp"] == pytest.approx(110)
        assert [each["book"] for each in await get(client, "/api/books")] == ["Capital", "default"]
        await desk.tick({"type": "remove", "index": "IG1"})
        await desk.tick({"type": "remove", "issuer": "BANK", "id": "US0645SUB117"})
        assert await get(client, "/api/indices") == []
        assert (await client.get("/api/books?book=Capital")).status == 404


@in_a_loop
async def test_without_the_topics_of_indices_and_books_the_rest_is_served():
    desk = Desk()
    source = desk.intake.indices_and_books
    source.state, source.problem = "lost", "the topic hazardline.index-values does not exist"
    async with desk.client() as client:
        response = await client.get("/api/books")
        assert (response.status, await response.json()) == (503, {"error": source.problem})
        assert (await client.get("/readyz")).status == 200


@pytest.mark.parametrize(
    ("served", "said"), [(6, "up"), (5, "down"), (0, "down"), (None, "unknown")]
)
@in_a_loop
async def test_the_status_says_whether_every_partition_is_served(served, said):
    desk = Desk()
    desk.intake.workers.take(None if served is None else seen(served))
    async with desk.client() as client:
        status = await get(client, "/api/status")
    assert (status["workers"], status["served_partitions"]) == (said, served)


def seen(served):
    return WorkersSeen(partitions=6, served=served)


def test_workers_stay_down_until_the_broker_has_long_refused_to_say():
    watched, said = Desk().intake.workers, []
    for look in (seen(0), *[None] * 40):
        watched.take(look)
        said.append(watched.status.workers)
    assert said == ["down"] * 30 + ["unknown"] * 11


def test_workers_that_have_not_been_seen_lately_are_not_called_up(monkeypatch):
    watched = Desk().intake.workers
    watched.take(seen(6))
    later = workers.monotonic() + 12
    monkeypatch.setattr(workers, "monotonic", lambda: later)
    assert watched.status.workers == "unknown"


@pytest.mark.parametrize(
    ("method", "path", "status", "cause"),
    [
        ("GET", "/api", 404, "no such route"),
        ("GET", "/api/issuers/A/curve/more", 404, "no such route"),
        ("POST", "/api/issuers", 405, "only answers GET"),
        ("GET", "/api/bonds?sort=price", 400, "no column 'price'"),
        ("GET", "/api/export.csv?sort=_searched", 400, "no column '_searched'"),
        ("GET", "/api/bonds?maturity=soon", 400, "maturity: should be a range"),
        ("GET", "/api/bonds?maturity=7-3", 400, "maturity: should be a range"),
        ("GET", "/api/bonds?maturity=nan-inf", 400, "maturity: should be a range"),
        ("GET", "/api/bonds?flag=odd", 400, "flag: should be"),
        ("GET", "/api/bonds?limit=-1", 400, "limit: should be a whole number"),
        ("GET", "/api/issuers?search=" + "x" * 301, 400, "search"),
        ("GET", "/api/bonds?rating=good", 400, "rating: should be a rating"),
        ("GET", "/api/bonds?secter=Autos", 400, "did you mean 'sector'"),
        ("GET", "/api/bonds?sector=A&sector=B", 400, "sector: is given twice"),
        ("GET", "/api/alerts?limit=1", 400, "limit: is no parameter"),
        ("GET", "/api/risk", 500, "see its log"),
    ],
    ids=lambda value: str(value)[:40],
)
@in_a_loop
async def test_every_error_is_json(method, path, status, cause, monkeypatch):
    monkeypatch.setattr(summaries, "position_risk", None)
    async with Desk().client() as client:
        response = await client.request(method, path)
        assert response.status == status
        assert cause in (await response.json())["error"]
