"""Whatever terms pass validation are priced, and never cost an issuer its other bonds."""

import math
from datetime import date, timedelta
from random import Random

from schemas.decoding import Decoder, Refusal
from schemas.topics import Topic
from tests.support import ticks
from tests.support.rig import Rig

TODAY = ticks.OPEN.date()


def odd_bond(seed):
    random = Random(seed)

    def day():
        if random.random() < 0.3:
            return date(random.randint(2023, 2031), random.randint(1, 12), 1) - timedelta(1)
        reach = random.choice([6, 60, 900, 4000])
        return TODAY + timedelta(random.randint(-reach // 2, reach))

    def dated(field, *values):
        return [{"date": day(), field: random.choice(values)} for _ in range(random.randint(1, 3))]

    options = [
        *({name: day()} for name in ("accrual_start", "first_coupon", "last_coupon")),
        {"perpetual": True, "maturity": None, "first_coupon": day()},
        {"float_from": day(), "margin_bp": 250},
        {"type": "floater", "margin_bp": 80},
        {"current_coupon_pct": 5, "fixing_date": random.choice([None, day()])},
        {"ts": day().replace(year=2024, day=1)},
        {"calls": dated("price", 100, 103), "call_notice_days": random.choice([0, 30, 366])},
        {"puts": dated("price", 95, 100)},
        {"coupon_steps": dated("coupon_pct", 3, 8)},
        {"redemptions": dated("amount_pct", 0, 25, 50, 100)},
        {"frequency": random.choice([1, 3, 4, 12]), "end_of_month": random.random() < 0.5},
        {"day_count": random.choice(["ACT/ACT", "30E/360", "ACT/365F"])},
        {"ex_dividend_days": random.choice([7, 30]), "settlement_days": random.choice([0, 2])},
        {"flat": True},
    ]
    bond = ticks.bond(name=str(seed), maturity=day(), notional=1e6)
    for option in options:
        bond |= option if random.random() < 0.2 else {}
    return bond


def test_any_valid_mix_of_terms_has_a_price_and_a_value_at_default():
    decoded = map(Decoder().validate, map(odd_bond, range(1200)))
    bonds = [each for each in decoded if not isinstance(each, Refusal)]
    quotes = [ticks.bond_quote(name=bond.id, mid=99.5) for bond in bonds]
    rig = Rig([*ticks.rates(), *ticks.cds_curve(), *bonds, *quotes])
    assert rig.output(Topic.CURVES)["problems"] == []
    values = [row for row in rig.rows(Topic.FAIR_VALUES).values() if row["kind"] != "cds"]
    assert len(values) > 300
    edges, risks = rig.rows(Topic.EDGES), rig.rows(Topic.RISK)
    for row in values:
        assert 30 < row["clean_price"] < 160, row["id"]
        assert abs(row["accrued"]) < 70, row["id"]
        assert math.isfinite(risks[row["id"]]["cs01"] + edges[row["id"]]["z_spread_bp"])
    rig.send({"type": "credit_event", "issuer": "ACME", "date": str(TODAY)})
    assert rig.output(Topic.CURVES)["status"] == "defaulted"
