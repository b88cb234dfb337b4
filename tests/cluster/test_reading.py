"""Records that must not be priced, and fetches that fail."""

import json
import time

import pytest

from schemas.topics import Topic
from streams.kafka.inflation import MAX_INFLATED_BYTES
from streams.kafka.producer import partition_of
from tests.cluster.books import BOOKS, produce, producer, requoted, serve_books
from tests.cluster.feed import PARTITIONS
from tests.support import ticks
from tests.support.services import by_issuer_and_type, priced, wait_for


def test_only_committed_transactions_are_read(stack):
    stack.create_topics()
    client = producer(stack, **{"transactional.id": stack.topic("desk")})
    client.init_transactions(60)

    def transact(messages, end):
        client.begin_transaction()
        produce(stack, client, messages)
        end(60)

    def void(time):
        position = ticks.bond("N0", notional=9e9)
        return [position, *requoted(time, 900), *ticks.rates(time, shift=0.3)]

    transact(BOOKS, client.commit_transaction)
    transact(void(5), client.abort_transaction)
    stack.worker()
    transact(void(6), client.abort_transaction)
    transact(requoted(1), client.commit_transaction)
    stack.wait_for_outputs(priced(BOOKS + requoted(1)), 30)

    client.begin_transaction()
    client.produce(stack.topic(Topic.RISK), b'{"type":"risk","issuer":"VOID"}', b"VOID")
    assert client.flush(30) == 0
    client.abort_transaction(60)
    assert "VOID" not in stack.run("tail", "risk", "--once").stdout


def test_a_batch_that_inflates_past_the_limit_is_refused_under_a_memory_cap(kafka, stack):
    worker = serve_books(stack, launcher=("prlimit", f"--data={1000 * 2**20}"))
    quotes, sent = stack.topic(Topic.CDS_QUOTES), list(BOOKS)
    kafka.configure(quotes, {"max.message.bytes": 50_000_000})
    sizes = {"gzip": 100, "snappy": 100, "lz4": 100, "zstd": 900}  # records of a megabyte
    for number, (codec, records) in enumerate(sizes.items(), 1):
        large = dict.fromkeys(("message.max.bytes", "batch.size"), 1_000_000_000)
        client = producer(stack, **large, **{"compression.type": codec, "linger.ms": 60_000})
        client.list_topics(quotes, timeout=30)
        for _ in range(records):
            client.produce(quotes, b" " * 999_000, b"N0")
        assert client.flush(90) == 0
        sent.append(ticks.cds_quote("N0", mid=100 + number, time=number))
        stack.feed(sent[-1:])
    stack.wait_for_outputs(priced(sent), 30)
    for rejected in stack.rejections(len(sizes)):
        assert f"inflates past the limit of {MAX_INFLATED_BYTES:,} bytes" in rejected["reason"]
    assert worker.metric("rejected_total", reason="limit") == len(sizes)
    assert worker.is_ready


def test_quotes_after_a_remove_survive_log_append_time(kafka, stack):
    stack.create_topics()
    for topic in (Topic.REFERENCE, Topic.CDS_QUOTES, Topic.BOND_QUOTES):
        kafka.configure(stack.topic(topic), {"message.timestamp.type": "LogAppendTime"})
    sent = [*BOOKS, *(m for n in range(6) for m in [ticks.remove(f"N{n}"), *requoted(1 + n)])]
    stack.publish(sent)
    worker = stack.worker()
    stack.wait_for_outputs(priced(sent), 30)
    assert "have message.timestamp.type=LogAppendTime" in worker.output
    produce(stack, producer(stack), requoted(9))
    worker.wait_until(lambda: "cds-quotes has LogAppendTime" in worker.output, "the warning")


@pytest.mark.parametrize("topic", [Topic.CDS_QUOTES, Topic.RATES])
def test_fetches_that_keep_failing_fail_readiness(stack, proxy, topic):
    worker = serve_books(stack, broker=proxy.address)
    number = 0 if topic is Topic.RATES else partition_of(b"N0", PARTITIONS)
    proxy.unreadable = {(stack.topic(topic), number)}
    stack.feed(later := [*requoted(1), *ticks.rates(time=1)])
    place = f"cannot read {stack.topic(topic)}[{number}]"
    wait_for(lambda: place in worker.get("/readyz")[1], "the probe to fail", 30)
    assert "KafkaStorageError" in worker.get("/readyz")[1]
    assert worker.metric("fetch_age_seconds") >= 5
    wait_for(lambda: worker.metric("consumer_lag_records") and place in worker.output, "the lag")
    proxy.unreadable = set()
    stack.wait_for_outputs(priced(BOOKS + later))
    worker.wait_until_ready()


def test_tail_is_not_content_with_one_live_partition(stack, proxy):
    stack.create_topics()
    curve = priced(BOOKS)["N0", "curve"]
    record = Topic.CURVES, b"N0", json.dumps(curve).encode(), 0
    stack.send([record])
    tail = stack.start("tail", "curves", broker=proxy.address, connect_timeout_seconds=2)
    tail.wait_until(lambda: "N0" in tail.output, "the snapshot")
    proxy.unreadable = {(stack.topic(Topic.CURVES), 1)}
    deadline = time.monotonic() + 30
    while tail.is_running and time.monotonic() < deadline:
        stack.send([record])
        time.sleep(0.3)
    assert tail.popen.poll() == 2
    *lines, last = tail.output.splitlines()
    assert by_issuer_and_type(lines) == {("N0", "curve"): curve}
    assert f"cannot read {stack.topic(Topic.CURVES)}[1]" in last
