"""`streams.batch` gives the commands' answers as DataFrames."""

import pytest

from streams import batch
from tests.books import desk

SENT = desk.swaps_only()


def test_a_scenario():
    frames = batch.scenario(SENT, spreads="+50bp", sectors="Autos")
    answer = desk.ask("scenario", SENT, "--spreads", "+50bp", "--sector", "Autos")["A:USD"]
    assert frames.books.loc[0, "pnl"] == answer["pnl"]
    assert frames.issuers[["issuer", "pnl"]].to_dict("records") == answer["issuers"]
    assert frames.rejected.empty


def test_a_hedge():
    frames = batch.hedge(SENT, using="IG:5Y", books="A")
    (trade,) = desk.ask("hedge", SENT, "--with", "IG:5Y")["A:USD"]["trades"]
    assert frames.trades.to_dict("records") == [trade | {"currency": "USD"}]
    assert frames.buckets["cs01_after"].sum() == pytest.approx(0, abs=0.001)


def test_an_explain():
    (row,) = batch.explain(SENT, (SENT, desk.curve("N1", 90))).books.to_dict("records")
    assert row["cds_spreads"] == row["total"] < 0
    assert (row["rates"], str(row["from"].date())) == (0, "2024-12-13")
