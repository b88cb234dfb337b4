"""Workers that each own a part of the market mark it as `price` marks the whole."""

import json

from schemas.topics import Topic
from tests.marks.test_sectors import FRIDAY, at_spread, issuer, market
from tests.support.services import priced, wait_for


def test_a_real_market_on_two_workers(stack, shared):
    lines = (shared / "market/week-2024.jsonl").read_text().splitlines()
    messages = list(map(json.loads, lines))
    names = sorted({each["issuer"] for each in messages if "issuer" in each})
    quiet, unquoted = set(names[::5]), set(names[1::5])

    def is_hidden(each):
        is_later = each["ts"] > "2024-05"
        return each["issuer"] in unquoted or (is_later and each["issuer"] in quiet)

    shown = [each for each in messages if each["type"] != "bond_quote" or not is_hidden(each)]
    workers = stack.worker(), stack.worker()
    stack.feed(shown)
    stack.wait_for_outputs(priced(shown))
    assert {each["calibrated_to"] for each in stack.messages(Topic.CURVES)} >= {"bonds", "sector"}
    fits = [worker.metric("revaluations_total", of="sectors") for worker in workers]
    assert max(fits) > 0


def test_the_curves_outlast_their_worker_and_their_topics_and_go_with_the_market(kafka, stack):
    messages = [
        *market(),
        *issuer("NEW"),
        *issuer("ACME", "BBB", "Energy"),
        at_spread("ACME", 5, 150),
    ]
    stack.feed(messages)
    worker = stack.worker()
    stack.wait_for_outputs(priced(messages))
    worker.kill()
    before = {(each.partition, each.offset) for each in stack.records(Topic.CURVES)}
    stack.feed(later := market(FRIDAY, {"Energy": 1.3}))
    stack.worker()
    stack.wait_for_outputs(priced(messages + later))
    since = [r for r in stack.records(Topic.CURVES) if (r.partition, r.offset) not in before]
    assert {json.loads(record.value)["status"] for record in since} == {"ok"}

    fitted = stack.messages(Topic.SECTOR_CURVES)[-1]
    for topic in (Topic.SECTOR_CURVES, Topic.SECTOR_QUOTES):
        kafka.empty(stack.topic(topic))
    wait_for(lambda: fitted in stack.messages(Topic.SECTOR_CURVES), "the curves again", 60)

    stack.feed(removals := [{"type": "remove", "issuer": f"I{n}"} for n in range(36)])
    stack.wait_for_outputs(priced(messages + later + removals))
    assert stack.records(Topic.SECTOR_CURVES)[-1].value is None
