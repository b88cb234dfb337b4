"""The alert rules, on one bond whose price is scripted. A point is about 22 bp of its basis."""

import re

import pytest

from tests.support import ticks
from tests.support.rig import Rig


class Story(Rig):
    def __init__(self, *extra, price=100.0, warm=400, **alerts):
        super().__init__([*ticks.rates(), ticks.bond(), *extra], alerts=alerts)
        self.time = 0
        self.stay(price, warm)

    def stay(self, price, seconds, quote_cds=True, quote_bond=True, **quote):
        for self.time in range(self.time + 10, self.time + seconds + 1, 10):  # noqa: B020
            curve = ticks.cds_curve(time=self.time) if quote_cds else []
            bond = [ticks.bond_quote(mid=price, time=self.time, **quote)] if quote_bond else []
            for message in (*curve, *bond, ticks.rate("5Y", 3.9, self.time)):
                self.take(message)
        self.send(ticks.rate("5Y", 3.9, self.time + 5))  # which closes the last step
        return self

    @property
    def told(self):
        return [f"{alert.rule} {alert.state}" for alert in self.alerts]


@pytest.mark.parametrize(("price", "direction"), [(98.5, "bond_cheap"), (101.5, "bond_rich")])
def test_a_move_holds_opens_once_and_clears_at_half(price, direction):
    story = Story().stay(price, 30)
    assert story.told == []
    assert story.stay(price, 10).told == ["move opened"]
    assert story.stay(100 + (price - 100) / 3, 600).told == ["move opened"]
    assert story.stay(100 + (price - 100) / 6, 10).told == ["move opened", "move cleared"]
    opened, cleared = story.alerts
    assert (opened.alert_id, opened.direction) == (cleared.alert_id, direction)
    assert abs(opened.basis_bp - opened.usual_basis_bp) == pytest.approx(33, abs=2)
    assert ("buy the bond" if price < 100 else "sell the bond") in opened.message
    for alert in story.alerts:
        assert re.match(rf"{alert.issuer} 5 \d\d/\d\d/\d\d (has|is) ", alert.message)


def test_the_usual_level_does_not_learn_from_a_breach():
    opened, cleared = Story().stay(98, 3000).stay(100, 10).alerts
    assert cleared.usual_basis_bp == pytest.approx(opened.usual_basis_bp, abs=0.01)


def test_a_second_episode_has_its_own_id():
    story = Story().stay(98, 60).stay(100, 60).stay(98, 60)
    assert len({alert.alert_id for alert in story.alerts}) == 2


def test_a_lasting_level_is_accepted():
    story = Story().stay(98, 8000)
    assert story.told == ["move opened", "move cleared"]
    assert "now its usual level" in story.alerts[1].message


def test_one_dislocation_opens_one_alert():
    assert Story(price=96).stay(91, 8000).told == ["move opened", "move cleared"]
    slow = Story(price=94.6)
    for price in (94.2, 93.9, 93.6, 93.2):
        slow.stay(price, 60)
    assert len(slow.told) == 1
    assert Story(price=92).stay(90.5, 60).told == ["level opened", "move opened"]


def test_a_level_opens_however_steady_it_is():
    assert Story(price=92).told == ["level opened"]
    assert Story(price=92).stay(95.5, 20).told == ["level opened"]
    assert Story(price=92).stay(99, 20).told == ["level opened", "level cleared"]


@pytest.mark.parametrize(
    "terms",
    [
        {"calls": [{"date": "2027-12-15"}], "volatility_bp": 0},
        {"features": ["callable"], "rating": "B"},
        {"maturity": "2040-12-15"},
    ],
    ids=str,
)
def test_level_skips_extrapolated_bonds_and_calls_of_unknown_value(terms):
    assert Story(ticks.bond(**terms), price=75).told == []


def test_level_opens_on_a_callable_whose_option_is_valued():
    assert Story(ticks.bond(calls=[{"date": "2027-12-15"}]), price=75).told == ["level opened"]


def test_nothing_opens_on_a_steady_basis_or_inside_bid_and_ask():
    assert Story(price=96, warm=4000).told == []
    assert Story().stay(98.5, 600, bid=97.4, ask=99.6).told == []


def test_one_bad_print_opens_nothing_even_where_it_stands_a_while():
    story = Story().stay(90, 10).stay(90, 120, quote_bond=False).stay(100, 600)
    assert story.told == []


def test_nothing_opens_before_the_usual_level_is_known():
    assert Story(price=92, warm=290).told == []


def test_nothing_opens_on_a_stale_bond_or_a_degraded_curve():
    story = Story().stay(100, 1000, quote_bond=False)
    story.send(*ticks.cds_curve(time=story.time + 7))
    for time in range(story.time + 10, story.time + 600, 10):
        story.send(ticks.cds_quote(mid=150, time=time))
    assert story.told == []
    story = Story()
    story.send(ticks.cds_quote(tenor="3Y", mid=1, time=story.time))
    assert story.output("curves")["status"] == "degraded"
    assert story.stay(90, 600).told == []


@pytest.mark.parametrize("end", [{"type": "credit_event", "date": "2024-12-13"}, {"id": "B29"}, {}])
def test_an_alert_is_cleared_when_its_bond_goes(end):
    story = Story().stay(98, 60)
    story.send(ticks.remove() | end)
    assert story.told == ["move opened", "move cleared"]


def test_an_issuers_override_goes_over_its_sectors():
    issuer = {"type": "issuer", "issuer": "ACME", "sector": "Energy"}
    sectors = {"Energy": {"move_bp": 60, "hold_seconds": 0}}
    assert Story(issuer, sectors=sectors).stay(98, 60).told == []
    own = Story(issuer, sectors=sectors, issuers={"ACME": {"move_bp": 20}})
    assert own.stay(98, 10).told == ["move opened"]
    assert Story(issuers={"ACME": {"enabled": False}}).stay(90, 600).told == []
