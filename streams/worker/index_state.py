"""An index's record in `index-state`: what a worker needs to take the index over."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
import orjson
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from schemas.decoding import Decoder, encode_message
from schemas.index_inputs import IndexMessage
from schemas.outputs import Alert, parse_output
from streams.alerts import rules
from streams.alerts.skew import Watch
from streams.books.index_quotes import Anchor
from streams.books.index_valuer import IndexValuer
from streams.books.movers import Contributions
from streams.errors import BrokerError

_FORMAT = 1


@dataclass(slots=True)
class Notes:
    """`read_to` is the partition, timestamp and offset of the last record taken from `indices`."""

    read_to: tuple[int, int, int] | None = None
    outbox: list[Alert] = field(default_factory=list)  # saved before they are published


def _saved(values: Contributions | None) -> list[object] | None:
    return [*values[:3], values.values.tolist()] if values else None


def _restored(saved: list[Any] | None) -> Contributions | None:
    if saved is None:
        return None
    day, names, tenors, values = saved
    matrix = np.array(values, float).reshape(len(names), len(tenors))
    return Contributions(date.fromisoformat(day), names, tenors, matrix)


def encode_index_state(valuer: IndexValuer, notes: Notes) -> bytes:
    """NaN is written as null."""
    state = {
        "format": _FORMAT,
        "messages": [orjson.Fragment(encode_message(each)) for each in valuer.inputs.messages()],
        "removed": valuer.inputs.removed,
        "may_lack_messages": valuer.inputs.may_lack_messages,
        "read_to": notes.read_to,
        "movers": [_saved(valuer.movers.previous), _saved(valuer.movers.latest)],
        "skew": {
            tenor: [contract, *(structured_to_unstructured(table).tolist() for table in tables)]
            for tenor, (contract, *tables) in valuer.skew.watches.items()
        },
        "outbox": notes.outbox,
        "anchors": {tenor: anchor[:] for tenor, anchor in valuer.quotes.anchors.items()},
    }
    return orjson.dumps(state, option=orjson.OPT_UTC_Z)


def restore_index(valuer: IndexValuer, record: bytes) -> Notes:
    """Into a new valuer. Raises `BrokerError` rather than start an index with less than it had."""
    try:
        return _restore(valuer, orjson.loads(record))
    except (ValueError, KeyError, TypeError) as error:
        raise BrokerError(
            f"the record of the index {valuer.inputs.name!r} in index-state is unreadable "
            f"({error}). Nothing was overwritten"
        ) from None


def _restore(valuer: IndexValuer, state: dict[str, Any]) -> Notes:
    if state["format"] != _FORMAT:
        raise ValueError(f"it has format {state['format']}, and this version reads {_FORMAT}")
    for message in map(Decoder().validate, state["messages"]):
        if not isinstance(message, IndexMessage):
            raise ValueError(message)
        valuer.inputs.take(message)
    valuer.inputs.removed = {k: datetime.fromisoformat(ts) for k, ts in state["removed"].items()}
    valuer.inputs.may_lack_messages = state["may_lack_messages"]
    valuer.movers.previous, valuer.movers.latest = map(_restored, state["movers"])
    for tenor, (contract, usual, breach) in state["skew"].items():
        valuer.skew.watches[tenor] = Watch(
            contract,
            unstructured_to_structured(np.array(usual, float), rules.USUAL),
            unstructured_to_structured(np.array(breach, float), rules.BREACH),
        )
    # A record from before quotes were carried has none.
    valuer.quotes.anchors = {t: Anchor(*each) for t, each in state.get("anchors", {}).items()}
    outbox = (parse_output(orjson.dumps(each)) for each in state["outbox"])
    read_to = state["read_to"] and tuple(state["read_to"])
    return Notes(read_to, [each for each in outbox if isinstance(each, Alert)])
