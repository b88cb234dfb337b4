"""Other people's clients, and what they may send."""

import json

import confluent_kafka
import pytest

from schemas import limits
from schemas.topics import Topic
from streams.kafka.producer import partition_of
from tests.support import ticks
from tests.support.services import by_issuer_and_type, json_lines, priced, wait_for

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")


def send_by_librdkafka(stack, topic, key, values, **config):
    failures = []
    producer = confluent_kafka.Producer({"bootstrap.servers": stack.settings.broker} | config)
    for value in values:
        name = stack.settings.topic(topic)
        producer.produce(name, value, key, on_delivery=lambda error, _: failures.append(error))
    assert producer.flush(30) == 0
    assert not any(failures)


def test_every_producer_and_codec_reaches_one_book(kafka, stack):
    worker, issuer = stack.worker(), "ACME"
    sent = [*ticks.rates(), ticks.bond()]
    stack.feed(sent)
    # A tenor each, so that a lost tick shows. Repeats give the codecs something to compress.
    quotes = (ticks.cds_quote(tenor=f"{years}Y", mid=100 + years) for years in range(1, 30))
    for codec in CODECS:
        java, keyed, keyless = (next(quotes) for _ in range(3))
        sent += [java, keyed, keyless]
        kafka.tool(
            "org.apache.kafka.tools.ConsoleProducer",
            *("--topic", stack.settings.topic(Topic.CDS_QUOTES), "--compression-codec", codec),
            *("--property", "parse.key=true"),
            stdin=f"{issuer}\t{json.dumps(java)}\n" * 5,
        )
        for key, quote in ((issuer, keyed), (None, keyless)):
            values = [json.dumps(quote)] * 5
            send_by_librdkafka(stack, Topic.CDS_QUOTES, key, values, **{"compression.type": codec})
    expected = priced(sent)
    stack.wait_for_outputs(expected)
    assert len(expected[issuer, "curve"]["pillars"]) == 15
    keyed_on = {r.partition for r in stack.records(Topic.CDS_QUOTES) if r.key}
    assert len(keyed_on) == 2, "the two partitioners were meant to disagree on this key"
    wait_for(lambda: worker.metric("forwarded_total") == 50, "all but Java's to be forwarded")

    count = len(stack.records(Topic.CURVES))
    printed = kafka.tool(
        "org.apache.kafka.tools.consumer.ConsoleConsumer",
        *("--topic", stack.settings.topic(Topic.CURVES), "--from-beginning"),
        *("--max-messages", count),
    )
    assert by_issuer_and_type(printed.splitlines()) == {
        (issuer, "curve"): expected[issuer, "curve"]
    }


@pytest.mark.parametrize("codec", CODECS)
def test_librdkafka_reads_our_outputs_in_each_codec(stack, codec):
    sent = [*ticks.rates(), *ticks.small_book()]
    stack.worker(compression=codec)
    stack.send(map(ticks.record, sent))
    expected = priced(sent)
    stack.wait_for_outputs(expected)
    consumer = confluent_kafka.Consumer(
        {"bootstrap.servers": stack.settings.broker, "group.id": "x"}
    )
    place = stack.settings.topic(Topic.RISK), partition_of(b"ACME", 6)
    consumer.assign([confluent_kafka.TopicPartition(*place, confluent_kafka.OFFSET_BEGINNING)])
    *_, last = consumer.consume(len(stack.records(Topic.RISK)), 30)
    consumer.close()
    assert json.loads(last.value()) == expected["ACME", "risk"]


def test_hostile_records_are_refused_under_a_memory_cap(kafka, stack):
    worker = stack.worker(launcher=("prlimit", f"--data={1000 * 2**20}"))
    kafka.configure(stack.topic(Topic.CDS_QUOTES), {"max.message.bytes": 60_000_000})
    hostile = {
        b"\xff\xfe\x00garbage": "not valid JSON",
        b"": "empty",
        None: "empty",
        b"[" * 400_000: "nested deeper",
        b'{"a":' * 100_000: "nested deeper",
        b'{"type":"cds_quote","issuer":"' + b"x" * 50_000_000 + b'"}': "the limit is 1,000,000",
        b"[" + b"0," * 400_000 + b"0]": "the limit is 20,000",
    }
    before = [*ticks.rates(), *ticks.small_book()]
    after = [ticks.cds_quote(mid=120, time=1)]
    stack.feed(before)
    large = {"message.max.bytes": 60_000_000, "partitioner": "murmur2"}
    send_by_librdkafka(stack, Topic.CDS_QUOTES, "ACME", hostile, **large)
    stack.feed(after)
    stack.wait_for_outputs(priced(before + after))
    for cause, rejected in zip(hostile.values(), stack.rejections(len(hostile)), strict=True):
        assert cause in rejected["reason"]
    assert worker.is_ready


def test_the_largest_issuer_fits_and_more_is_refused(stack):
    worker = stack.worker(launcher=("prlimit", f"--data={1000 * 2**20}"))
    names = [f"{number:0128}" for number in range(limits.MAX_INSTRUMENTS + 1)]
    sent = [*ticks.rates(), *(ticks.cds_quote(tenor=f"{3 * n}M") for n in range(1, 101))]
    sent += [ticks.bond(name=name, maturity="2054-06-15", notional=1e9) for name in names]
    sent += [ticks.bond_quote(name=name) for name in names[:-1]]
    sent += [ticks.bond_quote("OTHER", name) for name in names]
    assert stack.run("publish", "-", stdin=json_lines(sent)).returncode == 0
    expected = priced(sent)
    assert len(expected["ACME", "risk"]["instruments"]) == limits.MAX_INSTRUMENTS + 100
    stack.wait_for_outputs(expected)
    assert sorted(each["reason"] for each in stack.rejections(2)) == [
        "id: the issuer has reached the limit of 2,500 instruments",
        "id: the issuer has reached the limit of 2,500 quotes without a definition",
    ]
    assert worker.stop() == 0
    stack.worker()
    stack.wait_for_outputs(expected)


@pytest.mark.parametrize("stamp", [{}, {"ts": ticks.at(5)}], ids=["unstamped", "stamped"])
@pytest.mark.parametrize("target", [{"tenor": "10Y"}, {}], ids=["tenor", "issuer"])
def test_a_record_that_comes_again_after_its_remove(stack, stamp, target):
    quotes = ticks.cds_curve()
    sent = [*ticks.rates(), *quotes, ticks.remove(**stamp, **target), *ticks.cds_curve("OTHER")]
    worker = stack.worker()
    stack.feed(sent)
    stack.wait_for_outputs(priced(sent))
    assert worker.stop() == 0
    stack.feed(quotes)
    worker = stack.worker()
    assert worker.metric("ticks_total", type="cds_quote") == len(quotes)
    assert worker.stop() == 0
    assert stack.latest() == priced(sent)
