"""Some months of invented closes, which lead up to the open of the simulated market.

The open is priced once. Each close is the open, moved by its own sensitivities along a random walk
that runs back in time.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from random import Random
from typing import Any

import orjson

from schemas.encoding import to_json
from schemas.outputs import PRICE_COLUMNS
from schemas.topics import Topic
from streams.batch.offline import Offline
from streams.batch.sources import ProgramInputs
from streams.books.stage import KeyedRecord
from streams.history.writer import open_writer
from streams.settings import Settings
from streams.simulator.factors import Factor
from streams.simulator.market import Market

Fields = dict[str, Any]

_DAYS, _CLOSE = 100, time(21, tzinfo=UTC)
_ISSUER_DAYS = 20_000  # a large market gets a shorter past, so that the demo still starts soon
_STEP_SECONDS = 1500  # of the simulator's walks for each close, so that a trend lasts for weeks
# The walks' standard deviations. Spreads move in their logarithm.
_MARKET_MOVE, _OWN_MOVE, _RATES_BP, _BASIS_BP = 0.06, 0.05, 12.0, 4.0
_RISK = ("duration", "cs01", "cs01_by_tenor", "ir01", "jtd")
_UNMOVED = ("id", "flags", "mark_source", "mark_error", "factor", "sector_edge", *_RISK)


def write_past(folder: Path, issuers: int, seed: int) -> None:
    now = datetime.now(UTC)
    messages = Market(issuers, seed, now, has_books=True).opening()
    inputs = ProgramInputs([list(messages)], UTC, {})
    offline = Offline(Settings.model_construct(), inputs, wanted=[Topic.PRICES])
    priced = offline.final_outputs()
    opening = [orjson.loads(record) for topic, record in priced if topic is Topic.PRICES]
    days = (now.date() - timedelta(n) for n in range(1, _DAYS))
    weekdays = [day for day in days if day.weekday() < 5][: max(_ISSUER_DAYS // issuers, 1)]
    with open_writer(folder, "UTC") as writer:
        writer.add_all(_closes(opening, weekdays, Random(seed)))


def _closes(
    opening: list[Fields], days: list[date], random: Random
) -> Iterator[tuple[datetime, list[KeyedRecord]]]:
    def walks(deviation: float) -> dict[str, Factor]:
        return defaultdict(lambda: Factor(random, deviation))

    market, own = Factor(random, _MARKET_MOVE), walks(_OWN_MOVE)
    rates, bases = walks(_RATES_BP), walks(_BASIS_BP)
    for back, day in enumerate(days, 1):
        ts, at = datetime.combine(day, _CLOSE), back * _STEP_SECONDS
        for prices in opening:
            issuer, ids = prices["issuer"], prices["id"]
            widening = math.expm1(market.at(at) + own[issuer].at(at))
            rates_bp = rates[prices["currency"]].at(at)
            moved = [
                _moved(prices, n, widening, rates_bp, bases[id].at(at)) for n, id in enumerate(ids)
            ]
            columns = {name: [row.get(name) for row in moved] for name in PRICE_COLUMNS}
            columns |= {name: prices[name] for name in _UNMOVED}
            close = prices | columns | {"as_of": ts, "valuation_date": day}
            yield ts, [(Topic.PRICES, issuer, to_json(close))]


def _moved(prices: Fields, n: int, widening: float, rates_bp: float, own_bp: float) -> Fields:
    row = {name: prices[name][n] for name in PRICE_COLUMNS}
    if row["id"].startswith("CDS:"):
        spread = round(row["spread_bp"] * (1 + widening), 2)
        return {"fair": spread, "spread_bp": spread, "edge": row["edge"]}
    if not (row["mark"] and row["fair"] and row["cs01"]):
        return {"mark": row["mark"]}
    # An issuer without CDS has only its bonds' spreads.
    own_level = 100 * (row["yield_pct"] - row["swap_rate_pct"])
    levels = dict(zip(prices["id"], prices["spread_bp"], strict=True))
    buckets = zip(prices["tenors"], row["cs01_by_tenor"], strict=True)
    credit = widening * sum(cs01 * levels.get(f"CDS:{t}", own_level) for t, cs01 in buckets)
    per_bp = 1e-4 / row["factor"] / row["fair"]
    fair = row["fair"] * math.exp(-per_bp * (credit + row["ir01"] * rates_bp))
    mark = row["mark"] * fair / row["fair"] * math.exp(-per_bp * row["cs01"] * own_bp)
    spread_bp = credit / row["cs01"] + own_bp
    shifts = {
        "spread_bp": (spread_bp, 2),
        "oas_bp": (own_bp, 2),
        "basis_bp": (-own_bp, 2),
        "mark_bid": (mark - row["mark"], 3),
        "mark_ask": (mark - row["mark"], 3),
        "edge": (mark - row["mark"] - fair + row["fair"], 3),
        "yield_pct": ((spread_bp + rates_bp) / 100, 4),
        "swap_rate_pct": (rates_bp / 100, 4),
    }
    moved = {k: round(row[k] + by, dp) for k, (by, dp) in shifts.items() if row[k] is not None}
    return moved | {"fair": round(fair, 3), "mark": round(mark, 3)}
