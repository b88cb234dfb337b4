"""Who has each alert in hand."""

from typing import Any

from schemas.decoding import Decoder
from schemas.inputs import AlertAck
from schemas.issuer_view import as_row
from schemas.outputs import Alert
from schemas.topics import Topic
from streams.settings import Settings
from streams.web.market.store import Store

_MOST_KEPT = 50_000


class Acknowledgements(Store):
    """The last one of an alert counts."""

    topics = (Topic.ACKNOWLEDGEMENTS,)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._latest: dict[tuple[str, str], AlertAck] = {}
        self._decoder = Decoder(settings.zone)

    def _keep(self, topic: Topic, key: str, value: bytes | None) -> None:
        for message in self._decoder.decode(value) if value else ():
            if isinstance(message, AlertAck):
                self._latest[message.issuer, message.alert_id] = message
                if len(self._latest) > _MOST_KEPT:
                    del self._latest[next(iter(self._latest))]

    def row_of(self, alert: Alert) -> dict[str, Any]:
        """The alert's fields, and `acknowledged`."""
        last = self._latest.get((alert.issuer, alert.alert_id))
        said = last and {"by": last.by, "ts": last.ts, "reason": last.reason}
        return as_row(alert) | {"acknowledged": said}
