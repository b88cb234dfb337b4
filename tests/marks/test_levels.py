from datetime import date
from random import Random

import pytest

from streams.repricer.marks.cds_levels import Contract
from streams.repricer.marks.rules import CarryRules
from streams.repricer.marks.tenors import Tenors

DAY = date(2025, 1, 6)
CONTRACTS = [
    Contract(f"{years}Y", tier, date(2024 + years, 12, 20), 100.0, "par_spread_bp", DAY)
    for tier in (None, "SUBLT2")
    for years in (1, 3, 5, 10)
]


@pytest.mark.parametrize("carries_tenors", [True, False])
def test_levels_that_follow_each_tick_are_those_worked_out_afresh(carries_tenors):
    random, rules = Random(1), CarryRules(same_time=2.0, carries_tenors=carries_tenors)
    tenors, with_suspects = Tenors(rules, "SNRFOR"), 0
    for second in range(2_000):
        contract = random.choice(CONTRACTS)
        level = random.uniform(80, 120) * (100 if random.random() < 0.03 else 1)
        tenors = tenors.after(f"{contract.label}:{contract.tier}", contract, second, level)
        afresh = Tenors(rules, "SNRFOR")
        afresh.hold(tenors.by_key)
        assert (tenors.levels, tenors.has_suspects) == (afresh.levels, afresh.has_suspects)
        with_suspects += tenors.has_suspects
    assert 100 < with_suspects < 1_000
