"""Which package may import which."""

import ast
import subprocess
import sys
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter

import pytest

from streams.commands.main import main
from tests.support.services import ROOT

_INPUT_AND_OUTPUT = {"aiohttp", "aiokafka", "asyncio", "click", "faust", "socket"}
_SERVICES = {"streams.kafka", "streams.worker", "streams.web"}


@cache
def imports(path):
    """Wherever in the file they stand. `from a import b` gives `a.b`."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            found.update(f"{node.module}.{alias.name}" for alias in node.names)
    return found


def importers(folder, *modules):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    starts = tuple(f"{module}." for module in modules)
    return sorted(
        str(path.relative_to(ROOT))
        for path in paths
        if any(f"{name}.".startswith(starts) for name in imports(path))
    )


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("pricing", {"schemas", "streams", "json", "orjson", "time", *_INPUT_AND_OUTPUT}),
        ("schemas", {"pricing", "streams", "pandas", *_INPUT_AND_OUTPUT}),
        ("streams/repricer", _SERVICES | _INPUT_AND_OUTPUT),
        ("streams/terminal", _SERVICES | {"streams.batch", "streams.repricer"}),
        ("streams", {"pricing.kernels", "QuantLib", "matplotlib", "tests", "benchmarks"}),
    ],
)
def test_import_directions(folder, forbidden):
    assert importers(folder, *forbidden) == []


@pytest.mark.parametrize("top", ["pricing", "schemas", "streams"])
def test_no_folders_import_each_other(top):
    """Each folder is a node, as is each file beside the folders."""
    needs = defaultdict(set)
    for path in (ROOT / top).rglob("*.py"):
        own = path.relative_to(ROOT / top).parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports(path) if name.startswith(f"{top}.")}
        needs[own] |= used - {own}
    assert any(needs.values())
    TopologicalSorter(needs).prepare()  # raises an error that lists the cycle


@pytest.mark.parametrize(
    ("module", "allowed"),
    [("faust", ["streams/worker/agents.py"]), ("pandas", ["streams/batch/frames.py"])],
)
def test_a_library_stays_behind_its_adapter(module, allowed):
    assert importers("streams", module) == allowed


def test_commands_has_one_file_for_each_command():
    files = {path.stem for path in (ROOT / "streams/commands").glob("*.py")}
    shared = {"__init__", "main", "options", "input_files"}
    assert files - shared == {name.replace("-", "_") for name in main.list_commands(None)}


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "streams", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "click" in loaded
    heavy = {"numpy", "numba", "scipy", "pandas", "pydantic", "aiohttp", "faust", "rich"}
    assert loaded & heavy == set()
