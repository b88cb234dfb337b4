import re
import signal
from datetime import UTC, datetime
from statistics import median

import pytest

from streams.history.reader import History
from streams.kafka.embedded import is_listening
from tests.support.services import HAZARDLINE, Process, environment, hazardline, http_get, wait_for

pytestmark = pytest.mark.usefixtures("broker")


def ports(output):
    return [int(port) for port in re.findall(r"^\w+: +\S*127.0.0.1:(\d+)", output, re.MULTILINE)]


def test_it_ends_by_itself_with_a_summary():
    result = hazardline("demo", "--duration", 3, "--issuers", 5, http_port=0, dashboard_port=0)
    assert result.returncode == 0, result.stderr
    assert re.search(
        r"Published for 5 issuers: \d+ prices, \d+ curves, .* 0 rejected", result.stdout
    )
    assert [is_listening(port) for port in ports(result.stdout)] == [False] * 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["ctrl_c", "killed"])
def test_it_leaves_no_process_behind(tmp_path, number):
    env = environment(http_port=0, dashboard_port=0) | {"TMPDIR": str(tmp_path)}
    demo = Process([*HAZARDLINE, "demo", "--issuers", 5], tmp_path / "demo.log", env)
    try:
        demo.wait_until(lambda: " curve " in demo.output, "the feed")
        dashboard, metrics, _ = ports(demo.output)
        assert (http_get(dashboard, "/")[0], http_get(metrics, "/readyz")[0]) == (200, 200)
        past = History(re.search(r"hazardline history (\S+)", demo.output)[1])
        today = datetime.now(UTC).date()
        demo.wait_until(lambda: past.days()[-1] >= today, "the recorder")
        bonds = [row for row in past.changes().rows if row["basis_bp"] is not None]
        assert min(row["basis_days"] for row in bonds) > 60
        assert 0 < median(abs(row["change"]) for row in bonds) < 1
        assert demo.stop(number) == (0 if number == signal.SIGINT else -number)
    finally:
        demo.kill()
    wait_for(lambda: not any(map(is_listening, ports(demo.output))), "its processes to end", 10)
