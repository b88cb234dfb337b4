"""The `state` topic's format: one record an issuer, with all that a worker needs to resume.

Format 2 adds to format 1: the history behind marks, the messages that alerts have not yet seen,
and each alert's cause and episode. Format 3 adds positions apart from terms, the sides of old
quotes, the quote that is held back for its date, hand marks, mutes, and the tracks from which
sectors' moves are measured.
"""

import math
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Generic, TypeVar

import cramjam
import numpy as np
import orjson
from pydantic import TypeAdapter, ValidationError

from pricing.incremental import Table
from schemas.decoding import Decoder, Refusal, encode_message, explain
from schemas.encoding import trimmed
from schemas.inputs import Message, Position, Quote, Reference
from schemas.outputs import Alert
from streams.alerts.tracker import Memory
from streams.repricer.early_ticks import EarlyQuote
from streams.repricer.issuer import IssuerPricer
from streams.repricer.issuer_inputs import IssuerInputs
from streams.repricer.marks import stored
from streams.repricer.marks.rate_anchors import RateAnchors
from streams.repricer.marks.rules import CarryRules
from streams.repricer.marks.tracks import Track
from streams.repricer.positions import Positions
from streams.repricer.removal import Removal
from streams.repricer.repricer import Repricer
from streams.repricer.sectors.past_spreads import PastRates
from streams.repricer.timeline import Timeline

VERSION = 3

_START = re.compile(rb'\{"version":[1-%d],"epoch":(\d{1,19}),' % VERSION)
_DECODER = Decoder()
Q = TypeVar("Q")
_JSON = orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY


class UnusableState(Exception):
    """Its text completes the sentence "the state record ..."."""


@dataclass(slots=True)
class Notes:
    """What a worker keeps about an issuer beside its inputs."""

    outbox: list[Alert] = field(default_factory=list)  # saved before they are published
    # The newest timestamp and the last offset taken from `reference`.
    reference: tuple[int, int] | None = None
    # When each definition was sent, so that an older one that is forwarded late cannot win.
    defined_at: dict[str, int] = field(default_factory=dict)
    changed_at: datetime | None = None  # the newest `ts` from `reference`, which is not saved
    # Its messages as last saved, and their JSON lines, compressed: a tick changes one of dozens.
    saved: list[Message] = field(default_factory=list)
    saved_lines: bytes = b""
    # Its bonds' history as last saved, after its version and the revision of its anchors.
    encoded_trails: tuple[int, int, bytes] | None = None


@dataclass(frozen=True, slots=True)
class _Format1:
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


@dataclass(frozen=True, slots=True)
class _Format2(_Format1, Generic[Q]):
    """The fields of format 1 are now those of the settled inputs, which `queue` follows."""

    legs: list[list[float | None]]
    defined_at: dict[str, int]
    tenors: list[stored.StoredTenor]
    trails: stored.StoredTrails[Q]
    queue: list[dict[str, Any]]
    queue_sent: list[int | None]
    judged_to: float | None
    unjudged: float | None
    withdrawn: float | None


@dataclass(frozen=True, slots=True)
class _Format3(_Format2[stored.PastQuote3]):
    trails: stored.StoredTrails[stored.PastQuote3]
    off_the_run: list[str]
    against_peers: bool
    early: tuple[dict[str, Any], int | None] | None
    tracks: dict[str, tuple[str, list[float]]] | None = None  # a quote type, and its `points`
    past_rates: list[tuple[float, float, float, float, float, float]] = field(default_factory=list)


_READERS: dict[object, TypeAdapter[Any]] = {
    1: TypeAdapter(_Format1),
    2: TypeAdapter(_Format2[stored.PastQuote2]),
    3: TypeAdapter(_Format3),
}


def epoch_of(value: bytes) -> int | None:
    """Without parsing the record. None for one that no known version wrote."""
    start = _START.match(value)
    return int(start[1]) if start else None


def _columns(table: Table) -> Table:
    return table.view(np.float64).reshape(len(table), -1) if len(table) else np.zeros(0)


def _trails_text(issuer: IssuerPricer, notes: Notes) -> bytes:
    history, anchors = issuer.timeline.settled.history, issuer.anchors
    versions = history.trails_version, anchors.revision + anchors.lookups
    if not notes.encoded_trails or notes.encoded_trails[:2] != versions:
        text = trimmed(orjson.dumps(stored.stored_trails(history.trails, anchors), option=_JSON))
        notes.encoded_trails = *versions, text
    return notes.encoded_trails[2]


def _texts(messages: list[Message], notes: Notes) -> list[bytes]:
    lines = bytes(cramjam.snappy.decompress_raw(notes.saved_lines)) if notes.saved else b""
    known = dict(zip(map(id, notes.saved), lines.split(b"\n"), strict=False))
    texts = [known.get(id(each)) or trimmed(encode_message(each)) for each in messages]
    notes.saved = messages
    notes.saved_lines = bytes(cramjam.snappy.compress_raw(b"\n".join(texts)))
    return texts


def encode_state(issuer: IssuerPricer, notes: Notes, epoch: int) -> bytes:
    timeline, memory = issuer.timeline, issuer.tracker.memory
    inputs, queue, early = timeline.settled, timeline.queue, timeline.early
    settled: list[Message] = [*inputs.definitions(), *inputs.quotes.values()]
    messages = _texts(settled + [entry.message for entry in queue], notes)
    record = {
        "version": VERSION,
        "epoch": epoch,
        "issuer": inputs.name,
        "currency": inputs.terms.currency,
        "doc_clause": inputs.terms.doc_clause,
        "messages": orjson.Fragment(b"[%b]" % b",".join(messages[: len(settled)])),
        "sent": list(map(inputs.sent.get, inputs.quotes)),
        "removals": inputs.removals,
        "reference": notes.reference,
        "watched": memory.ids,
        "usuals": _columns(memory.usuals),
        "breaches": _columns(memory.breaches),
        "outbox": notes.outbox,
        "legs": _columns(memory.legs),
        "defined_at": notes.defined_at,
        "tenors": stored.stored_tenors(inputs.history),
        "trails": orjson.Fragment(_trails_text(issuer, notes)),
        "queue": orjson.Fragment(b"[%b]" % b",".join(messages[len(settled) :])),
        "queue_sent": [entry.sent for entry in queue],
        "judged_to": timeline.judged_to,
        "unjudged": timeline.unjudged,
        "withdrawn": timeline.withdrawn,
        "off_the_run": sorted(inputs.history.tenors.off_the_run),
        "against_peers": memory.against_peers,
        "early": early and (orjson.Fragment(encode_message(early.quote)), early.sent),
        "tracks": {id: (t.quote_type, t.points) for id, t in inputs.history.tracks.items()},
        "past_rates": issuer.past_rates.stored(),
    }
    return orjson.dumps(record, option=_JSON)


@dataclass(frozen=True, slots=True)
class Saved:
    epoch: int
    timeline: Timeline
    anchors: RateAnchors
    memory: Memory
    notes: Notes
    past_rates: PastRates = field(default_factory=PastRates)

    @property
    def inputs(self) -> IssuerInputs:
        return self.timeline.as_taken

    def resume_in(self, repricer: Repricer) -> IssuerPricer:
        issuer = repricer.add(self.timeline, self.anchors)
        issuer.tracker.resume(self.memory)
        issuer.past_rates = self.past_rates
        return issuer


def decode_state(value: bytes, rules: CarryRules | None = None, at: float = 0.0) -> Saved:
    """A record that is to be resumed needs the repricer's `rules`, and the clock of `take`."""
    try:
        parsed = orjson.loads(value)
        version = parsed.get("version") if isinstance(parsed, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise UnusableState(
                f"has version {version}, and this release reads up to {VERSION}: upgrade the worker"
            )
        record = _READERS[version if version in (1, 2) else VERSION].validate_python(parsed)
        inputs = _inputs(record, rules)
        if version == 1:
            return _from_format_1(record, inputs)
        return _from_format_3(_upgraded(record, inputs) if version == 2 else record, inputs, at)
    except ValidationError as error:
        raise UnusableState(f"is unreadable ({explain(error)})") from None
    except (ValueError, IndexError, Refusal) as error:
        raise UnusableState(f"is unreadable ({error})") from None


def _from_format_1(record: _Format1, inputs: IssuerInputs) -> Saved:
    inputs.history.adopt((key, inputs.quotes[key]) for key in inputs.usable_quotes())
    inputs.history.start_tracks(inputs.quotes.values())
    timeline, memory = Timeline(inputs), _memory(record, None, False)
    timeline.resume_after(max([timeline.newest, *memory.usuals["time"].tolist()]))
    notes = Notes(record.outbox, record.reference)
    return Saved(record.epoch, timeline, RateAnchors(), memory, notes)


def _upgraded(record: _Format2[stored.PastQuote2], inputs: IssuerInputs) -> _Format3:
    kept = {name: getattr(record, name) for name in record.__dataclass_fields__}
    kept["trails"] = stored.with_sides(record.trails, inputs.quotes)
    kept["legs"] = [[*row, None] for row in record.legs]
    return _Format3(**kept, off_the_run=[], against_peers=False, early=None)


def _from_format_3(record: _Format3, inputs: IssuerInputs, at: float) -> Saved:
    history = inputs.history
    anchors = stored.restore(history, record.tenors, record.off_the_run, record.trails)
    if history.trails.keys() | history.tenors.by_key.keys() != set(inputs.usable_quotes()):
        raise ValueError("its history is not that of its quotes")
    if record.tracks is None:
        history.start_tracks(inputs.quotes.values())
    elif all(points and not len(points) % 2 for _, points in record.tracks.values()):
        history.tracks = {id: Track.of(id, *each) for id, each in record.tracks.items()}
    else:
        raise ValueError("a track is not of times and levels")
    timeline = Timeline(inputs)
    timeline.judged_to = -math.inf if record.judged_to is None else record.judged_to
    timeline.unjudged, timeline.withdrawn = record.unjudged, record.withdrawn
    timeline.requeue(zip(map(_message, record.queue), record.queue_sent, strict=True), at)
    if record.early:
        if not isinstance(quote := _message(record.early[0]), Quote):
            raise ValueError("what it holds back is no quote")
        timeline.early = EarlyQuote(quote, record.early[1])
    notes = Notes(record.outbox, record.reference, record.defined_at)
    memory = _memory(record, record.legs, record.against_peers)
    return Saved(record.epoch, timeline, anchors, memory, notes, PastRates(record.past_rates))


def _memory(record: _Format1, legs: list[list[float | None]] | None, against_peers: bool) -> Memory:
    memory = Memory.blank(record.watched, against_peers)
    for table, rows in zip(memory.tables, (record.usuals, record.breaches, legs), strict=True):
        if rows is not None:
            table[:] = np.array(rows, np.float64).view(table.dtype).reshape(table.shape)
    return memory


def _message(fields: dict[str, Any]) -> Quote | Reference:
    message = _DECODER.validate(fields)
    if not isinstance(message, Quote | Reference):
        raise ValueError(message if isinstance(message, Refusal) else f"it holds {message.type}")
    return message


def _inputs(record: _Format1, rules: CarryRules | None) -> IssuerInputs:
    inputs, quotes, positions = IssuerInputs(record.issuer, rules), [], []
    for message in map(_message, record.messages):
        if isinstance(message, Quote):
            quotes.append(message)
        elif isinstance(message, Position):
            positions.append(message)
        else:
            inputs.take_reference(message)
    if record.version >= 3:  # before that, each stood on its definition
        inputs.positions = Positions.of(positions)
    inputs.terms = replace(inputs.terms, currency=record.currency, doc_clause=record.doc_clause)
    for quote, sent in zip(quotes, record.sent, strict=True):
        key = inputs.quote_id(quote)
        inputs.quotes[key], inputs.sent[key] = quote, sent
    inputs.removals = record.removals
    inputs.reindex()
    return inputs
