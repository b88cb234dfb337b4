"""The dashboard in headless Chromium, behind a real broker and worker."""

import csv
import re
import signal
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from streams.kafka.embedded import free_port
from tests.support import small_market as m
from tests.support.services import EmbeddedBroker, Stack
from tests.support.tools import tool

SCRIPT = "<script>"
MARKUP = "<img src=x onerror=alert(1)>"
LINK = '<a href="x">B</a> &amp;'
FORMULA = "=1+1"
FILLERS = [f"N{number:03}" for number in range(150)]
AT_ONCE = {"warm_up_seconds": 0, "hold_seconds": 0}

expect.set_options(timeout=60_000)


def serve(stack, port=0, **settings):
    dashboard = stack.start("dashboard", "--port", port, **settings)
    found = dashboard.wait_until(
        lambda: re.search(r"Dashboard: (\S+)", dashboard.output), "its URL"
    )
    dashboard.url = found[1]
    return dashboard


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def market(browser, broker, tmp_path_factory):
    """Shared by the tests, so each that changes an issuer has one of its own."""
    stack = Stack(broker.address, tmp_path_factory.mktemp("market"))
    try:
        stack.worker(alerts=AT_ONCE)
        linked = {"type": "bond", "issuer": SCRIPT, "id": LINK, "maturity": m.in_years(3)}
        stack.publish(
            [
                *m.every_status(),
                *m.issuer(SCRIPT, name=MARKUP, sector=MARKUP),
                linked | {"coupon_pct": 5},
                m.bond_quote(SCRIPT, LINK, 100.0),
                *m.issuer(FORMULA, name="@SUM(A1)"),
                *(message for name in ("TICK", "MOVE", "DROP") for message in m.issuer(name)),
                *(m.cds_quote(name, 20 + number / 10) for number, name in enumerate(FILLERS)),
            ]
        )
        stack.url = serve(stack).url
        yield stack
    finally:
        stack.close()


@pytest.fixture
def page(browser):
    """Fails on a script error, a dialog, or a request that would need the internet."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    context.close()
    assert faults == []


def visit(page, market, issuer):
    page.goto(f"{market.url}/?{urlencode({'issuer': issuer})}")


def column(page, table, title):
    titles = page.locator(f"#{table} th").all_text_contents()
    return page.locator(f"#{table} tbody td:nth-child({titles.index(title) + 1})")


def figure(page, label):
    return page.locator(f"main:visible .figures div:has(dt:text-is('{label}')) span")


def test_the_board_is_searched_and_leads_to_an_issuers_own_url(page, market):
    page.goto(market.url)
    page.fill("#search", "anvils")
    expect(column(page, "board", "Issuer")).to_have_text(["ACME"])
    expect(column(page, "board", "5Y")).to_have_text(["100.0"])
    page.fill("#search", "degraded")
    expect(column(page, "board", "Issuer")).to_have_text(["BENT"])
    page.press("#search", "Enter")
    expect(page).to_have_url(f"{market.url}/?issuer=BENT")
    expect(page.locator("#problems")).to_contain_text("10Y")
    page.go_back()
    expect(page.locator("#board")).to_be_visible()


def test_the_board_sorts_and_draws_only_the_rows_in_sight(page, market):
    page.goto(market.url)
    page.click("#board th:has-text('5Y')")
    expect(column(page, "board", "Issuer").first).to_have_text("BENT")
    page.click("#board th:has-text('5Y')")
    expect(column(page, "board", "Issuer").first).to_have_text("N000")
    assert page.locator("#board tbody tr").count() < len(FILLERS) / 3
    page.locator("#board").evaluate("board => board.scrollTo(0, board.scrollHeight)")
    expect(page.locator("#board tr:has-text('BENT')")).to_be_in_viewport()


def test_position_risk_is_shown_by_currency_and_tenor(page, market):
    page.goto(market.url)
    expect(page.locator("#risk .inputs .strong")).to_have_text(["USD"])
    expect(page.locator("#risk .ladder small")).to_have_text(list(m.TENORS))


def test_a_tick_reaches_an_open_page(page, market):
    page.goto(market.url)
    page.fill("#search", "TICK")
    expect(column(page, "board", "5Y")).to_have_text(["100.0"])
    market.publish([m.cds_quote("TICK", 104.5) | {"ts": datetime.now(UTC).isoformat()}])
    expect(column(page, "board", "5Y")).to_have_text(["104.5"])
    expect(column(page, "board", "Change")).to_have_text(["+4.5"])
    expect(page.locator("#feed")).to_have_text("Live")


def test_a_dislocation_shows_as_an_alert_and_in_the_basis_chart_until_it_clears(page, market):
    page.goto(market.url)
    page.fill("#search", "MOVE")
    expect(column(page, "board", "Basis")).to_have_text([re.compile(r"\d")])
    market.publish([m.bond_quote("MOVE", "B5", 96.0, seconds=60)])
    expect(column(page, "dislocations", "Issuer").first).to_have_text("MOVE")
    page.click("#alerts .opened a:has-text('MOVE · B5 · cheap')")
    expect(page.locator("#issuer-alerts")).to_contain_text("B5 has cheapened")
    expect(page.locator("#basis-chart .point")).to_have_count(2)
    market.publish([m.bond_quote("MOVE", "B5", 100.0, seconds=120)])
    expect(page.locator("#issuer-alerts")).to_be_hidden()
    page.click("nav a")
    expect(page.locator("#alerts .cleared:has-text('MOVE')")).to_contain_text("was cheap")


def test_the_issuer_view_shows_what_the_worker_published(page, market):
    visit(page, market, "ACME")
    legend = page.locator("#curve-chart .legendtext")
    expect(legend).to_have_text(["CDS", "SNRFOR bonds", "SUBLT2 bonds"])
    expect(page.locator("#hazard-chart .legendtext")).to_have_text(["Hazard", "Survival (right)"])
    expect(column(page, "bonds", "Bond")).to_have_text(["F3", "B5"])
    outputs = page.request.get(f"{market.url}/api/issuers/ACME").json()
    value, risk = (
        next(each for each in outputs[kind]["instruments"] if each["id"] == "B5")
        for kind in ("fair_values", "risk")
    )
    expect(column(page, "bonds", "Fair").last).to_have_text(f"{value['clean_price']:.3f}")
    expect(column(page, "bonds", "CS01").last).to_have_text(f"{risk['cs01']:,.0f}")
    expect(page.locator("#basis-chart .legendtext")).to_have_count(2)
    column(page, "bonds", "Bond").first.click()
    expect(page.locator("#basis-chart .legendtext")).to_have_text(["B5"])


@pytest.mark.parametrize(
    ("issuer", "status", "cause"), [("WAIT", "waiting", "EUR"), ("GONE", "defaulted", "Defaulted")]
)
def test_an_issuer_without_a_curve_says_why(page, market, issuer, status, cause):
    visit(page, market, issuer)
    expect(figure(page, "Status")).to_have_text(status)
    expect(page.locator("#problems")).to_contain_text(cause)
    expect(page.locator("#curve-chart")).to_contain_text("No curve")


def test_a_removed_issuer_leaves_its_page(page, market):
    visit(page, market, "DROP")
    expect(figure(page, "Status")).to_have_text("ok")
    market.publish([{"type": "remove", "issuer": "DROP"}])
    expect(page.locator("#issuer-terms")).to_contain_text("There is no such issuer")
    expect(page.locator("#bonds")).to_be_hidden()


def test_names_that_look_like_markup_stay_text(page, market):
    page.goto(market.url)
    page.fill("#search", SCRIPT)
    expect(column(page, "board", "Name")).to_have_text([MARKUP])
    page.locator("#board").get_by_role("link", name=SCRIPT).click()
    expect(page.locator("#issuer-name")).to_have_text(SCRIPT)
    expect(page.locator("#issuer-terms")).to_contain_text(MARKUP)
    expect(column(page, "bonds", "Bond").first).to_have_text(LINK)
    expect(page.locator("#basis-chart .legend")).to_contain_text(LINK)
    assert page.locator("main script, main img, .chart a").count() == 0


def test_a_name_that_looks_like_a_formula_is_exported_as_text(page, market):
    visit(page, market, FORMULA)
    expect(figure(page, "Status")).to_have_text("ok")
    with page.expect_download() as download:
        page.click("#export")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert {(row["issuer"], row["name"]) for row in rows} == {("'=1+1", "'@SUM(A1)")}
    assert download.value.suggested_filename == "hazardline-1-1.csv"


def test_old_data_and_a_lost_server_are_plain_and_the_page_reconnects(page, market):
    port = free_port()
    dashboard = serve(market, port, stale_after_seconds=60)
    page.goto(f"{dashboard.url}/?issuer=ACME")
    expect(page.locator("#banner")).to_contain_text("These are not live prices")
    assert dashboard.stop() == 0
    expect(page.locator("#feed")).to_have_text("Disconnected")
    expect(page.locator("#banner")).to_contain_text("Nothing here is updating")
    serve(market, port, stale_after_seconds=86_400)
    expect(page.locator("#feed")).to_contain_text("Quiet for")
    expect(page.locator("#banner")).to_be_hidden()


def test_a_lost_broker_is_plain_and_the_feed_comes_back(page, tmp_path):
    broker = EmbeddedBroker(tmp_path)
    stack = Stack(broker.address, tmp_path, connect_timeout_seconds=2)
    stack.processes.append(broker)
    try:
        assert stack.run("topics").returncode == 0
        page.goto(serve(stack).url)
        expect(page.locator("#feed")).to_have_text("No quotes")
        broker.send_signal(signal.SIGSTOP)
        expect(page.locator("#feed")).to_have_text("No feed")
        expect(page.locator("#banner")).to_contain_text(broker.address)
        broker.send_signal(signal.SIGCONT)
        expect(page.locator("#feed")).to_have_text("No quotes")
    finally:
        stack.close()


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
