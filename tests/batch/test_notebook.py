import sys
from pathlib import Path

import pandas as pd
import pytest

from schemas.decoding import Decoder
from streams.batch import price
from streams.errors import HazardlineError
from tests.support import ticks
from tests.support.command_line import priced

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLES = sorted(EXAMPLES.glob("*.csv"))
MESSAGES = [*ticks.rates(), *ticks.small_book()]


def same(first, second):
    for name in ("curves", "bonds", "cds", "totals", "rejected"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))


def test_the_frames_hold_every_number_that_the_command_prints():
    found, compared = price(TABLES), 0
    rows = pd.concat([found.bonds, found.cds]).set_index(["issuer", "id"])
    pillars = found.curves.set_index(["issuer", "tenor"])
    for (issuer, _), output in priced(*TABLES).items():
        parts = [(rows, each["id"], each) for each in output.get("instruments", ())]
        parts += [(pillars, each["tenor"], each) for each in output.get("pillars", ())]
        for frame, name, each in parts:
            numbers = {k: v for k, v in each.items() if isinstance(v, int | float)}
            assert frame.loc[issuer, name][list(numbers)].to_dict() == numbers
            compared += len(numbers)
    assert compared > 500
    assert found.bonds.maturity.dtype.kind == found.bonds.quote_ts.dtype.kind == "M"
    held = rows[rows.notional.notna()].groupby("issuer").cs01_5Y.sum()
    assert found.totals.set_index("issuer").cs01_5Y.to_dict() == pytest.approx(dict(held), abs=1e-3)


def test_frames_are_read_as_their_files_are():
    frames = [pd.read_csv(path) for path in TABLES]
    same(price(*frames), price(*TABLES))
    same(price([frame.convert_dtypes() for frame in frames]), price(*TABLES))
    same(price([frame.set_index(frame.columns[1]) for frame in frames]), price(*TABLES))


def test_an_index_of_dates_needs_no_name():
    rates = pd.read_csv(EXAMPLES / "rates.csv", index_col=0, parse_dates=True).rename_axis(None)
    same(price(rates, EXAMPLES / "cds.csv"), price(EXAMPLES / "rates.csv", EXAMPLES / "cds.csv"))


def test_messages_in_any_form():
    expected = price(MESSAGES)
    assert expected.bonds.market.tolist() == [100]
    same(price(*MESSAGES), expected)
    same(price(map(Decoder().validate, MESSAGES)), expected)
    same(price(pd.DataFrame(MESSAGES)), expected)
    assert "notional" in price(ticks.bond(notional=float("nan"))).rejected.reason[0]


def test_a_bad_row_is_listed_and_the_rest_is_priced():
    quotes = pd.DataFrame({"Ticker": ["A", "B"], "Par Spread 5Y": [85, -4]})
    found = price(EXAMPLES / "rates.csv", quotes, set={"ts": "2025-06-30"})
    assert found.curves.issuer.tolist() == ["A"]
    assert found.rejected[["source", "line"]].to_numpy().tolist() == [["source2:3", 3]]
    assert "negative" in found.rejected.reason[0]


def test_a_waiting_issuer_has_a_row_and_empty_frames_have_their_columns():
    found = price(ticks.small_book())
    assert found.curves[["issuer", "status"]].to_numpy().tolist() == [["ACME", "waiting"]]
    assert found.bonds.empty
    assert {"issuer", "id", "mark", "basis_bp", "at_mark_cs01"} <= set(found.bonds)


@pytest.mark.parametrize(
    ("sources", "options", "error", "cause"),
    [
        ([], {}, HazardlineError, "nothing to read"),
        (["nowhere.csv"], {}, HazardlineError, "cannot read nowhere.csv"),
        ([pd.Series([1.0])], {}, HazardlineError, "a DataFrame or messages, not Series"),
        ([TABLES], {"issuers": "Alder"}, HazardlineError, "did you mean 'ALDER'"),
        ([TABLES], {"dateorder": "dmy"}, TypeError, "did you mean 'date_order'"),
    ],
)
def test_a_wrong_call_names_its_cause(sources, options, error, cause):
    with pytest.raises(error, match=cause):
        price(*sources, **options)


def test_without_pandas_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(HazardlineError, match=r"hazardline\[pandas\]"):
        price(TABLES)
