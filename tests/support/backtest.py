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
    wrong_cause: int = 0
    jumps: int = 0
    mistyped: int = 0
    episodes: list[int] = field(default_factory=list)  # for each jump that the CDS was blamed for
    delays: list[float] = field(default_factory=list)


def backtest(score, seed, issuers, rate, seconds, calm_seconds=_CALM_SECONDS, habits=None):
    market, repricer = (
        Market(issuers, seed, FILE_START, habits, is_whole=False),
        Repricer(Settings()),
    )
    for message in chain(market.opening(), market.ticks(rate, calm_seconds)):
        if message.ts and (message.ts - FILE_START).total_seconds() > seconds:
            break
        repricer.take(message)
    alerts = [alert for *_, found in repricer.reprice_all() for alert in found]

    def during(planted):
        times = ((alert, (alert.ts - FILE_START).total_seconds()) for alert in alerts)
        start, end = planted.start, planted.end + _GRACE_SECONDS
        return [(a, t) for a, t in times if planted[0] in (a.id, a.issuer) and start <= t <= end]

    planted = [*market.dislocations, *market.jumps]
    explained = {alert.alert_id for each in planted for alert, _ in during(each)}
    for jump in market.jumps:
        if found := [a for a, _ in during(jump) if a.state == "opened" and a.cause == "cds"]:
            score.episodes.append(len({(alert.episode, alert.direction) for alert in found}))
    score.jumps += sum(jump.end <= seconds for jump in market.jumps)
    score.mistyped += len(market.mistyped)
    opened = [alert for alert in alerts if alert.state == "opened"]
    score.opened += len(opened)
    score.true += sum(alert.alert_id in explained for alert in opened)
    for planted in market.dislocations:
        if planted.end + _GRACE_SECONDS <= seconds:
            moves = [(alert.state, time) for alert, time in during(planted) if alert.rule == "move"]
            score.planted += 1
            score.wrong_cause += any(a.cause != "bond" for a, _ in during(planted))
            score.not_once += [state for state, _ in moves] != ["opened", "cleared"]
            score.delays += [time - planted.start for state, time in moves if state == "opened"][:1]
    return score
