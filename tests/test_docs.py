"""The manual's examples give what it says, and its links lead somewhere.

A `pycon` block is a doctest; those of one page share their names. In a `console` block, a line
that starts with `$ ` is run by a shell at the top of the repository, in an 80-column terminal, and
the lines below it are its standard output and error together. `...` stands for anything.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pricing
from pricing import analytics, flat
from streams.warm_up import warm_up

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"""\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)\"""")


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    """Each with the number of the line that opens it."""
    text = text_of(page)
    found = (block for block in FENCED.finditer(text) if block[1] == language)
    return [(text.count("\n", 0, block.start()) + 1, block[2]) for block in found]


def console_examples():
    for page in PAGES:
        for line, block in blocks(page, "console"):
            assert block.startswith("$ "), f"{name_of(page)}:{line} does not start with a command"
            for found in COMMAND.finditer(block):
                number = line + 1 + block.count("\n", 0, found.start())
                yield pytest.param(*found.groups(), id=f"{name_of(page)}:{number}")


@pytest.fixture(scope="module")
def compiled():
    """Or else the first command would announce that it compiles the kernels."""
    warm_up()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=name_of)
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    names, report = {}, []
    for line, block in blocks(page, "pycon"):
        test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), line)
        assert test.examples, f"the block on line {line} has no >>>"
        runner.run(test, out=report.append, clear_globs=False)
        names = test.globs
    assert not runner.failures, "".join(report)


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize(("command", "expected"), list(console_examples()))
def test_console_examples(command, expected):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("HAZARDLINE_")}
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        command,
        shell=True,
        cwd=ROOT,
        env=environment | {"PATH": path, "COLUMNS": "80"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    shown, printed = expected.strip("\n") + "\n", done.stdout.strip("\n") + "\n"
    if not doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS):
        assert printed == shown
    # A failure that the page does not show must not hide behind a wildcard.
    assert done.returncode == 0 or re.search("^(hazardline|Error): ", shown, re.MULTILINE), printed


@pytest.mark.parametrize("module", [pricing, analytics, flat], ids=lambda module: module.__name__)
def test_the_librarys_page_has_every_exported_name(module):
    named = set(re.findall(r"`(\w+)", text_of(ROOT / "docs/python-api.md")))
    assert set(module.__all__) - named == set()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_resolve(page):
    broken = []
    for found in LINK.finditer(FENCED.sub("", text_of(page))):
        link = found[1] or found[2]
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
