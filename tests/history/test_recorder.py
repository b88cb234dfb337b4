"""`hazardline record` beside a worker."""

import json
from itertools import groupby

import pytest

from schemas.topics import Topic
from streams.history.dating import advanced
from streams.history.folder import MINUTE
from streams.history.reader import History
from streams.history.recorder import CHECKPOINT
from tests.history.past import DAYS, TIMES, has_read_all, priced_rows, stored_rows, without_ts
from tests.real_books.cases import quote
from tests.support.services import HAZARDLINE, EmbeddedBroker, Process, Stack, environment

# One amends a day that is long over. The other is behind its issuer's newest message.
LATE = [
    quote("Q30", 101, "2025-06-04T10:00:00Z", "QUIET"),
    quote("A30", 99, "2025-06-09T13:30:00Z"),
]
SAMPLE = {"type": "prices", "issuer": "A", "status": "ok", "id": ["A30"]}


def prices(mark, as_of):
    return Topic.PRICES, b"A", json.dumps(SAMPLE | {"mark": [mark], "as_of": as_of}).encode(), 0


def marks(folder):
    return [row["mark"] for row in History(folder).series([], "A30", minutes=True).rows]


def record_all(stack, folder, *flags):
    recorder = stack.start("record", folder, *flags)
    recorder.wait_until(lambda: has_read_all(stack, folder), "the recorder")
    return recorder


def test_a_live_history_equals_price_and_has_one_writer(stack, tmp_path):
    folder, sent = tmp_path / "history", []
    stack.worker()
    recorder = stack.start("record", folder)
    for _, moment in groupby([*DAYS, *LATE], lambda each: each["ts"]):
        sent += (messages := list(moment))
        stack.feed(messages)
        stack.wait_for_prices(sent)
    recorder.wait_until(lambda: has_read_all(stack, folder), "the recorder")
    second = stack.run("record", folder)
    assert (second.returncode, "stop it first" in second.stderr) == (2, True)
    assert recorder.stop() == 0
    for time in TIMES:
        assert without_ts(History(folder).as_of(time)) == priced_rows(sent, time), time


def test_junk_is_passed_over_and_old_minutes_expire(stack, tmp_path):
    stack.create_topics()
    junk = [b"{", b"[]", b'{"type":"alert"}', prices(1, "9999-01-01T00:00:00Z")[2]]
    days = [prices(day, f"2025-06-0{day}T12:00:00Z") for day in (2, 3, 4)]
    stack.send([days[0], *((Topic.PRICES, b"A", each, 0) for each in junk), *days[1:]])
    recorder = record_all(stack, tmp_path / "history", "--keep-days", 2)
    assert recorder.stop() == 0
    assert recorder.output.count("not a message of that topic") == len(junk)
    assert marks(tmp_path / "history") == [3, 4]
    assert len(History(tmp_path / "history").days()) == 3


def test_a_full_disk_stops_it_and_loses_nothing(stack, tmp_path):
    stack.create_topics()
    folder = tmp_path / "history"
    stack.send([prices(1, "2025-06-02T12:00:00Z")])
    record_all(stack, folder).kill()
    before = stored_rows(folder), (folder / CHECKPOINT).read_bytes()
    stack.send([prices(2, "2025-06-02T12:01:00Z")])
    limited = ["sh", "-c", 'ulimit -f 2; exec "$@"', "sh", *HAZARDLINE, "record", folder]
    full = Process(limited, tmp_path / "full.log", environment(**stack.values))
    stack.processes.append(full)
    assert full.popen.wait(60) == 4
    assert "make room" in full.output
    assert (stored_rows(folder), (folder / CHECKPOINT).read_bytes()) == before
    record_all(stack, folder)
    assert marks(folder) == [1, 2]


@pytest.mark.parametrize("count", [1, 4], ids=["shorter", "longer"])
def test_it_waits_for_a_broker_and_reads_new_topics_from_their_start(tmp_path, count):
    folder, brokers = tmp_path / "history", [EmbeddedBroker(tmp_path)]
    stack = Stack(brokers[0].address, tmp_path, connect_timeout_seconds=2)
    try:
        stack.create_topics()
        stack.send([prices(n, f"2025-06-02T12:0{n}:00Z") for n in range(3)])
        recorder = record_all(stack, folder)
        brokers[0].kill()
        recorder.wait_until(lambda: "Waiting for the broker" in recorder.output, "the outage")
        (tmp_path / "new").mkdir()
        brokers.append(EmbeddedBroker(tmp_path / "new", brokers[0].port))
        stack.create_topics()
        stack.send([prices(3 + n, f"2025-06-02T13:0{n}:00Z") for n in range(count)])
        recorder.wait_until(lambda: has_read_all(stack, folder), "the recorder")
        assert marks(folder) == list(range(3 + count))
    finally:
        stack.close()
        for broker in brokers:
            broker.kill()


@pytest.mark.parametrize(
    ("lag", "later", "ts"),
    [(1, 0.5, 0), (1, 900, 900), (15, 900, 900), (10_000, 900, 0)],
    ids=["at once", "next morning", "on a delayed feed", "from files"],
)
def test_a_change_that_states_no_new_time(lag, later, ts):
    """Times are minutes from the last tick."""
    sent, resent = lag * MINUTE, int((lag + later) * MINUTE)
    last = advanced(None, 0, sent, b"close")
    assert advanced(last, 0, resent, b"close") is None
    for event, record in ((0, b"late quote"), (-MINUTE, b"quote removed"), (None, None)):
        changed = advanced(last, event, resent, record)
        assert changed.ts == ts * MINUTE
        assert advanced(changed, 1, resent, b"next tick").ts == max(changed.ts, 1)
