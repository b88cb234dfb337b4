"""The dashboard with a history: the past through the API, and the changes since the close."""

import csv
import shutil

import pytest
from playwright.sync_api import expect

from tests.history.past import OPEN, bond, priced_rows, recorded
from tests.real_books.cases import message, quote, rates, spread
from tests.web.desk import Desk, get, in_a_loop, served
from tests.web.pages import figure, plotted, shown

NOON = "2025-06-04T12:00:00Z"
FEED = [
    *rates(OPEN),
    spread("5Y", 100, OPEN),
    bond("A30", "2030-06-15"),
    bond("N30", "2030-06-15", "NOCDS"),
    quote("A30", 99.5, OPEN),
    message("bond_quote", "NOCDS", id="N30", mid=99.0, ts=OPEN),
    quote("A30", 99.0, "2025-06-03T20:00:00Z"),
    *(each | {"rate_pct": each["rate_pct"] + 0.1} for each in rates(NOON)),
    spread("5Y", 112, NOON),
    quote("A30", 98.4, NOON),
    message("bond_quote", "NOCDS", id="N30", mid=98.0, ts=NOON),
    quote("A30", 98.3, "2025-06-04T12:05:00Z"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("history")
    recorded(path, FEED)
    return path


async def catch_up(desk):
    await desk.intake.past.refresh(desk.market)
    await desk.intake.digest()


@in_a_loop
async def test_the_api_gives_the_marks_of_a_past_time(folder):
    async with Desk(dashboard_history=folder).client() as client:
        for time in (OPEN, "2025-06-03T21:00:00Z", NOON):
            marks = {key: row["mark"] for key, row in priced_rows(FEED, time).items()}
            rows = await get(client, f"/api/history?as_of={time}")
            assert {(row["issuer"], row["id"]): row["mark"] for row in rows} == marks
        bonds = await get(client, "/api/bonds?as_of=2025-06-03&sort=-id")
        assert [(row["id"], row["change"]) for row in bonds] == [("N30", 0), ("A30", -0.5)]
        text = await (await client.get("/api/bonds.csv?as_of=2025-06-02&issuer=ACME")).text()
        assert [row["mark"] for row in csv.DictReader(text.splitlines())] == ["99.5"]
        series = await get(client, "/api/history?issuer=ACME&id=A30&end=2025-06-03")
        assert [row["mark"] for row in series] == [99.5, 99.0]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("bonds?as_of=noon", "is not a time"),
        ("bonds?as_of=", "is not a time"),
        ("bonds?as_of=2025-06-03&sector=Energy", "sector: does not go with as_of"),
        ("bonds?as_of=2025-06-03&sort=flags", "no column 'flags'"),
        ("risk?as_of=2025-06-03", "the past is at /api/bonds"),
        ("history?id=A30&as_of=2025-06-03", "takes start and end"),
        ("history?start=2025-06-03", "id: is missing"),
    ],
)
@in_a_loop
async def test_what_the_history_cannot_answer_is_refused(folder, path, cause):
    async with Desk(dashboard_history=folder).client() as client:
        response = await client.get(f"/api/{path}")
        assert response.status == 400
        assert cause in (await response.json())["error"]


@in_a_loop
async def test_without_a_history_as_of_says_how_to_get_one():
    async with Desk().client() as client:
        response = await client.get("/api/bonds?as_of=2025-06-03")
        assert response.status == 400
        assert "--history DIR" in (await response.json())["error"]


@in_a_loop
async def test_a_dashboard_that_has_just_started_counts_from_the_close(folder):
    desk = Desk(dashboard_history=folder)
    await desk.tick(*FEED)
    assert desk.market.issuers["ACME"].row.change_bp is None
    await catch_up(desk)
    async with desk.client() as client:
        acme, without_cds = await get(client, "/api/issuers")
        assert acme["change_bp"] == pytest.approx(12)
        assert 10 < without_cds["change_bp"] < 15  # a point is 22 bp, of which rates made 10
        split = ("change", "change_rates", "change_cds", "change_own", "basis_rank_pct")
        live, kept = [await get(client, f"/api/bonds{at}") for at in ("", "?as_of=2025-06-04")]
        assert [[row[n] for n in split] for row in live] == [
            [row[n] for n in split] for row in kept
        ]
        # The recorder has stopped, so what has moved since cannot be told apart.
        await desk.tick(spread("5Y", 130, "2025-06-04T13:00:00Z"))
        [row] = await get(client, "/api/bonds?issuer=ACME")
        assert row["change"] == pytest.approx(row["mark"] - 99.0, abs=1e-3)
        assert row["change_cds"] is row["change_own"] is None


@in_a_loop
async def test_a_history_that_is_lost_is_reported_and_the_rest_is_served(folder, tmp_path):
    desk = Desk(dashboard_history=shutil.copytree(folder, tmp_path / "copy"))
    await desk.tick(*FEED)
    shutil.rmtree(tmp_path / "copy")
    await catch_up(desk)
    async with desk.client() as client:
        assert "cannot read" in (await get(client, "/api/status"))["history_problem"]
        assert [row["change"] for row in await get(client, "/api/bonds")] == [None, None]


def test_a_bonds_page_has_its_past_and_its_change(page, folder):
    with served(FEED, saves=True, dashboard_history=folder) as desk:
        desk.run(catch_up(desk))
        page.goto(f"{desk.url}?view=bond&issuer=ACME&bond=A30")
        expect(figure(page, "Change")).to_have_text(shown(-0.7, 3))
        [row] = page.request.get(f"{desk.url}api/bonds?issuer=ACME").json()
        expect(figure(page, "CDS")).to_have_text(shown(row["change_cds"], 3))
        expect(page.locator("#mark-place")).to_have_text("98.300 · rank 0% in 99.000 to 99.500")
        assert plotted(page, "mark-history")[0]["y"] == [99.5, 99.0, 98.3]
        page.click("#history-span [value=day]")
        expect(page.locator("#mark-place")).to_contain_text("98.400 to 98.400")
