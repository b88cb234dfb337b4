"""Each view in headless Chromium, behind a real broker and worker."""

import csv
import re
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support import small_market as m
from tests.support.services import Stack
from tests.web.desk import bank, bond
from tests.web.pages import column, figure, heading, send, serve

SCRIPT = "<script>"
MARKUP = "<img src=x onerror=alert(1)>"
LINK = '<a href="x">B</a> &amp;'
FORMULA = "=1+1"
SUB = "US0645SUB117"
FILLERS = [f"N{number:03}" for number in range(150)]
AT_ONCE = {"warm_up_seconds": 0, "hold_seconds": 0, "unconfirmed_hold_seconds": 0}
VIEWS = {"market": "", "bonds": "view=bonds", "issuer": "issuer=BANK"}


@pytest.fixture(scope="module")
def market(broker, tmp_path_factory):
    """Shared by the tests, so each that changes an issuer has one of its own."""
    stack = Stack(broker.address, tmp_path_factory.mktemp("market"))
    try:
        stack.worker(alerts=AT_ONCE)
        changing = ("TICK", "MOVE", "MANY", "TYPO", "DROP")
        send(
            stack,
            *m.every_status(),
            *bank(),
            *m.issuer(SCRIPT, name=MARKUP, sector=MARKUP),
            *bond(SCRIPT, LINK, 3, 5, 100.0),
            *m.issuer(FORMULA, name="@SUM(A1)"),
            *(each for years in (2, 5, 9) for each in bond("NOCDS", f"B{years}", years, 5, 100.0)),
            *(message for name in changing for message in m.issuer(name)),
            *(each for name in ("MANY", "TYPO") for each in bond(name, "B6", 6, 5, 100.0)),
            *(m.cds_quote(name, 20 + number / 10) for number, name in enumerate(FILLERS)),
        )
        stack.url = serve(stack).url
        yield stack
    finally:
        stack.close()


def visit(page, market, **place):
    page.goto(f"{market.url}/?{urlencode(place)}")


def exported(page):
    with page.expect_download() as download:
        page.click("#export")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    return download.value.suggested_filename, rows


def shown(number, places):
    return f"{number:,.{places}f}".replace("-", "\N{MINUS SIGN}")


def test_the_board_is_searched_and_leads_to_an_issuers_own_url(page, market):
    visit(page, market)
    page.fill("#search", "anvils")
    expect(column(page, "board", "Issuer")).to_have_text(["ACME"])
    expect(column(page, "board", "5Y")).to_have_text(["100.0"])
    page.fill("#search", "bent degraded")
    expect(column(page, "board", "Issuer")).to_have_text(["BENT"])
    page.press("#search", "Enter")
    expect(page).to_have_url(f"{market.url}/?issuer=BENT")
    expect(page.locator("#problems")).to_contain_text("10Y")
    page.go_back()
    expect(column(page, "board", "Issuer")).to_have_text(["BENT"])


def test_a_bond_is_found_from_any_view_and_opens_under_the_cursor(page, market):
    visit(page, market, view="books")
    page.keyboard.press("/")
    page.keyboard.type("0645sub")
    expect(page.locator("#found a")).to_have_text([re.compile(f"BANK 6.25 .*{SUB}")])
    page.keyboard.press("Enter")
    expect(page.locator("#bonds tr[aria-selected]")).to_contain_text("BANK 6.25")


def test_the_board_sorts_and_draws_only_the_rows_in_sight(page, market):
    visit(page, market)
    heading(page, "board", "5Y").click()
    expect(column(page, "board", "Issuer").first).to_have_text("BENT")
    heading(page, "board", "5Y").click()
    page.reload()
    expect(column(page, "board", "Issuer").first).to_have_text("N000")
    assert page.locator("#board tbody tr").count() < len(FILLERS) / 3
    page.locator("#board").evaluate("board => board.scrollTo(0, board.scrollHeight)")
    expect(page.locator("#board tr:not(.awaited):has-text('BENT')")).to_be_in_viewport()


def test_a_url_that_makes_no_sense_shows_everything(page, market):
    visit(page, market, view="bonds", sort="nothing", flag="odd", maturity="9-1")
    expect(page.locator("#all-bonds-count")).to_have_text(re.compile(r"^\d+$"))


def test_keys_move_through_the_rows_and_keep_a_watchlist(page, market):
    visit(page, market, search="N0")
    expect(column(page, "board", "Issuer").first).to_have_text("N000")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp", "w", "End"):
        page.keyboard.press(key)
    expect(page.locator("#board tr[aria-selected]")).to_contain_text("N099")
    expect(page.locator("#board tr[aria-selected]")).to_be_in_viewport()
    page.keyboard.press("Enter")
    expect(page.locator("#issuer-name")).to_have_text("N099")
    visit(page, market, view="bonds", search=SUB)
    page.click("#all-bonds td.star")
    visit(page, market)
    page.click("#filters [name=watchlist]")
    expect(column(page, "board", "Issuer")).to_have_text(["BANK", "N001"])
    page.keyboard.press("2")
    expect(column(page, "all-bonds", "Id")).to_have_text([SUB])


def test_a_tick_reaches_an_open_page(page, market):
    visit(page, market, search="TICK")
    expect(column(page, "board", "5Y")).to_have_text(["100.0"])
    send(market, m.cds_quote("TICK", 104.5) | {"ts": datetime.now(UTC).isoformat()})
    expect(column(page, "board", "5Y")).to_have_text(["104.5"])
    expect(column(page, "board", "Change")).to_have_text(["+4.5"])
    expect(page.locator("#feed")).to_have_text("Live")


def test_a_dislocation_shows_as_an_alert_and_in_the_basis_chart_until_it_clears(page, market):
    visit(page, market, search="MOVE", panel="dislocations")
    expect(column(page, "board", "Basis")).to_have_text([re.compile(r"\d")])
    send(market, m.bond_quote("MOVE", "B5", 98.5, seconds=60))
    expect(column(page, "dislocations", "Mid")).to_have_text(["98.500"])
    page.click("#alerts .opened a:has-text('cheap')")
    expect(page.locator("#issuer-alerts")).to_contain_text("has cheapened")
    expect(page.locator("#basis-chart .point")).to_have_count(2)
    send(market, m.bond_quote("MOVE", "B5", 100.0, seconds=120))
    expect(page.locator("#issuer-alerts")).to_be_hidden()
    page.go_back()
    expect(page.locator("#alerts .cleared")).to_contain_text("was cheap")


def test_bonds_are_chosen_for_the_basis_chart(page, market):
    visit(page, market, issuer="ACME")
    expect(page.locator("#basis-chart .legendtext")).to_have_count(2)
    column(page, "bonds", "Bond").first.click()
    expect(page.locator("#basis-chart .legendtext")).to_have_text([re.compile("^ACME 5 ")])


@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_at_420_pixels_a_view_shows_numbers_and_explains_its_headings(page, market, view):
    page.set_viewport_size({"width": 420, "height": 800})
    page.goto(f"{market.url}/?{view}")
    numbers = page.locator("main:visible td:not(.text)")
    expect(numbers.first).to_be_in_viewport(ratio=0.9)
    assert page.evaluate("document.documentElement.scrollWidth") == 420
    if not view:
        for title in ("5Y", "Change", "Basis"):
            expect(column(page, "board", title).first).to_be_in_viewport(ratio=0.9)
    page.set_viewport_size({"width": 2000, "height": 800})
    expect(page.locator("main:visible th", has_text=re.compile("Tier|Ccy")).first).to_be_visible()
    assert page.locator(":is(th, h2, dt):not([title*=' '])").all_text_contents() == []


@pytest.mark.parametrize(
    ("issuer", "status", "cause"), [("WAIT", "waiting", "EUR"), ("GONE", "defaulted", "Defaulted")]
)
def test_an_issuer_without_a_curve_says_why(page, market, issuer, status, cause):
    visit(page, market, issuer=issuer)
    expect(figure(page, "Status")).to_have_text(status)
    expect(page.locator("#problems")).to_contain_text(cause)
    expect(page.locator("#curve-chart")).to_contain_text("No curve")


def test_a_removed_issuer_leaves_its_page(page, market):
    visit(page, market, issuer="DROP")
    expect(figure(page, "Status")).to_have_text("ok")
    send(market, {"type": "remove", "issuer": "DROP"})
    expect(page.locator("#issuer-terms")).to_contain_text("There is no such issuer")
    expect(page.locator("#bonds")).to_be_hidden()


def test_names_that_look_like_markup_stay_text(page, market):
    visit(page, market)
    page.fill("#search", SCRIPT)
    expect(column(page, "board", "Name")).to_have_text([MARKUP])
    expect(page.locator("#found")).to_contain_text(LINK)
    expect(page.locator("#filters [name=sector]")).to_contain_text(MARKUP)
    assert page.locator("#found img, #found a a").count() == 0
    page.locator("#board").get_by_role("link", name=SCRIPT).click()
    expect(page.locator("#issuer-name")).to_have_text(SCRIPT)
    expect(page.locator("#issuer-terms")).to_contain_text(MARKUP)
    expect(column(page, "bonds", "Bond").first).to_have_attribute("title", LINK)
    expect(page.locator("#basis-chart .legend")).to_contain_text(SCRIPT)
    assert page.locator("main script, main img, .chart a").count() == 0


def test_a_name_that_looks_like_a_formula_is_exported_as_text(page, market):
    visit(page, market, issuer=FORMULA)
    expect(figure(page, "Status")).to_have_text("ok")
    name, rows = exported(page)
    assert {(row["issuer"], row["name"]) for row in rows} == {("'=1+1", "'@SUM(A1)")}
    assert name == "hazardline-1-1.csv"


def test_a_browser_signs_in_with_the_token(page, market):
    dashboard = serve(market, dashboard_token="open sesame")
    page.goto(f"{dashboard.url}/?issuer=ACME")
    page.fill("#token", "wrong")
    page.click("button")
    expect(page.get_by_role("alert")).to_have_text("That is not the token.")
    page.fill("#token", "open sesame")
    page.click("button")
    expect(figure(page, "5Y spread")).to_have_text("100.0")
    assert "sesame" not in page.url + dashboard.output + str(page.context.cookies())
