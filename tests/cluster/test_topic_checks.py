"""Topics that others made, or changed, with settings that put data at risk."""

from schemas.topics import Topic
from tests.support.services import wait_for


def test_settings_are_checked_also_when_no_topic_may_be_created(kafka, stack):
    stack.create_topics()
    kafka.configure(stack.topic(Topic.STATE), {"cleanup.policy": "delete"})
    worker = stack.worker(ready=False, create_topics=False)
    assert worker.popen.wait(45) == 2
    assert "state has cleanup.policy=delete" in worker.output


def test_a_worker_warns_once_of_each_risk(kafka, stack):
    rates = stack.topic(Topic.RATES)
    kafka.create(rates, 2, config={"cleanup.policy": "compact", "segment.ms": "123456"})
    worker = stack.worker()
    risks = ("2 partitions", "delete.retention.ms=86400000", "min.compaction.lag.ms=0")
    assert [worker.output.count(f"rates has {risk}") for risk in risks] == [1, 1, 1]
    assert worker.metric("topic_warnings") == 3

    # The worker looks again while it runs.
    kafka.configure(stack.topic(Topic.RISK), {"cleanup.policy": "delete"})
    wait_for(lambda: "risk has cleanup.policy=delete" in worker.get("/readyz")[1], "the probe", 45)
    assert [worker.output.count(f"rates has {risk}") for risk in risks] == [1, 1, 1]
