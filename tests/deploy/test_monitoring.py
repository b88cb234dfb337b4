"""The scrape config, the rules and the Grafana dashboard, with a real Prometheus and worker."""

import json
import math
import re
import subprocess
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml

from streams.kafka.embedded import free_port
from tests.support.services import Process, Stack, wait_for
from tests.support.tools import tool

ROOT = Path(__file__).parents[2]
PROMETHEUS = ROOT / "deploy" / "prometheus"
PANELS = json.loads((ROOT / "deploy/grafana/dashboards/hazardline.json").read_text())["panels"]
RULES = yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"][0]["rules"]
MANUAL = (ROOT / "docs" / "operations.md").read_text()


class Prometheus(Process):
    """With the shipped config, scraping one worker every second."""

    def __init__(self, folder, worker):
        config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
        config["global"]["scrape_interval"] = "1s"
        config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{worker.port}"]}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self.address = f"127.0.0.1:{free_port()}"
        flags = [
            f"--config.file={folder / 'prometheus.yml'}",
            f"--storage.tsdb.path={folder / 'tsdb'}",
            f"--web.listen-address={self.address}",
        ]
        super().__init__([tool("prometheus"), *flags], folder / "prometheus.log")
        self.worker = worker

    def values(self, query):
        """Without NaN, which is what a quantile of no observations gives."""
        url = f"http://{self.address}/api/v1/query?{urlencode({'query': query})}"
        with build_opener(ProxyHandler({})).open(url, timeout=30) as response:
            values = [float(each["value"][1]) for each in json.load(response)["data"]["result"]]
        return [value for value in values if not math.isnan(value)]


@pytest.fixture(scope="module")
def prometheus(broker, tmp_path_factory):
    stack = Stack(broker.address, tmp_path_factory.mktemp("monitoring"))
    try:
        server = Prometheus(stack.folder, stack.worker())
        stack.processes.append(server)
        stack.start("simulate", "--issuers", 5, "--rate", 20, "--ticks", 6000)
        server.wait_until(lambda: "ready to receive" in server.output, "Prometheus")
        wait_for(lambda: server.values("rate(hazardline_sweep_seconds_count[1m]) > 0"), "a sweep")
        yield server
    finally:
        stack.close()


def promtool(*arguments, stdin=None):
    command = [tool("promtool"), *arguments]
    done = subprocess.run(command, cwd=PROMETHEUS, input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_config_is_valid_and_the_rules_pass_their_unit_tests():
    promtool("check", "config", "prometheus.yml")
    promtool("test", "rules", "rules_test.yml")


def test_every_rule_is_tested_and_in_the_manual():
    names = {rule["alert"] for rule in RULES}
    tests = yaml.safe_load((PROMETHEUS / "rules_test.yml").read_text())["tests"]
    checks = [check for test in tests for check in test["alert_rule_test"]]
    assert {check["alertname"] for check in checks if check.get("exp_alerts")} == names
    assert set(re.findall(r"^\| `(Hazardline\w+)`", MANUAL, re.MULTILINE)) == names


def test_the_metrics_follow_the_conventions_and_are_in_the_manual(prometheus):
    page = prometheus.worker.get("/metrics")[1]
    promtool("check", "metrics", stdin=page)
    served = re.findall(r"^# TYPE (hazardline_\w+)", page, re.MULTILINE)
    assert set(re.findall(r"^\| `(hazardline_\w+)`", MANUAL, re.MULTILINE)) == set(served)


@pytest.mark.parametrize("panel", PANELS, ids=lambda panel: panel["title"])
def test_every_grafana_query_returns_data(prometheus, panel):
    assert panel["targets"]
    for target in panel["targets"]:
        assert prometheus.values(target["expr"].replace("$__rate_interval", "1m")), target["expr"]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_a_rule_reads_series_that_exist_and_is_quiet_on_a_healthy_worker(prometheus, rule):
    selectors = re.findall(r"\b(?:hazardline_\w+|process_\w+|up)\b(?:\{.*?\})?", rule["expr"])
    assert selectors
    assert [selector for selector in selectors if not prometheus.values(selector)] == []
    assert prometheus.values(rule["expr"]) == []
