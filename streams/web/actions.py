"""The one route that writes: a hand mark or its removal, an acknowledgement, or a mute."""

import asyncio
import logging
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson
from aiohttp import web

from schemas.decoding import encode_message
from schemas.inputs import Message
from schemas.topics import destination
from streams.errors import BrokerError
from streams.kafka.feeding import Feeder
from streams.kafka.producer import open_producer
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.web.access import check_may_write
from streams.web.api import live_market, named_issuer
from streams.web.intake import INTAKE
from streams.web.posted import decoded, posted_fields
from streams.web.questions import ask, json_answer
from streams.web.refusals import refusal
from streams.web.turns import turn

log = logging.getLogger(__name__)

routes = web.RouteTableDef()
_TYPES = ("mark_override", "mute", "alert_ack", "remove")
_MOST_HOURS = 366 * 24
_SEND_SECONDS = 10.0


@routes.post("/api/actions")
async def act(request: web.Request) -> web.Response:
    settings = request.app[INTAKE].settings
    check_may_write(request, settings)
    fields = await posted_fields(request, _TYPES)
    if fields.get("ts") is not None:
        raise refusal(web.HTTPBadRequest, "ts: leave it out, since the feed's own time is used")
    if fields["type"] == "remove" and fields.get("mark_override") is not True:
        raise refusal(web.HTTPBadRequest, "mark_override: only a hand mark can be removed here")
    stamped = _stamped_acknowledgement if fields["type"] == "alert_ack" else _stamped
    message = await stamped(request, fields)
    async with turn(request):
        try:
            await asyncio.wait_for(send(settings, message), _SEND_SECONDS)
        except (BrokerError, TimeoutError) as error:
            cause = str(error) or "the broker does not answer"
            raise refusal(web.HTTPServiceUnavailable, f"it may not be written: {cause}") from None
    record = encode_message(message)
    log.info("Wrote %s", record.decode())
    return json_answer(orjson.Fragment(record), 202)


async def send(settings: Settings, message: Message) -> None:
    async with open_producer(settings, [destination(message)]) as producer:
        feeder = Feeder(producer)
        await feeder.send(message)
        await feeder.finish()


async def _stamped_acknowledgement(request: web.Request, fields: dict[str, Any]) -> Message:
    market, name = live_market(request), _text(fields, "issuer")
    wanted = _text(fields, "alert_id")
    alert = next((a for a in market.alerts.newest_first(name) if a.alert_id == wanted), None)
    if alert is None:
        raise refusal(web.HTTPNotFound, f"{name!r} has no alert {wanted!r}")
    issuer = market.issuers.get(name)  # an index is none
    now = market.time_in(issuer.row.currency if issuer else None) or alert.ts
    return decoded(request, fields | {"ts": max(now, alert.ts)})


async def _stamped(request: web.Request, fields: dict[str, Any]) -> Message:
    """A message at the wall clock would make the ticks of a delayed or replayed feed late."""
    name, is_mute = _text(fields, "issuer"), fields["type"] == "mute"
    issuer = named_issuer(request, name)
    id = None if is_mute and fields.get("id") is None else _text(fields, "id")
    hours = _hours(fields)
    is_ending = fields["type"] == "remove" or hours == 0
    if id is not None and id not in issuer.bonds.rows and not is_ending:
        raise refusal(web.HTTPNotFound, f"{name!r} has no bond {id!r}")

    def earliest(copy: Repricer) -> datetime | None:
        return copy.issuers[name].inputs.earliest_ts(id, is_mute)

    replaced = await ask(request, name, earliest)
    now = live_market(request).time_in(issuer.row.currency) or datetime.now(UTC)
    if hours is not None:
        # A mute ends when its issuer's own time reaches `until`, and that may be behind.
        fields["until"] = now + timedelta(hours=hours) if hours else issuer.as_of or now
    return decoded(request, fields | {"ts": max(now, replaced or now)})


def _text(fields: dict[str, Any], name: str) -> str:
    value = fields.get(name)
    if not isinstance(value, str):
        raise refusal(web.HTTPBadRequest, f"{name}: should be a text")
    return value.strip()[:300]


def _hours(fields: dict[str, Any]) -> float | None:
    """It stands for an `until` that many hours of the feed's time from now."""
    hours = fields.pop("hours", None)
    if hours is None:
        return None
    if type(hours) not in (int, float) or not 0 <= hours <= _MOST_HOURS:
        raise refusal(web.HTTPBadRequest, f"hours: should be a number from 0 to {_MOST_HOURS:,}")
    if fields.get("until") is not None:
        raise refusal(web.HTTPBadRequest, "hours, until: give one of them, not both")
    return float(hours)
