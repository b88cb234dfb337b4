"""The manual's examples give what it says, and its links lead somewhere."""

import doctest
import os
import re

import pytest

import pricing
from pricing import analytics, flat
from streams.commands.main import main
from streams.kafka.embedded import free_port, is_listening
from streams.settings import Settings
from streams.warm_up import warm_up
from tests.support import manual
from tests.support.manual import FENCED, ROOT, blocks, console_examples, name_of, text_of
from tests.support.services import HAZARDLINE, Process

README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [each for page in PAGES if page != TUTORIAL for each in console_examples(page)]
LINK = re.compile(r"""\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)\"""")


@pytest.fixture(scope="module")
def compiled():
    """Or else the first command would announce that it compiles the kernels."""
    warm_up()


@pytest.fixture
def newcomer(compiled, monkeypatch, tmp_path):
    """No settings, and a folder that has the examples, where a page may write its files."""
    for name in [name for name in os.environ if name.startswith("HAZARDLINE_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for folder in ("examples", "docs", "deploy"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("newcomer")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=name_of)
def test_python_examples(page):
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    names, report = {}, []
    for line, block in blocks(page, "pycon"):
        test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), line)
        assert test.examples, f"the block on line {line} has no >>>"
        runner.run(test, out=report.append, clear_globs=False)
        names = test.globs
    assert not runner.failures, "".join(report)


@pytest.mark.usefixtures("newcomer")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.place)
def test_console_examples(example):
    """The README's run as real processes, which tests the installed command too."""
    run = manual.in_a_shell if example.place.startswith(README.name) else manual.run
    manual.check(example, *run(example.command))


def test_the_tutorial(newcomer, tmp_path, monkeypatch):
    """Its commands in order, on ports of their own. A live result may take a while to appear."""
    port, started = free_port(), []
    monkeypatch.setenv("HAZARDLINE_BROKER", f"127.0.0.1:{port}")
    monkeypatch.setenv("HAZARDLINE_HTTP_PORT", "0")
    try:
        for example in console_examples(TUTORIAL):
            if example.command.endswith("&"):
                name, *flags = example.command.split()[1:-1]
                flags += ["--port", port] if name == "broker" else []
                started.append(Process([*HAZARDLINE, name, *flags], tmp_path / f"{name}.log"))
                started[-1].wait_until(lambda: is_listening(port), "the broker")
            else:
                is_live = example.command.startswith("hazardline tail")
                manual.check(example, *manual.run_until_it_matches(example, 90 * is_live))
        assert len(started) == 2
    finally:
        for process in reversed(started):
            process.kill()


def test_the_commands_page_has_every_command_and_setting():
    named = set(re.findall(r"`([\w-]+)", text_of(ROOT / "docs/commands.md")))
    assert {*main.list_commands(None), *Settings.model_fields} - named == set()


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
