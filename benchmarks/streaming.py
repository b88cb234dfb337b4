"""The rows that run on Apache Kafka. The broker and the load share the machine with the worker."""

import json
import sys
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count, pairwise
from statistics import median

import numpy as np
from confluent_kafka import KafkaException

from benchmarks.in_process import milli, quantlib_seconds
from benchmarks.load import Load
from benchmarks.standard import BOOK
from schemas.topics import Topic
from tests.support.services import Process, Stack, wait_for

_TICK_RATE, _RATE_TICK_SECONDS, _LATENCY_SECONDS = 300, 5, 60
_BACKLOG, _PEER_BACKLOG, _BACKLOG_RATE = 400_000, 100_000, 2_000


@contextmanager
def serving(kafka, **settings):
    """A worker with the standard book, priced and at rest."""
    with topics(kafka, **settings) as (stack, load):
        load.open_book()
        worker = stack.worker()
        load.wait_until_quiet(worker)
        yield stack, load, worker


@contextmanager
def topics(kafka, **settings):
    stack = Stack(kafka.address, kafka.folder, **settings)
    try:
        yield stack, Load(stack)
    finally:
        for process in stack.processes:
            process.kill()
        # Or the next row would pay for compacting them.
        kafka.delete(*map(stack.topic, Topic))


def _faust(stack, *arguments):
    command = [sys.executable, "-m", "benchmarks.faust_peer", stack.settings.broker]
    command += [stack.settings.topic(Topic.CDS_QUOTES), *arguments]
    stack.processes.append(Process(command, stack.folder / f"{stack.settings.topic_prefix}log"))
    return stack.processes[-1]


def megabytes(worker):
    return worker.metric("process_resident_memory_bytes") / 1e6


def _stored_bytes(kafka, stack):
    logs = kafka.folder.glob(f"data/{stack.settings.topic_prefix}*/*.log")
    return sum(log.stat().st_size for log in logs)


def _turn(load, worker, seconds=8):
    """The rates of prices and of details, and then QuantLib's with the broker at rest."""
    before, started = load.count(Topic.RISK), time.monotonic()
    ours = load.keep_busy(seconds)
    details = (load.count(Topic.RISK) - before) / (time.monotonic() - started)
    load.wait_until_quiet(worker)
    return ours, details, 1 / quantlib_seconds()


def throughput(report, kafka):
    with serving(kafka) as (stack, load, worker):
        load.keep_busy(15)  # for the broker's own compiler
        conflated = worker.metric("conflated_ticks_total")
        rounds = [_turn(load, worker) for _ in range(5)]
        ours, details, theirs = map(median, zip(*rounds, strict=True))
        assert worker.metric("conflated_ticks_total") == conflated
        work = "Reprices a second to `prices`, through Kafka: one worker, no conflation"
        report.ratio(work, f"{ours:,.0f}", "QuantLib", f"{theirs:,.0f}", ours / theirs)
        report.figure("The detailed outputs meanwhile", f"{details:,.0f} issuers a second")
        report.figure(f"Memory of a worker with {BOOK:,} issuers", f"{megabytes(worker):.0f} MB")
        _overload(report, load, worker, ours)
        second = stack.worker()
        wait_for(lambda: second.metric("assigned_partitions"), "the second worker")
        load.wait_until_quiet(worker, second)
        both = load.keep_busy(15)
        report.figure("Reprices a second, two workers", f"{both:,.0f}, {both / ours:.2f}x of one")


def _overload(report, load, worker, capacity, seconds=20):
    sizes, lags, before = [], [], worker.metric("reprices_total")

    def sample():
        sizes.append(megabytes(worker))
        lags.append(worker.metric("consumer_lag_records"))

    with load.arrivals(Topic.CURVES) as seen:
        rate = load.send_at(10 * capacity, seconds, sample)
        rate_priced = (worker.metric("reprices_total") - before) / seconds
    times = defaultdict(list)
    for at, issuer in seen.values():
        times[issuer].append(at)
    assert len(times) == BOOK
    longest = max(later - at for each in times.values() for at, later in pairwise(each))
    report.figure(
        f"Overload: {rate:,.0f} ticks a second for {seconds} s",
        f"{rate_priced:,.0f} reprices a second; no issuer waited over {longest:.1f} s; "
        f"{sizes[0]:.0f} to {max(sizes):.0f} MB; lag at most {max(lags):,.0f} records",
    )
    load.wait_until_quiet(worker)


def alert_delay(report, kafka, seconds=40):
    at_once = {"warm_up_seconds": 0, "hold_seconds": 0, "level_bp": 10_000}
    with serving(kafka, alerts=at_once) as (_, load, worker):
        numbers = count()
        for name, send in (
            (f"{_TICK_RATE} ticks a second", partial(load.send_at, _TICK_RATE)),
            ("full load", load.keep_busy),
        ):
            send(15)
            with load.arrivals(Topic.ALERTS, lambda alert: json.loads(alert)["issuer"]) as seen:
                delays = _delays_of_alerts(load, send, numbers, seen, seconds)
            report.figure(
                f"From a dislocated quote to its alert, with no hold, at {name}",
                f"median {median(delays):.0f} s, at most {max(delays):.0f} s",
            )
            load.wait_until_quiet(worker)


def _delays_of_alerts(load, send, numbers, seen, seconds):
    """Of one dislocation a second. The load goes on until the last has its alert."""
    sent = {}
    send(seconds, lambda: sent.setdefault(load.dislocate(next(numbers)), time.perf_counter()))
    wait_for(lambda: send(10) and sent.keys() <= seen.keys(), "every alert", 180)
    return [seen[issuer][0] - at for issuer, at in sent.items()]


def catch_up(report, kafka):
    with serving(kafka) as (stack, load, worker):
        assert worker.stop() == 0
        load.send_ticks(_BACKLOG, _BACKLOG_RATE)
        load.flush()
        worker, samples = stack.worker(ready=False), []
        while (taken := worker.metric("ticks_total")) < _BACKLOG:
            assert worker.is_running, worker.output
            samples += [(time.perf_counter(), taken)] if taken else []
            time.sleep(0.25)
        ours = (samples[-1][1] - samples[0][1]) / (samples[-1][0] - samples[0][0])
        assert worker.wait_until_ready().stop() == 0
        peer = _faust(stack, "count", _PEER_BACKLOG)
        peer.wait_until(lambda: "rate " in peer.output, "the bare agent")
        theirs = float(peer.output.partition("rate ")[2].split()[0])
    work, beside = (
        "Ticks a second, catching up on a backlog and judging its alerts",
        "A bare Faust agent",
    )
    report.ratio(work, f"{ours:,.0f}", beside, f"{theirs:,.0f}", ours / theirs)


def _has_forwarded(load):
    with suppress(KafkaException):  # a topic that was just made has no leader yet
        return load.count(Topic.PRICES)
    return False


def latency(report, kafka):
    with serving(kafka) as (stack, load, worker):
        load.latencies(Topic.PRICES, _TICK_RATE, 15, _RATE_TICK_SECONDS)
        names = "sweep_seconds_sum", "sweep_seconds_count"
        before = list(map(worker.metric, names))
        ours = load.latencies(Topic.PRICES, _TICK_RATE, _LATENCY_SECONDS, _RATE_TICK_SECONDS)
        sweep = np.divide(*np.subtract(list(map(worker.metric, names)), before))
    with topics(kafka) as (stack, load):
        _faust(stack, "forward", stack.settings.topic(Topic.PRICES))
        load.send_ticks(1)
        wait_for(partial(_has_forwarded, load), "the forwarding agent")
        load.latencies(Topic.PRICES, _TICK_RATE, 15)
        theirs = load.latencies(Topic.PRICES, _TICK_RATE, _LATENCY_SECONDS)
    work = f"Tick to price at a consumer, with {_TICK_RATE} ticks a second and sweeps"
    for name, share in (("p99", 99), ("median", 50)):
        own, peer = (np.percentile(each, share) for each in (ours, theirs))
        beside = "A Faust agent that only forwards"
        report.ratio(f"{work}: {name}", milli(own), beside, milli(peer), peer / own)
    theirs = BOOK * quantlib_seconds()
    work = (
        f"A rate tick, until {BOOK:,} issuers' prices are sent, under {_TICK_RATE} ticks a second"
    )
    report.ratio(work, milli(sweep), "QuantLib", f"{theirs:.1f} s", theirs / sweep)


def compression(report, kafka):
    for codec in ("none", "lz4", "snappy", "zstd", "gzip"):
        with serving(kafka, compression=codec) as (stack, load, worker):
            names = ("published_bytes_total", "reprices_total")
            before = [*map(worker.metric, names), _stored_bytes(kafka, stack)]
            rate = load.keep_busy(5)
            after = [*map(worker.metric, names), _stored_bytes(kafka, stack)]
        raw, reprices, stored = np.subtract(after, before)
        report.figure(
            f"Compression `{codec}`, with state",
            f"{rate:,.0f} reprices and {raw / reprices * rate / 1e6:.0f} MB a second; "
            f"{stored / reprices / 1000:.1f} kB stored a reprice",
        )


def soak(report, kafka, minutes=15):
    with serving(kafka) as (_, load, worker):
        rates, sizes = [], []
        for _ in range(minutes):
            rates.append(load.keep_busy(60))
            sizes.append(megabytes(worker))
            print(f"{rates[-1]:,.0f} a second, {sizes[-1]:.0f} MB", file=sys.stderr)
    report.figure(
        f"Soak: {minutes} minutes at full load ({median(rates):,.0f} reprices a second)",
        f"{sizes[0]:.0f} MB after a minute, {sizes[-1]:.0f} at the end, {max(sizes):.0f} at most",
    )
