"""The rows that need no broker."""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from itertools import chain, count, islice
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector

from benchmarks import quantlib_peer, standard
from benchmarks.standard import BOOK, SPREADS_BP, TODAY
from pricing.valuation.engine import Engine
from schemas.decoding import encode_message
from schemas.inputs import BondQuote
from streams.commands.main import main
from streams.repricer.day_plan import plan_day
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.warm_up import warm_up

_ROUNDS, _SPREADS = 9, list(SPREADS_BP.values())
# QuantLib's bond engine puts every default in the middle of a coupon period.
_LARGEST_GAPS = (0.03, 0.5, 0.005, 0.03)


def _seconds(work, repeats=1):
    started = perf_counter()
    for _ in range(repeats):
        work()
    return (perf_counter() - started) / repeats


def in_turns(*works):
    """The median seconds of each (work, repeats), taking turns so that noise falls on all alike."""
    rounds = [[_seconds(*work) for work in works] for _ in range(_ROUNDS)]
    return [median(times) for times in zip(*rounds, strict=True)]


def priced(messages):
    repricer = Repricer(Settings())
    for message in messages:
        repricer.take(message)
    reprice(repricer)
    return repricer


def reprice(repricer):
    for _ in repricer.reprice_all():
        pass


def _discount(repricer):
    return repricer.rates.of("USD").on(TODAY).curve


class StandardIssuer:
    """Ours, without bond quotes and so without edges, beside QuantLib's."""

    def __init__(self):
        repricer = priced(m for m in standard.inputs(1) if not isinstance(m, BondQuote))
        plan = plan_day(repricer.issuers[standard.name(0)].inputs, TODAY, Settings().zone)
        self.engine, self._moves = Engine(_discount(repricer), plan.setup), count()
        self.peer = quantlib_peer.Issuer(quantlib_peer.Rates(_discount(repricer)))
        for pillar in range(len(SPREADS_BP)):
            self._quote(pillar, 0)
        self.engine.run()

    def _quote(self, pillar, move):
        level = _SPREADS[pillar] + move
        self.engine.set_quote(standard.BONDS + pillar, "par_spread_bp", None, level, None)

    def tick(self, pillar=0):
        self._quote(pillar, next(self._moves) % 2)
        self.engine.run()

    def peer_tick(self):
        self.peer.quotes[0].setValue((SPREADS_BP["6M"] + next(self._moves) % 2) * 1e-4)
        self.peer.values_and_cs01()


def check_agreement(ours, peer):
    """`ours` is an engine's results. Returns the largest gaps, in words."""
    _, buckets = peer.values_and_cs01()
    bond_count = len(peer.bonds)
    prices = [bond.settlementValue() / bond.notional() * 100 for bond in peer.bonds]
    bond_gap = np.abs(ours.rows["dirty_price"][:bond_count] - prices).max()
    cds_gap = np.abs(ours.rows["pv"][bond_count:] - peer.cash_amounts()).max()
    misses = (ours.cs01_by_tenor - np.transpose(buckets)) / ours.rows["cs01"][:, None]
    cs01_gap, bucket_gap = np.abs(misses.sum(axis=1)).max(), np.abs(misses).max()
    np.testing.assert_array_less([bond_gap, cds_gap, cs01_gap, bucket_gap], _LARGEST_GAPS)
    prices = f"bonds {bond_gap:.3f} points, CDS {cds_gap:.2f} on a million"
    return f"{prices}, CS01 {cs01_gap:.2%}, a bucket {bucket_gap:.1%} of the CS01"


def quantlib_seconds():
    return in_turns((StandardIssuer().peer_tick, 30))[0]


def kernels(report, _):
    issuer = StandardIssuer()
    gaps = check_agreement(issuer.engine.results, issuer.peer)
    report.figure("Largest gaps from QuantLib on the standard issuer", gaps)
    ours, theirs = in_turns((issuer.tick, 3000), (issuer.peer_tick, 30))
    work = "Standard issuer: recalibrate, price, bucketed CS01"
    report.ratio(work, _micro(ours), "QuantLib", milli(theirs), theirs / ours, "60x, 150x")
    cold, *rest = in_turns(*[(lambda k=k: issuer.tick(k), 2000) for k in (0, 5, 7)])
    saved = ", ".join(f"{_micro(each)} ({1 - each / cold:.0%} saved)" for each in rest)
    what = "The same from the first pillar, which is a cold bootstrap; the 5Y; the last"
    report.figure(what, f"{_micro(cold)}, {saved}")


def replay(report, folder, ticks=5_000):
    path = folder / "ticks.jsonl"
    messages = chain(standard.inputs(1), islice(standard.cds_ticks(1), ticks))
    path.write_bytes(b"".join(encode_message(message) + b"\n" for message in messages))

    def run():
        with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
            assert not main(["replay", str(path)], standalone_mode=False)

    whole, theirs = in_turns((run, 1), (StandardIssuer().peer_tick, 30))
    work, ours = "One CDS tick in `replay`: JSON in, all four outputs encoded", whole / ticks
    report.ratio(work, _micro(ours), "QuantLib", milli(theirs), theirs / ours, "15x, 50x")


def sweep(report, _):
    repricer, numbers = priced(standard.inputs(BOOK)), count()
    rates = quantlib_peer.Rates(_discount(repricer))
    peers = [quantlib_peer.Issuer(rates) for _ in range(BOOK)]
    for peer in peers:
        peer.values()

    def tick():
        repricer.take(standard.rate_tick(next(numbers)))
        reprice(repricer)

    def peer_tick():
        rates.link(_discount(repricer))
        for peer in peers:
            peer.values_and_cs01()

    (ours,), theirs = in_turns((tick, 1)), _seconds(peer_tick)
    check_agreement(repricer.issuers[standard.name(0)]._valuation._engine.results, peers[0])
    work = f"A rate tick on {BOOK:,} issuers, until all are encoded"
    report.ratio(work, milli(ours), "QuantLib", f"{theirs:.1f} s", theirs / ours, "15x, 100x")


def _resident_bytes():
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    return registry.get_sample_value("process_resident_memory_bytes") or float("nan")


def _cost_of(issuers, bond_count):
    warm_up()
    empty, repricer = _resident_bytes(), priced(standard.inputs(issuers, bond_count))
    ticks = iter(list(islice(standard.cds_ticks(issuers), _ROUNDS * 2000)))

    def tick():
        repricer.take(next(ticks))
        reprice(repricer)

    size = (_resident_bytes() - empty) / issuers
    return f"{_micro(in_turns((tick, 2000))[0])} a tick, {size / 1000:,.0f} kB an issuer"


def scaling(report, _):
    for issuers, bond_count in ((BOOK, 20), (10 * BOOK, 20), (BOOK // 4, 200)):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            cost = fresh.submit(_cost_of, issuers, bond_count).result()
        report.figure(f"{issuers:,} issuers of {bond_count} bonds, in one process", cost)


def start(report, _):
    commands = {"`--help`": ["--help"]}
    if shared := os.environ.get("HAZARDLINE_SHARED"):
        day = Path(shared, "market/2024-12-13.jsonl")
        commands["`price` on a real day of 126 issuers and 905 bonds"] = ["price", day]
    for what, arguments in commands.items():
        command = [sys.executable, "-m", "streams", *arguments]
        work = (lambda c=command: subprocess.run(c, stdout=subprocess.DEVNULL, check=True), 1)
        report.figure(f"Warm start: {what}", f"{in_turns(work)[0]:.2f} s")


def _micro(seconds):
    return f"{seconds * 1e6:,.0f} µs"


def milli(seconds):
    return f"{seconds * 1e3:,.{1 if seconds < 0.1 else 0}f} ms"
