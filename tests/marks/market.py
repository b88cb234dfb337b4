"""A small issuer, with tenors at 60, 90, 120, 140 and 155 bp and four bonds."""

from tests.support import ticks
from tests.support.rig import Rig

DAY = 86_400
RATES = {"1Y": 3.9, "5Y": 3.45, "10Y": 3.7}
SPREADS = {"1Y": 60, "3Y": 90, "5Y": 120, "7Y": 140, "10Y": 155}
BONDS = {"B28": (4.5, 99.7), "B30": (5, 100.2), "B32": (5, 98.1), "B35": (5, 94.3)}
OPEN = 199 * DAY - 3600  # 2025-06-30T13:00:00Z


def rates(time=0, shift=0.0):
    return [ticks.rate(tenor, level + shift, OPEN + time) for tenor, level in RATES.items()]


def rate(tenor, level, time):
    return ticks.rate(tenor, level, OPEN + time)


def cds(tenor, mid, time, **more):
    return ticks.cds_quote(tenor=tenor, mid=mid, time=OPEN + time, **more)


def curve(time=0, scale=1.0, **more):
    return [cds(tenor, mid * scale, time, **more) for tenor, mid in SPREADS.items()]


def bond(name, **more):
    terms = {"coupon_pct": BONDS.get(name, (5,))[0], "maturity": f"20{name[1:3]}-05-15"}
    return ticks.bond(name=name, **terms | more)


def quote(name, mid, time=0, **more):
    return ticks.bond_quote(name=name, mid=mid, time=OPEN + time, **more)


def quotes(time=0, fall=0.0, names=BONDS):
    """`fall` is in points for each year of life."""
    return [quote(name, BONDS[name][1] - fall * (int(name[1:]) - 25), time) for name in names]


def opening():
    return [*rates(), *curve(), *(bond(name, notional=1e6) for name in BONDS), *quotes()]


class Desk(Rig):
    def __init__(self, *later, start=None, **settings):
        super().__init__([*(opening() if start is None else start), *later], **settings)

    def value(self, name):
        return self.rows("fair-values")[name]

    def edge(self, name):
        return self.rows("edges")[name]

    @property
    def marks(self):
        return {n: row["mark"] for n, row in self.rows("fair-values").items() if "mark" in row}

    @property
    def spreads(self):
        return [round(pillar["par_spread_bp"], 4) for pillar in self.output("curves")["pillars"]]

    @property
    def status(self):
        return self.output("fair-values")["status"]

    def flagged(self, flag):
        return {name for name, row in self.rows("edges").items() if flag in row["flags"]}
