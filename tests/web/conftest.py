import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.tools import tool
from tests.web.desk import AT_ONCE, served

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def _page(browser, **options):
    """Fails on a script error, a dialog, or a request that would need the internet."""
    context = browser.new_context(**options)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def page(browser):
    with _page(browser, viewport={"width": 1440, "height": 900}) as opened:
        yield opened


@pytest.fixture
def phone(browser):
    size = {"width": 390, "height": 760}
    with _page(browser, viewport=size, is_mobile=True, has_touch=True) as opened:
        yield opened


@pytest.fixture(scope="package")
def real_day(shared):
    """With CDX, positions in two books, and alerts on bonds of VZ and IBM."""
    day, index = (
        list(map(json.loads, (shared / f"market/{name}.jsonl").read_text().splitlines()))
        for name in ("2024-12-13", "cdx-ig-43")
    )
    bonds = [each for each in day if each["type"] == "bond"][::11]
    held = [
        {"type": "position", "issuer": each["issuer"], "id": each["id"]}
        | ({"notional": 25e6, "book": "Credit"} if n % 3 else {"notional": -4e7, "book": "Short"})
        for n, each in enumerate(bonds)
    ]
    hedge = {"type": "index_cds", "index": "CDX-IG-43", "tenor": "5Y", "id": "HEDGE"}
    with served(
        [*day, *index, *held, hedge | {"side": "buy", "notional": 5e8}],
        alerts=AT_ONCE,
        saves=True,
        fits_sectors=True,
    ) as desk:
        for issuer, id, mid in (("VZ", "US92343VGH15", 90.7), ("IBM", "US459200KA85", 93.9)):
            for second in (10, 20, 30):
                quote = {"type": "bond_quote", "issuer": issuer, "id": id, "mid": mid}
                desk.send(quote | {"ts": f"2024-12-13T21:01:{second}Z"})
        yield desk
