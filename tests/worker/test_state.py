"""A worker that resumes from `state` goes on as if it had never stopped."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from streams.errors import WorkerError
from streams.worker.state import Notes, UnusableState, decode_state, encode_state
from streams.worker.state_topic import read_saved, supersedes
from tests.alerts.test_rules import Story
from tests.repricer.test_life_cycle import FLOATER, SWAP
from tests.support import ticks
from tests.support.rig import Rig
from tests.support.worker_rig import WorkerRig

FORMAT_1 = Path(__file__).with_name("state_format_1.json").read_bytes()
FORMAT_2 = Path(__file__).with_name("state_format_2.json").read_bytes()
FORMAT_3 = Path(__file__).with_name("state_format_3.json").read_bytes()
SAMPLES = pytest.mark.parametrize("sample", [FORMAT_1, FORMAT_2, FORMAT_3], ids=["1", "2", "3"])


def eventful():
    """The story behind the samples: an alert is open, and a tenor has been removed."""
    issuer = {"type": "issuer", "issuer": "ACME", "name": "Acmé", "recoveries": {"SUBLT2": 0.25}}
    swap = SWAP | {"notional": 1e7, "amortization": [{"date": "2026-06-01", "notional": 4e6}]}
    callable_bond = ticks.bond(
        name="C", calls=[{"date": "2027-12-15", "price": 101}], notional=-2e6
    )
    quotes = [ticks.cds_quote(tenor="7Y", doc_clause="XR14"), ticks.bond_quote(name="UNDEFINED")]
    story = Story(issuer, swap, FLOATER, callable_bond, *quotes, ticks.remove(tenor="7Y"))
    return story.stay(98, 60)


def resumed(value, time):
    story = Story(warm=0)
    story.take(ticks.rate("5Y", 3.9, time))
    saved = decode_state(value, story.repricer.rules)
    saved.resume_in(story.repricer)
    story.time, story.alerts = time, list(saved.notes.outbox)
    return story


def saved_now(story):
    return encode_state(story.repricer.issuers["ACME"], Notes(story.alerts, (17, 4)), epoch=9)


@pytest.mark.parametrize(
    "stored", [lambda _: FORMAT_2, lambda _: FORMAT_3, saved_now], ids=["2", "3", "current"]
)
def test_it_resumes_whole(stored):
    original = eventful()
    copy = resumed(stored(original), original.time)
    for story in (original, copy):
        story.send(ticks.cds_quote(tenor="7Y", doc_clause="XR14"), ticks.bond(name="UNDEFINED"))
        story.stay(98, 60).stay(100, 10)
    assert copy.latest == original.latest
    # An alert that was stored by an earlier release names its bond by the id.
    named = [replace(a, message=a.message.replace("B29", "ACME 5 12/15/29")) for a in copy.alerts]
    assert named == original.alerts
    assert copy.told == ["move opened", "move cleared"]
    assert "CDS:7Y" not in copy.rows("edges")
    assert "UNDEFINED" in copy.rows("edges")


def test_format_1_opens_whole_and_keeps_its_open_alert():
    original = eventful()
    copy = resumed(FORMAT_1, original.time)
    (opened,) = copy.alerts
    for story in (original, copy):
        story.send(ticks.cds_quote(tenor="7Y", doc_clause="XR14"), ticks.bond(name="UNDEFINED"))
        story.stay(98, 60).stay(100, 10)
    assert copy.output("curves") == original.output("curves")
    for field in ("pv", "cs01_by_tenor", "jtd"):
        assert copy.output("risk")["total"][field] == original.output("risk")["total"][field]
    assert copy.rows("edges").keys() == {"B29", "UNDEFINED", "CDS:1Y", "CDS:5Y", "CDS:10Y"}
    assert copy.told == ["move opened", "move cleared"]
    assert [alert.alert_id for alert in copy.alerts] == [opened.alert_id] * 2
    assert opened.alert_id == original.alerts[0].alert_id


def test_a_quote_of_format_1_takes_the_market_of_its_first_pricing():
    worker = WorkerRig()
    decode_state(FORMAT_1, worker.repricer.rules).resume_in(worker.repricer)
    worker.send(*ticks.rates(), *ticks.rates(time=3600, shift=0.25))
    assert worker.rows("edges")["B29"]["carried_market"] == 98
    worker.checkpoint()
    worker.crash()
    worker.send(*ticks.rates(time=3700, shift=0.5))
    quoted_then = [
        *ticks.rates(3600, 0.25),
        *ticks.small_book(),
        ticks.bond_quote(mid=98, time=3600),
    ]
    expected = Rig([*quoted_then, *ticks.rates(3700, 0.5)]).rows("fair-values")["B29"]["mark"]
    assert worker.rows("fair-values")["B29"]["mark"] == expected < 97


def test_an_anchor_outlives_the_compaction_of_its_rates():
    original = Rig([*ticks.rates(), *ticks.small_book(), *ticks.rates(time=600, shift=0.25)])
    worker = WorkerRig()
    decode_state(saved_now(original), worker.repricer.rules).resume_in(worker.repricer)
    worker.send(*ticks.rates(time=600, shift=0.25))
    assert worker.latest == original.latest
    assert "carried" in worker.rows("edges")["B29"]["flags"]


def test_a_breach_keeps_its_id_across_a_restart():
    original = Story().stay(98, 20)
    copy = resumed(saved_now(original), original.time)
    assert copy.stay(98, 20).alerts == original.stay(98, 20).alerts != []


def test_a_currency_that_a_quote_settled_is_kept():
    story = Story(warm=0)
    story.send(ticks.cds_quote(currency="EUR"))
    assert decode_state(saved_now(story)).inputs.terms.currency == "EUR"


@pytest.mark.parametrize(
    "change",
    [
        {"version": "one"},
        {"messages": [{"type": "bond"}]},
        {"messages": [ticks.rate("5Y", 4)]},
        {"sent": []},
        {"usuals": [[1.0]]},
        {"watched": []},
        {"currency": "dollars"},
    ],
    ids=str,
)
@SAMPLES
def test_a_damaged_record_is_unreadable(sample, change):
    with pytest.raises(UnusableState, match="is unreadable"):
        decode_state(json.dumps(json.loads(sample) | change).encode())


@pytest.mark.parametrize("part", ["bonds", "cds", "contracts", "rates"])
def test_a_damaged_history_is_unreadable(part):
    record = json.loads(FORMAT_2)
    record["trails"][part].clear()
    with pytest.raises(UnusableState, match="is unreadable"):
        decode_state(json.dumps(record).encode())


@pytest.mark.parametrize("level", [-1e300, 1e300])
@pytest.mark.parametrize("column", [2, 3, 5])
def test_an_impossible_level_is_unreadable(column, level):
    record = json.loads(FORMAT_2)
    record["tenors"][0][column] = level
    with pytest.raises(UnusableState, match=r"is unreadable \(tenors"):
        decode_state(json.dumps(record).encode())


@SAMPLES
def test_stored_positions_outlast_their_terms_being_sent_again(sample):
    story = resumed(sample, eventful().time)
    story.send(ticks.bond(name="C"))
    held = {each["id"]: each["notional"] for each in story.output("risk")["positions"]}
    assert (held["C"], held[SWAP["id"]]) == (-2e6, 1e7)


def test_state_on_another_partition_names_the_remedy():
    record = SimpleNamespace(topic="state", partition=99, offset=3, key=b"ACME", value=FORMAT_1)
    with pytest.raises(WorkerError, match="topics --grow --partitions 6"):
        read_saved(record, 6)


def test_a_former_owners_late_write_does_not_count():
    held = SimpleNamespace(value=FORMAT_1)
    assert supersedes(FORMAT_1, held)
    assert not supersedes(FORMAT_1.replace(b'"epoch":9', b'"epoch":8'), held)
