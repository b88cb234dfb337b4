"""However the ticks reach a worker, its marks are `price`'s and its alerts are `replay`'s."""

import json
import sys

import pytest

from schemas.topics import Topic
from tests.support.command_line import hazardline
from tests.support.services import Stack, priced, replayed_alerts, wait_for


class Hours:
    """Two hours of a simulated market."""

    def __init__(self):
        flags = "--issuers", 12, "--rate", 5, "--ticks", 36_000
        lines = hazardline("simulate", "--output", "-", *flags).stdout.splitlines()
        self.messages = list(map(json.loads, lines))
        self.outputs, self.alerts = priced(lines), replayed_alerts(lines)
        assert len(self.alerts) >= 20

    def check(self, stack):
        stack.wait_for_outputs(self.outputs)
        wait_for(lambda: stack.alerts().keys() >= self.alerts.keys(), "every alert", 180, 1)
        assert stack.alerts() == self.alerts
        assert stack.records(Topic.REJECTED) == []


@pytest.fixture(scope="module")
def hours(kafka):
    return Hours()


@pytest.fixture
def stack(kafka, tmp_path):
    own = Stack(kafka.address, tmp_path)
    yield own
    own.close()


_WITH_LITTLE_MEMORY = """
import sys
from streams.commands.main import main
from streams.worker import watermark

watermark._BACKLOG_TICKS, watermark._RECENT_QUOTES, watermark._COUNT_SECONDS = 12_000, 1_200, 0
main(sys.argv[4:])
"""


@pytest.mark.parametrize(
    "launcher", [(), (sys.executable, "-c", _WITH_LITTLE_MEMORY)], ids=["held_whole", "too_long"]
)
def test_on_a_backlog(stack, hours, launcher):
    stack.feed(hours.messages)
    worker = stack.worker(launcher=launcher)
    hours.check(stack)
    assert worker.metric("late_ticks_total") == 0


def test_at_full_speed_with_a_kill_and_a_handover(stack, hours):
    worker, tenth = stack.worker(), len(hours.messages) // 10
    stack.feed(hours.messages[: 6 * tenth])
    wait_for(stack.alerts, "the first alert")
    stack.feed(hours.messages[6 * tenth : 8 * tenth])
    worker.kill()
    worker = stack.worker()
    stack.worker(ready=False)
    stack.feed(hours.messages[8 * tenth :])
    assert worker.stop() == 0
    hours.check(stack)
