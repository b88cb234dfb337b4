"""`outputs.jsonl` is what the first release printed for the files in `inputs`. Never remake it."""

import json
from pathlib import Path

import pytest

from tests.support.command_line import priced

HERE = Path(__file__).parent
RECORDS = (HERE / "outputs.jsonl").read_text().splitlines()


def changes(old, new, path):
    """Where a released field is missing or has another value. New fields are allowed."""
    if isinstance(old, dict):
        for name, value in old.items():
            yield from changes(
                value, new.get(name, "missing"), f"{path} {old.get('id', '')}.{name}"
            )
    elif isinstance(old, list) and len(old) == len(new):
        for before, after in zip(old, new, strict=True):
            yield from changes(before, after, path)
    elif new != (pytest.approx(old, rel=1e-9, abs=1e-7) if isinstance(old, float) else old):
        yield path, old, new


def test_released_fields_keep_their_values():
    # That release settled euro bonds in one day, which was wrong unless they said so.
    now = priced(*sorted((HERE / "inputs").iterdir()), "--set", "settlement_days=1")
    released = {(each["issuer"], each["type"]): each for each in map(json.loads, RECORDS)}
    assert now.keys() == released.keys()
    assert [each for key, old in released.items() for each in changes(old, now[key], key)] == []
