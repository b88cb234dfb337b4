"""Judging the closed steps of event time, and putting their alerts in the outboxes."""

from collections.abc import Container
from time import monotonic

from streams.worker.holdings import Holdings


def judge_until(holdings: Holdings, deadline: float, skip: Container[str] = ()) -> bool:
    """Returns whether there was any step to judge."""
    has_judged = False
    while judged := holdings.repricer.judge_step(skip):
        (issuer, alerts), has_judged = judged, True
        if alerts:
            holdings.notes[issuer.name].outbox += alerts
            holdings.note_alerts(issuer.name)
        if issuer.tracker.unsaved:
            holdings.unsaved.add(issuer.name)
            issuer.tracker.unsaved = False
        if monotonic() > deadline:
            break
    return has_judged
