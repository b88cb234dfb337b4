"""Each view in headless Chromium, behind a real broker and worker."""

import json
import re
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support import small_market as m
from tests.support.services import Stack, http_get, wait_for
from tests.web.desk import AT_ONCE, bank, bond, index
from tests.web.pages import column, exported, figure, heading, send, serve, shown, submit

SCRIPT = "<script>"
MARKUP = "<img src=x onerror=alert(1)>"
LINK = '<a href="x">B</a> &amp;'
FORMULA = "=1+1"
SUB = "US0645SUB117"
FILLERS = [f"N{number:03}" for number in range(150)]
VIEWS = {"market": "", "bonds": "view=bonds", "issuer": "issuer=BANK"}
VIEWS |= {"indices": "view=indices", "books": "view=books"}


def close_yesterday(stack):
    """With BANK tighter than it is today, so that the index has a mover."""
    levels = {"ACME": 100.0, "BANK": 90.0}
    quotes = [m.cds_quote(n, levels[n] * x, tenor) for n in levels for tenor, x in m.TENORS.items()]
    closes = [each | {"ts": m.at(-86_400)} for each in (*m.rates(), *quotes)]
    send(stack, *closes, index(*levels)[0])
    port = stack.url.rpartition(":")[2]
    wait_for(lambda: '"status":"ok"' in http_get(port, "/api/indices")[1], "the index")


@pytest.fixture(scope="module")
def market(broker, tmp_path_factory):
    """Shared by the tests, so each that changes an issuer has one of its own."""
    stack = Stack(broker.address, tmp_path_factory.mktemp("market"))
    try:
        stack.worker(alerts=AT_ONCE)
        stack.url = serve(stack, dashboard_writes=True).url
        close_yesterday(stack)
        changing = ("TICK", "MOVE", "MANY", "TYPO", "DROP", "HAND", "SEEN")
        send(
            stack,
            *m.every_status(),
            *bank(),
            *index("ACME", "BANK"),
            *m.issuer(SCRIPT, name=MARKUP, sector=MARKUP),
            *bond(SCRIPT, LINK, 3, 5, 100.0),
            *m.issuer(FORMULA, name="@SUM(A1)"),
            *(each for years in (2, 5, 9) for each in bond("NOCDS", f"B{years}", years, 5, 100.0)),
            *(message for name in changing for message in m.issuer(name)),
            *(each for name in ("MANY", "TYPO") for each in bond(name, "B6", 6, 5, 100.0)),
            *(m.cds_quote(name, 20 + number / 10) for number, name in enumerate(FILLERS)),
        )
        yield stack
    finally:
        stack.close()


def visit(page, market, **place):
    page.goto(f"{market.url}/?{urlencode(place)}")


def twice(issuer, name, mid, seconds):
    """An alert is judged on a quote once the issuer's next one has come."""
    return [m.bond_quote(issuer, name, mid, seconds + later) for later in (0, 10)]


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


def test_a_filter_lives_in_the_url_and_reaches_the_panels_and_the_export(page, market):
    visit(page, market)
    page.select_option("#filters [name=sector]", "Financials")
    expect(page).to_have_url(f"{market.url}/?sector=Financials")
    page.reload()
    expect(column(page, "board", "Issuer")).to_have_text(["BANK"])
    expect(column(page, "outliers", "Bond")).to_have_text([re.compile("^BANK 5 ")])
    expect(page.locator("#risk header a")).to_have_text(["BANK"])
    expect(page.locator("#risk .ladder small").last).to_have_text("5Y SUBLT2")
    assert {row["issuer"] for row in exported(page)[1]} == {"BANK"}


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


def test_relative_value_shows_what_the_worker_published_and_filters_it(page, market):
    visit(page, market, view="bonds", sector="Financials", flag="none")
    expect(column(page, "all-bonds", "Id").first).to_have_text("XS04")
    outputs = page.request.get(f"{market.url}/api/issuers/BANK").json()
    value, edge = (
        next(each for each in outputs[kind]["instruments"] if each["id"] == "XS04")
        for kind in ("fair_values", "edges")
    )
    for title, text in {
        "Bid": "96.875",
        "Ask": "97.125",
        "Mark": shown(value["mark"], 3),
        "Error": f"±{value['mark_error']:.2f}",
        "Z": shown(edge["screen_z_spread_bp"], 1),
        "Basis": shown(edge["basis_bp"], 1),
        "Score": shown(edge["peer_score"], 1),
    }.items():
        expect(column(page, "all-bonds", title).first).to_have_text(text)
    page.select_option("#filters [name=flag]", "extrapolated")
    page.select_option("#filters [name=maturity]", "7-12")
    page.select_option("#filters [name=tier]", "SUBLT2")
    expect(column(page, "all-bonds", "Id")).to_have_text([SUB])
    assert [row["id"] for row in exported(page)[1]] == [SUB]


def test_carried_suspect_and_bond_implied_figures_are_marked(page, market):
    visit(page, market, search="NOCDS")
    expect(column(page, "board", "5Y")).to_have_class([re.compile("implied")])
    visit(page, market, issuer="TYPO")
    expect(column(page, "bonds", "From")).to_have_text(["quote", "quote"])
    send(market, m.bond_quote("TYPO", "B5", 10.0, 60), m.cds_quote("TYPO", 103.0, seconds=60))
    expect(column(page, "bonds", "Mid").first).to_have_class(re.compile("suspect"))
    expect(column(page, "bonds", "Mark").last).to_have_class(re.compile("carried"))
    expect(column(page, "bonds", "Mark").first).to_have_text(re.compile(r"^99\."))


def test_a_dislocation_shows_as_an_alert_and_in_the_basis_chart_until_it_clears(page, market):
    visit(page, market, search="MOVE", panel="dislocations")
    expect(column(page, "board", "Basis")).to_have_text([re.compile(r"\d")])
    send(market, *twice("MOVE", "B5", 98.5, 60))
    expect(column(page, "dislocations", "Mid")).to_have_text(["98.500"])
    page.click("#alerts .opened a:has-text('cheap')")
    expect(page.locator("#issuer-alerts")).to_contain_text("has cheapened")
    expect(page.locator("#basis-chart .scatterlayer .js-line")).to_have_count(1)
    send(market, *twice("MOVE", "B5", 100.0, 120))
    expect(page.locator("#issuer-alerts")).to_be_hidden()
    page.go_back()
    expect(page.locator("#alerts .cleared")).to_contain_text("was cheap")


def test_the_alerts_of_one_move_are_one_row_that_opens(page, market):
    visit(page, market, search="MANY")
    expect(column(page, "board", "Basis")).to_have_text([re.compile(r"\d")])
    send(market, *twice("MANY", "B5", 98.5, 60), *twice("MANY", "B6", 98.5, 60))
    expect(page.locator("#alerts summary")).to_contain_text("MANY · 2 bonds cheap")
    expect(page.locator("#alerts .alert:visible")).to_have_count(1)
    page.click("#alerts summary")
    expect(page.locator("#alerts .alert:visible")).to_have_count(3)


def test_a_hand_mark_is_made_shown_and_removed(page, market):
    visit(page, market, issuer="HAND")
    page.click("#bonds td.name a")
    page.click("#hand-mark")
    submit(page, price="0", reason=MARKUP, by=FORMULA)
    expect(page.locator("#dialog .bad")).to_contain_text("Not done: price")
    submit(page, price="91.5")
    expect(figure(page, "Mark")).to_have_text("91.500")
    expect(page.locator("#bond-notes")).to_contain_text(f"by =1+1, until it is removed: {MARKUP}")
    expect(page.locator("#trade-legs")).to_contain_text("at 91.500")
    [row] = exported(page)[1]
    assert (row["mark_source"], row["mark_by"], row["mark_reason"]) == ("override", "'=1+1", MARKUP)
    visit(page, market, view="bonds", source="override")
    expect(column(page, "all-bonds", "Mark")).to_have_class([re.compile("by-hand")])
    page.click("#all-bonds td.name a")
    page.click("#remove-mark")
    submit(page)
    expect(figure(page, "Mark")).to_have_text("100.000")


def test_an_alert_is_acknowledged_and_its_bond_muted_for_a_time(page, market):
    visit(page, market, issuer="SEEN")
    expect(figure(page, "Status")).to_have_text("ok")
    send(market, *twice("SEEN", "B5", 98.5, 60))
    alerts, mutes = page.locator("#issuer-alerts"), page.locator("#issuer-mutes")
    alerts.get_by_role("button", name="Acknowledge").click()
    submit(page, by=MARKUP)
    expect(alerts).to_contain_text(f"Acknowledged by {MARKUP}")
    [alert] = page.request.get(f"{market.url}/api/alerts?issuer=SEEN").json()
    assert alert["acknowledged"]["by"] == MARKUP
    alerts.get_by_role("button", name="Mute").click()
    submit(page, reason="New issue")
    expect(mutes).to_contain_text(f"by {MARKUP}: New issue")
    mutes.get_by_role("button").click()
    submit(page)
    expect(mutes).to_be_hidden()


def test_the_issuer_view_has_each_tiers_curve_its_peers_its_rates_and_a_filter(page, market):
    visit(page, market, issuer="BANK")
    expect(page.locator("#curve-chart .legendtext")).to_have_text(["SNRFOR CDS", "SUBLT2 CDS"])
    peers = ["Peers' curve", "SNRFOR", "SUBLT2"]
    expect(page.locator("#peers-chart .legendtext")).to_have_text(peers)
    expect(page.locator("#peers-chart .js-fill").first).to_be_visible()
    expect(page.locator("#rates")).to_contain_text(f"USD OIS{m.START:%Y-%m-%d %H:%M}1Y4.000")
    # The century bond leaves most of the chart to the rest.
    two, ten = (page.locator(f"#curve-chart .xtick:has(:text-is('{y}'))") for y in ("2y", "10y"))
    width = page.locator("#curve-chart").bounding_box()["width"]
    assert ten.bounding_box()["x"] - two.bounding_box()["x"] > width / 3
    page.fill("#filters [name=search]", "xs07")
    expect(page.locator("#bonds-count")).to_have_text("1 of 9")
    expect(column(page, "bonds", "From")).to_have_text(["peers"])
    page.click("#curve-tabs [value=hazard-chart]")
    expect(page.locator("#hazard-chart .legendtext")).to_have_text(["Hazard", "Survival (right)"])
    page.click("#instrument-tabs [value=contracts]")
    expect(column(page, "contracts", "Mid").first).to_have_text("60.00")


def test_bonds_are_chosen_for_the_basis_chart(page, market):
    visit(page, market, issuer="ACME")
    expect(page.locator("#basis-chart .legendtext")).to_have_count(2)
    column(page, "bonds", "Mark").first.click()
    expect(page.locator("#basis-chart .legendtext")).to_have_text([re.compile("^ACME 5 ")])


def test_an_index_shows_its_market_against_its_constituents(page, market):
    visit(page, market, view="indices")
    expect(figure(page, "Coverage")).to_have_text("100.0")
    expect(figure(page, "5Y market")).to_have_text("110.00")
    [value] = page.request.get(f"{market.url}/api/indices").json()
    three, five = (each["intrinsic"]["quoted_spread_bp"] for each in value["tenors"])
    expect(figure(page, "Skew")).to_have_text(f"+{110 - five:.2f}")
    expect(column(page, "index-positions", "Position")).to_have_text(["HEDGE"])
    expect(page.locator("#term-chart .legendtext")).to_have_text(["Intrinsic", "Market"])
    expect(column(page, "movers", "Issuer").first).to_have_text("BANK")
    column(page, "index-tenors", "Tenor").first.click()
    expect(figure(page, "3Y intrinsic")).to_have_text(shown(three, 2))


def test_a_books_risk_leads_through_a_sector_to_an_issuer(page, market):
    visit(page, market, view="books", book="default:USD")
    page.click("#book-list td:text-is('Capital')")
    expect(column(page, "book-issuers", "Issuer")).to_have_text(["ACME", "BANK"])
    [book] = page.request.get(f"{market.url}/api/books?book=Capital").json()
    expect(figure(page, "CS01")).to_have_text(shown(book["cs01"], 0))
    expect(page.locator("#ladder-chart .xtick")).to_have_count(len(book["tenors"]))
    page.click("#book-sectors td:text-is('Industrials')")
    expect(column(page, "book-issuers", "Issuer")).to_have_text(["ACME"])
    column(page, "book-issuers", "Issuer").click()
    expect(page.locator("#issuer-name")).to_have_text("ACME")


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


@pytest.mark.parametrize(
    ("status", "part", "text"),
    [
        ({"workers": "down", "served_partitions": 4}, "#banner", "serving 2 of the 6 partitions"),
        ({"workers": "unknown"}, "#workers-unknown:visible", "Workers unknown"),
    ],
)
def test_unserved_partitions_and_hidden_workers_are_plain(page, market, status, part, text):
    """The embedded broker has one worker and no ACLs, so the status is changed on its way."""

    def relay(socket):
        def change(message):
            frame = json.loads(message)
            socket.send(json.dumps(frame | {"status": frame["status"] | status}))

        socket.connect_to_server().on_message(change)

    page.route_web_socket("**/live", relay)
    visit(page, market)
    expect(page.locator(part)).to_contain_text(text)
