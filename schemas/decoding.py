"""Bytes to input messages, or to a refusal that names the field and the cause."""

import json
import logging
import re
from codecs import BOM_UTF8
from collections.abc import Callable
from dataclasses import fields
from datetime import UTC, tzinfo
from functools import cache
from itertools import accumulate
from typing import Any, Literal, get_args

import orjson
from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from schemas.index_inputs import IndexRemove
from schemas.inputs import Message
from schemas.limits import MAX_ARRAY_MESSAGES, MAX_NESTING, MAX_RECORD_BYTES

log = logging.getLogger(__name__)

RefusalCode = Literal["unreadable", "invalid", "future", "conflict", "limit"]
MESSAGE_TYPES: dict[str, Any] = {
    kind.__dataclass_fields__["type"].default: kind
    for kind in get_args(Message)
    if kind is not IndexRemove  # a `remove` too, told apart by its `index`
}
_TARGETS = {"id", "tenor", "credit_event"}  # of a `remove`
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_MAX_LOGGED_FIELDS, _MAX_LISTED_ERRORS, _MAX_SHOWN_CHARACTERS = 200, 5, 60


class Refusal(Exception):
    """Why a message cannot be used. `payload` is that message, where it is part of a record."""

    def __init__(self, code: RefusalCode, reason: str, payload: bytes | None = None) -> None:
        super().__init__(reason)
        self.code, self.reason, self.payload = code, reason, payload


@cache
def _validator(kind: Any) -> tuple[Callable[..., Any], set[str]]:
    """With the names of its fields."""
    adapter = TypeAdapter(kind)
    adapter.rebuild()
    return adapter.validator.validate_python, {field.name for field in fields(kind)}


def encode_message(message: Message) -> bytes:
    """JSON that decodes to the same message, without the fields that are not set."""
    values = {name: getattr(message, name) for name in ("type", *message.__dataclass_fields__)}
    present = {n: value for n, value in values.items() if value not in (None, ())}
    return orjson.dumps(present, option=orjson.OPT_UTC_Z)


class Decoder:
    """`zone` is where a `ts` that is a plain date starts its day."""

    def __init__(self, zone: tzinfo = UTC) -> None:
        self._zone = zone
        self._logged: set[tuple[str, str]] = set()

    def decode(self, record: bytes | None) -> list[Message | Refusal]:
        """A record holds one message or an array, in which a bad one does not spoil the rest."""
        try:
            parsed = _parse(record)
        except Refusal as refusal:
            return [refusal]
        if not isinstance(parsed, list):
            return [self.validate(parsed)]
        if len(parsed) > MAX_ARRAY_MESSAGES:
            reason = f"the array has {len(parsed):,} items; the limit is {MAX_ARRAY_MESSAGES:,}"
            return [Refusal("limit", reason)]
        found = [self.validate(item) for item in parsed]
        for item, message in zip(parsed, found, strict=True):
            if isinstance(message, Refusal):
                message.payload = json.dumps(item, separators=(",", ":")).encode()
        return found

    def validate(self, item: object) -> Message | Refusal:
        """One message from parsed JSON. A null is a field left out."""
        if not isinstance(item, dict):
            return Refusal("invalid", f"a message should be a JSON object, not {_shown(item)}")
        kind = item.get("type")
        if not isinstance(kind, str) or kind not in MESSAGE_TYPES:
            cause = "is missing" if kind is None else f"{_shown(kind)} is unknown"
            return Refusal("invalid", f"type: {cause}; use one of {', '.join(MESSAGE_TYPES)}")
        of_index = kind == "remove" and item.get("index") is not None
        if of_index and item.get("issuer") is not None:
            return Refusal("invalid", "issuer, index: give one of them, not both")
        validate, known = _validator(IndexRemove if of_index else MESSAGE_TYPES[kind])
        if not known.issuperset(item):
            self._log_unknown(kind, item.keys() - known)
        if None in item.values():
            if kind == "remove" and item.keys() & _TARGETS and not _names_a_target(item):
                whole = "index" if of_index else "issuer"
                reason = f"is null; leave it out to remove the whole {whole}"
                return Refusal("invalid", f"{min(item.keys() & _TARGETS, key=len)}: {reason}")
            if kind == "remove" and item.get("mark_override", True) is None:
                reason = "mark_override: is null; leave it out to remove the bond itself"
                return Refusal("invalid", reason)
            item = {name: value for name, value in item.items() if value is not None}
        try:
            message: Message = validate(item, context=self._zone)
        except ValidationError as error:
            return Refusal("invalid", explain(error))
        return message

    def _log_unknown(self, kind: str, names: set[str]) -> None:
        for name in names:
            shown = _shown(name)
            if (kind, shown) not in self._logged and len(self._logged) < _MAX_LOGGED_FIELDS:
                self._logged.add((kind, shown))
                log.warning("Ignoring the unknown field %s of %s messages", shown, kind)


def _names_a_target(removal: dict[str, object]) -> bool:
    return any(removal.get(name) is not None for name in _TARGETS)


def explain(error: ValidationError) -> str:
    return "; ".join(map(_explain_one, error.errors(include_url=False)[:_MAX_LISTED_ERRORS]))


def _explain_one(error: ErrorDetails) -> str:
    field = ".".join(str(part)[:_MAX_SHOWN_CHARACTERS] for part in error["loc"] if part != "[key]")
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if not field:
        return cause
    if error["type"] == "missing":
        return f"{field}: is missing"
    return f"{field}: {cause[0].lower()}{cause[1:]} (got {_shown(error['input'])})"


def _shown(value: object) -> str:
    text = ascii(value) if isinstance(value, str) and not value.isprintable() else repr(value)
    return text if len(text) <= _MAX_SHOWN_CHARACTERS else text[:_MAX_SHOWN_CHARACTERS] + "…"


def _parse(record: bytes | None) -> object:
    if not record or record.isspace():
        raise Refusal("unreadable", "the record is empty")
    if len(record) > MAX_RECORD_BYTES:
        reason = f"the record has {len(record):,} bytes; the limit is {MAX_RECORD_BYTES:,}"
        raise Refusal("limit", reason)
    if record.count(b"{") + record.count(b"[") > MAX_NESTING and _is_too_deep(record):
        raise Refusal("limit", f"the JSON is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return orjson.loads(record)
    except orjson.JSONDecodeError as error:
        cause = f"{error.msg} at character {error.pos + 1}"
    try:
        # The lenient parser reads NaN and Infinity, so that validation can name their field.
        return json.loads(record.removeprefix(BOM_UTF8).decode())
    except UnicodeDecodeError:
        raise Refusal("unreadable", "the record is not valid JSON: it is not UTF-8") from None
    except ValueError:
        raise Refusal("unreadable", f"the record is not valid JSON: {cause}") from None


def _is_too_deep(record: bytes) -> bool:
    between_quotes = _ESCAPE.sub(b"", record).translate(None, _NOT_STRUCTURE).split(b'"')
    steps = (1 if bracket in b"[{" else -1 for bracket in b"".join(between_quotes[::2]))
    return any(depth > MAX_NESTING for depth in accumulate(steps))
