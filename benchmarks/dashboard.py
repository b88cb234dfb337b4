"""The dashboard's figures with 2,000 issuers and 40,000 bonds.

On Linux: python -m benchmarks.dashboard
"""

import os
import re
import shutil
import socket
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median, quantiles

from playwright.sync_api import expect, sync_playwright

from benchmarks import standard
from benchmarks.load import Load
from tests.support.services import EmbeddedBroker, Stack

RATE, SECONDS, STALLED_BROWSERS, LONGEST_SECONDS = 300, 15, 50, 600
BONDS = standard.BOOK * standard.BONDS
UPGRADE = (
    b"GET /live HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
ASK_FOR_THE_BONDS = b'\x81\x90\0\0\0\0{"view":"bonds"}'
ASK_FOR_ALL_AS_JSON = b"GET /api/bonds HTTP/1.1\r\nHost: localhost\r\n\r\n"
SCROLL = """async ([id, seconds]) => {
    const table = document.getElementById(id), gaps = [];
    let last = await new Promise(requestAnimationFrame);
    for (const end = last + 1000 * seconds; last < end;) {
        table.scrollTop += 20;
        const now = await new Promise(requestAnimationFrame);
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""


def usage(process):
    """CPU seconds, and resident megabytes."""
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def page_cpu_ms(devtools):
    metrics = devtools.send("Performance.getMetrics")["metrics"]
    return next(1000 * each["value"] for each in metrics if each["name"] == "TaskDuration")


def watch(page, dashboard, url, table, count):
    frames = []
    page.on("websocket", lambda live: live.on("framereceived", lambda f: frames.append(len(f))))
    page.goto(url)
    expect(page.locator(f"#{table}-count")).to_have_text(f"{count:,}", timeout=180_000)
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
    frames.clear()
    before, _ = usage(dashboard)
    page.wait_for_timeout(1000 * SECONDS)
    after, megabytes = usage(dashboard)
    busy = page_cpu_ms(devtools)
    print(f"{url}\n  Server: {(after - before) / SECONDS:.0%} of a core, {megabytes:.0f} MB")
    print(f"  Sent: {len(frames) / SECONDS:.1f} updates/s, {sum(frames) / SECONDS / 1e3:.0f} kB/s")
    print(f"  Page: {busy / len(frames):.0f} ms of CPU an update")
    gaps = page.evaluate(SCROLL, [table, 5])
    print(f"  Scrolling: {(page_cpu_ms(devtools) - busy) / len(gaps):.0f} ms of CPU a frame")
    print(f"  Between frames: median {median(gaps):.0f} ms, p95 {quantiles(gaps, n=20)[-1]:.0f} ms")


def answer(page, url):
    """Each goes over every bond."""
    seconds = []
    for query in ("sort=peer_score", "sort=-mark&maturity=3-7", "search=4.25+2031") * 3:
        started = time.monotonic()
        assert page.request.get(f"{url}/api/bonds?limit=100&{query}").ok
        seconds.append(time.monotonic() - started)
    print(
        f"A sort or search: median {1e3 * median(seconds):.0f} ms, most {1e3 * max(seconds):.0f} ms"
    )


def stall(dashboard, port):
    """Browsers that ask for one frame, and programs that ask for every bond. None ever reads."""
    with ExitStack() as sockets:
        readings = [usage(dashboard)[1]]
        for _ in range(STALLED_BROWSERS):
            browser = sockets.enter_context(socket.create_connection(("127.0.0.1", port)))
            browser.sendall(UPGRADE)
            assert b" 101 " in browser.recv(4096)
            browser.sendall(ASK_FOR_THE_BONDS)
        sockets.enter_context(socket.create_connection(("127.0.0.1", port))).sendall(
            ASK_FOR_ALL_AS_JSON
        )
        for _ in range(2):
            time.sleep(SECONDS)
            readings.append(usage(dashboard)[1])
    shown = ", ".join(f"{megabytes:.0f}" for megabytes in readings)
    print(
        f"Server, before {STALLED_BROWSERS} browsers stall and then every {SECONDS} s: {shown} MB"
    )


def export(page, dashboard, url):
    """Returns the seconds that it took."""
    started = time.monotonic()
    size = len(page.request.get(url, timeout=180_000).body())
    seconds, megabytes = time.monotonic() - started, usage(dashboard)[1]
    print(f"{url}: {size / 1e6:.0f} MB in {seconds:.1f} s, after which {megabytes:.0f} MB")
    return seconds


def questions(page, url):
    """Each is about another issuer, so that none finds its copy ready."""
    terms = {"type": "bond", "id": "NEW", "coupon_pct": 5, "maturity": "2032-06-15"}
    trade = {"size": 1e7, "funding_pct": 5}
    for route, ask in {
        "price": lambda name, to: page.request.post(to, data=terms | {"issuer": name}),
        "basis-trade": lambda name, to: page.request.get(
            to, params=trade | {"issuer": name, "id": f"{name}-007"}
        ),
    }.items():
        times = []
        for name in map(standard.name, range(len(route), standard.BOOK, 100)):
            started = time.monotonic()
            assert ask(name, f"{url}/api/{route}").ok
            times.append(1000 * (time.monotonic() - started))
        print(f"/api/{route}: median {median(times):.0f} ms, at most {max(times):.0f} ms")


@contextmanager
def ticking(load):
    stop = threading.Event()

    def tick():
        for _ in range(LONGEST_SECONDS):
            if not stop.is_set():
                load.send_at(RATE, 1)

    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(tick)
        try:
            yield
        finally:
            stop.set()
            sending.result()


def measure(folder):
    broker = EmbeddedBroker(folder)
    stack = Stack(broker.address, folder)
    stack.processes.append(broker)
    try:
        load, worker = Load(stack), stack.worker()
        load.open_book()
        load.wait_until_quiet(worker)
        dashboard = stack.start("dashboard", "--port", 0)
        found = dashboard.wait_until(lambda: re.search(r"http\S+:(\d+)", dashboard.output), "a URL")
        url, port = found[0], int(found[1])
        with ticking(load), sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            for view, table, count in (
                ("market", "board", standard.BOOK),
                ("bonds", "all-bonds", BONDS),
            ):
                with browser.new_page(viewport={"width": 1440, "height": 900}) as page:
                    watch(page, dashboard, f"{url}/?view={view}", table, count)
            page = browser.new_page()
            answer(page, url)
            questions(page, url)
            stall(dashboard, port)
            names = ("bonds", "bonds.csv", "export.csv")
            as_json, _, as_csv = (export(page, dashboard, f"{url}/api/{name}") for name in names)
            print(f"/api/export.csv takes {as_csv / as_json:.1f} times as long as /api/bonds")
    finally:
        for process in stack.processes:
            process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        measure(Path(temporary))
