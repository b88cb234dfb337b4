"""A worker of the first release hands its topics to this one."""

import os
import subprocess
from pathlib import Path

import pytest

from schemas.topics import Topic
from tests.cluster.books import BOOKS, assert_degraded, requoted, risks_as_of
from tests.cluster.feed import ALERT_SETTINGS, ISSUERS, SteadyFeed
from tests.support.services import ROOT, Stack, wait_for

RELEASE = "a5daddd"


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


def test_no_position_or_open_alert_is_lost(kafka, stack, release):
    old = stack.worker(checkout=release)
    feed = SteadyFeed(stack)
    try:
        feed.run_for(12)
        feed.dislocate_the_rest()
        assert old.stop() == 0
        assert all(state.startswith(b'{"version":1,') for state in stack.states().values())
        new = stack.worker()
        assert new.metric("open_alerts") == len(ISSUERS)
        feed.run_for(8)
        feed.finish_and_check(may_be_late=True)
    finally:
        feed.stop()
    assert all(state.startswith(b'{"version":2,') for state in stack.states().values())
    assert new.metric("losses_total") == 0
    assert new.output.count("min.compaction.lag.ms=0") == 1


def test_state_that_was_lost_before_the_upgrade_is_noticed(kafka, stack, release):
    stack.feed(BOOKS)
    old = stack.worker(checkout=release)
    wait_for(stack.states, "the saved state")
    assert old.stop() == 0
    kafka.delete(stack.topic(Topic.STATE))
    stack.feed(requoted(1))
    stack.worker(create_topics=True)
    assert_degraded(risks_as_of(stack, 1), "the saved state was lost")
