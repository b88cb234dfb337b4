import asyncio
from time import monotonic

from schemas.topics import Topic
from streams.kafka.lease import Lease
from streams.kafka.producer import open_producer


def write_under_a_lapsed_lease(stack, then):
    async def write():
        lease = Lease(session_seconds=8)
        lease.renew(monotonic() - 7)
        async with open_producer(stack.settings, [Topic.CURVES], lease) as producer:
            producer.send(Topic.CURVES, b"ACME", b"{}")
            flushed = producer.flush()
            await asyncio.wait([flushed], timeout=0.3)
            assert not flushed.done()
            then(lease)
            await asyncio.wait([flushed], timeout=30 if lease.is_valid else 0.3)

    stack.create_topics()
    asyncio.run(write())


def test_a_write_waits_for_the_next_commit(stack):
    write_under_a_lapsed_lease(stack, lambda lease: lease.renew(monotonic()))
    assert len(stack.records(Topic.CURVES)) == 1


def test_a_write_is_dropped_once_the_partitions_have_gone(stack):
    write_under_a_lapsed_lease(stack, Lease.end)
    assert stack.records(Topic.CURVES) == []
