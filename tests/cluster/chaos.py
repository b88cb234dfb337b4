"""`make chaos`: seeded random faults under a steady feed, on three brokers and two workers.

It ends by itself, and fails unless nothing was lost. Everything runs on loopback.
"""

import os
import signal
import time
from collections import Counter
from pathlib import Path
from random import Random
from statistics import median
from tempfile import mkdtemp

import click

from streams.warm_up import warm_up
from tests.cluster.feed import ALERT_SETTINGS, SteadyFeed, wait_until_shared
from tests.support.apache_kafka import ThreeBrokers
from tests.support.services import Stack

_WEIGHTS = {
    "kill_worker": 4,
    "pause_worker": 4,
    "replace_worker": 4,
    "kill_while_joining": 2,
    "hang_broker": 3,
    "kill_broker": 1,
    "stop_broker": 1,
    "kill_worker_while_broker_hangs": 1,
}


class Chaos:
    def __init__(self, brokers, stack, feed, random):
        self._brokers, self._stack, self._feed, self._random = brokers, stack, feed, random
        self.workers = [self._start(), self._start()]
        self._away = None  # a broker that may not have caught up yet

    def _start(self):
        return self._stack.worker(ready=False)

    def _take_worker(self):
        return self.workers.pop(self._random.randrange(len(self.workers)))

    def _sleep(self, short, long):
        """Half of the time for less than it takes the cluster to notice."""
        time.sleep(self._random.uniform(*self._random.choice([(0.2, short), (short, long)])))

    def kill_worker(self):
        self._take_worker().kill()
        self.workers.append(self._start())

    def pause_worker(self):
        worker = self._random.choice(self.workers)
        worker.send_signal(signal.SIGSTOP)
        self._sleep(5, 12)
        worker.send_signal(signal.SIGCONT)

    def replace_worker(self):
        """Two rebalances, of which the second may cut into the first."""
        leaving = self._take_worker()
        self.workers.append(self._start())
        time.sleep(self._random.uniform(0, 5))
        assert leaving.stop() == 0, leaving.output

    def kill_while_joining(self):
        newcomer = self._start()
        newcomer.wait_until(lambda: newcomer.get("/healthz")[0], "the worker to start")
        time.sleep(self._random.uniform(0, 2))
        newcomer.kill()

    def _take_broker(self):
        """Only one is ever away, since two of three take the cluster with them."""
        if self._away:
            self._brokers.wait_until_whole()
            self._brokers.restore_leaders()
        self._away = self._random.choice(list(self._brokers.nodes))
        return self._brokers.nodes[self._away]

    def hang_broker(self, meanwhile=lambda: None):
        broker = self._take_broker()
        broker.send_signal(signal.SIGSTOP)
        meanwhile()
        self._sleep(7, 18)
        broker.send_signal(signal.SIGCONT)

    def kill_worker_while_broker_hangs(self):
        self.hang_broker(self.kill_worker)

    def kill_broker(self, number=signal.SIGKILL):
        self._take_broker().stop(number, 90)
        self._sleep(2, 10)
        self._brokers.start(self._away)

    def stop_broker(self):
        self.kill_broker(signal.SIGTERM)

    def cause(self, fault):
        """Returns the longest that any issuer was silent."""
        self._feed.stir(1, again=True)
        began = time.monotonic()
        getattr(self, fault)()
        wait_until_shared(*self.workers)
        return self._feed.wait_until_all_speak(since=began)


@click.command()
@click.option("--faults", type=click.IntRange(1, 500), default=100, show_default=True)
@click.option("--seed", type=int, default=1, show_default=True)
def main(faults, seed):
    warm_up()
    random, folder, started = Random(seed), Path(mkdtemp(prefix="hazardline-chaos-")), time.time()
    plan = random.choices(list(_WEIGHTS), list(_WEIGHTS.values()), k=faults)
    click.echo(f"Logs: {folder}")
    brokers = ThreeBrokers(folder)
    stack, silences = Stack(brokers.address, folder, alerts=ALERT_SETTINGS), []
    try:
        feed = SteadyFeed(stack, round_seconds=0.5, most_rounds=1_000 + 200 * faults)
        try:
            chaos = Chaos(brokers, stack, feed, random)
            wait_until_shared(*chaos.workers)
            feed.run_for(12)
            for number, fault in enumerate(plan, 1):
                silences.append(chaos.cause(fault))
                load = os.getloadavg()[0]
                click.echo(f"{number:3} {fault}: silent for {silences[-1]:.1f} s, load {load:.1f}")
            feed.finish_and_check(may_be_late=True)
        finally:
            feed.stop()
    finally:
        for process in stack.processes:
            process.kill()
        brokers.close()
    click.echo(", ".join(f"{count} {fault}" for fault, count in Counter(plan).most_common()))
    click.echo(
        f"{faults} faults in {(time.time() - started) / 60:.0f} minutes. Of {len(feed.sent):,} "
        f"messages and {feed.dislocations.total()} alerts none was lost, and no alert had two ids. "
        f"Silence: {median(silences):.1f} s at the median, and {max(silences):.1f} s at most."
    )


if __name__ == "__main__":
    main()
