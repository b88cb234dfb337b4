"""What the sector curves cost: a fit of a whole market, and a tick's share."""

import numpy as np

from benchmarks import standard
from benchmarks.in_process import in_turns, priced, reprice
from pricing.sectors import IssuerQuotes
from streams.repricer.issuer import ONLY_PRICES
from streams.repricer.sectors.market import fit_currency

_NOW, _DAY = 1.75e9, 86_400.0
# The ages of a tracked bond's past quotes, after three months of steady quoting.
_AGES = [
    *range(91, 10, -7),
    *range(10, 0, -1),
    *np.arange(8, 0, -1) / 24,
    *np.arange(6, -1, -1) / 288,
]


def _issuer(random, bond_count):
    years, rating = np.sort(random.uniform(0.5, 30, bond_count)), random.integers(3, 18)
    spreads = 25 * np.exp(0.17 * rating + random.normal(0, 0.3)) * (years / 5) ** 0.3
    spreads *= np.exp(random.normal(0, 0.07, bond_count))
    columns = years, random.uniform(2, 8, bond_count), 0, 2, rating, 0.007 * years, _NOW, spreads
    past = [
        (row, _NOW - _DAY * age, spreads[row] * np.exp(random.normal(0, 0.01) * age**0.5))
        for row in range(min(bond_count, 3))
        for age in _AGES
    ]
    bonds = np.column_stack(np.broadcast_arrays(*columns))
    return IssuerQuotes(f"Sector {random.integers(20)}", bonds, np.array(past))


def _ticking(repricer):
    ticks = standard.cds_ticks(1)

    def tick():
        repricer.take(next(ticks))
        for _ in repricer.reprice_all(ONLY_PRICES):
            pass

    return tick, 1000


def sectors(report, _):
    random = np.random.default_rng(1)
    for issuers, bonds in ((5_000, 10), (20_000, 2)):
        market = [_issuer(random, bonds) for _ in range(issuers)]
        [seconds] = in_turns((lambda market=market: fit_currency("USD", market), 1))
        what = f"A fit of sector curves: {issuers * bonds:,} bonds of {issuers:,} issuers"
        report.figure(f"{what}, with three months of moves", f"{seconds:.2f} s")
    alone, fitted = priced(standard.inputs(40)), priced(standard.inputs(40))
    fitted.refit_sectors()
    reprice(fitted)
    ours, theirs = in_turns(_ticking(fitted), _ticking(alone))
    work = "A CDS tick to `prices`, marked with sector curves"
    report.ratio(work, f"{1e6 * ours:.0f} µs", "Without", f"{1e6 * theirs:.0f} µs", theirs / ours)
