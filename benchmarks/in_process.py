"""The rows that need no broker."""

import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import timedelta
from itertools import chain, count, islice
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector

from benchmarks import quantlib_peer, standard
from benchmarks.standard import BOOK, SPREADS_BP, TODAY
from pricing import Bond, Cds, CreditCurve, Portfolio, cds_maturity
from schemas.decoding import encode_message
from schemas.topics import Topic
from streams.commands.main import main
from streams.repricer.issuer import ONLY_PRICES
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.warm_up import warm_up
from tests.support.mark_accuracy import read

_ROUNDS = 9
# QuantLib's bond engine puts every default in the middle of a coupon period.
_LARGEST_GAPS = (0.03, 0.5, 0.005, 0.03)


def _seconds(work, repeats=1):
    started = perf_counter()
    for _ in range(repeats):
        work()
    return (perf_counter() - started) / repeats


def in_turns(*works):
    """The seconds of each (work, repeats), at the speed of the last one's median round.

    Each is compared with the last within a round, since the machine's speed changes between them.
    """
    rounds = np.array([[_seconds(*work) for work in works] for _ in range(_ROUNDS)])
    last = rounds[:, -1:]
    return (np.median(rounds / last, axis=0) * np.median(last)).tolist()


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
    """Through the library's public calls, beside QuantLib's. Each tick moves the first quote."""

    def __init__(self):
        self._rates, self._moves = _discount(priced(standard.rates())), count()
        terms = ("coupon_pct", "maturity", "notional")
        self.instruments = [
            *(Bond(**{name: getattr(bond, name) for name in terms}) for bond in standard.bonds(0)),
            *(Cds(maturity=cds_maturity(TODAY, tenor), coupon_bp=100) for tenor in SPREADS_BP),
        ]
        self._portfolio = Portfolio(self.instruments)
        self.peer = quantlib_peer.Issuer(quantlib_peer.Rates(self._rates))

    def _next_spread(self):
        return SPREADS_BP["6M"] + next(self._moves) % 2

    def _curve(self):
        return CreditCurve.bootstrap(self._rates, SPREADS_BP | {"6M": self._next_spread()})

    def as_portfolio(self):
        found = self._curve().measure(self._portfolio)
        return found.dirty_price, found.pv, found.cs01_by_tenor

    def one_at_a_time(self):
        curve = self._curve()
        return [(curve.price(each), curve.risk(each)) for each in self.instruments]

    def peer_tick(self):
        self.peer.quotes[0].setValue(self._next_spread() * 1e-4)
        self.peer.values_and_cs01()


def check_agreement(dirty_prices, values, cs01_by_tenor, peer):
    """Returns the largest gaps, in words."""
    _, buckets = peer.values_and_cs01()
    bond_count = len(peer.bonds)
    prices = [bond.settlementValue() / bond.notional() * 100 for bond in peer.bonds]
    bond_gap = np.abs(dirty_prices[:bond_count] - prices).max()
    cds_gap = np.abs(values[bond_count:] - peer.cash_amounts()).max()
    misses = (cs01_by_tenor - np.transpose(buckets)) / cs01_by_tenor.sum(axis=1, keepdims=True)
    cs01_gap, bucket_gap = np.abs(misses.sum(axis=1)).max(), np.abs(misses).max()
    np.testing.assert_array_less([bond_gap, cds_gap, cs01_gap, bucket_gap], _LARGEST_GAPS)
    prices = f"bonds {bond_gap:.3f} points, CDS {cds_gap:.2f} on a million"
    return f"{prices}, CS01 {cs01_gap:.2%}, a bucket {bucket_gap:.1%} of the CS01"


def quantlib_seconds():
    return in_turns((StandardIssuer().peer_tick, 30))[0]


def kernels(report, _):
    issuer = StandardIssuer()
    gaps = check_agreement(*issuer.as_portfolio(), issuer.peer)
    report.figure("Largest gaps from QuantLib on the standard issuer", gaps)
    whole, singly, theirs = in_turns(
        (issuer.as_portfolio, 2000), (issuer.one_at_a_time, 200), (issuer.peer_tick, 30)
    )
    work = "The library: bootstrap, prices and bucketed CS01"
    beside_quantlib(report, f"{work} of a `Portfolio`", whole, theirs)
    beside_quantlib(report, f"{work}, one instrument at a time", singly, theirs)


def beside_quantlib(report, work, ours, theirs):
    report.ratio(work, _micro(ours), "QuantLib", milli(theirs), theirs / ours)


def seconds_in_replay(folder, opening, ticks, count, *options):
    """Of one tick, from a file to JSON lines, and of QuantLib's tick in turns with it."""
    path = folder / "ticks.jsonl"
    messages = chain(opening, islice(ticks, count))
    path.write_bytes(b"".join(encode_message(message) + b"\n" for message in messages))

    def run():
        with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
            assert not main(["replay", str(path), *options], standalone_mode=False)

    whole, theirs = in_turns((run, 1), (StandardIssuer().peer_tick, 30))
    return whole / count, theirs


def replay(report, folder):
    times = seconds_in_replay(folder, standard.inputs(1), standard.cds_ticks(1), 5_000)
    work = "One CDS tick in `replay`: JSON in, all four outputs encoded, marks included"
    beside_quantlib(report, work, *times)
    only = "--only", "prices"
    times = seconds_in_replay(folder, standard.inputs(1), standard.cds_ticks(1), 5_000, *only)
    beside_quantlib(report, "One CDS tick in `replay`, from JSON to `prices`", *times)
    times = seconds_in_replay(folder, standard.inputs(1), standard.bond_ticks(), 5_000)
    beside_quantlib(report, "One bond tick in `replay`, with its peers' marks", *times)


def _published(repricer, name):
    """Reprices, and reads what `check_agreement` needs from one issuer's outputs."""
    (records,) = [dict(each) for issuer, each, _ in repricer.reprice_all() if issuer == name]
    values, risk = (json.loads(records[t])["instruments"] for t in (Topic.FAIR_VALUES, Topic.RISK))
    columns = ([row.get(name, np.nan) for row in values] for name in ("dirty_price", "pv"))
    return *map(np.array, columns), np.array([row["cs01_by_tenor"] for row in risk])


def sweep(report, _):
    repricer, numbers = priced(standard.inputs(BOOK)), count()
    rates = quantlib_peer.Rates(_discount(repricer))
    peers = [quantlib_peer.Issuer(rates, number) for number in range(BOOK)]
    for peer in peers:
        peer.values()

    def tick():
        repricer.take(standard.rate_tick(next(numbers)))
        reprice(repricer)

    shares = (peers[first::_ROUNDS] for first in range(_ROUNDS))

    def share_of_peer_tick():
        for peer in next(shares):
            peer.values_and_cs01()

    tick()
    linking = _seconds(lambda: rates.link(_discount(repricer)))
    ours, share = in_turns((tick, 1), (share_of_peer_tick, 1))
    theirs = linking + _ROUNDS * share
    repricer.take(standard.rate_tick(next(numbers)))
    published = _published(repricer, standard.name(0))
    rates.link(_discount(repricer))
    check_agreement(*published, peers[0])
    work = f"A rate tick on {BOOK:,} issuers, until all are encoded"
    report.ratio(work, milli(ours), "QuantLib", f"{theirs:.1f} s", theirs / ours)


def real_market(report, _):
    """Callables and curves that are fitted to bonds cost far more than the standard issuer does."""
    if not (shared := os.environ.get("HAZARDLINE_SHARED")):
        report.figure("A real market", "not run: HAZARDLINE_SHARED names no real market data")
        return

    def sweeping(messages):
        repricer, minutes = priced(messages), count(1)
        rate = next(each for each in messages if each.type == "rate_quote")
        repricer.refit_sectors()

        def tick():
            n = next(minutes)
            ts, level = rate.ts + timedelta(minutes=n), rate.rate_pct + n / 1000
            repricer.take(replace(rate, ts=ts, rate_pct=level))
            for _ in repricer.reprice_all(ONLY_PRICES):
                pass

        tick()
        return (tick, 1), len(repricer.issuers)

    real, issuers = sweeping(read(Path(shared, "market/whole-2021-12-31.jsonl")))
    ours, theirs = in_turns(real, sweeping(list(standard.inputs(issuers)))[0])
    work = f"A rate tick to `prices` on a real market of {issuers:,} issuers"
    report.ratio(work, milli(ours), "As many standard issuers", milli(theirs), theirs / ours)


def no_cds(report, _, bond_count=200):
    def ticking(messages):
        repricer, ticks = priced(messages), standard.bond_ticks(bond_count)

        def tick():
            repricer.take(next(ticks))
            for _ in repricer.reprice_all(ONLY_PRICES):
                pass

        return tick, 30

    messages = list(standard.inputs(1, bond_count))
    fitted = [each for each in messages if each.type != "cds_quote"]
    ours, theirs = in_turns(ticking(fitted), ticking(messages))
    work = f"A bond tick to `prices`, on an issuer with {bond_count} bonds and no CDS"
    report.ratio(work, _micro(ours), "The same with CDS", _micro(theirs), theirs / ours)


def _resident_bytes():
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    return registry.get_sample_value("process_resident_memory_bytes") or float("nan")


def _cost_of(issuers, bond_count):
    warm_up()
    empty, repricer = _resident_bytes(), priced(standard.inputs(issuers, bond_count))
    ticks = iter(list(islice(standard.cds_ticks(issuers), issuers + _ROUNDS * 2000)))

    def tick():
        repricer.take(next(ticks))
        reprice(repricer)

    size = (_resident_bytes() - empty) / issuers
    _seconds(tick, issuers)  # an issuer's first tick also solves its opening quotes
    return f"{_micro(in_turns((tick, 2000))[0])} a tick, {size / 1000:,.0f} kB an issuer"


def scaling(report, _):
    for issuers, bond_count in ((BOOK, 20), (10 * BOOK, 20), (BOOK // 4, 200)):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            cost = fresh.submit(_cost_of, issuers, bond_count).result()
        report.figure(f"{issuers:,} issuers of {bond_count} bonds, in one process", cost)


def start(report, folder):
    compiling = [sys.executable, "-c", "from streams.warm_up import warm_up; warm_up()"]
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    seconds = _seconds(lambda: subprocess.run(compiling, env=empty_cache, check=True))
    report.figure("First start, which compiles the kernels", f"{seconds:.0f} s")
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
