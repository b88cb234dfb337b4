"""The parts of a change, against repricing with one market moved, and the rank of the basis."""

from datetime import date, timedelta

import pytest
from pytest import approx  # noqa: PT013

from tests.history.past import bond, recorded
from tests.real_books.cases import message, quote, rates, spread

CLOSE, NOW = "2025-06-02T20:00:00Z", "2025-06-03T14:00:00Z"
TENORS = {"1Y": 60, "3Y": 80, "5Y": 100, "10Y": 130}
MIDS = {"A28": 99.0, "A33": 94.0, "A55": 80.0, "SINKER": 97.0}
PARTS = ("change_rates", "change_cds", "change_own")


def market(has_cds=True, ts=CLOSE):
    sinking = [{"date": "2024-06-15", "amount_pct": 60}]
    return [
        *rates(ts),
        *(spread(tenor, mid, ts) for tenor, mid in TENORS.items() if has_cds),
        *(bond(id, f"20{id[1:]}-06-15", ts=ts) for id in MIDS if id != "SINKER"),
        bond("SINKER", "2031-06-15", ts=ts, redemptions=sinking),
        *(quote(id, mid, ts) for id, mid in MIDS.items()),
    ]


RATES_UP = [each | {"rate_pct": 4.1} for each in rates(NOW)]
CDS_WIDER = [spread(tenor, mid * 1.08, NOW) for tenor, mid in TENORS.items()]


def changes(folder, messages):
    return {row["id"]: row for row in recorded(folder, messages).changes().rows}


@pytest.mark.parametrize(
    ("moves", "part"),
    [(RATES_UP, "change_rates"), (CDS_WIDER, "change_cds"), ([quote("A33", 93.7, NOW)], PARTS[2])],
)
def test_one_move_is_all_in_its_own_part(tmp_path, moves, part):
    found = changes(tmp_path, [*market(), *moves])
    assert found.keys() == MIDS.keys()
    assert found["A33"]["change"] < -0.25
    for id, row in found.items():
        assert row["change"] == approx(row["mark"] - MIDS[id])
        assert [row[name] for name in PARTS] == approx(
            [row["change"] * (name == part) for name in PARTS], abs=0.0011
        )


@pytest.mark.parametrize("has_cds", [True, False])
def test_moves_together_are_split_as_repricing_splits_them(tmp_path, has_cds):
    """To within the tenth that the manual states. A55 is the hard case: long, and far from fair."""
    wider = CDS_WIDER if has_cds else []
    by_rates = changes(tmp_path / "rates", [*market(has_cds), *RATES_UP])
    by_both = changes(tmp_path / "both", [*market(has_cds), *RATES_UP, *wider])
    later = "2025-06-03T15:00:00Z"
    own = [quote(id, round(row["mark"] + 0.3, 3), later) for id, row in by_both.items()]
    for id, row in changes(tmp_path / "all", [*market(has_cds), *RATES_UP, *wider, *own]).items():
        expected = [by_rates[id]["change"], by_both[id]["change"] - by_rates[id]["change"], 0.3]
        assert [row[name] for name in PARTS] == approx(expected, abs=0.03, rel=0.1), id
        assert sum(row[name] for name in PARTS) == approx(row["change"])


def test_without_cds_a_quiet_bond_that_follows_its_peers_has_no_change_from_rates(tmp_path):
    cheaper = [quote(id, MIDS[id] - 0.5, NOW) for id in ("A28", "A55", "SINKER")]
    row = changes(tmp_path, [*market(has_cds=False), *cheaper])["A33"]
    assert row["change_own"] == row["change"] < -0.1
    assert [row["change_rates"], row["change_cds"]] == approx([0, 0], abs=0.0011)


def test_a_roll_is_no_move_of_rates(tmp_path):
    after = "2025-09-22T14:00:00Z"
    rolled = [spread(tenor, mid + 5, after) for tenor, mid in TENORS.items()]
    found = changes(tmp_path, [*market(ts="2025-09-19T20:00:00Z"), *rolled])
    assert [row["change_rates"] for row in found.values()] == [0] * 4


def test_a_new_bond_has_no_change_and_a_default_has_no_parts(tmp_path):
    new = [bond("NEW", "2030-06-15", ts=NOW), quote("NEW", 99, NOW)]
    assert changes(tmp_path / "new", [*market(), *new])["NEW"]["change"] is None
    event = message("credit_event", ts=NOW, date="2025-06-03", recovery=0.3)
    row = changes(tmp_path / "default", [*market(), event, *RATES_UP])["A33"]
    assert [row[name] for name in ("change", *PARTS)] == [-64, None, None, None]


def test_the_basis_is_ranked_among_the_closes_of_three_months(tmp_path):
    days = [date(2025, 6, 2) + timedelta(10 * n) for n in range(12)]
    mids = [96, 92.5, 94, 94.4, 93.6, 94.2, 93.8, 94.6, 93.4, 94.8, 93.2, 93.7]
    messages = market()
    for day, mid in zip(days[1:], mids[1:], strict=True):
        messages += [*rates(f"{day}T20:00:00Z"), quote("A33", mid, f"{day}T20:00:00Z")]
    past = recorded(tmp_path, messages)
    *window, now = (row["basis_bp"] for row in past.series([], "A33", "2025-06-20").rows)
    (row,) = (each for each in past.changes().rows if each["id"] == "A33")
    assert row["basis_days"] == len(window) == 9
    assert 0 < row["basis_rank_pct"] == round(100 * sum(each < now for each in window) / 9, 1)
    assert [row[f"basis_{name}_bp"] for name in ("low", "median", "high")] == sorted(window)[::4]
