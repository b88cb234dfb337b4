"""Precision, recall and delay of the default alert rules on a simulated day."""

from statistics import median

from tests.support.backtest import Score, backtest

_DAYS, _DAY_SECONDS = 1, 8 * 3600


def alerts(report, _):
    score = Score()
    for seed in range(1, _DAYS + 1):
        backtest(score, seed, issuers=40, rate=20, seconds=_DAY_SECONDS)
    found = len(score.delays)
    report.figure("Alerts: precision", f"{score.true} of {score.opened} opened were planted")
    report.figure("Alerts: recall", f"{found} of {score.planted} planted were opened")
    report.figure("Alerts: not opened once and cleared once", str(score.not_once))
    report.figure("Alerts: dislocations of a bond blamed on the CDS", str(score.wrong_cause))
    whole = f"{score.episodes.count(1)} of {score.jumps}, among {score.mistyped} mistyped ticks"
    report.figure("Alerts: jumps of a 5Y that were one episode, caused by the CDS", whole)
    delays = f"median {median(score.delays):.0f} s, longest {max(score.delays):.0f} s"
    report.figure("Alerts: delay", delays)
