"""The alerts that are open, and the latest of those that have cleared."""

from collections import defaultdict
from collections.abc import Iterable

from schemas.outputs import Alert
from streams.web.market.records import read_as

_MAX_CLEARED = 200


class AlertLog:
    def __init__(self) -> None:
        self._open: dict[str, Alert] = {}
        self._cleared: dict[str, Alert] = {}

    def add(self, record: bytes) -> None:
        alert = read_as(Alert, record)
        if alert is None:
            return
        if alert.state == "cleared":
            self._open.pop(alert.alert_id, None)
            self._cleared[alert.alert_id] = alert
            if len(self._cleared) > _MAX_CLEARED:
                # Partitions are read in any order, so the first in need not be the oldest.
                del self._cleared[min(self._cleared, key=lambda key: self._cleared[key].ts)]
        elif alert.alert_id not in self._cleared:
            self._open[alert.alert_id] = alert

    def newest_first(self, issuer: str | None = None) -> list[Alert]:
        """The open ones come before the cleared."""
        alerts = (*self._open.values(), *self._cleared.values())
        wanted = [alert for alert in alerts if issuer in (None, alert.issuer)]
        return sorted(wanted, key=lambda alert: (alert.state == "opened", alert.ts), reverse=True)


def by_episode(alerts: Iterable[Alert]) -> dict[str, list[Alert]]:
    """In the order given. An alert without an episode is one by itself."""
    episodes = defaultdict(list)
    for alert in alerts:
        episodes[f"{alert.issuer} {alert.episode or alert.alert_id}"].append(alert)
    return episodes
