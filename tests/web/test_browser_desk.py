"""A desk's day in headless Chromium: finding a bond, moving about, and things that have gone."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from streams.web.market.peers_curve import peers_curves
from tests.support import small_market as m
from tests.web.desk import bank, bond, index, served
from tests.web.pages import column, exported, figure, heading, plotted, shown, submit

FILLERS = [f"N{number:03}" for number in range(150)]


def position(issuer, book, notional, id="B5"):
    return {"type": "position", "issuer": issuer, "id": id, "book": book, "notional": notional}


@pytest.fixture(scope="module")
def desk():
    """Shared by the tests, so each that changes something has its own issuer or book."""
    names = {"ACME": 100.0, "FAIL": 400.0}
    today = [
        *m.rates(),
        *(each for name, spread in names.items() for each in m.issuer(name, spread)),
    ]
    yesterday = [each | {"ts": m.at(-86_400)} if "ts" in each else each for each in today]
    others = [
        *bank(),
        *m.issuer("SOCGEN", name="Société Générale", rating="A1"),
        *bond("SOCGEN", "SUB", 6, 6, 100.0, rating="BB+"),
        *m.issuer("JUNK", 500.0, rating="B-"),
        *m.issuer("PAIR")[:5],
        *bond("PAIR", "SHORT", 2, 5, 100.5),
        *bond("PAIR", "LONG", 10, 5, 97.0),
        *bond("PAIR", "BETWEEN", 5, 5),
        *m.issuer("DROP"),
        *bond("ACME", "CALLED", 4, 5, 100.0),
        *(
            position(n, "Short", size)
            for n, size in (("ACME", -1e6), ("BANK", -9e6), ("JUNK", -4e6))
        ),
        position("SOCGEN", "Brief", 1e6),
        *(m.cds_quote(name, 20 + number / 10) for number, name in enumerate(FILLERS)),
    ]
    with served([*yesterday, index(*names)[0]], [*today, *index(*names), *others]) as own:
        yield own


def test_enter_straight_after_a_paste_opens_that_bond(page, real_day):
    page.goto(f"{real_day.url}?view=bonds")
    expect(column(page, "all-bonds", "Bond").first).to_be_visible()
    # In one task, so that no answer can come between the two.
    page.locator("#search").evaluate(
        """box => {
            box.focus();
            box.value = "92343VEA8";
            box.dispatchEvent(new Event("input"));
            box.dispatchEvent(new KeyboardEvent("keydown", {key: "Enter", bubbles: true}));
        }"""
    )
    expect(page).to_have_url(f"{real_day.url}?issuer=VZ&bond=US92343VEA89")
    expect(page.locator("#bonds tr[aria-selected]")).to_be_in_viewport()


@pytest.mark.parametrize("view", ["market", "bonds"])
def test_the_exact_bond_comes_first_in_any_spelling(page, real_day, view):
    page.goto(f"{real_day.url}?view={view}")
    first = page.locator("#found a" if view == "market" else "#all-bonds td.name").first
    for search, found in [
        ("VZ 4 1/2 08/10/33", "VZ 4.5 08/10/33"),
        ("VZ 4 2029", "VZ 4 .*/29"),
        ("VZ 4.5 08/33", "VZ 4.5 08/10/33"),
        ("VZ 4 29", "VZ 4 .*/29"),
        ("92343VEA8 Corp", "VZ 4.5 08/10/33"),
    ]:
        page.fill("#search", search)
        expect(first).to_have_text(re.compile(f"^{found}"))


def test_a_name_is_found_without_its_accents(page, desk):
    page.goto(f"{desk.url}?view=books")
    page.fill("#search", "societe")
    page.press("#search", "Enter")
    expect(page.locator("#issuer-name")).to_have_text("SOCGEN")


def test_spoiled_scores_come_last_and_a_heading_counts_suspect_quotes(page, real_day):
    bonds = page.request.get(f"{real_day.url}api/bonds").json()
    spoiled = [each for each in bonds if "callable" in each["flags"]]
    highest = max(spoiled, key=lambda each: each["peer_score"] or 0)
    page.goto(f"{real_day.url}?view=bonds&sort=-peer_score")
    assert float(column(page, "all-bonds", "Score").last.text_content()) < highest["peer_score"]
    assert highest["description"] not in column(page, "all-bonds", "Bond").all_text_contents()
    page.goto(f"{real_day.url}?view=bonds&search=KR")
    expect(column(page, "all-bonds", "Flags").last).to_have_text("suspect")
    page.goto(f"{real_day.url}?issuer=KR")
    expect(figure(page, "Suspect quotes")).to_have_text("2")


def test_an_alert_describes_its_bond(page, real_day):
    page.goto(f"{real_day.url}?issuer=VZ")
    expect(page.locator("#issuer-alerts p")).to_have_text(re.compile("^VZ 2.1 03/22/28 has cheap"))


def test_a_book_or_an_index_that_is_not_there_is_not_replaced_by_another(page, desk):
    absence = page.locator("main:visible .absence")
    page.goto(f"{desk.url}?view=indices&index=HY9")
    expect(absence).to_contain_text("There is no index HY9")
    page.goto(f"{desk.url}?view=books&book=Nobody:USD")
    expect(absence).to_contain_text("There is no book Nobody:USD")
    expect(page.locator("#book-figures")).to_be_hidden()
    absence.get_by_role("link", name="Short USD").click()
    expect(page.locator("#book-name")).to_have_text("Short")
    page.goto(f"{desk.url}?view=books")
    expect(page.locator("#book-name")).to_have_text("Brief")
    desk.send(position("SOCGEN", "Brief", 0))
    expect(absence).to_contain_text("There is no book Brief:USD")


def test_a_default_is_named_in_its_books_and_leads_its_indexs_movers(page, desk):
    desk.send({"type": "credit_event", "issuer": "FAIL", "date": m.in_years(0), "recovery": 0.3})
    page.goto(f"{desk.url}?view=indices")
    expect(page.locator("#index-problems")).to_contain_text("FAIL has defaulted")
    expect(column(page, "movers", "Issuer").first).to_have_text("FAIL")
    expect(column(page, "movers", "Status").first).to_have_text("defaulted")
    page.goto(f"{desk.url}?view=books&book=Capital")  # which holds it through the index
    expect(page.locator("#book-problems")).to_contain_text("FAIL has defaulted")
    expect(page.locator("#book-issuers tr:has-text('FAIL')")).to_contain_text("defaulted")


def test_a_short_book_lists_its_largest_risks_first_and_has_no_worst_default(page, desk):
    page.goto(f"{desk.url}?view=books&book=Short:USD")
    expect(column(page, "book-issuers", "Issuer")).to_have_text(["BANK", "JUNK", "ACME"])
    expect(column(page, "book-sectors", "Sector")).to_have_text(["Financials", "No sector"])
    expect(figure(page, "Worst JTD")).to_have_text("\N{EN DASH}")
    page.goto(f"{desk.url}?search=BANK&sector=Financials")
    expect(page.locator("#risk header")).to_contain_text("Worst JTD\N{EN DASH}")


def test_the_curve_of_two_peers_is_the_one_that_marks_a_third(page, desk):
    short, between, long = page.request.get(f"{desk.url}api/bonds?issuer=PAIR").json()
    assert long["oas_bp"] > short["oas_bp"] + 20
    page.goto(f"{desk.url}?issuer=PAIR")
    [line] = (
        each["y"] for each in plotted(page, "peers-chart") if each.get("name") == "Peers' curve"
    )
    assert line == sorted(line)
    assert [line[0], line[-1]] == pytest.approx([short["oas_bp"], long["oas_bp"]], abs=1)
    bonds = desk.market.issuers["PAIR"].bonds.rows.values()
    [curve] = peers_curves(bonds, m.START.date())
    fitted = np.interp(5, curve["years"], curve["oas"])
    assert fitted == pytest.approx(between["mark_oas_bp"], abs=0.5)


def test_an_export_that_is_refused_says_why_and_saves_nothing(page):
    with served([*m.rates(), *m.issuer("ACME")], dashboard_token="secret") as own:
        saved = []
        page.on("download", lambda download: saved.append(download))
        page.goto(f"{own.url}?view=bonds")
        page.fill("#token", "secret")
        page.click("button")
        expect(column(page, "all-bonds", "Id")).to_have_text(["B5"])
        assert [row["id"] for row in exported(page)[1]] == ["B5"]
        own.intake.market.state, own.intake.market.problem = "lost", "the broker has gone"
        page.click("#export")
        expect(page.locator("#notice")).to_contain_text("Nothing was exported: the broker has gone")
        page.context.clear_cookies()
        page.click("#export")
        expect(page.locator("#notice")).to_contain_text("you are signed out")
        assert len(saved) == 1


def test_two_dashboards_on_a_host_both_stay_signed_in(page):
    with served(dashboard_token="one") as first, served(dashboard_token="two") as second:
        for each, token in ((first, "one"), (second, "two")):
            page.goto(each.url)
            page.fill("#token", token)
            page.click("button")
            expect(page.locator("#board")).to_be_visible()
        assert page.goto(first.url).status == page.goto(second.url).status == 200


def test_back_and_the_tabs_keep_the_filters_the_sort_and_the_place(page, desk):
    page.goto(f"{desk.url}?view=bonds&tier=SUBLT2&sort=-mark")
    page.click("#tabs [data-view=market]")
    page.fill("#search", "N0")
    page.press("#search", "Escape")
    heading(page, "board", "5Y").click()
    expect(column(page, "board", "Issuer").first).to_have_text("N099")
    for key in ("End", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#issuer-name")).to_have_text("N001")
    cursor = page.locator("#board tr[aria-selected]:has-text('N001')")
    page.go_back()
    expect(cursor).to_be_in_viewport()
    page.keyboard.press("Enter")
    for tab in ("indices", "bonds"):
        page.click(f"#tabs [data-view={tab}]")
    expect(page).to_have_url(f"{desk.url}?view=bonds&tier=SUBLT2&sort=-mark&search=N0")
    page.click("#tabs [data-view=market]")
    expect(cursor).to_be_in_viewport()
    expect(heading(page, "board", "5Y")).to_have_attribute("aria-sort", "descending")


def test_what_has_been_removed_can_be_unstarred(page, desk):
    for place, table in (("view=bonds&search=CALLED", "all-bonds"), ("search=DROP", "board")):
        page.goto(f"{desk.url}?{place}")
        page.click(f"#{table} td.star")
    desk.send({"type": "remove", "issuer": "ACME", "id": "CALLED"})
    desk.send({"type": "remove", "issuer": "DROP"})
    page.click("#filters [name=watchlist]")
    for left in (["★ ACME/CALLED", "★ DROP"], ["★ DROP"]):
        expect(page.locator("#gone button")).to_have_text(left)
        page.locator("#gone button").first.click()
    expect(page.locator("#gone")).to_be_hidden()
    expect(page.locator("#watched-count")).to_be_empty()


def test_ratings_are_a_column_a_sort_and_a_filter(page, desk):
    page.goto(f"{desk.url}?view=bonds&sort=rating")
    expect(column(page, "all-bonds", "Rating")).to_contain_text(["A+", "BB+", "B-"])
    choices = ["All ratings", "Investment grade", "High yield", "A", "BB", "B", "Not rated"]
    expect(page.locator("#filters [name=rating] option")).to_have_text(choices)
    page.select_option("#filters [name=rating]", "HY")
    expect(column(page, "all-bonds", "Rating")).to_have_text(["BB+", "B-"])
    assert [row["rating"] for row in exported(page)[1]] == ["BB+", "B-"]
    page.click("#tabs [data-view=market]")
    page.select_option("#filters [name=rating]", "B")
    expect(column(page, "board", "Issuer")).to_have_text(["JUNK"])


def test_one_click_on_an_alert_opens_its_basis_trade(page, real_day):
    page.goto(f"{real_day.url}?search=VZ")
    expect(page.locator("#alerts .writes").first).to_be_hidden()
    page.locator("#alerts").get_by_role("link", name="Basis trade").click()
    expect(page.locator("#trade-legs")).to_contain_text("Buy USD 10,000,000 at 90.700, and buy")
    for name, value in (("funding_pct", "5.5"), ("size", "-2.5m")):
        page.fill(f"#trade-terms [name={name}]", value)
        page.keyboard.press("Enter")
    terms = "issuer=VZ&id=US92343VGH15&size=-2500000&funding_pct=5.5"
    trade = page.request.get(f"{real_day.url}api/basis-trade?{terms}").json()
    expect(page.locator("#trade-amounts td").last).to_have_text(
        shown(trade["total"]["net_carry"], 0)
    )
    page.fill("#trade-terms [name=size]", "2,5")
    page.keyboard.press("Enter")
    expect(page.locator("#trade-legs")).to_contain_text("No trade: size")
    expect(page.locator("#trade")).to_be_hidden()
    expect(page.locator("#mark-history")).to_contain_text("--history")


def test_a_form_prices_a_bond_that_is_not_defined(page, real_day):
    page.goto(f"{real_day.url}?issuer=IBM")
    page.click("#issuer-new")
    submit(page, coupon_pct="5.25", maturity="2035-02-15")
    terms = {
        "type": "bond",
        "issuer": "IBM",
        "id": "N",
        "coupon_pct": 5.25,
        "maturity": "2035-02-15",
    }
    answer = page.request.post(f"{real_day.url}api/price", data=terms).json()
    expect(page.locator("#dialog dd span").first).to_have_text(shown(answer["mark"], 3))
    submit(page, maturity="2020-02-15")
    expect(page.locator("#dialog .bad")).to_contain_text("cannot be priced")
    expect(page.locator("#dialog dd")).to_have_count(0)


def test_bonds_lie_on_their_sectors_curve_and_one_without_a_quote_is_found(page):
    def energy(name, mid=None):
        terms = {"type": "issuer", "issuer": name, "sector": "Energy", "rating": "BBB"}
        return [terms, *bond(name, f"{name}5", 5, 5, mid)]

    quoted = [each for n, mid in enumerate((100, 97, 99, 101)) for each in energy(f"E{n}", mid)]
    with served([*m.rates(), *quoted, *energy("DARK")], fits_sectors=True) as own:
        page.goto(f"{own.url}?view=sectors")
        page.click("#sector-curves td:text-is('Energy')")
        expect(page.locator("#sector-name")).to_have_text("USD Energy")
        expect(column(page, "sector-bonds", "Id")).to_have_text(
            ["E15", "E25", "E05", "E35", "DARK5"]
        )
        expect(page.locator("#sector-chart .legendtext")).to_have_text(["Energy BBB"])
        *_, line, points = plotted(page, "sector-chart")
        [message] = page.request.get(f"{own.url}api/sector-curves").json()
        assert line["y"] == message["curves"][-1]["spread_bp"]
        dark, *others = page.request.get(f"{own.url}api/bonds").json()
        spreads = [dark["sector_spread_bp"], *(each["z_spread_bp"] for each in others)]
        assert points["y"] == pytest.approx(spreads, abs=0.1)
        page.select_option("#filters [name=source]", "unquoted")
        expect(column(page, "sector-bonds", "From")).to_have_text(["sector"])
        assert [row["sector_price"] for row in exported(page)[1]] == [str(dark["sector_price"])]
        page.goto(f"{own.url}?issuer=DARK")
        expect(page.locator("#issuer-terms")).to_contain_text("its sector")
