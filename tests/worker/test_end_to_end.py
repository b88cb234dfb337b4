"""A real worker on the embedded broker."""

import json
import signal
import sys

import pytest

from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.kafka.producer import partition_of
from tests.support import ticks
from tests.support.services import by_issuer_and_type, hazardline, json_lines, priced, wait_for

BOOK = [*ticks.rates(), *ticks.small_book()]


@pytest.fixture(params=["simulated", "real"])
def day(request):
    if request.param == "real":
        path = request.getfixturevalue("shared") / "market/2024-12-13.jsonl"
        return path.read_text().splitlines()
    return hazardline("simulate", "--output", "-", "--ticks", 5000).stdout.splitlines()


def test_a_day_survives_a_kill_half_way(stack, day):
    worker, third = stack.worker(), len(day) // 3
    stack.publish(day[:third])
    wait_for(stack.states, "the first saved state")
    stack.publish(day[third : 2 * third])
    worker.kill()
    stack.publish(day[2 * third :])
    stack.worker()
    expected = priced(day)
    stack.wait_for_outputs(expected)
    tailed = stack.run("tail", *ISSUER_OUTPUTS, "--once")
    assert by_issuer_and_type(tailed.stdout.splitlines()) == expected
    assert {message["status"] for message in expected.values()} == {"ok"}
    assert stack.records(Topic.REJECTED) == []


def test_bad_ticks_are_rejected_by_field_and_the_rest_are_priced(stack):
    def spoiled(**fields):
        return json.dumps(ticks.cds_quote(time=1) | fields)

    bad = {
        '{"type": "cds_quote", "issuer"': "the record is not valid JSON",
        spoiled(mid=float("nan")): "mid: ",
        spoiled(mid=-5): "mid: a par_spread_bp of -5 is negative",
        spoiled(mid=None, bid=90, ask=80): "bid: the quote is crossed",
        '{"type": "issuer", "issuer": "ACME", "recovery": 1}': "recovery: ",
        spoiled(tenor="5X"): "tenor: ",
        spoiled(ts="2190-01-01T00:00:00Z"): "ts: 2190-01-01T00:00:00Z is in the future",
        spoiled(currency="EUR"): "currency: EUR is another curve",
    }
    worker, after = stack.worker(), ticks.cds_quote(tenor="3Y", mid=85, time=2)
    stack.send(map(ticks.record, BOOK))
    stack.send([*((Topic.CDS_QUOTES, b"ACME", text.encode()) for text in bad), ticks.record(after)])
    stack.wait_for_outputs(priced([*BOOK, after]))
    for (text, reason), rejected in zip(bad.items(), stack.rejections(len(bad)), strict=True):
        assert rejected["reason"].startswith(reason)
        assert rejected["payload"] == text
        assert rejected["source"]["topic"] == stack.settings.topic(Topic.CDS_QUOTES)
    assert worker.metric("rejected_total") == len(bad)
    assert len(stack.run("tail", "rejected", "--once").stdout.splitlines()) == len(bad)

    result = stack.run("publish", "-", stdin=json_lines(bad))
    assert result.returncode == 1
    assert "7 inputs rejected" in result.stderr
    assert len(stack.rejections(2 * len(bad))) == 2 * len(bad)


def test_an_issuer_waits_for_rates_and_leaves_tombstones(stack):
    stack.worker()
    stack.send(map(ticks.record, ticks.small_book()))
    curve = wait_for(lambda: stack.latest().get(("ACME", "curve")), "a curve")
    assert (curve["status"], curve["problems"]) == ("waiting", ["There are no USD rates yet."])

    stack.send([(Topic.RATES, b"USD", json.dumps(ticks.rates()).encode())])
    stack.wait_for_outputs(priced(BOOK))
    stack.send([(Topic.RATES, b"USD:2Y", None)])
    stack.wait_for_outputs(priced([tick for tick in BOOK if tick.get("tenor") != "2Y"]))
    stack.send([ticks.record(ticks.remove())])
    stack.wait_for_outputs({})
    assert stack.run("tail", "curves", "--once").stdout == ""


def test_misplaced_messages_are_forwarded(stack):
    worker, (rate, *rest) = stack.worker(), BOOK
    elsewhere = (partition_of(b"ACME", 6) + 1) % 6
    other = ticks.cds_curve("OTHER")
    stack.send(
        [
            (Topic.REFERENCE, b"USD", json.dumps(rate).encode()),
            (Topic.RATES, b"OTHER", json.dumps([*other, 5]).encode()),
            (Topic.BOND_QUOTES, b"ACME", json.dumps(rest).encode(), elsewhere),
            (Topic.BOND_QUOTES, b"ACME", json.dumps([0] * 500).encode()),
        ]
    )
    stack.wait_for_outputs(priced(BOOK + other))
    assert worker.metric("forwarded_total") == len(BOOK + other)
    assert worker.metric("rejected_total") == 501
    reasons = [each["reason"] for each in stack.rejections(102)]
    assert len(reasons) == 102
    assert "400 more messages of this record were rejected, and are not listed" in reasons


def test_what_a_former_owner_wrote_is_written_over(stack):
    worker, expected = stack.worker(), priced(BOOK)
    stack.send(map(ticks.record, BOOK))
    stack.wait_for_outputs(expected)
    wait_for(stack.states, "the saved state")
    old = json.dumps(expected["ACME", "risk"] | {"as_of": ticks.at(-60)}).encode()
    stack.send([(Topic.RISK, b"ACME", old), (Topic.STATE, b"ACME", None)])
    stack.send([(Topic.REFERENCE, b"ACME", b"[]", -1, [("hazardline-republish", b"")])])
    stack.wait_for_outputs(expected)
    assert worker.stop(signal.SIGINT) == 0
    assert "ACME" in stack.states()


def test_tail_follows_one_issuer_and_publish_keeps_pace(stack):
    stack.worker()
    tail = stack.start("tail", "curves", "--issuer", "ACME", "--format", "table")
    sent = [ticks.cds_quote(mid=130, time=20), *BOOK, *ticks.cds_curve("OTHER")]
    assert stack.run("publish", "-", "--speed", 10, stdin=json_lines(sent)).returncode == 0
    tail.wait_until(lambda: "5Y 130.0" in tail.output, "the later curve")
    assert "OTHER" not in tail.output
    quotes = [record for record in stack.records(Topic.CDS_QUOTES) if record.key == b"ACME"]
    assert json.loads(quotes[-1].value)["mid"] == 130
    assert quotes[-1].timestamp - quotes[0].timestamp >= 1900


def test_missing_topics_and_a_taken_port_are_named(stack, broker):
    result = stack.run("worker", "--no-create-topics", "--http-port", 0)
    assert (result.returncode, "run `hazardline topics`" in result.stderr) == (2, True)
    result = stack.run("worker", "--http-port", broker.port)
    assert (result.returncode, "choose another --http-port" in result.stderr) == (2, True)
    result = stack.run("broker", "--port", broker.port)
    assert (result.returncode, "is taken" in result.stderr) == (2, True)


def test_health_names_the_agent_that_stalls(stack):
    imports = "import asyncio, sys, streams.worker.books as books, streams.commands.main"
    stall = "books.BooksStage.on_batch = lambda *_: asyncio.sleep(60)"
    script = f"{imports}; {stall}; streams.commands.main.main(sys.argv[4:])"
    stack.publish(BOOK)
    worker = stack.worker(ready=False, launcher=(sys.executable, "-c", script), stall_seconds=3)
    worker.wait_until(lambda: "stalled: books for" in worker.get("/healthz")[1], "the stall")
    assert worker.get("/healthz")[0] == 503


def test_two_workers_on_the_embedded_broker_are_told_why_not(stack):
    workers = [stack.worker(), stack.worker(ready=False)]
    left = wait_for(lambda: [each for each in workers if not each.is_running], "one to leave")
    assert "the embedded broker serves one worker" in left[0].output
