"""The `skew` rule: `move`, applied to the skew of each quoted tenor of an index."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from pricing.compiler import entry_point
from pricing.incremental import Table
from schemas.outputs import Alert
from streams.alerts import rules
from streams.alerts.rules import (
    ACCEPTED,
    NOTHING,
    OPENED,
    Times,
    close,
    learn,
    move_threshold,
    step,
)
from streams.alerts.tracker import Memory, stable_id
from streams.settings import Settings


class SkewReading(NamedTuple):
    """`skew_bp` is NaN while it cannot be trusted. A new `contract` has to warm up again."""

    contract: str
    skew_bp: float
    cost_bp: float
    market_bp: float
    quote_time: datetime


class Watch(NamedTuple):
    """One tenor's state: a row of `rules.USUAL`, and one of `rules.BREACH`."""

    contract: str
    usual: Table
    breach: Table


@entry_point
def _observe(
    usuals: Table,
    breaches: Table,
    settings: Table,
    skew: float,
    cost: float,
    now: float,
    times: Times,
) -> int:
    usual, breach, limits = usuals[0], breaches[0], settings[0]
    if breach.event > OPENED:
        breach.since = math.nan
    breach.event, now = NOTHING, max(now, usual.time)
    if now - times[0] > limits.stale_after_seconds:
        skew = math.nan
    learn(usual, now, limits)
    if usual.learned > 0.0 and usual.learned >= limits.warm_up_seconds:
        threshold = move_threshold(usual, limits)
        step(breach, usual, skew - usual.mean, cost, threshold, now, times, limits)
        if now - breach.opened >= limits.accept_after_seconds and not math.isnan(skew):
            usual.mean = skew
            close(breach, ACCEPTED)
    usual.time, usual.held = now, skew if math.isnan(breach.since) else math.nan
    for source in range(len(times)):
        usual.quote_times[source] = times[source]
    return int(breach.event)


def _blank(contract: str) -> Watch:
    blank = Memory.blank([contract])
    return Watch(contract, blank.usuals, blank.breaches[0, :1])


def _describe(name: str, event: int, reading: SkewReading | None, usual: float) -> str:
    if reading is None or event == rules.UNMEASURED:
        return f"{name} no longer has a live skew to its names, so its alert is closed."
    skew = reading.skew_bp
    if event == ACCEPTED:
        return f"{name} has stayed at a skew of {skew:+.1f} bp, which is now its usual level."
    if event == rules.CLEARED:
        return f"{name} is back to a skew of {skew:+.1f} bp against a usual {usual:+.1f} bp."
    gap = abs(skew - usual)
    moved, here, there = (
        ("widened", "sell", "buy") if skew > usual else ("tightened", "buy", "sell")
    )
    return (
        f"{name} has {moved} {gap:.1f} bp against its names: skew {skew:+.1f} bp, usually "
        f"{usual:+.1f} bp, with {gap - reading.cost_bp:.1f} bp left after the index's bid and ask. "
        f"To trade it, {here} index protection near {reading.market_bp:.1f} bp and {there} "
        "protection on the names."
    )


class SkewTracker:
    def __init__(self, index: str, settings: Settings) -> None:
        self._index = index
        self.watches: dict[str, Watch] = {}
        own = settings.alerts.rules_for(index, None)
        values = vars(own) | {
            "move_bp": own.skew_move_bp,
            "stale_after_seconds": settings.stale_after_seconds,
        }
        self._limits = np.array([tuple(values[n] for n in rules.LIMITS.names or ())], rules.LIMITS)
        self._is_enabled = own.enabled

    def observe(
        self,
        readings: dict[str, SkewReading],
        as_of: datetime | None,
        names_time: datetime | None,
        rates_time: datetime | None,
    ) -> list[Alert]:
        """Moves each tenor on to `as_of`, and closes the alerts of those that have gone."""
        readings, alerts = readings if self._is_enabled else {}, []
        now, names, rates = (t.timestamp() if t else 0.0 for t in (as_of, names_time, rates_time))
        for tenor, watch in list(self.watches.items()):
            if tenor not in readings or readings[tenor].contract != watch.contract:
                if not math.isnan(watch.breach["opened"][0]):
                    alerts.append(self._alert(tenor, rules.UNMEASURED, None, now))
                del self.watches[tenor]
        for tenor, reading in sorted(readings.items()):
            if tenor not in self.watches:
                self.watches[tenor] = _blank(reading.contract)
            _, usual, breach = self.watches[tenor]
            times = reading.quote_time.timestamp(), names, names, rates
            event = _observe(
                usual, breach, self._limits, reading.skew_bp, reading.cost_bp, now, times
            )
            if event:
                alerts.append(self._alert(tenor, event, reading, now))
        return alerts

    def _alert(self, tenor: str, event: int, reading: SkewReading | None, now: float) -> Alert:
        watch = self.watches[tenor]
        breach, usual = watch.breach[0], float(watch.usual["mean"][0])
        skew = reading.skew_bp if reading else math.nan
        return Alert(
            alert_id=stable_id(self._index, tenor, "skew", float(breach["since"])),
            state="opened" if event == OPENED else "cleared",
            rule="skew",
            issuer=self._index,
            id=tenor,
            ts=datetime.fromtimestamp(max(now, float(watch.usual["time"][0])), UTC),
            basis_bp=round(skew, 4) if math.isfinite(skew) else None,
            usual_basis_bp=round(usual, 4),
            direction="index_wide" if breach["sign"] > 0 else "index_tight",
            message=_describe(f"{self._index} {tenor}", event, reading, usual),
        )
