"""Marks from the whole market, on invented issuers whose true spreads are known."""

import json
import math

import numpy as np
import pytest

import pricing
from pricing.marks import fit_sectors, mark_bonds
from streams import batch
from streams.repricer.sectors.market import decode_curves
from tests.real_books.cases import Priced, case, message, quote, rates, replayed, scenario, spread
from tests.support.command_line import hazardline
from tests.support.rig import Rig
from tests.support.services import json_lines
from tests.support.worker_rig import WorkerRig

MONDAY, FRIDAY = "2025-06-30T20:00:00Z", "2025-07-11T20:00:00Z"
LEVELS, SECTORS = {"A": 70, "BBB": 120, "BB": 240}, {"Energy": 1.2, "Retail": 1.0, "Utility": 0.8}
YEARS = (2, 5, 10, 25)


def true_spread(rating, sector, years):
    return LEVELS[rating] * SECTORS[sector] * ((years + 0.5) / 5.5) ** 0.3


def issuer(name, rating="BBB", sector="Retail", years=YEARS, **more):
    bonds = [
        message(
            "bond", name, id=f"{name}-{each}", coupon_pct=5, maturity=f"{2025 + each}-06-30", **more
        )
        for each in years
    ]
    return [message("issuer", name, rating=rating, sector=sector), *bonds]


def at_spread(name, years, spread_bp, ts=MONDAY, rate_pct=4.0):
    """Near enough a Z-spread, since the rates are flat."""
    level = rate_pct + 0.015 + spread_bp / 100 * 1.02
    return quote(f"{name}-{years}", level, ts, name, quote_type="yield_pct")


def market(ts=MONDAY, moves=None, rate_pct=4.0):
    """Thirty-six issuers, each of which strays from its sector by a tenth."""
    random, messages = np.random.default_rng(3), [r | {"rate_pct": rate_pct} for r in rates(ts)]
    for n in range(36):
        rating, sector, name = list(LEVELS)[n % 3], list(SECTORS)[n // 3 % 3], f"I{n}"
        own = math.exp(random.normal(0, 0.1)) * (moves or {}).get(sector, 1.0)
        messages += issuer(name, rating, sector)
        for years in YEARS:
            level = own * true_spread(rating, sector, years) * math.exp(random.normal(0, 0.02))
            messages.append(at_spread(name, years, level, ts, rate_pct))
    return messages


def spread_of(row, rate_pct=4.0):
    return 100 * (row["mark_yield_pct"] - rate_pct - 0.015) / 1.02


def test_a_quiet_issuer_follows_its_sector_most_of_the_way_and_its_error_grows():
    messages = case("quiet-issuer")
    alone = [each for each in messages if each.get("issuer") in (None, "QUIET")]
    before, after = (Priced(each, "QUIET").values["QUIET-30"] for each in (alone, messages))
    assert before["mark"] == pytest.approx(100, abs=0.01)
    assert 94 < after["mark"] < 95.5
    assert after["mark_error"] > max(2 * before["mark_error"], after["mark"] - 94)


def test_a_new_issuer_is_marked_from_its_comparables_and_counts_in_its_book():
    messages = [each | {"book": "A"} if "notional" in each else each for each in case("new-issuer")]
    priced = Priced(messages, "NEWCO")
    row, book = priced.values["NEW-32"], priced.book("A")
    assert (priced.status, row["mark_source"]) == ("ok", "sector")
    assert priced.own["curve"]["calibrated_to"] == "sector"
    assert row["mark"] == pytest.approx(100, abs=0.1)
    assert row["mark_error"] > 3  # three issuers prove little
    assert (book["status"], book["pv"]) == ("ok", pytest.approx(5e6, rel=1e-3))
    moved = scenario(messages, "--spreads", "+1bp")["A"]
    assert moved["pnl"] == pytest.approx(-book["cs01"], rel=0.01)


def test_two_issuers_are_no_market():
    messages = [each for each in case("new-issuer") if each.get("issuer") != "OILC"]
    assert Priced(messages, "NEWCO").status == "waiting"


@pytest.mark.parametrize(("change", "wider"), [({"rating": "CCC"}, 2), ({"rating": None}, 2)])
def test_a_thin_market_owns_up_to_a_rating_that_it_lacks(change, wider):
    like, unlike = case("new-issuer"), case("new-issuer")
    next(each for each in unlike if each.get("issuer") == "NEWCO").update(change)
    errors = [Priced(each, "NEWCO").values["NEW-32"]["mark_error"] for each in (like, unlike)]
    assert errors[1] > wider * errors[0]


@pytest.mark.parametrize(("rating", "sector"), [("A", "Utility"), ("BB", "ENERGY")])
def test_an_issuer_without_quotes_has_its_sectors_level_and_shape(rating, sector):
    rows = Rig([*market(), *issuer("ACME", rating, sector)]).rows("fair-values")
    for years in YEARS:
        row = rows[f"ACME-{years}"]
        assert spread_of(row) == pytest.approx(true_spread(rating, sector.title(), years), rel=0.15)
        assert row["sector_edge"] == pytest.approx(0, abs=1e-6)
        assert row["mark_bid"] < row["mark"] < row["mark_ask"]
    steepness = spread_of(rows["ACME-25"]) / spread_of(rows["ACME-2"])
    assert steepness == pytest.approx((25.5 / 2.5) ** 0.3, rel=0.05)


@pytest.mark.parametrize("with_cds", [False, True])
def test_one_quote_gives_the_level_and_the_sector_the_shape(with_cds):
    own = [*issuer("ACME"), at_spread("ACME", 5, 1.3 * 120), *[spread("5Y", 90, MONDAY)] * with_cds]
    rows = Rig([*market(), *own]).rows("fair-values")
    for years in (2, 10, 25):
        row = rows[f"ACME-{years}"]
        assert row["mark_source"] == "curve"
        assert spread_of(row) == pytest.approx(1.3 * true_spread("BBB", "Retail", years), rel=0.06)
    assert rows["ACME-5"]["sector_edge"] == pytest.approx(-0.3 * 120 * 4.4 / 100, rel=0.25)


def test_a_tier_that_the_market_lacks_has_a_wider_error_and_a_name_near_default_no_mark():
    rig = Rig([*market(), *issuer("SENIOR"), *issuer("SUB", tier="SUBLT2"), *issuer("D", "CC")])
    senior, sub = (rig.rows("fair-values", name)[f"{name}-5"] for name in ("SENIOR", "SUB"))
    assert sub["mark"] < senior["mark"] - 1
    assert sub["mark_error"] > 2 * senior["mark_error"]
    assert rig.output("curves", "D")["status"] == "waiting"


def test_terms_that_are_not_modelled_add_to_the_sectors_error():
    rig = Rig([*market(), *issuer("PLAIN", None), *issuer("ODD", None, features=["sinkable"])])
    plain, odd = (rig.rows("fair-values", name)[f"{name}-5"] for name in ("PLAIN", "ODD"))
    assert odd["mark_error"] > plain["mark_error"]


def test_an_issuer_far_from_its_rating_is_not_pulled_back_to_it():
    junior = issuer("ACME", years=[6], tier="SUBLT2")[1]
    rows = Rig([*market(), *issuer("ACME", "A"), junior, at_spread("ACME", 5, 800)]).rows(
        "fair-values"
    )
    assert spread_of(rows["ACME-10"]) > 750
    assert spread_of(rows["ACME-6"]) > 900


def test_a_quote_that_is_no_peer_still_keeps_its_issuer_off_the_bare_sector():
    flat = issuer("ACME", years=[5], flat=True)[1]
    own = [*issuer("ACME", "A", years=[10]), flat, quote("ACME-5", 55, MONDAY)]
    assert Rig([*market(), *own]).rows("fair-values")["ACME-10"]["mark"] < 60


def test_cds_on_a_sector_curve_are_degraded_and_the_first_quote_ends_it():
    swap = message("cds", id="S", maturity="2030-06-20", coupon_bp=100, notional=1e6)
    rig = Rig([*market(), *issuer("ACME"), swap])
    assert "sector" in rig.output("risk")["problems"][0]
    rig.send(at_spread("ACME", 5, 300))
    assert (rig.output("curves")["calibrated_to"], rig.output("risk")["status"]) == ("bonds", "ok")


def test_marks_suspects_and_hand_marks_never_reach_the_fit():
    before = Rig(market()).sector_curves
    hand = message("mark_override", "I1", id="I1-5", ts=MONDAY, price=60, by="me", reason="test")
    junk = [*issuer("I2", "BB", "Energy", years=[7])[1:], quote("I2-7", 9.9, MONDAY, "I2")]
    assert Rig([*market(), *issuer("ACME"), hand, *junk]).sector_curves == before


@pytest.mark.parametrize(("sector", "move"), [("Energy", 1.5), ("Retail", 1.0)])
@pytest.mark.parametrize("cds_time", [None, MONDAY, FRIDAY])
def test_only_its_own_sectors_move_is_followed_and_not_that_of_rates(sector, move, cds_time):
    own = [*issuer("ACME", "BBB", sector), at_spread("ACME", 10, 200)]
    own += [spread("5Y", 90, ts) for ts in dict.fromkeys((MONDAY, cds_time)) if cds_time]
    rig = Rig([*market(), *own, *market(FRIDAY, {"Energy": 1.5}, rate_pct=4.3)])
    expected = 200 * (1.0 if cds_time == FRIDAY else move)
    row = rig.rows("fair-values")["ACME-10"]
    assert spread_of(row, 4.3) == pytest.approx(expected, rel=0.06)


def test_a_change_that_moves_no_mark_reprices_nobody_else():
    rig = Rig([*market(), *issuer("ACME")])
    for name in ("I0", "I1", "I2", "I3"):
        again = next(m for m in market() if m["type"] == "bond_quote" and m["issuer"] == name)
        rig.take(again | {"ts": "2025-06-30T20:00:20Z"})
        assert rig.repricer.refit_sectors()
        assert list(rig.repricer.swept) == []
        rig.send()


def test_the_marks_do_not_depend_on_how_often_the_market_was_fitted_or_on_a_crash():
    own = [*issuer("ACME", "BBB", "Energy"), at_spread("ACME", 10, 200), *issuer("NEW")]
    days = [[*market(), *own], market("2025-07-03T20:00:00Z", {"Energy": 1.1}, 4.1)]
    days.append(market(FRIDAY, {"Energy": 1.3}, 3.9))
    worker = WorkerRig()
    for day in days:
        worker.send(*day)
        worker.finish().checkpoint()
        worker.crash()
    assert worker.finish().latest == Rig([each for day in days for each in day]).latest


def test_a_sectors_move_outlasts_the_rates_of_its_start():
    own = [*issuer("ACME", "BBB", "Energy"), at_spread("ACME", 10, 200)]
    worker = WorkerRig()
    worker.send(*market(), *own, *market(FRIDAY, {"Energy": 1.3}, 4.4))
    worker.finish().checkpoint()
    before = worker.rows("fair-values")
    del worker._rates[:4]
    worker.crash()
    assert worker.finish().rows("fair-values") == before


def test_replay_ends_with_the_marks_of_price_and_its_alerts_need_no_sectors():
    messages = case("quiet-issuer")
    last = [each for each in replayed(messages, "fair_values") if each["issuer"] == "QUIET"][-1]
    assert last == Priced(messages, "QUIET").own["fair_values"]
    watched = [*market(), *case("alert-no-cds")]
    alerts = [each for each in replayed(watched, "alert,fair_values") if each["type"] == "alert"]
    assert alerts == replayed(watched, "alert") != []


def test_the_curves_are_shown_by_the_command_and_in_a_notebook():
    text = json_lines(market())
    record = hazardline(
        "price", "-", "--only", "sector_curve", "--format", "jsonl", stdin=text
    ).stdout
    curves = {(c["sector"], c["rating"]): c for c in json.loads(record)["curves"]}
    expected = [true_spread("BB", "Energy", years) for years in json.loads(record)["years"]]
    assert curves["Energy", "BB"]["spread_bp"][2:] == pytest.approx(expected[2:], rel=0.15)
    assert decode_curves(record.encode()).spread_bp(5, "BB", "energy") == pytest.approx(
        curves["Energy", "BB"]["spread_bp"][4], abs=0.05
    )
    assert "Energy" in hazardline("price", "-", "--only", "sector_curve", stdin=text).stdout
    frames = batch.price(market())
    assert len(frames.sectors) == len(curves) * len(expected)
    assert frames.bonds["sector_edge"].notna().all()


def test_the_library_gives_the_marks_of_the_repricer():
    quotes = [pricing.RateQuote(each["tenor"], 4.0) for each in rates(MONDAY)]
    discount = pricing.DiscountCurve.from_quotes("2025-06-30", "USD", quotes)
    rig = Rig([*market(), *issuer("ACME", "BB", "Energy")])

    def bonds(rating):
        days = (f"{2025 + years}-06-30" for years in YEARS)
        return [pricing.Bond(coupon_pct=5, maturity=day, rating=rating) for day in days]

    def marked(name):
        about, prices = (
            rig.output("curves", name),
            [r["market"] for r in rig.rows("edges", name).values()],
        )
        own = bonds(about["rating"])
        curve = pricing.CreditCurve.fit(discount, bonds=zip(own, prices, strict=True))
        return mark_bonds(own, curve, prices, sector=about["sector"])

    sectors = fit_sectors(marked(f"I{n}") for n in range(36))
    found = mark_bonds(bonds("BB"), discount, sector="Energy", sectors=sectors)
    assert found.mark_source == ["sector"] * 4
    for name in ("mark", "mark_error", "mark_bid", "mark_ask", "sector_price"):
        expected = [row[name] for row in rig.rows("fair-values").values()]
        assert getattr(found, name) == pytest.approx(expected, abs=0.01)
    with pytest.raises(pricing.PricingError, match="three issuers"):
        fit_sectors([marked("I0")])


def test_a_marks_sides_are_its_quotes_or_as_wide_as_its_peers():
    two_way = message("bond_quote", id="ACME-5", ts=MONDAY, bid=99.0, ask=100.0)
    rows = Rig([*rates(MONDAY), *issuer("ACME"), two_way]).rows("fair-values")
    assert (rows["ACME-5"]["mark_bid"], rows["ACME-5"]["mark_ask"]) == (99.0, 100.0)
    widths = [rows[id]["mark_ask"] - rows[id]["mark_bid"] for id in ("ACME-2", "ACME-10")]
    assert widths == pytest.approx([0.46, 1.72], abs=0.1)
