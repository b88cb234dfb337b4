"""The simulated feed has the habits of a real one, and what it reports is what it sent."""

from collections import Counter, defaultdict, deque
from itertools import chain, combinations, pairwise, takewhile
from math import log
from statistics import correlation, median
from types import SimpleNamespace

import pytest

from pricing.instruments.ratings import SCALE, is_high_yield
from schemas.inputs import Bond, BondQuote, CdsQuote, RateQuote
from schemas.topics import Topic
from streams.simulator.market import Habits, Market
from streams.simulator.output import FILE_START
from tests.support.command_line import hazardline, priced
from tests.support.rig import Rig

SECONDS = 6 * 3600


def seconds(message):
    return (message.ts - FILE_START).total_seconds()


class Day:
    def __init__(self):
        self.market = Market(7, 5, FILE_START, Habits(mistyped_share=1 / 1000), is_whole=False)
        self.opening = list(self.market.opening())
        ticks = takewhile(lambda each: seconds(each) < SECONDS, self.market.ticks(2, 360))
        self.series = defaultdict(list)  # of (time, level), by owner and id
        for each in chain(self.opening, ticks):
            if isinstance(each, RateQuote):
                self.series[each.currency, each.tenor].append((seconds(each), each.rate_pct))
            elif isinstance(each, BondQuote):
                self.series[each.issuer, each.id].append((seconds(each), each.level))
            elif isinstance(each, CdsQuote):
                name = each.tenor + (f":{each.tier}" if each.tier else "")
                self.series[each.issuer, name].append((seconds(each), each.level))

    def levels(self, owner, name, start, end):
        return [level for time, level in self.series[owner, name] if start <= time < end]

    def bond_levels(self, bond, start, end):
        return self.levels(bond.split()[0], bond, start, end)


@pytest.fixture(scope="module")
def day():
    return Day()


def test_bonds_go_quiet_for_hours_and_come_back(day):
    spells = [each for each in day.market.quiet_spells if each.end < SECONDS - 600]
    assert len(spells) >= 5
    for spell in spells:
        assert spell.end - spell.start >= 3600
        assert day.bond_levels(spell.bond, spell.start, spell.end) == []
        assert day.bond_levels(spell.bond, spell.end, spell.end + 600)


def test_the_five_year_is_quoted_most_and_jumps_alone(day):
    assert len(day.market.jumps) >= 5
    for jump in [each for each in day.market.jumps if each.end < SECONDS]:
        before = median(day.levels(jump.issuer, "5Y", jump.start - 150, jump.start))
        after = median(day.levels(jump.issuer, "5Y", jump.start, jump.end))
        assert after - before == pytest.approx(jump.size_bp, rel=0.1)
        assert day.levels(jump.issuer, "7Y", jump.start, jump.end) == []
        assert len(day.series[jump.issuer, "5Y"]) > 5 * len(day.series[jump.issuer, "7Y"])


def test_the_leaps_in_the_feed_are_the_mistyped_ticks(day):
    leaps = Counter(
        name
        for name, series in day.series.items()
        for (_, before), (_, after) in pairwise(series)
        if not 0.2 < after / before < 5
    )
    planted = Counter((each.owner, each.id) for each in day.market.mistyped if each.time < SECONDS)
    assert len(planted) >= 20
    # Each leaps away and back, unless it is the last of its series.
    assert {name: (count + 1) // 2 for name, count in leaps.items()} == planted


def test_peers_move_together():
    def spreads_over_cds():
        issuers = [name for name, topic in rig.latest if topic == Topic.EDGES]
        rows = [(name, row) for name in issuers for row in rig.rows(Topic.EDGES, name).values()]
        return {(name, row["id"]): row["oas_bp"] for name, row in rows if row["kind"] == "bond"}

    market = Market(24, 2, FILE_START, Habits(quiet_share=0, mistyped_share=0), is_whole=False)
    rig = Rig(market.opening())
    before = spreads_over_cds()
    ticks = takewhile(lambda each: seconds(each) < SECONDS, market.ticks(0.5, 1e9))
    rig.send(*deque(ticks, 1000))
    moves = [(name, oas - before[name, bond]) for (name, bond), oas in spreads_over_cds().items()]
    pairs = [(a, b) for (first, a), (second, b) in pairwise(moves) if first == second]
    assert correlation(*zip(*pairs, strict=True)) > 0.5


def test_a_small_market_has_a_bank_and_a_high_yield_issuer(day):
    bonds = [each for each in day.opening if isinstance(each, Bond)]
    (bank,) = {each.issuer for each in bonds if each.tier == "SUBLT2"}
    assert day.series[bank, "5Y:SUBLT2"][0][1] > 1.5 * day.series[bank, "5Y"][0][1]
    assert any(each.float_from for each in bonds if each.issuer == bank)
    assert any(each.perpetual for each in bonds if each.issuer == bank)
    (high_yield,) = {each.issuer for each in bonds if len(each.calls) > 1}
    assert day.series[high_yield, "5Y"][0][1] > 240


def test_with_books_it_has_an_index_near_its_intrinsic_value_and_two_books():
    def simulated(*flags):
        feed = hazardline("simulate", "--output", "-", "--issuers", 7, "--ticks", 1500, *flags)
        return priced("-", stdin=feed.stdout)

    outputs = simulated("--books")
    assert {each["status"] for each in outputs.values()} == {"ok"}
    assert {each["book"] for each in outputs.values() if "book" in each} == {"core", "trading"}
    skews = [each["skew_bp"] for each in outputs["SIM-IG", "index_value"]["tenors"]]
    assert skews == pytest.approx([-1] * 4, abs=1)
    assert {kind for _, kind in simulated()} == {"curve", "fair_values", "edges", "risk"}


def test_the_marks_of_quiet_bonds_are_nearer_the_truth_than_their_last_prices():
    market = Market(10, 3, FILE_START, Habits(quiet_share=0.5))
    ticks = takewhile(lambda each: seconds(each) < 3400, market.ticks(0.5, 1e9))
    rig = Rig(chain(market.opening(), ticks))
    truth, misses = market.true_mids(3400), []
    for bond in [each.bond for each in market.quiet_spells if each.start < 600]:
        edge, value = (rig.rows(t, bond.split()[0])[bond] for t in (Topic.EDGES, Topic.FAIR_VALUES))
        misses.append((abs(value["mark"] - truth[bond]), abs(edge["market"] - truth[bond])))
    assert len(misses) >= 10
    of_marks, of_last_prices = map(median, zip(*misses, strict=True))
    assert of_marks < of_last_prices / 2


@pytest.fixture(scope="module")
def whole():
    """With its issuers, their bonds, and the times of each one's quotes over six hours."""
    market = Market(100, 1, FILE_START, Habits(mistyped_share=0))
    issuers, bonds, times, spreads = {}, defaultdict(list), defaultdict(list), defaultdict(list)
    ticks = takewhile(lambda each: seconds(each) < SECONDS, market.ticks(2, 1e9))
    for each in chain(market.opening(), ticks):
        if each.type == "issuer":
            issuers[each.issuer] = each
        elif each.type in ("bond", "floater"):
            bonds[each.issuer].append(each)
        elif each.type == "bond_quote":
            times[each.id].append(seconds(each))
        elif each.type == "cds_quote" and (each.tenor, each.tier) == ("5Y", None):
            spreads[each.issuer].append(each.level)
    return SimpleNamespace(issuers=issuers, bonds=bonds, times=times, spreads=dict(spreads))


def test_many_issuers_have_no_cds_and_a_few_bonds_that_are_seldom_quoted(whole):
    small = [own for name, own in whole.bonds.items() if name not in whole.spreads and len(own) < 4]
    assert len(small) >= 40
    quotes = [len(whole.times[bond.id]) for own in small for bond in own]
    assert (
        min(sum(low <= n <= high for n in quotes) for low, high in [(0, 0), (2, 7), (20, 99)]) > 9
    )
    assert any(not any(whole.times[bond.id] for bond in own) for own in small)
    rated = [(whole.issuers[bond.issuer].rating, bond) for own in small for bond in own]
    callable_bonds = [rating for rating, bond in rated if rating and bond.calls]
    assert len(callable_bonds) > 9
    assert all(map(is_high_yield, callable_bonds))


def test_ratings_go_with_spreads(whole):
    pairs = [
        (SCALE.index(whole.issuers[n].rating), log(own[0])) for n, own in whole.spreads.items()
    ]
    assert 0.9 < correlation(*zip(*pairs, strict=True)) < 1
    assert any(each.rating is None for each in whole.issuers.values())


def test_a_sector_moves_together(whole):
    moves = [(whole.issuers[n].sector, log(own[-1] / own[0])) for n, own in whole.spreads.items()]
    gaps = defaultdict(list)
    for (first, a), (second, b) in combinations(moves, 2):
        gaps[first == second].append(abs(a - b))
    assert median(gaps[True]) < median(gaps[False]) / 2
