"""The alerts that are open, and the latest of those that have cleared."""

import logging

from pydantic import ValidationError

from schemas.outputs import Alert, parse_output

log = logging.getLogger(__name__)

_MAX_CLEARED = 200


class AlertLog:
    def __init__(self) -> None:
        self._open: dict[str, Alert] = {}
        self._cleared: dict[str, Alert] = {}

    def add(self, record: bytes) -> Alert | None:
        try:
            alert = parse_output(record)
        except ValidationError:
            alert = None
        if not isinstance(alert, Alert):
            log.warning("Ignoring a record of the alerts topic that is not an alert")
            return None
        if alert.state == "cleared":
            self._open.pop(alert.alert_id, None)
            self._cleared[alert.alert_id] = alert
            if len(self._cleared) > _MAX_CLEARED:
                # Partitions are read in any order, so the first in need not be the oldest.
                del self._cleared[min(self._cleared, key=lambda key: self._cleared[key].ts)]
        elif alert.alert_id not in self._cleared:
            self._open[alert.alert_id] = alert
        return alert

    def newest_first(self, issuer: str | None = None) -> list[Alert]:
        """The open ones come before the cleared."""
        alerts = (*self._open.values(), *self._cleared.values())
        wanted = [alert for alert in alerts if issuer in (None, alert.issuer)]
        return sorted(wanted, key=lambda alert: (alert.state == "opened", alert.ts), reverse=True)
