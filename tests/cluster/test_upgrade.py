"""A worker of the last release hands its topics to this one."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from schemas.topics import ISSUER_INPUTS, Topic
from streams.kafka.producer import partition_of
from streams.worker.state import VERSION
from tests.books import desk, live
from tests.cluster.feed import ALERT_SETTINGS, ISSUERS, SteadyFeed
from tests.cluster.test_books import Desk
from tests.support.services import ROOT, Stack, priced

RELEASE = "ba6993f"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """HAZARDLINE_RELEASE may name a checkout of it, whose kernels are compiled already."""
    if checkout := os.environ.get("HAZARDLINE_RELEASE"):
        return Path(checkout)
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", RELEASE, "pricing", "schemas", "streams"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this clone does not have the commit {RELEASE}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


@pytest.fixture
def stack(kafka, release, tmp_path):
    """On the release's topics, to which nothing is added."""
    own = Stack(kafka.address, tmp_path, alerts=ALERT_SETTINGS, create_topics=False)
    assert own.run("topics", checkout=release).returncode == 0
    yield own
    own.close()


def test_no_position_or_open_alert_is_lost(stack, release):
    old = stack.worker(checkout=release)
    feed = SteadyFeed(stack)
    try:
        feed.run_for(12)
        feed.dislocate_the_rest()
        assert old.stop() == 0
        assert all(state.startswith(b'{"version":2,') for state in stack.states().values())
        assert stack.run("topics").returncode == 0
        new = stack.worker()
        assert new.metric("open_alerts") == len(ISSUERS)
        feed.run_for(8)
        feed.finish_and_check(may_be_late=True)
    finally:
        feed.stop()
    assert all(state.startswith(b'{"version":%d,' % VERSION) for state in stack.states().values())
    assert new.metric("losses_total") == 0


def test_no_index_or_book_is_lost(kafka, stack, release):
    old, trading = stack.worker(checkout=release), Desk(stack)
    # The new worker must not forward this again, over the position that has replaced it.
    stray, elsewhere = desk.index_cds("stray", 1e6), (partition_of(b"IG", 6) + 1) % 6
    stack.send([(Topic.INDICES, b"IG", json.dumps(stray).encode(), elsewhere)])
    old.wait_until(lambda: "stray" in str(live.latest(stack)), "the stray position")
    trading.send(desk.index_cds("stray", 9e6), desk.index_cds("last", book="LAST"))
    old.wait_until(lambda: ("LAST:USD", "book_risk") in live.latest(stack), "the last position")
    assert old.stop() == 0
    for topic in ISSUER_INPUTS:
        kafka.empty(stack.topic(topic))
    trading.trade()
    assert stack.run("topics").returncode == 0
    new = stack.worker()
    trading.trade()
    trading.check()
    stack.wait_for_outputs(priced(trading.sent))
    assert (new.metric("losses_total"), new.metric("forwarded_total")) == (0, 0)
