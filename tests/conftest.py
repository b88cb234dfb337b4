import logging
import os
from pathlib import Path

import pytest
from hypothesis import settings

from streams.warm_up import warm_up
from tests.support.services import EmbeddedBroker, Stack

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_terminal_and_logging(monkeypatch):
    """Commands that run in this process set up logging, and xdist gives its workers a width."""
    monkeypatch.delenv("COLUMNS", raising=False)
    root = logging.getLogger()
    root.setLevel(logging.WARNING)
    before = list(root.handlers)
    yield
    root.handlers[:] = before


@pytest.fixture(scope="session")
def shared():
    """Reference values and market data, which belong to others and are not in the repository."""
    folder = os.environ.get("HAZARDLINE_SHARED")
    if not folder:
        pytest.skip("HAZARDLINE_SHARED does not name the folder of reference and market data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The embedded broker, with the kernels compiled before any process waits for them."""
    warm_up()
    embedded = EmbeddedBroker(tmp_path_factory.mktemp("broker"))
    yield embedded
    embedded.kill()


@pytest.fixture
def stack(broker, tmp_path):
    own = Stack(broker.address, tmp_path)
    yield own
    own.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has every tool and all the data, so there a skipped test is a failure."""
    report = yield
    if report.skipped and os.environ.get("HAZARDLINE_REQUIRE_TOOLS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
