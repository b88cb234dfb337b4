"""A vendor's own files give the numbers of the same data as messages."""

import csv
import json

import pytest

from tests.files.runs import Run
from tests.support.command_line import hazardline, priced
from tests.support.small_market import write_lines

# All that the files leave open: the time of day, the CDS files' own tickers, and the Treasuries.
FLAGS = ["--set", "time=21:00", "--skip", "class=Govt"]
FLAGS += ["--rename", "ORCLE=ORCL", "--rename", "THWALT=DIS", "--rename", "VRZN=VZ"]


@pytest.fixture
def folder(shared):
    return shared / "market/vendor-layout"


@pytest.fixture
def day(shared):
    return list(map(json.loads, (shared / "market/2024-12-13.jsonl").read_text().splitlines()))


@pytest.fixture
def rates(day, tmp_path):
    return write_lines(tmp_path / "rates.jsonl", [m for m in day if m["type"] == "rate_quote"])


def test_the_four_files_give_the_same_numbers(folder, day, rates, tmp_path):
    rows = csv.DictReader((folder / "bond_symbology.csv").read_text().splitlines())
    kinds = {row["isin"]: row["mty_typ"].lower() for row in rows}
    known = {isin: [kind] * kind.endswith("able") for isin, kind in kinds.items()}
    # The messages have more bonds, and call dates, which the vendor's files do not.
    same = [
        {field: value for field, value in message.items() if field != "calls"}
        | ({"features": known[message["id"]]} if "id" in message else {})
        for message in day
        if "id" not in message or message["id"] in known
    ]
    [apple] = [each for each in same if each["type"] == "issuer" and each["issuer"] == "AAPL"]
    del apple["name"], apple["sector"]  # which the files give only with a CDS
    expected = priced(write_lines(tmp_path / "same.jsonl", same))
    found = priced(rates, *sorted(folder.glob("*.csv")), *FLAGS)
    edges = [
        each for (_, kind), out in found.items() if kind == "edges" for each in out["instruments"]
    ]
    assert sum(each["kind"] == "bond" for each in edges) == 312
    index = found.pop(("CDX_CDXIG543", "index_value"))
    intrinsic = next(each["intrinsic"] for each in index["tenors"] if each["tenor"] == "5Y")
    assert intrinsic["clean_price"] == pytest.approx(102.2414, abs=1e-4)
    assert found.keys() == expected.keys()
    assert [key for key in expected if found[key] != expected[key]] == []


def test_quoted_bonds_have_the_vendors_yield_or_a_flag(folder, rates):
    run = Run(rates, *sorted(folder.glob("*.csv")))
    quotes, terms = (
        list(csv.DictReader((folder / name).read_text().splitlines()))
        for name in ("bond_market_prices_eod.csv", "bond_symbology.csv")
    )
    unexplained = 0
    for row in quotes:
        edge = run.edges[row["isin"]]
        vendors = (float(row["bidYield"]) + float(row["askYield"])) / 2
        is_met = abs(edge["market_yield_pct"] - vendors) <= 0.02
        unexplained += not is_met and "unmodelled" not in edge["flags"]
    assert unexplained <= 0.05 * len(quotes)
    live = {row["isin"] for row in terms if row["maturity"] > "2024-12-16"}
    assert all(run.fair[isin]["clean_price"] for isin in live)
    assert f"{len(terms) - len(live)} bonds will not be priced, having matured" in run.stderr
    assert "--rename THWALT=DIS --rename ORCLE=ORCL --rename VRZN=VZ" in run.warnings


def test_a_year_of_curves_replays_as_its_messages_do(shared, folder, tmp_path):
    year = map(json.loads, (shared / "market/ibm-2024-daily.jsonl").read_text().splitlines())
    year = [message for message in year if "id" not in message]
    rates = write_lines(tmp_path / "rates.jsonl", [m for m in year if m["type"] == "rate_quote"])
    table = [rates, folder / "cds_market_data_eod.csv", "--set", "time=21:00"]
    found = hazardline("replay", "--only", "curve", *table)
    expected = hazardline("replay", "--only", "curve", write_lines(tmp_path / "year.jsonl", year))
    assert (found.exit_code, expected.exit_code) == (0, 0)
    assert len(found.stdout.splitlines()) >= 239
    assert found.stdout.splitlines() == expected.stdout.splitlines()


def test_treasuries_do_not_become_bonds_of_the_company_called_t(folder, rates):
    files = [folder / "bond_symbology.csv", folder / "cdx_ig_43_5y_basket_composition.csv"]
    result = hazardline("price", rates, *files, "--rename", "ATTINC=T", "--issuer", "T")
    assert result.exit_code == 1
    assert "'T' is a government here, but 'AT&T Inc'" in result.stderr
    assert "585 inputs rejected" in result.stderr
    assert "CDS:5Y" in result.stdout
    assert "US912" not in result.stdout
