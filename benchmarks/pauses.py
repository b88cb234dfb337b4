"""Where a worker falls behind: midnight, a long backlog, and many books."""

import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from statistics import median

import pricing
from benchmarks import standard
from benchmarks.in_process import milli
from benchmarks.load import Load, tick_time
from benchmarks.standard import BOOK, OPEN, TODAY
from benchmarks.streaming import megabytes, serving, topics
from schemas.decoding import encode_message
from schemas.index_inputs import Constituent, Index, IndexCds
from schemas.inputs import Position
from schemas.topics import Topic
from tests.support.services import wait_for

_TICK_RATE, _BOOK_TICK_RATE = 300, 100
_MIDNIGHT_ZONE, _MIDNIGHT_SECONDS = "Australia/Brisbane", 3600  # after the open
_BACKLOG_ISSUERS, _BOOKS, _INDICES, _INDEX_NAMES = 200, 200, 10, 125


def _time_and_subject(value):
    return tick_time(value), value[:60]


def _delays(sent, seen, key_for):
    """Until the first record that is as new as each tick, since ticks may be conflated."""
    updates = defaultdict(list)
    for (as_of, _), (at, key) in seen.items():
        updates[key].append((at, as_of))
    return [
        next(at for at, as_of in updates[key_for(issuer)] if as_of >= ts) - sent_at
        for ts, (sent_at, issuer) in sent.items()
    ]


def midnight(report, kafka, seconds=14):
    """The seconds after midnight span two ticks of every issuer."""
    with serving(kafka, timezone=_MIDNIGHT_ZONE) as (_, load, worker):
        load.skip_to(_MIDNIGHT_SECONDS - 2 * seconds)
        with load.arrivals(Topic.PRICES, _time_and_subject) as seen:
            sent = load.send_evenly(_TICK_RATE, 3 * seconds)
            load.send_evenly(_TICK_RATE, seconds)  # under which the last are priced
        found = _delays(sent, seen, lambda issuer: issuer)
        size, count = megabytes(worker), seconds * _TICK_RATE
    before, after = median(found[count : 2 * count]), median(found[-count:])
    work = f"Median latency in the {seconds} s after midnight, at {_TICK_RATE} ticks a second"
    report.ratio(work, milli(after), "Just before", milli(before), before / after)
    report.figure("Memory of that worker after midnight", f"{size:.0f} MB")


def _closes():
    """A month of them: every rate and quote again on each weekday."""
    quotes = [each for each in standard.inputs(_BACKLOG_ISSUERS) if each.ts]
    days = (OPEN + timedelta(n) for n in range(1, 31))
    return [replace(each, ts=day) for day in days if day.weekday() < 5 for each in quotes]


def backlog(report, kafka):
    opening, closes = list(standard.inputs(_BACKLOG_ISSUERS)), _closes()
    last = closes[-1].ts.strftime("%Y-%m-%dT%H:%M:%SZ").encode()
    with topics(kafka) as (stack, _):
        load = Load(stack, _BACKLOG_ISSUERS)
        load.open_book()
        load.wait_until_quiet(worker := stack.worker())
        assert worker.stop() == 0
        for message in closes:
            load.send_message(message)
        load.flush()
        with load.arrivals(Topic.PRICES, _time_and_subject) as seen:
            started = time.perf_counter()
            stack.worker(ready=False)

            def current():
                return {key: at for (ts, _), (at, key) in list(seen.items()) if ts == last}

            wait_for(lambda: len(current()) == _BACKLOG_ISSUERS, "every price", 600)
        ours = max(current().values()) - started
    path = kafka.folder / "month.jsonl"
    path.write_bytes(b"\n".join(map(encode_message, opening + closes)))
    command = [sys.executable, "-m", "streams", "price", path, "--format", "jsonl"]
    started = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    theirs = time.perf_counter() - started
    work = (
        f"Restarted on a month of {_BACKLOG_ISSUERS} issuers' closes, until all prices are current"
    )
    report.ratio(work, f"{ours:.1f} s", "`price` on them", f"{theirs:.1f} s", theirs / ours)


def _books_and_indices():
    for number in range(BOOK):
        bond, book = standard.bonds(number)[7], f"B{number % _BOOKS}"
        yield Position(issuer=bond.issuer, id=bond.id, book=book, notional=1e6)
    maturity = pricing.cds_maturity(TODAY, "5Y")
    for n in range(_INDICES):
        numbers = range(n * _INDEX_NAMES, (n + 1) * _INDEX_NAMES)
        names = [Constituent(issuer=standard.name(number)) for number in numbers]
        yield Index(index=f"X{n}", coupon_bp=100, maturities={"5Y": maturity}, constituents=names)
        yield IndexCds(index=f"X{n}", id="hedge", tenor="5Y", notional=1e7, book=f"B{n}")


def many_books(report, kafka, seconds=20):
    with serving(kafka) as (_, load, worker):
        for message in _books_and_indices():
            load.send_message(message)
        load.flush()
        wait_for(lambda: load.count(Topic.BOOK_RISK) >= _BOOKS, "the books")
        load.wait_until_quiet(worker)
        with load.arrivals(Topic.BOOK_RISK, _time_and_subject) as seen:
            sent = load.send_evenly(_BOOK_TICK_RATE, seconds)
            load.send_evenly(_BOOK_TICK_RATE, seconds)  # under which the last are followed
    delays = _delays(sent, seen, lambda issuer: b"B%d:USD" % (int(issuer[1:]) % _BOOKS))
    report.figure(
        f"A book follows a tick, with {_BOOKS} books and {_INDICES} indices at "
        f"{_BOOK_TICK_RATE} ticks a second",
        f"median {median(delays):.2f} s, at most {max(delays):.2f} s",
    )
