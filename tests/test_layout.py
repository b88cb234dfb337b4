"""Which package may import which."""

import ast
import subprocess
import sys

import pytest

from tests.support.services import ROOT

_INPUT_AND_OUTPUT = {"aiohttp", "aiokafka", "asyncio", "click", "faust", "socket"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("pricing", {"schemas", "streams", "json", "orjson", "time", *_INPUT_AND_OUTPUT}),
        ("schemas", {"pricing", "streams", *_INPUT_AND_OUTPUT}),
        (
            "streams/repricer",
            {"streams.kafka", "streams.worker", "streams.web", *_INPUT_AND_OUTPUT},
        ),
        ("streams", {"QuantLib", "scipy", "tests", "benchmarks"}),
    ],
)
def test_import_directions(folder, forbidden):
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert [
        each for each in found if any(f"{each[1]}.".startswith(f"{f}.") for f in forbidden)
    ] == []


def test_faust_stays_behind_its_adapter():
    paths = (ROOT / "streams").rglob("*.py")
    users = [path for path in paths if any(name.startswith("faust") for name in imports(path))]
    assert users == [ROOT / "streams/kafka/group.py"]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "streams", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "click" in loaded
    assert loaded & {"numpy", "numba", "pydantic", "aiohttp", "faust", "rich"} == set()
