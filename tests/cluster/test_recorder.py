"""A recorder that is killed again and again ends with the rows of one that is not."""

import time
from random import Random

from tests.history.past import has_read_all, stored_rows
from tests.support.services import wait_for

KILLS = 20


def test_twenty_kills_under_load(stack, tmp_path):
    steady, killed, ticks = (tmp_path / name for name in ("steady", "killed", "ticks.jsonl"))
    market = "--books", "--issuers", 20, "--rate", 4, "--ticks", 120_000, "--calm", 60
    assert stack.run("simulate", *market, "--output", ticks).returncode == 0
    worker, random = stack.worker(), Random(1)
    recorders = [stack.start("record", steady)]
    publisher = stack.start("publish", ticks, "--speed", 100)
    for number in range(KILLS):
        victim = stack.start("record", killed)
        victim.wait_until(lambda own=victim: "Recording" in own.output, "its start")
        # Most kills fall inside a write, or just after it.
        if number % 4:
            wait_for(lambda: any((killed / ".staging").iterdir()), "a write", pause=0.002)
        time.sleep(random.uniform(0, 0.4))
        victim.kill()
    assert publisher.is_running
    publisher.kill()
    assert worker.stop() == 0
    recorders.append(stack.start("record", killed))
    wait_for(lambda: has_read_all(stack, steady) and has_read_all(stack, killed), "the recorders")
    assert [each.stop() for each in recorders] == [0, 0]
    rows = stored_rows(steady)
    assert len(rows) == 7
    assert all(len(set(each)) == len(each) for each in rows.values())
    assert len(rows["prices/minutes"]) > 5_000
    assert stored_rows(killed) == rows
