"""A worker gives what `replay` does on every case, wherever it is killed."""

from contextlib import suppress

import pytest

from schemas.decoding import Refusal
from tests.real_books.cases import NAMES, case, quote, rates
from tests.support.rig import Rig
from tests.support.worker_rig import WorkerRig


def send(rig, message):
    with suppress(Refusal):
        rig.send(message)


@pytest.mark.parametrize("name", [name for name in NAMES if "index" not in name])
def test_a_worker_that_is_killed_agrees_with_replay(name):
    sent, replay, worker = case(name), Rig(), WorkerRig()
    for number, message in enumerate(sent):
        send(replay, message)
        send(worker, message)
        worker.wait(1)
        if len(sent) < 30 or number % 20 == 0:
            worker.checkpoint()
            worker.crash()
    assert (worker.finish().latest, worker.alerts) == (replay.latest, replay.alerts)


@pytest.mark.parametrize(
    "misdated",
    [rates("2026-07-01T13:10:00Z")[1], quote("A30", 99.5, "2026-07-01T13:10:00Z")],
    ids=str,
)
def test_a_misdated_tick_in_a_live_feed_stops_neither_values_nor_alerts(misdated):
    sent, worker = case("alert-old-cds"), WorkerRig()
    for message in (*sent[:50], misdated, *sent[50:]):
        worker.send(message)
        worker.wait(1)
    worker.checkpoint()
    worker.crash()
    replay = Rig([*sent, misdated])
    assert (worker.finish().latest, worker.alerts) == (replay.latest, replay.alerts)
    assert (len(worker.alerts), worker.output("risk")["status"]) == (1, "degraded")
