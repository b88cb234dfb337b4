"""Alerts without live CDS."""

import pytest

from tests.real_books.cases import case, replayed, spread


def told(sent):
    return [(a["rule"], a["id"], a["state"], a["direction"]) for a in replayed(sent, "alert")]


def test_the_basis_is_judged_against_last_nights_close():
    assert told(case("alert-old-cds")) == [("move", "A30", "opened", "bond_cheap")]


@pytest.mark.parametrize("left_out", [None, "A29"], ids=["two peers", "one peer"])
@pytest.mark.parametrize("old_cds", [[], [spread("5Y", 100, "2025-06-23")]], ids=len)
def test_without_cds_a_bond_is_watched_against_its_peers(left_out, old_cds):
    sent = [each for each in case("alert-no-cds") if not left_out or each.get("id") != left_out]
    assert told([*sent, *old_cds]) == [("peer", "A30", "opened", "bond_cheap")]


def test_bonds_that_fall_together_open_nothing():
    sent = case("alert-no-cds")
    fallen = {each["ts"] for each in sent if each.get("mid") == 98}
    assert told([m | {"mid": 98} if "mid" in m and m["ts"] in fallen else m for m in sent]) == []


def test_a_peer_alert_clears():
    sent = [
        m | {"mid": 99.5} if "mid" in m and m["ts"][11:] > "13:35" else m
        for m in case("alert-no-cds")
    ]
    assert [state for _, _, state, _ in told(sent)] == ["opened", "cleared"]
