from pathlib import Path
from typing import NamedTuple

import pytest

from schemas.decoding import Refusal
from streams.files.reader import read_files


class Read(NamedTuple):
    messages: list
    refusals: list[str]  # as "line: reason"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads files with the given contents, named `a.csv`, `b.csv` and so on."""
    monkeypatch.chdir(tmp_path)

    def read(*contents, suffix=".csv", **flags):
        paths = [letter + suffix for letter in "abcdef"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            Path(path).write_bytes(content.encode() if isinstance(content, str) else content)
        flags = {name: [v] if isinstance(v, str) else v for name, v in flags.items()}
        found = list(read_files(paths, flags))
        return Read(
            [item for _, item in found if not isinstance(item, Refusal)],
            [f"{at.line}: {item.reason}" for at, item in found if isinstance(item, Refusal)],
        )

    return read
