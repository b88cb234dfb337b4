"""Reading the one input message that a request posts."""

from collections.abc import Collection
from typing import Any

import orjson
from aiohttp import web

from schemas.decoding import MESSAGE_TYPES, Decoder
from schemas.encoding import to_json
from schemas.inputs import Message
from schemas.limits import MAX_RECORD_BYTES
from streams.suggestions import near_miss
from streams.web.intake import INTAKE
from streams.web.refusals import refusal


async def posted_fields(request: web.Request, types: Collection[str]) -> dict[str, Any]:
    try:
        fields = orjson.loads(await request.clone(client_max_size=MAX_RECORD_BYTES).read())
    except web.HTTPRequestEntityTooLarge as error:
        error.text = to_json({"error": f"the limit is {MAX_RECORD_BYTES:,} bytes"}).decode()
        error.content_type = "application/json"
        raise
    except orjson.JSONDecodeError as error:
        raise refusal(web.HTTPBadRequest, f"the body is not valid JSON: {error}") from None
    if not isinstance(fields, dict) or fields.get("type") not in tuple(types):
        *others, last = types
        raise refusal(web.HTTPBadRequest, f"type: send one {', '.join(others)} or {last} message")
    return fields


def decoded(request: web.Request, fields: dict[str, Any]) -> Message:
    """A misspelt field is refused, since the message would then mean something else."""
    known = MESSAGE_TYPES[fields["type"]].__dataclass_fields__
    if unknown := [name[:60] for name in fields if name not in known]:
        reason = f"{unknown[0]}: is no field of a {fields['type']}{near_miss(unknown[0], known)}"
        raise refusal(web.HTTPBadRequest, reason)
    try:
        body = to_json(fields)
    except orjson.JSONEncodeError:
        raise refusal(web.HTTPBadRequest, "the body is nested too deeply") from None
    [message] = Decoder(request.app[INTAKE].settings.zone).decode(body)
    if not isinstance(message, Message):
        raise refusal(web.HTTPBadRequest, str(message))
    return message
