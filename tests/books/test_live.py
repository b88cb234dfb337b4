"""The books stage in a real worker, on the embedded broker."""

import asyncio
import json

from schemas.book_outputs import BookRisk, IndexValue
from schemas.topics import Topic
from streams.client import Removed, open_feed
from streams.kafka.producer import partition_of
from tests.books import desk, live
from tests.books.desk import index_quote
from tests.support import ticks
from tests.support.services import wait_for


def send(stack, topic, partition, *values):
    stack.send((topic, None, json.dumps(value).encode(), partition) for value in values)


def alert_states(stack):
    return {
        (m["alert_id"], m["state"]) for m in stack.messages(Topic.ALERTS) if m["rule"] == "skew"
    }


async def follow_removal(stack, removals):
    options = {"types": ["index_value", "book_risk"], "indices": ["IG"], "books": ["B"]}
    async with open_feed(stack.settings, **options) as feed:
        assert [type(each) for each in feed.snapshot] == [BookRisk, IndexValue]
        await asyncio.to_thread(stack.feed, removals)
        removed = set()
        async with asyncio.timeout(60):
            async for update in feed:
                removed |= {(update.issuer, update.of)} if isinstance(update, Removed) else set()
                if len(removed) == 2:
                    break
        return removed


def test_a_worker_keeps_indices_and_books_through_a_restart(stack):
    stack.values["alerts"] = {"warm_up_seconds": 1, "hold_seconds": 0}
    worker, sent = stack.worker(), desk.everything()
    stack.feed(sent)
    live.wait_until_priced(stack, sent)
    assert [worker.metric(name) for name in ("books_running", "indices", "books")] == [1, 1, 3]

    # Each quote is seen by itself, so that the skew has a usual level before it moves.
    for quote in (index_quote(125, 10), index_quote(140, 20)):
        sent.append(quote)
        stack.feed([quote])
        live.wait_until_priced(stack, sent)
    ((alert_id, _),) = wait_for(lambda: alert_states(stack), "the alert to open")

    # Careless producers: the wrong partition, the wrong topic each way, and a bad message.
    strays = [desk.index_cds("s1"), desk.cds("N5", "s2"), desk.index_cds("s3", book="C")]
    send(stack, Topic.INDICES, (partition_of(b"IG", 6) + 1) % 6, strays[:2], index_quote(-1))
    send(stack, Topic.REFERENCE, 0, strays[2])
    sent += strays
    live.wait_until_priced(stack, sent)
    (rejected,) = stack.rejections(1)
    assert rejected["source"]["topic"] == stack.topic(Topic.INDICES)
    assert worker.stop() == 0

    day = desk.seconds_to("2024-12-16")
    later = [*ticks.rates(day), *desk.curve("N1", 61, day), index_quote(126, day)]
    later.append({"type": "remove", "index": "IG", "id": "s3"})
    stack.feed(later)
    worker = stack.worker()
    found = live.wait_until_priced(stack, sent + later)
    assert ("C:USD", "book_risk") not in found
    assert len(found["IG", "index_value"]["tenors"][1]["movers"]) == 5
    wait_for(lambda: (alert_id, "cleared") in alert_states(stack), "the same alert to clear")

    removals = [{"type": "remove", "index": "IG"}, *map(ticks.remove, ("N3", "N4", "FIT"))]
    removed = asyncio.run(follow_removal(stack, removals))
    assert removed == {("IG", "index_value"), ("B:USD", "book_risk")}
    live.wait_until_priced(stack, sent + later + removals)
    assert worker.stop() == 0
