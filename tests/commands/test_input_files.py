"""Files on the command line: standard input, rejections, exit status and progress."""

import io
import json
import sys
from datetime import UTC
from pathlib import Path

import pytest

from streams.commands import input_files
from streams.errors import HazardlineError
from streams.settings import load_settings
from tests.support import ticks
from tests.support.command_line import hazardline, priced
from tests.support.services import json_lines

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLES = sorted(EXAMPLES.glob("*.csv"))


def test_the_examples_price_in_any_order_with_nothing_to_say():
    outputs = priced(*TABLES)
    assert {each["status"] for each in outputs.values()} == {"ok"}
    assert outputs["CORVAN", "curve"]["calibrated_to"] == "bonds"
    assert priced(*reversed(TABLES)) == outputs
    assert hazardline("price", *TABLES).stderr == ""


def test_standard_input():
    rates, cds = EXAMPLES / "rates.csv", EXAMPLES / "cds.csv"
    assert priced(rates, "-", stdin=cds.read_text().encode("utf-16")) == priced(rates, cds)


def test_many_rejections_are_summed_up_and_the_rest_is_priced(tmp_path):
    path = tmp_path / "cds.csv"
    bad = "".join(f"2025-06-30,N{n},0.00{n + 10}\n" for n in range(50))
    path.write_text("Date,Ticker,Par Spread 5Y\n" + bad + "2025-06-30,GOOD,85\n")
    result = hazardline("price", EXAMPLES / "rates.csv", path)
    lines = result.stderr.splitlines()
    assert result.exit_code == 1
    assert "GOOD\n  ok" in result.stdout
    assert lines[0].startswith(f"{path}:2: rejected: column 'Par Spread 5Y': '0.0010' could be")
    assert lines[5].startswith(f"{path}:7: the first of 45 more like it: ")
    assert lines[6:] == ["hazardline: 50 inputs rejected; --log-level DEBUG lists them all"]
    assert hazardline("price", path, "--log-level", "debug").stderr.count(": rejected: ") == 50


def test_an_unreadable_file_is_one_line_and_status_2(tmp_path):
    result = hazardline("price", *TABLES, tmp_path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr == f"hazardline: cannot read {tmp_path}: Is a directory\n"


def test_a_large_file_shows_progress_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(input_files, "_BYTES_WORTH_A_BAR", 100)
    assert list(input_files.InputFiles(list(map(str, TABLES)), UTC).read())
    assert "100%" in terminal.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_settings_file_however_it_is_saved(tmp_path, encoding, newline):
    path = tmp_path / "settings.toml"
    path.write_text((EXAMPLES / "hazardline.toml").read_text(), encoding, newline=newline)
    settings = load_settings(path)
    assert settings.timezone == "America/New_York"
    assert settings.alerts.rules_for("BRINE", "Transport").move_bp == 40


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("timezone = \u201cUTC\u201d".encode(), "line 1.*curly quotes"),
        ("# Zürich".encode("cp1252"), "save it as UTF-8"),
    ],
)
def test_a_settings_file_that_cannot_be_read(tmp_path, data, cause):
    (tmp_path / "settings.toml").write_bytes(data)
    with pytest.raises(HazardlineError, match=cause):
        load_settings(tmp_path / "settings.toml")


def test_a_rejection_stands_among_the_outputs_at_its_own_time():
    euros = ticks.cds_quote(time=10, currency="EUR")
    messages = [*ticks.rates(), ticks.cds_quote(), euros, ticks.cds_quote(mid=110, time=20)]
    result = hazardline("replay", "-", "--only", "curve,rejected", stdin=json_lines(messages))
    kinds = [json.loads(line)["type"] for line in result.stdout.splitlines()]
    assert kinds == ["curve", "rejected", "curve"]
