"""The `state` topic's format: one record an issuer, with all that a worker needs to resume."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import orjson
from pydantic import TypeAdapter, ValidationError

from pricing.incremental import Table
from schemas.decoding import Decoder, Refusal, encode_message, explain
from schemas.encoding import trimmed
from schemas.inputs import Message, Quote, Reference
from schemas.outputs import Alert
from streams.alerts import rules
from streams.repricer.issuer import IssuerPricer
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.removal import Removal

VERSION = 1

_START = re.compile(rb'\{"version":%d,"epoch":(\d{1,19}),' % VERSION)
_JSON = orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY
_USUAL_COLUMNS, _BREACH_COLUMNS = rules.USUAL.itemsize // 8, 2 * rules.BREACH.itemsize // 8


class UnusableState(Exception):
    """Its text completes the sentence "the state record ..."."""


@dataclass(slots=True)
class Notes:
    """What a worker keeps about an issuer beside its inputs."""

    # Alerts are saved before they are published, so that a crash cannot give one a second id.
    outbox: list[Alert] = field(default_factory=list)
    # The newest timestamp and the last offset taken from `reference`.
    reference: tuple[int, int] | None = None
    # When each definition was sent, so that an older one that is forwarded late cannot win.
    defined_at: dict[str, int] = field(default_factory=dict)
    # Its messages as last saved, by identity: a tick changes one of dozens.
    encoded: dict[int, tuple[Message, bytes]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class _Record:
    version: int
    epoch: int  # rises with each new owner, and the highest counts
    issuer: str
    currency: str
    doc_clause: str | None
    messages: list[dict[str, Any]]  # the definitions, and then the quotes in order of arrival
    sent: list[int | None]  # each quote's record timestamp
    removals: dict[str, Removal]
    reference: tuple[int, int] | None
    watched: list[str]
    usuals: list[list[float | None]]  # a row for each watched bond; null is NaN
    breaches: list[list[float | None]]
    outbox: list[Alert]
    defined_at: dict[str, int] = field(default_factory=dict)


_READER = TypeAdapter(_Record)


def epoch_of(value: bytes) -> int | None:
    """Without parsing the record. None for one that this version did not write."""
    start = _START.match(value)
    return int(start[1]) if start else None


def encode_state(issuer: IssuerPricer, notes: Notes, epoch: int) -> bytes:
    inputs, tracker, known = issuer.inputs, issuer.tracker, notes.encoded
    notes.encoded = {
        id(message): known.get(id(message)) or (message, trimmed(encode_message(message)))
        for message in (*inputs.definitions(), *inputs.quotes.values())
    }
    messages = b",".join([text for _, text in notes.encoded.values()])
    record = {
        "version": VERSION,
        "epoch": epoch,
        "issuer": inputs.name,
        "currency": inputs.terms.currency,
        "doc_clause": inputs.terms.doc_clause,
        "messages": orjson.Fragment(b"[%b]" % messages),
        "sent": list(map(inputs.sent.get, inputs.quotes)),
        "removals": inputs.removals,
        "reference": notes.reference,
        "watched": tracker.ids,
        "usuals": tracker.usuals.view(np.float64).reshape(-1, _USUAL_COLUMNS),
        "breaches": tracker.breaches.view(np.float64).reshape(-1, _BREACH_COLUMNS),
        "outbox": notes.outbox,
        "defined_at": notes.defined_at,
    }
    return orjson.dumps(record, option=_JSON)


@dataclass(frozen=True, slots=True)
class Saved:
    epoch: int
    inputs: IssuerInputs
    notes: Notes
    watched: list[str]
    usuals: Table
    breaches: Table


def decode_state(value: bytes) -> Saved:
    try:
        parsed = orjson.loads(value)
        version = parsed.get("version") if isinstance(parsed, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise UnusableState(
                f"has version {version}, and this release reads up to {VERSION}: upgrade the worker"
            )
        record = _READER.validate_python(parsed)
        bonds = len(record.watched)
        usuals = np.array(record.usuals, np.float64).view(rules.USUAL).reshape(bonds)
        breaches = np.array(record.breaches, np.float64).view(rules.BREACH).reshape(bonds, 2)
        notes = Notes(record.outbox, record.reference, record.defined_at)
        return Saved(record.epoch, _inputs(record), notes, record.watched, usuals, breaches)
    except ValidationError as error:
        raise UnusableState(f"is unreadable ({explain(error)})") from None
    except (ValueError, Refusal) as error:
        raise UnusableState(f"is unreadable ({error})") from None


def _inputs(record: _Record) -> IssuerInputs:
    inputs, quotes = IssuerInputs(record.issuer), []
    for message in map(Decoder().validate, record.messages):
        if isinstance(message, Quote):
            quotes.append(message)
        elif isinstance(message, Reference):
            inputs.take_reference(message)
        else:
            raise ValueError(message if isinstance(message, Refusal) else "it holds rates")
    inputs.terms = replace(inputs.terms, currency=record.currency, doc_clause=record.doc_clause)
    for quote, sent in zip(quotes, record.sent, strict=True):
        key = inputs.quote_id(quote)
        inputs.quotes[key], inputs.sent[key] = quote, sent
    inputs.removals = record.removals
    inputs.reindex()
    return inputs
