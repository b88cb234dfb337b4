"""Real processes on loopback: brokers, workers and commands."""

import asyncio
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from itertools import count
from pathlib import Path
from signal import SIGTERM

from prometheus_client.parser import text_string_to_metric_families

from schemas.decoding import Decoder
from schemas.topics import ISSUER_OUTPUTS, Topic
from streams.kafka.admin import open_admin
from streams.kafka.embedded import free_port, is_listening
from streams.kafka.feeding import open_feeder
from streams.settings import Settings
from streams.worker import manifest
from tests.support import command_line, librdkafka

ROOT = Path(__file__).parents[2]
# Another checkout to take the commands from, to see that a test fails on an earlier release.
TESTED = Path(os.environ.get("HAZARDLINE_TESTED", ROOT))
HAZARDLINE = [sys.executable, "-m", "streams"]
_OF_AN_ISSUER = ("curve", "fair_values", "edges", "risk")
_numbers = count(1)
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, what="the condition", seconds=90, pause=0.1):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(pause)
    return value


def http_get(port, path):
    """The status, or None where nothing answers, and the text."""
    try:
        with _direct.open(f"http://127.0.0.1:{port}{path}", timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return None, ""


def environment(**settings):
    clean = {name: value for name, value in os.environ.items() if "HAZARDLINE_" not in name}
    return clean | {
        f"HAZARDLINE_{name.upper()}": json.dumps(value) if isinstance(value, dict) else str(value)
        for name, value in settings.items()
    }


def hazardline(*arguments, stdin=None, checkout=TESTED, **settings):
    """Runs a command to its end."""
    return subprocess.run(
        [*HAZARDLINE, *map(str, arguments)],
        input=stdin,
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=240,
        cwd=checkout,
    )


def json_lines(messages):
    return "".join((m if isinstance(m, str) else json.dumps(m)) + "\n" for m in messages)


def _read_by(command, messages, settings, statuses=(0,)):
    """The lines that it prints. In this process where it can be, which saves two seconds."""
    if TESTED == ROOT and threading.current_thread() is threading.main_thread():
        env = environment(**settings)
        result = command_line.hazardline(*command, stdin=json_lines(messages), env=env)
        assert result.exit_code in statuses, result.stderr
    else:
        result = hazardline(*command, stdin=json_lines(messages), **settings)
        assert result.returncode in statuses, result.stderr
    return result.stdout.splitlines()


class Process:
    def __init__(self, command, log, env=None, checkout=TESTED):
        self.log = Path(log)
        with self.log.open("ab") as file:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                env=env,
                cwd=checkout,
                # A paused process in our own group would be hung up on if our shell ended.
                start_new_session=True,
            )

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    @property
    def is_running(self):
        return self.popen.poll() is None

    def send_signal(self, number):
        self.popen.send_signal(number)

    def stop(self, number=SIGTERM, seconds=30):
        """Returns the exit status."""
        self.send_signal(number)
        return self.popen.wait(seconds)

    def kill(self):
        self.stop(signal.SIGKILL)

    def wait_until(self, condition, what, seconds=180):
        def holds():
            assert self.is_running, self.output
            return condition()

        return wait_for(holds, what, seconds)


class Worker(Process):
    def __init__(self, log, env, launcher=(), checkout=TESTED):
        super().__init__([*launcher, *HAZARDLINE, "worker", "--http-port", 0], log, env, checkout)

    @property
    def port(self):
        """Its own choice, since a port that we found free may be taken before it listens."""
        found = re.search(r"Metrics: http://127.0.0.1:(\d+)/", self.output)
        return found and int(found[1])

    def get(self, path):
        return http_get(port, path) if (port := self.port) else (None, "")

    @property
    def is_ready(self):
        return self.get("/readyz")[0] == 200

    def wait_until_ready(self):
        self.wait_until(lambda: self.is_ready, "the worker to be ready")
        return self

    def metric(self, name, **labels):
        """Summed over the labels that are not given."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name in (name, f"hazardline_{name}")
            and labels.items() <= sample.labels.items()
        )


class EmbeddedBroker(Process):
    def __init__(self, folder, port=None):
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        command = [*HAZARDLINE, "broker", "--port", self.port, "--data-dir", folder / "data"]
        super().__init__(command, folder / "broker.log", environment())
        self.wait_until(lambda: is_listening(self.port), "the broker")


class Stack:
    """One test's topics and processes. Keyword arguments are settings."""

    def __init__(self, address, folder, **settings):
        self.folder, self.processes = folder, []
        prefix = f"t{os.getpid()}-{next(_numbers)}."
        self.values = {"broker": address, "topic_prefix": prefix} | settings
        self.settings = Settings(**self.values)

    def _log(self, name):
        return self.folder / f"{name}-{next(_numbers)}.log"

    def start(self, *arguments, **settings):
        env = environment(**self.values | settings)
        self.processes.append(Process([*HAZARDLINE, *arguments], self._log(arguments[0]), env))
        return self.processes[-1]

    def worker(self, ready=True, launcher=(), checkout=TESTED, **settings):
        env = environment(**self.values | settings)
        worker = Worker(self._log("worker"), env, launcher, checkout)
        self.processes.append(worker)
        return worker.wait_until_ready() if ready else worker

    def run(self, *arguments, stdin=None, **settings):
        return hazardline(*arguments, stdin=stdin, **self.values | settings)

    def publish(self, messages):
        """Through the command. A message is a dictionary, or a line of text."""
        _read_by(["publish", "-"], messages, self.values)

    def feed(self, messages):
        """As `publish` sends them, without the seconds that a command takes to start."""

        async def feed():
            decoder = Decoder()
            async with open_feeder(self.settings) as feeder:
                for message in messages:
                    await feeder.send(decoder.validate(message))

        asyncio.run(feed())

    def topic(self, name):
        return self.settings.topic(name)

    def create_topics(self):
        async def create():
            async with open_admin(self.settings) as admin:
                # The last release's topics, which must stay as they are, lack the newer outputs.
                await admin.prepare(tuple(Topic) if self.settings.create_topics else [Topic.RATES])

        asyncio.run(create())

    def send(self, records):
        """As they are: each is a topic, a key, a value, and perhaps a partition and headers."""
        client, errors = librdkafka.producer(self.settings.broker), []

        def send(topic, key, value, partition=-1, headers=()):
            options = {"partition": partition, "headers": list(headers)}
            client.produce(self.topic(topic), value, key, on_delivery=note, **options)

        def note(error, _):
            errors.extend(filter(None, [error]))

        for record in records:
            send(*record)
        assert (client.flush(60), errors) == (0, [])

    def records(self, *topics):
        return librdkafka.read_all(self.settings.broker, list(map(self.topic, topics)))

    def messages(self, topic):
        return [json.loads(record.value) for record in self.records(topic) if record.value]

    def states(self):
        """The latest state record of each issuer."""
        last = {r.key: r.value for r in self.records(Topic.STATE) if r.key != manifest.KEY}
        return {key.decode(): value for key, value in last.items() if value}

    def latest(self, *topics):
        """By issuer and type."""
        last = {(r.topic, r.key): r.value for r in self.records(*topics or ISSUER_OUTPUTS)}
        return by_issuer_and_type(filter(None, last.values()))

    def wait_for_outputs(self, expected, seconds=90):
        deadline = time.monotonic() + seconds
        while (latest := self.latest()) != expected and time.monotonic() < deadline:
            time.sleep(0.3)
        wrong = [key for key in latest | expected if latest.get(key) != expected.get(key)]
        assert not wrong, (len(wrong), latest.get(wrong[0]), expected.get(wrong[0]))

    def wait_for_prices(self, messages):
        """Until `prices` is what `hazardline price` makes of them."""
        command = ["price", "-", "--only", "prices", "--format", "jsonl"]
        printed = _read_by(command, messages, {}, (0, 1))
        expected = {each["issuer"].encode(): each for each in map(json.loads, printed)}

        def latest():
            last = {record.key: record.value for record in self.records(Topic.PRICES)}
            return {key: json.loads(value) for key, value in last.items() if value}

        assert expected
        wait_for(lambda: latest() == expected, "the prices of `price`")

    def alerts(self):
        """Each once, since one may be published again."""
        return _by_id_and_state(self.messages(Topic.ALERTS))

    def rejections(self, at_least):
        wait_for(lambda: len(self.records(Topic.REJECTED)) >= at_least, "the rejections")
        return self.messages(Topic.REJECTED)

    def close(self):
        for process in self.processes:
            process.kill()
            print(f"--- {process.log.name}\n{process.output[-3000:]}")


def by_issuer_and_type(lines):
    messages = (json.loads(line) for line in lines)
    return {(m["issuer"], m["type"]): m for m in messages if m["type"] in _OF_AN_ISSUER}


def priced(messages):
    """What `hazardline price` makes of them."""
    return by_issuer_and_type(_read_by(["price", "-", "--format", "jsonl"], messages, {}, (0, 1)))


def _by_id_and_state(alerts):
    return {(alert["alert_id"], alert["state"]): alert for alert in alerts}


def replayed_alerts(messages, **settings):
    """Those that `hazardline replay` finds in them."""
    lines = _read_by(["replay", "-", "--only", "alert"], messages, settings)
    return _by_id_and_state(map(json.loads, lines))
