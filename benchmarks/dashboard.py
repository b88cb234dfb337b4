"""The dashboard's figures with 2,000 issuers, on Linux: python -m benchmarks.dashboard"""

import os
import re
import shutil
import socket
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median, quantiles

from playwright.sync_api import expect, sync_playwright

from tests.support.services import EmbeddedBroker, Stack

ISSUERS, RATE, SECONDS, STALLED_BROWSERS = 2000, 300, 20, 50
UPGRADE = (
    b"GET /live HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
ASK_FOR_THE_MARKET = b"\x81\x82\0\0\0\0{}"
SCROLL = """async (seconds) => {
    const board = document.getElementById("board"), gaps = [];
    let last = await new Promise(requestAnimationFrame);
    for (const end = last + 1000 * seconds; last < end;) {
        board.scrollTop += 20;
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


def watch(page, dashboard, url):
    frames = []
    page.on("websocket", lambda live: live.on("framereceived", lambda f: frames.append(len(f))))
    page.goto(url)
    expect(page.locator("#board-count")).to_contain_text(f"{ISSUERS:,}", timeout=180_000)
    devtools = page.context.new_cdp_session(page)
    devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
    frames.clear()
    before, _ = usage(dashboard)
    page.wait_for_timeout(1000 * SECONDS)
    after, megabytes = usage(dashboard)
    busy = page_cpu_ms(devtools)
    print(f"Server: {(after - before) / SECONDS:.0%} of a core, {megabytes:.0f} MB")
    print(f"Pushed: {len(frames) / SECONDS:.1f} updates/s, {sum(frames) / SECONDS / 1e3:.0f} kB/s")
    print(f"Page: {busy / len(frames):.0f} ms of CPU an update")
    gaps = page.evaluate(SCROLL, 10)
    print(f"Scrolling: {(page_cpu_ms(devtools) - busy) / len(gaps):.0f} ms of CPU a frame")
    print(f"Between frames: median {median(gaps):.0f} ms, p95 {quantiles(gaps, n=20)[-1]:.0f} ms")


def stall(dashboard, port):
    """Browsers that ask for one frame and never read it."""
    with ExitStack() as sockets:
        readings = [usage(dashboard)[1]]
        for _ in range(STALLED_BROWSERS):
            browser = sockets.enter_context(socket.create_connection(("127.0.0.1", port)))
            browser.sendall(UPGRADE)
            assert b" 101 " in browser.recv(4096)
            browser.sendall(ASK_FOR_THE_MARKET)
        for _ in range(2):
            time.sleep(SECONDS)
            readings.append(usage(dashboard)[1])
    shown = ", ".join(f"{megabytes:.0f}" for megabytes in readings)
    print(
        f"Server, before {STALLED_BROWSERS} browsers stall and then every {SECONDS} s: {shown} MB"
    )


def export(page, dashboard, url):
    started = time.monotonic()
    size = len(page.request.get(f"{url}/api/export.csv", timeout=180_000).body())
    seconds, megabytes = time.monotonic() - started, usage(dashboard)[1]
    print(f"Export: {size / 1e6:.0f} MB in {seconds:.1f} s, after which {megabytes:.0f} MB")


def measure(folder):
    broker = EmbeddedBroker(folder)
    stack = Stack(broker.address, folder)
    stack.processes.append(broker)
    try:
        stack.worker()
        dashboard = stack.start("dashboard", "--port", 0)
        stack.start("simulate", "--issuers", ISSUERS, "--rate", RATE, "--ticks", 600 * RATE)
        url = dashboard.wait_until(lambda: re.search(r"http\S+:(\d+)", dashboard.output), "its URL")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            watch(page, dashboard, url[0])
            stall(dashboard, int(url[1]))
            export(page, dashboard, url[0])
    finally:
        for process in stack.processes:
            process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        measure(Path(temporary))
