"""The rows for indices and books."""

import json
from datetime import date, timedelta
from itertools import count, cycle, islice

import numpy as np
import QuantLib as ql

from benchmarks import quantlib_peer, standard
from benchmarks.in_process import in_turns, milli, priced, reprice
from benchmarks.standard import BOOK, OPEN, SPREADS_BP, TODAY
from pricing import cds_maturity
from schemas.index_inputs import Constituent, Index, IndexCds, IndexQuote
from schemas.topics import Topic
from streams.books.curve_reports import read_curve
from streams.books.stage import BookStage
from streams.books.what_if.scenario import run_scenario
from streams.books.what_if.shifts import read_shifts
from streams.books.what_if.snapshot import Snapshot
from streams.repricer.repricer import Repricer
from streams.settings import Settings

_NAMES = [standard.name(number) for number in range(125)]
_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
_LARGEST_GAP_POINTS = 1e-4


def _loaded(messages):
    repricer = Repricer(Settings())
    stage = BookStage(Settings(), repricer.rates)
    for message in messages:
        repricer.take(message)
        stage.take(message)
    return repricer, stage


class _QuotedIndex:
    """Every tenor has a quote, so each tick also solves five scales."""

    def __init__(self, *positions):
        maturities = {tenor: cds_maturity(TODAY, tenor) for tenor in _TENORS}
        names = [Constituent(issuer=name) for name in _NAMES]
        spread = {"ts": OPEN, "index": "IG", "quote_type": "quoted_spread_bp"}
        self.repricer, self._stage = _loaded(
            [
                *(m for m in standard.inputs(len(_NAMES)) if not m.type.startswith("bond")),
                Index(index="IG", coupon_bp=100, maturities=maturities, constituents=names),
                *(IndexQuote(tenor=each, mid=SPREADS_BP[each] + 2, **spread) for each in _TENORS),
                *positions,
            ]
        )
        self.curves = {}
        for name, publications, _ in self.repricer.reprice_all():
            self._stage.follow(name, publications)
            self.curves[name] = json.loads(dict(publications)[Topic.CURVES])
        self.opening = json.loads(self._stage.revalue()[0][0][2])
        # Any day before will do to have movers worked out.
        movers = self._stage.indices.held["IG"].movers
        movers.previous = movers.latest._replace(day=TODAY - timedelta(days=1))
        ticks = list(self._published(islice(standard.cds_ticks(len(_NAMES)), 1000)))
        self._ticks, self._pricer = cycle(ticks), self._stage.indices.held["IG"].names.pricer
        self._curves = cycle([(n, read_curve(dict(each)[Topic.CURVES]).curve) for n, each in ticks])

    def _published(self, ticks):
        for tick in ticks:
            self.repricer.take(tick)
            yield from (each[:2] for each in self.repricer.reprice_all())

    def revalue(self):
        """Intrinsic values, skews and scales, as the library gives them."""
        self._pricer.set_curve(*next(self._curves))
        self._pricer.values()

    def tick(self):
        """From a name's `curve` record to the encoded `index_value`, with movers and the alert."""
        self._stage.follow(*next(self._ticks))
        assert self._stage.revalue()[0]


class _PeerLegs:
    """On our hazard rates, so that QuantLib is charged for no bootstrap, and solves no scale."""

    def __init__(self, ours):
        self._rates = quantlib_peer.Rates(ours.repricer.rates.of("USD").on(TODAY).curve)
        self.legs = []
        for curve in ours.curves.values():
            days = [TODAY, *(date.fromisoformat(each["maturity"]) for each in curve["pillars"])]
            hazards = [each["hazard"] for each in (curve["pillars"][0], *curve["pillars"])]
            hazard = ql.HazardRateCurve(
                list(map(ql.Date.from_date, days)), hazards, ql.Actual365Fixed()
            )
            hazard.enableExtrapolation()
            handle = ql.DefaultProbabilityTermStructureHandle(hazard)
            engine = ql.IsdaCdsEngine(handle, curve["recovery"], self._rates.handle)
            for tenor in _TENORS:
                self.legs.append(quantlib_peer._contract(tenor))
                self.legs[-1].setPricingEngine(engine)

    def values(self):
        for leg in self.legs:
            leg.recalculate()
        return [leg.NPV() for leg in self.legs]

    def upfronts_pct(self):
        settlement = ql.WeekendsOnly().advance(ql.Date.from_date(TODAY), 3, ql.Days)
        means = np.reshape(self.values(), (-1, len(_TENORS))).mean(axis=0)
        return -100 * means / self.legs[0].notional() / self._rates.handle.discount(settlement)


def index(report, _):
    ours, held = (
        _QuotedIndex(),
        _QuotedIndex(IndexCds(index="IG", id="p", tenor="5Y", notional=1e7)),
    )
    peer = _PeerLegs(ours)
    intrinsic = [each["intrinsic"]["upfront_pct"] for each in ours.opening["tenors"]]
    np.testing.assert_allclose(intrinsic, peer.upfronts_pct(), rtol=0, atol=_LARGEST_GAP_POINTS)
    works = (ours.revalue, 500), (ours.tick, 500), (held.tick, 20), (peer.values, 5)
    revalue, tick, with_legs, theirs = in_turns(*works)
    for work, seconds in (
        ("A name's new curve revalues a 125-name index at five quoted tenors", revalue),
        ("An index name's tick from JSON to JSON, with the movers and the skew alert", tick),
    ):
        cost, peer_name = f"{seconds * 1e6:,.0f} µs", "QuantLib, 625 legs"
        report.ratio(work, cost, peer_name, milli(theirs), theirs / seconds)
    report.figure(
        "An index name's tick with a position: its 125 legs' risk, and its book", milli(with_legs)
    )


def scenario(report, _):
    messages, numbers = list(standard.inputs(BOOK)), count()
    snapshot, swept = Snapshot(*_loaded(messages)), priced(messages)
    shifts = read_shifts(spreads="+50bp", recovery=0.25, rates="-25bp")

    def sweep():
        swept.take(standard.rate_tick(next(numbers)))
        reprice(swept)

    (answer,) = run_scenario(snapshot, shifts)
    assert answer.status == "ok"
    assert sum(bool(each.pnl) for each in answer.issuers) == BOOK
    ours, one_sweep = in_turns((lambda: run_scenario(snapshot, shifts), 1), (sweep, 1))
    work = f"A scenario of spreads, recovery and rates on {BOOK:,} issuers that are already priced"
    report.ratio(work, milli(ours), "A rate sweep", milli(one_sweep), one_sweep / ours)
