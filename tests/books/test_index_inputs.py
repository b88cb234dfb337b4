"""Which of an index's messages count, and that its state record keeps them."""

from itertools import permutations

import pytest

from schemas.decoding import Decoder
from streams.books.index_inputs import IndexInputs
from streams.books.index_valuer import IndexValuer
from streams.errors import BrokerError
from streams.settings import Settings
from streams.worker.index_state import Notes, encode_index_state, restore_index
from tests.books.desk import index, index_cds, index_quote
from tests.support.ticks import at

REMOVE = {"type": "remove", "index": "IG"}


def taken(messages, inputs=None):
    inputs = inputs or IndexInputs("IG")
    for message in messages:
        inputs.take(Decoder().validate(message))
    return list(inputs.messages())


@pytest.mark.parametrize(
    ("sent", "left"),
    [
        ([index_quote(1, 1), index_quote(2, 2)], [0, 1]),
        ([index_quote(1, 1), index_quote(2, 2), REMOVE | {"tenor": "5Y", "ts": at(2)}], []),
        ([index_cds(ts=at(1)), REMOVE | {"id": "p", "ts": at(2)}, index_cds("q", ts=at(1))], [2]),
        ([index(ts=at(1)), index_cds(ts=at(3)), index_quote(1, 1), REMOVE | {"ts": at(2)}], [1]),
    ],
)
def test_messages_with_times_may_come_in_any_order(sent, left):
    expected = [Decoder().validate(sent[number]) for number in left]
    for order in permutations(sent):
        assert taken(order) == expected


def test_a_remove_without_a_time_keeps_out_only_older_quotes():
    removed = [index_quote(1, 5), REMOVE]
    assert taken([*removed, index_quote(2, 4)]) == []
    assert len(taken([*removed, index_quote(1, 5)])) == 1


def valuer():
    return IndexValuer("IG", Settings(), has_history=True)


def test_the_state_record_keeps_inputs_and_removals():
    saved, restored = valuer(), valuer()
    sent = [index(paid=["N1"]), index_quote(), index_cds(), REMOVE | {"id": "q", "ts": at(2)}]
    held = taken(sent, saved.inputs)
    notes = restore_index(restored, encode_index_state(saved, Notes((1, 2, 3))))
    assert notes.read_to == (1, 2, 3)
    assert taken([index_cds("q", ts=at(1))], restored.inputs) == held


@pytest.mark.parametrize("record", [b"{", b"[]", b'{"format":2}', b'{"format":1,"messages":[{}]}'])
def test_an_unreadable_state_record_is_not_taken_for_an_empty_index(record):
    with pytest.raises(BrokerError, match="'IG' in index-state is unreadable"):
        restore_index(valuer(), record)
