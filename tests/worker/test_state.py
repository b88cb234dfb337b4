"""A worker that resumes from `state` goes on as if it had never stopped."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from streams.errors import WorkerError
from streams.worker.state import Notes, UnusableState, decode_state, encode_state
from streams.worker.store import read_saved, supersedes
from tests.alerts.test_rules import Story
from tests.repricer.test_life_cycle import FLOATER, SWAP
from tests.support import ticks

FORMAT_1 = Path(__file__).with_name("state_format_1.json").read_bytes()


def eventful():
    """The story behind the sample of format 1: an alert is open, and a tenor has been removed."""
    issuer = {"type": "issuer", "issuer": "ACME", "name": "Acmé", "recoveries": {"SUBLT2": 0.25}}
    swap = SWAP | {"notional": 1e7, "amortization": [{"date": "2026-06-01", "notional": 4e6}]}
    callable_bond = ticks.bond(
        name="C", calls=[{"date": "2027-12-15", "price": 101}], notional=-2e6
    )
    quotes = [ticks.cds_quote(tenor="7Y", doc_clause="XR14"), ticks.bond_quote(name="UNDEFINED")]
    story = Story(issuer, swap, FLOATER, callable_bond, *quotes, ticks.remove(tenor="7Y"))
    return story.stay(98, 60)


def resumed(value, time):
    story, saved = Story(warm=0), decode_state(value)
    story.repricer.add(saved.inputs).tracker.resume(saved.watched, saved.usuals, saved.breaches)
    story.time, story.alerts = time, list(saved.notes.outbox)
    return story


def saved_now(story):
    return encode_state(story.repricer.issuers["ACME"], Notes(story.alerts, (17, 4)), epoch=9)


@pytest.mark.parametrize("stored", [lambda _: FORMAT_1, saved_now], ids=["format_1", "current"])
def test_it_resumes_whole(stored):
    original = eventful()
    copy = resumed(stored(original), original.time)
    for story in (original, copy):
        story.send(ticks.cds_quote(tenor="7Y", doc_clause="XR14"), ticks.bond(name="UNDEFINED"))
        story.stay(98, 60).stay(100, 10)
    assert copy.latest == original.latest
    assert copy.alerts == original.alerts
    assert copy.told == ["move opened", "move cleared"]
    assert "CDS:7Y" not in copy.rows("edges")
    assert "UNDEFINED" in copy.rows("edges")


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
def test_a_damaged_record_is_unreadable(change):
    with pytest.raises(UnusableState, match="is unreadable"):
        decode_state(json.dumps(json.loads(FORMAT_1) | change).encode())


def test_state_on_another_partition_names_the_remedy():
    record = SimpleNamespace(topic="state", partition=99, offset=3, key=b"ACME", value=FORMAT_1)
    with pytest.raises(WorkerError, match="topics --grow --partitions 6"):
        read_saved(record, 6)


def test_a_former_owners_late_write_does_not_count():
    held = SimpleNamespace(value=FORMAT_1)
    assert supersedes(FORMAT_1, held)
    assert not supersedes(FORMAT_1.replace(b'"epoch":9', b'"epoch":8'), held)
