"""The examples in the manual's pages, and how they are run.

A `pycon` block is a doctest; those of one page share their names. In a `console` block, a line
that starts with `$ ` is a shell command at the top of the repository, in an 80-column terminal, and
the lines below it are its standard output and error together. `...` stands for anything.
"""

import doctest
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.command_line import hazardline

ROOT = Path(__file__).parents[2]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_QUOTED = r"""'[^']*'|"[^"]*\""""
_STAGE = re.compile(rf"(?:{_QUOTED}|[^|])+")


class Example(NamedTuple):
    place: str
    command: str
    shown: str


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    """Each with the number of the line that opens it."""
    text = text_of(page)
    found = (block for block in FENCED.finditer(text) if block[1] == language)
    return [(text.count("\n", 0, block.start()) + 1, block[2]) for block in found]


def console_examples(page):
    for line, block in blocks(page, "console"):
        assert block.startswith("$ "), f"{name_of(page)}:{line} does not start with a command"
        for found in _COMMAND.finditer(block):
            number = line + 1 + block.count("\n", 0, found.start())
            yield Example(f"{name_of(page)}:{number}", *found.groups())


def in_a_shell(command, stdin=b""):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        command,
        shell=True,
        env=os.environ | {"PATH": path, "COLUMNS": "80"},
        input=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=300,
    )
    return done.returncode, done.stdout


def run(command):
    """As a shell would, but each `hazardline` of a plain pipeline runs in this process."""
    if re.search(r"[<>;&(`]|\|\|", re.sub(_QUOTED, "", command)):
        return in_a_shell(command)
    piped = errors = b""
    stages = [stage.removeprefix(" \\\n").strip() for stage in _STAGE.findall(command)]
    for number, stage in enumerate(stages, 1):
        if not stage.startswith("hazardline "):
            status, piped = in_a_shell(stage, piped)
            continue
        _, *arguments = in_a_shell(rf"printf '%s\0' {stage}")[1].decode().split("\0")[:-1]
        result = hazardline(*arguments, stdin=piped)
        status, piped = result.exit_code, result.output_bytes
        if number < len(stages):
            piped, errors = result.stdout_bytes, errors + result.stderr_bytes
    return status, errors + piped


def _trimmed(text):
    return text.replace("\r\n", "\n").strip("\n") + "\n"


def matches(example, printed):
    shown, printed = _trimmed(example.shown), _trimmed(printed.decode())
    return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS)


def run_until_it_matches(example, seconds):
    deadline = time.monotonic() + seconds
    while not matches(example, (result := run(example.command))[1]) and time.monotonic() < deadline:
        time.sleep(0.3)
    return result


def check(example, status, printed):
    if not matches(example, printed):
        assert _trimmed(printed.decode()) == _trimmed(example.shown), example.place
    # A failure that the page does not show must not hide behind a wildcard.
    assert status == 0 or re.search("^(hazardline|Error): ", example.shown, re.MULTILINE), printed
