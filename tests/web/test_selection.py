"""Search, filters and sort, in the API and in the exports."""

import asyncio
import csv
import io
from urllib.parse import quote

import pytest

from tests.support import small_market as m
from tests.web.desk import Desk, bank, bond, get, in_a_loop, index

SENIOR = ["XS02", "XS03", "XS04", "B5", "XS06", "XS07", "XS08"]
SUB = "US0645SUB117"


@pytest.fixture(scope="module")
def desk():
    desk = Desk()
    euro_rates = [rate | {"currency": "EUR"} for rate in m.rates()]
    others = [
        *m.issuer("F", 150.0, name="Forge Motors", sector="Autos"),
        *bond(
            "F", "FORGE-PERP", 0, 6.25, maturity=None, perpetual=True, first_coupon=m.in_years(1)
        ),
        *bond("F", "EURO", 2, 4.5, 100.0, currency="EUR"),
        m.cds_quote("NOBONDS", 50.0),
    ]
    asyncio.run(desk.tick(*m.rates(), *euro_rates, *bank(), *others, *index("BANK", "F")))
    return desk


async def table(client, path):
    response = await client.get(path)
    assert response.status == 200
    return list(csv.DictReader(io.StringIO(await response.text())))


@pytest.mark.parametrize(
    ("query", "found"),
    [
        (f"search={SUB.lower()}", [SUB]),
        ("search=0645SUB11", [SUB]),
        ("search=bank+6.25", [SUB]),
        ("search=anvil+6.250%25", [SUB]),
        (f"search=BANK+7.125+{m.in_years(72)[:4]}", ["CENTURY"]),
        ("search=F+6.25", ["FORGE-PERP"]),
        ("search=perp", ["FORGE-PERP"]),
        ("search=.*", []),
        ("sector=autos&currency=usd", ["B5", "FORGE-PERP"]),
        ("currency=EUR", ["EURO"]),
        ("tier=SUBLT2", [SUB]),
        ("issuer=BANK&maturity=2.5-4.5", ["XS03", "XS04"]),
        ("maturity=25-", ["CENTURY", "FORGE-PERP"]),
        ("flag=other_currency", ["EURO"]),
        ("issuer=BANK&tier=SNRFOR&flag=none", SENIOR),
        ("held=1", ["B5", SUB, "B5"]),
        ("watch=F&watch=BANK/XS07", ["XS07", "EURO", "B5", "FORGE-PERP"]),
        ("watch=", []),
        ("issuer=F&sort=-coupon_pct", ["FORGE-PERP", "B5", "EURO"]),
        ("issuer=F&sort=-maturity", ["B5", "EURO", "FORGE-PERP"]),
        ("issuer=BANK&limit=2&offset=1", ["XS03", "XS04"]),
    ],
)
@in_a_loop
async def test_bonds_are_searched_filtered_and_sorted(desk, query, found):
    async with desk.client() as client:
        assert [row["id"] for row in await get(client, f"/api/bonds?{query}")] == found


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("search=xs04", ["BANK"]),
        ("search=f", ["F", "BANK"]),
        ("sector=No+sector", ["NOBONDS"]),
        ("held=1", ["BANK", "F"]),
        ("watch=NOBONDS&watch=F/EURO", ["F", "NOBONDS"]),
        ("sort=-spread_5y_bp", ["F", "BANK", "NOBONDS"]),
    ],
)
@in_a_loop
async def test_an_issuer_is_found_by_itself_or_by_a_bond(desk, query, found):
    async with desk.client() as client:
        assert [row["issuer"] for row in await get(client, f"/api/issuers?{query}")] == found


@pytest.fixture(scope="module")
def look_alikes():
    desk = Desk()
    terms = {
        "US92343VEA89": (4.5, "2053-08-10"),
        "92343VAB1": (4.55, "2053-02-10"),
        "EIGHTH": (4.125, "2049-03-08"),
        "WHOLE": (4, "2049-11-04"),
    }
    bonds = (bond("VZ", id, 0, pct, maturity=due)[0] for id, (pct, due) in terms.items())
    named = m.issuer("VZ", name="Vérizøn's Phones")[:5]
    asyncio.run(desk.tick(*m.rates(), *named, *bonds, *m.issuer("MAR")))
    return desk


@pytest.mark.parametrize(
    ("found", "searches"),
    [
        ("US92343VEA89", "VZ 4.5|vz 4.500%|VZ 4,5|VZ 4½ 53|VZ 4 ½|VZ 4-1/2 8/10/2053|VZ 4.5s '53"),
        ("US92343VEA89", "VZ 8/53|VZ 08/2053|VZ Aug-53|VZ aug 2053|VZ 10-Aug-53|VZ 2053-08-10"),
        ("US92343VEA89", "92343VEA8 Corp|VZ 4 1/2 08/10/53 <Corp>|verizons 4.5|VZ 4.5%, 2053"),
        ("92343VAB1", "US92343VAB18|VZ 4.55"),
        ("EIGHTH", "VZ 4 1/8|VZ 4⅛ 2049|VZ Mar49|VZ 4.12"),
        ("WHOLE", "VZ 4|VZ 4 2049|VZ 4.000 49|VZ 4% 11/49"),
        ("B5", f"MAR {m.in_years(5)[2:4]}"),
    ],
)
@in_a_loop
async def test_the_bond_that_is_meant_comes_first_in_any_spelling(look_alikes, found, searches):
    async with look_alikes.client() as client:
        for search in searches.split("|"):
            rows = await get(client, f"/api/bonds?search={quote(search)}")
            assert [row["id"] for row in rows[:1]] == [found], search


@in_a_loop
async def test_the_panels_follow_the_filters(desk):
    async with desk.client() as client:
        [dislocated] = await get(client, "/api/dislocations?search=XS03")
        [risk] = await get(client, "/api/risk?sector=Autos")
        published = await get(client, "/api/issuers/F/risk")
    assert (dislocated["id"], risk["cs01"]) == ("XS03", published["total"]["cs01"])


@in_a_loop
async def test_each_export_follows_the_filters_and_the_sort(desk):
    async with desk.client() as client:
        market = await table(client, "/api/export.csv?held=1&sort=-spread_5y_bp")
        issuer = await table(client, "/api/export.csv?issuer=BANK&maturity=0-4.5&sort=-maturity")
        bonds = await table(client, "/api/bonds.csv?currency=EUR")
        book = await table(client, "/api/books.csv?book=Capital&sector=Autos")
        indices = await table(client, "/api/indices.csv")
    assert list(dict.fromkeys(row["issuer"] for row in market)) == ["F", "BANK"]
    assert [row["id"] for row in issuer] == ["XS04", "XS03", "XS02"]
    assert [(row["bid"], row["flags"]) for row in bonds] == [("99.875", "other_currency")]
    assert [row["issuer"] for row in book] == ["F"]
    assert [row["tenor"] for row in indices] == ["3Y", "5Y", "5Y"]
