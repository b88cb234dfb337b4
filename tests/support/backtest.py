"""The alerts of a simulated market, scored against the dislocations that it planted."""

from dataclasses import dataclass, field
from itertools import chain

from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.simulator.market import Market
from streams.simulator.output import FILE_START

_CALM_SECONDS = 360
_GRACE_SECONDS = 120  # for the quote that shows a dislocation's end


@dataclass
class Score:
    planted: int = 0
    opened: int = 0
    true: int = 0
    not_once: int = 0  # dislocations whose `move` did not open once and clear once
    delays: list[float] = field(default_factory=list)


def backtest(score, seed, issuers, rate, seconds, calm_seconds=_CALM_SECONDS, habits=None):
    market, repricer, alerts = Market(issuers, seed, FILE_START, habits), Repricer(Settings()), []
    for message in chain(market.opening(), market.ticks(rate, calm_seconds)):
        if message.ts and (message.ts - FILE_START).total_seconds() > seconds:
            break
        repricer.take(message)
        if hasattr(message, "issuer"):  # so that a curve's rates count together
            alerts += [alert for *_, found in repricer.reprice_all() for alert in found]

    def during(planted):
        times = ((alert, (alert.ts - FILE_START).total_seconds()) for alert in alerts)
        window = planted.start, planted.end + _GRACE_SECONDS
        return [(a, t) for a, t in times if a.id == planted.bond and window[0] <= t <= window[1]]

    explained = {alert.alert_id for each in market.dislocations for alert, _ in during(each)}
    opened = [alert for alert in alerts if alert.state == "opened"]
    score.opened += len(opened)
    score.true += sum(alert.alert_id in explained for alert in opened)
    for planted in market.dislocations:
        if planted.end + _GRACE_SECONDS <= seconds:
            moves = [(alert.state, time) for alert, time in during(planted) if alert.rule == "move"]
            score.planted += 1
            score.not_once += [state for state, _ in moves] != ["opened", "cleared"]
            score.delays += [time - planted.start for state, time in moves if state == "opened"][:1]
    return score
