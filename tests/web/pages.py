"""Serving the dashboard to a browser, and finding things on its pages."""

import asyncio
import csv
import re
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from schemas.decoding import Decoder
from schemas.encoding import to_json
from streams.kafka.feeding import open_feeder


def serve(stack, port=0, **settings):
    dashboard = stack.start("dashboard", "--port", port, **settings)
    found = dashboard.wait_until(
        lambda: re.search(r"Dashboard: (\S+)", dashboard.output), "its URL"
    )
    dashboard.url = found[1]
    return dashboard


def send(stack, *messages):
    async def feed():
        async with open_feeder(stack.settings) as feeder:
            for message in Decoder().decode(to_json(messages)):
                await feeder.send(message)

    with ThreadPoolExecutor(1) as thread:  # Playwright has this thread's event loop
        thread.submit(asyncio.run, feed()).result()


def heading(page, table, title):
    return page.locator(f"#{table}").get_by_role("columnheader", name=re.compile(rf"^{title}\W*$"))


def column(page, table, title):
    """Once the table has rows, since they bring some of its columns."""
    expect(page.locator(f"#{table} tbody td").first).to_be_visible()
    titles = page.locator(f"#{table} th").all_text_contents()
    return page.locator(f"#{table} tbody td:nth-child({titles.index(title) + 1})")


def figure(page, label):
    return page.locator(f"main:visible .figures div:has(dt:text-is('{label}')) span")


def shown(number, places):
    return f"{number:,.{places}f}".replace("-", "\N{MINUS SIGN}")


def submit(page, **values):
    for name, value in values.items():
        page.fill(f"#dialog [name={name}]", value)
    page.press("#dialog .button.strong", "Enter")


def exported(page):
    with page.expect_download() as download:
        page.click("#export")
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    return download.value.suggested_filename, rows


def plotted(page, chart):
    """Its traces, once it is drawn."""
    expect(page.locator(f"#{chart} .xtick").first).to_be_attached()
    return page.locator(f"#{chart}").evaluate("chart => chart.data")


def stays_red_as_the_broker_goes(page, stop_broker):
    """From "No workers" to "No feed", with every state that the page passes through."""
    expect(page.locator("#feed")).to_have_text("No workers")
    page.evaluate(
        """() => {
            const pill = document.getElementById("feed");
            window.said = new Set([pill.textContent]);
            new MutationObserver(() => said.add(pill.textContent)).observe(pill, {childList: true});
        }"""
    )
    stop_broker()
    expect(page.locator("#feed")).to_have_text("No feed")
    assert page.evaluate("[...said]") == ["No workers", "No feed"]
