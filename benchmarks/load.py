"""The load on a worker and the watch on its outputs, by librdkafka, which costs the least."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from itertools import count, cycle, islice

import confluent_kafka as kafka
from confluent_kafka.admin import AdminClient, OffsetSpec

from benchmarks import standard
from schemas.decoding import encode_message
from schemas.topics import Topic, destination, key_of
from tests.support.services import wait_for

PARTITIONS = 6
_FIRST_TICK_MICROS, _RATES_AGE_MICROS = 10_000_001, 1_500_001
_TIME = re.compile(rb'"(?:as_of|ts)":"([^"]+)"')


def tick_time(value):
    return _TIME.search(value)[1]


def _quote_templates(issuers):
    """Each lap of 20 ticks an issuer has the same quotes, which are given later times."""
    return cycle(
        (tick.issuer.encode(), _TIME.sub(b'"ts":"%b"', encode_message(tick)))
        for tick in islice(standard.cds_ticks(issuers), 20 * issuers)
    )


def _for(seconds, each_second, pause):
    """Yields the seconds gone, with a pause after each turn."""
    started, due = time.monotonic(), 1
    while (elapsed := time.monotonic() - started) < seconds:
        if elapsed > due:
            each_second()
            due += 1
        yield elapsed
        time.sleep(pause)


class Load:
    def __init__(self, stack, issuers=standard.BOOK):
        self._stack, self._issuers, self._templates = stack, issuers, _quote_templates(issuers)
        self._started, self._micros = time.monotonic(), _FIRST_TICK_MICROS
        self._config = {"bootstrap.servers": stack.settings.broker, "log_level": 0}
        self._producer = kafka.Producer(
            self._config | {"partitioner": "murmur2", "linger.ms": 0, "socket.nagle.disable": True}
        )
        self._quotes = stack.settings.topic(Topic.CDS_QUOTES)
        self._rate_ticks = count()
        stack.create_topics()
        self._admin = AdminClient(self._config)

    def _next_tick(self, rate=None):
        """Its `ts` keeps pace with the clock, or with a `rate`, so that alerts have steps to judge.

        It is an odd number of microseconds, which is always printed in full.
        """
        elapsed = _FIRST_TICK_MICROS + int(1e6 * (time.monotonic() - self._started))
        self._micros = (
            self._micros + int(1e6 / rate) if rate else max(self._micros + 2, elapsed)
        ) | 1
        seconds, micros = divmod(self._micros, 1_000_000)
        key, template = next(self._templates)
        clock = standard.OPEN.hour + seconds // 3600, seconds // 60 % 60, seconds % 60, micros
        return key, template % (b"2025-01-06T%02d:%02d:%02d.%06dZ" % clock)

    def skip_to(self, seconds):
        """The next tick is dated so long after the open."""
        self._started = time.monotonic() - seconds + _FIRST_TICK_MICROS / 1e6

    def send_rate_tick(self):
        """A little older than the CDS ticks, so that an output's `as_of` names its own tick."""
        ts = standard.OPEN + timedelta(microseconds=self._micros - _RATES_AGE_MICROS)
        self.send_message(replace(standard.rate_tick(next(self._rate_ticks)), ts=ts))

    def dislocate(self, number):
        """Takes a point and a half off a five-year bond of that issuer. Gives the issuer's name."""
        quote = [m for m in standard.issuer_messages(number) if m.type == "bond_quote"][7]
        ts = standard.OPEN + timedelta(microseconds=self._micros)
        self.send_message(replace(quote, ts=ts, bid=quote.bid - 1.5, ask=quote.ask - 1.5))
        return quote.issuer

    def send(self, topic, key, value):
        while True:
            try:
                return self._producer.produce(topic, value, key)
            except BufferError:
                self._producer.poll(0.01)

    def send_message(self, message):
        topic = self._stack.settings.topic(destination(message))
        self.send(topic, key_of(message).encode(), encode_message(message))

    def send_ticks(self, how_many, rate=None):
        for _ in range(how_many):
            self.send(self._quotes, *self._next_tick(rate))
        self._producer.poll(0)

    def flush(self):
        assert self._producer.flush(60) == 0

    def open_book(self):
        for message in standard.inputs(self._issuers):
            self.send_message(message)
        self.flush()

    def wait_until_quiet(self, *workers):
        """Every issuer is priced, and nothing more is written."""
        wait_for(lambda: sum(w.metric("issuers", status="ok") for w in workers) == self._issuers)
        written = None
        while written != (written := sum(map(self.count, (Topic.PRICES, Topic.RISK, Topic.STATE)))):
            time.sleep(1.5)

    def _places(self, topic, offset=kafka.OFFSET_INVALID):
        name = self._stack.settings.topic(topic)
        return [kafka.TopicPartition(name, number, offset) for number in range(PARTITIONS)]

    def count(self, topic):
        """Of the records ever written to it."""
        wanted = dict.fromkeys(self._places(topic), OffsetSpec.latest())
        return sum(each.result().offset for each in self._admin.list_offsets(wanted).values())

    def keep_busy(self, seconds, each_second=lambda: None):
        """As fast as they are priced, and never two ticks of an issuer waiting. Gives the rate."""
        first, sent, started = self.count(Topic.PRICES), 0, time.monotonic()
        for _ in _for(seconds, each_second, 0.02):
            room = self._issuers // 3 - (sent - (self.count(Topic.PRICES) - first))
            self.send_ticks(room)
            sent += room
        wait_for(lambda: self.count(Topic.PRICES) - first >= sent, "the last ticks", 20)
        return sent / (time.monotonic() - started)

    def send_at(self, rate, seconds, each_second=lambda: None):
        """Gives the rate that it managed."""
        sent = 0
        for elapsed in _for(seconds, each_second, 0.01):
            batch = min(int(elapsed * rate) - sent, 5000)
            self.send_ticks(batch)
            sent += batch
        self.flush()
        return sent / seconds

    @contextmanager
    def arrivals(self, topic, name_of=tick_time):
        """Gives a dictionary that fills with when each name is first seen, and its record's key."""
        config = {"group.id": "unused", "enable.auto.commit": False, "socket.nagle.disable": True}
        consumer, seen, stop = kafka.Consumer(self._config | config), {}, threading.Event()
        consumer.assign(self._places(topic, kafka.OFFSET_END))

        def watch():
            while not stop.is_set():
                if record := consumer.poll(0.1):
                    seen.setdefault(name_of(record.value()), (time.perf_counter(), record.key()))

        with ThreadPoolExecutor(1) as thread:
            watching = thread.submit(watch)
            try:
                time.sleep(1)
                yield seen
            finally:
                stop.set()
                watching.result()
                consumer.close()

    def latencies(self, topic, rate, seconds, rate_tick_seconds=None):
        """Of every tick, from before it is sent until a consumer of `topic` has its result."""
        with self.arrivals(topic) as seen:
            sent = self.send_evenly(rate, seconds, rate_tick_seconds)
            wait_for(lambda: sent.keys() <= seen.keys(), "every tick's result", 30)
        return [seen[tick][0] - at for tick, (at, _) in sent.items()]

    def send_evenly(self, rate, seconds, rate_tick_seconds=None):
        """Gives, by each tick's `ts`, when it was sent and its key."""
        sent, started = {}, time.perf_counter()
        for number in range(rate * seconds):
            time.sleep(max(started + number / rate - time.perf_counter(), 0))
            key, value = self._next_tick()
            if rate_tick_seconds and number % (rate * rate_tick_seconds) == 0:
                self.send_rate_tick()
            sent[tick_time(value)] = time.perf_counter(), key
            self.send(self._quotes, key, value)
        return sent
