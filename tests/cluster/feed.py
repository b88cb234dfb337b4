"""A steady feed to run faults under, and what must hold once it ends."""

import json
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from random import Random

from schemas.decoding import Decoder
from schemas.topics import ISSUER_OUTPUTS, Topic, destination, key_of
from tests.support import librdkafka, ticks
from tests.support.services import priced, replayed_alerts, wait_for

ALERT_SETTINGS = {"warm_up_seconds": 10, "accept_after_seconds": 1e6}
ISSUERS = [f"N{number:02}" for number in range(24)]
_EVENT_SECONDS = 5  # of a round
PARTITIONS = 6


def wait_until_shared(*workers):
    def is_shared():
        for worker in workers:
            assert worker.is_running, worker.output
        counts = [worker.metric("assigned_partitions") for worker in workers]
        return all(counts) and sum(counts) == PARTITIONS and all(w.is_ready for w in workers)

    wait_for(is_shared, "the workers to share the partitions", pause=0.25)


def _as_sent(outputs):
    fields = {
        "edges": ("instruments", "id", "quote_ts", "market"),
        "risk": ("positions", "id", "notional"),
    }
    return {
        (issuer, kind): [
            [row[name] for name in fields[kind][1:]] for row in output[fields[kind][0]]
        ]
        for (issuer, kind), output in outputs.items()
        if kind in fields
    }


class SteadyFeed:
    """Each round quotes every issuer, and adds and removes positions that no later tick repeats."""

    def __init__(self, stack, round_seconds=0.25, most_rounds=2_400):
        self._stack, self._random = stack, Random(5)
        self._address = stack.settings.broker
        self._round_seconds, self._most_rounds = round_seconds, most_rounds
        self.sent, self.rounds, self._slowest_seconds = [], 0, 0.0
        self.dislocations, self._dislocated = Counter(), frozenset()
        self._heard, self._as_of = defaultdict(list), {}
        self._stopping = threading.Event()
        stack.create_topics()
        self.resume()

    def resume(self):
        self._stopping.clear()
        self._thread = ThreadPoolExecutor(2)
        self._running, self._listening = map(self._thread.submit, (self._run, self._listen))

    @property
    def event_seconds(self):
        return self.rounds * _EVENT_SECONDS

    def _round(self):
        number, random, time = self.rounds, self._random, self.event_seconds
        if number % 8 == 0:
            yield from ticks.rates(time, random.uniform(-0.005, 0.005))
        for issuer in ISSUERS:
            if number == 0:
                yield ticks.bond(issuer, notional=5e6)
            yield from ticks.cds_curve(issuer, 100 + random.uniform(-0.5, 0.5), time)
            price = (97 if issuer in self._dislocated else 100) + random.uniform(-0.02, 0.02)
            yield ticks.bond_quote(issuer, mid=price, time=time)
        issuer = ISSUERS[number % len(ISSUERS)]
        yield ticks.bond_quote(issuer, f"P{number}", 100 + random.uniform(-1, 1), time)
        yield ticks.bond(issuer, f"P{number}", notional=1000 * (number + 1))
        if (old := number - 2 * len(ISSUERS) - 1) >= 0 and old % 5:
            yield ticks.remove(ISSUERS[old % len(ISSUERS)], id=f"P{old}")
        if number % 5 == 3:
            yield ticks.remove(ISSUERS[(number - 2) % len(ISSUERS)], id=f"P{number - 2}")

    def _run(self):
        client, decoder, errors, sent_ms = librdkafka.producer(self._address), Decoder(), [], 0

        def on_delivery(error, record):
            errors.extend(filter(None, [error]))
            self._slowest_seconds = max(self._slowest_seconds, record.latency() or 0)

        while not self._stopping.is_set() and self.rounds < self._most_rounds:
            for message in self._round():
                self.sent.append(message)
                # Only the timestamps order a `remove` among the quotes, so it shares none.
                is_alone = message["type"] == "remove"
                sent_ms = max(time.time_ns() // 1_000_000, sent_ms + is_alone)
                decoded = decoder.validate(message)
                client.produce(
                    self._stack.topic(destination(decoded)),
                    json.dumps(message),
                    key_of(decoded),
                    timestamp=sent_ms,
                    on_delivery=on_delivery,
                )
                sent_ms += is_alone
            self.rounds += 1
            client.poll(0)
            time.sleep(self._round_seconds)
        assert (client.flush(90), errors) == (0, [])

    def run_for(self, rounds):
        end = self.rounds + rounds
        wait_for(lambda: self.rounds >= end or self._running.done(), "the feed")

    def stop(self):
        self._stopping.set()
        self._running.result()
        self._listening.result()
        self._thread.shutdown()

    def _issuers_with(self, state):
        """Those whose every dislocation has had an alert in that state."""
        alerts = self._stack.messages(Topic.ALERTS)
        ids = {(a["issuer"], a["alert_id"]) for a in alerts if a["state"] == state}
        counts = Counter(issuer for issuer, _ in ids)
        return {issuer for issuer, count in counts.items() if count >= self.dislocations[issuer]}

    def stir(self, count=2, again=False):
        """Ends the dislocations that have alerted, and starts others, to span the next fault."""
        idle = [issuer for issuer in ISSUERS if not self.dislocations[issuer]]
        idle += sorted(self._issuers_with("cleared"), key=self.dislocations.get) if again else []
        self._dislocated = (self._dislocated - self._issuers_with("opened")) | set(idle[:count])
        self.dislocations.update(idle[:count])

    def dislocate_the_rest(self):
        self.stir(len(ISSUERS))
        wait_for(lambda: self._issuers_with("opened") == set(ISSUERS), "every alert to open")

    def finish_and_check(self, may_be_late=False):
        """A late tick may change how quotes are carried, until all are quoted twice more."""
        self.dislocate_the_rest()
        self.stir()
        wait_for(lambda: self._issuers_with("cleared") == set(ISSUERS), "every alert to clear")
        self.stop()
        if may_be_late:
            expected = _as_sent(priced(self.sent))
            wait_for(lambda: _as_sent(self._stack.latest()) == expected, "every quote and position")
            self._requote_twice()
        else:
            self._check_alerts_equal_replay()
        self._stack.wait_for_outputs(priced(self.sent))
        self._check_one_id_each()
        assert self._stack.records(Topic.REJECTED) == []

    def _check_alerts_equal_replay(self):
        """That is promised only while ticks reach the broker within `lateness_seconds`."""
        found, replayed = self._stack.alerts(), replayed_alerts(self.sent, alerts=ALERT_SETTINGS)
        pairs = ((found.get(key), replayed.get(key)) for key in found | replayed)
        wrong = [pair for pair in pairs if pair[0] != pair[1]]
        assert not wrong, (f"a delivery took {self._slowest_seconds:.1f} s", len(wrong), wrong[:2])

    def _requote_twice(self):
        last = {}
        for message in self.sent:
            place = message.get("issuer"), message.get("id"), message.get("tenor")
            if message["type"] == "remove":
                last.pop(place, None)
            elif "ts" in message:
                last[place] = message
        for _ in range(2):
            self.rounds += 12
            again = [quote | {"ts": ticks.at(self.event_seconds)} for quote in last.values()]
            self._stack.feed(again)
            self.sent += again

    def _check_one_id_each(self):
        episodes = defaultdict(dict)
        for alert in self._stack.messages(Topic.ALERTS):
            episodes[alert["issuer"], alert["id"]][alert["alert_id"]] = alert["state"]
        assert {bond: list(states.values()) for bond, states in episodes.items()} == {
            (issuer, "B29"): ["cleared"] * self.dislocations[issuer] for issuer in ISSUERS
        }

    def wait_until_all_speak(self, since):
        """Until every issuer has a curve from a quote sent now. Gives the longest silence `since`.

        By the clock of a consumer, so that a record counts only once it can be read.
        """
        wanted = ticks.at(self.event_seconds)
        wait_for(
            lambda: all(self._as_of.get(n, "") >= wanted for n in ISSUERS), "every issuer", 120
        )
        times = self._heard.values()
        return max(later - at for each in times for at, later in pairwise(each) if later > since)

    def _listen(self):
        client, _ = librdkafka.consumer(self._address, [self._stack.topic(Topic.CURVES)])
        with closing(client):
            while not self._stopping.is_set():
                for record in client.consume(500, 0.05):
                    if record.error() is None:
                        self._heard[record.key()].append(time.monotonic())
                        as_of = json.loads(record.value())["as_of"]
                        self._as_of[record.key().decode()] = as_of or ""

    def steps_back(self):
        """The outputs that are older than the one before them under their key."""
        newest, older = {}, []
        for record in self._stack.records(*ISSUER_OUTPUTS):
            as_of, key = json.loads(record.value)["as_of"] or "", (record.topic, record.key)
            if as_of < newest.get(key, ""):
                older.append((*key, as_of, newest[key]))
            newest[key] = as_of
        return older
