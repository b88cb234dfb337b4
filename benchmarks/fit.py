"""A curve fitted to 20 bonds, from a bond tick to all four outputs."""

from dataclasses import replace
from datetime import timedelta
from itertools import count

from benchmarks import standard
from benchmarks.in_process import in_turns, milli, priced, reprice
from schemas.inputs import BondQuote, CdsQuote, Issuer


def _seconds_a_tick(model):
    messages = [each for each in standard.inputs(1) if not isinstance(each, CdsQuote)]
    repricer = priced([Issuer(issuer=standard.name(0), curve_model=model), *messages])
    quotes, numbers = [each for each in messages if isinstance(each, BondQuote)], count(1)

    def tick():
        number = next(numbers)
        quote, move = quotes[number % len(quotes)], number % 7 / 100
        ts = quote.ts + timedelta(milliseconds=number)
        repricer.take(replace(quote, ts=ts, bid=quote.bid + move, ask=quote.ask + move))
        reprice(repricer)

    return in_turns((tick, 100))[0]


def fit(report, _):
    times = [f"`{m}` {milli(_seconds_a_tick(m))}" for m in ("nelson_siegel", "linear")]
    report.figure("A bond tick that refits 20 bonds, with all four outputs", ", ".join(times))
