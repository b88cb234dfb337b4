import signal
import time

from streams.kafka.embedded import free_port, is_listening
from tests.support import ticks
from tests.support.command_line import hazardline
from tests.support.services import HAZARDLINE, Process, Stack, environment, wait_for


def run_until_ctrl_c(folder, *flags):
    """Returns all that it printed."""
    port, env = free_port(), environment() | {"TMPDIR": str(folder / "temporary")}
    (folder / "temporary").mkdir(exist_ok=True)
    broker = Process([*HAZARDLINE, "broker", "--port", port, *flags], folder / f"{port}.log", env)
    try:
        broker.wait_until(lambda: is_listening(port) and "Ctrl-C" in broker.output, "the broker")
        broker.stop(signal.SIGINT)
    finally:
        broker.kill()
    return broker.output


def test_an_empty_broker_leaves_nothing_and_prints_no_false_error(tmp_path):
    assert "GLIBC" not in run_until_ctrl_c(tmp_path, "--empty")
    wait_for(lambda: not any((tmp_path / "temporary").iterdir()), "its folder to go", 10)


def test_an_empty_broker_keeps_its_topics_off_the_disk(tmp_path):
    port, temporary = free_port(), tmp_path / "temporary"
    temporary.mkdir()
    env = environment() | {"TMPDIR": str(temporary)}
    broker = Process([*HAZARDLINE, "broker", "--port", port, "--empty"], tmp_path / "log", env)
    try:
        broker.wait_until(lambda: is_listening(port) and not any(temporary.iterdir()), "the broker")
        stack = Stack(f"127.0.0.1:{port}", tmp_path)
        stack.feed(ticks.rates())
        time.sleep(2)  # in which it would have saved them
        assert len(stack.records("rates")) == len(ticks.rates())
        assert list(temporary.iterdir()) == []
    finally:
        broker.kill()


def test_it_says_when_it_starts_on_saved_topics(tmp_path):
    first, second = (run_until_ctrl_c(tmp_path, "--data-dir", tmp_path / "data") for _ in "12")
    assert ("--empty" in first, "--empty" in second) == (False, True)


def test_empty_never_touches_a_data_folder(tmp_path):
    result = hazardline("broker", "--empty", "--data-dir", tmp_path)
    assert result.exit_code == 2
    assert "not both" in result.stderr
