"""Our bytes for Produce and Fetch, beside those of aiokafka's classes."""

from io import BytesIO

import pytest
from aiokafka.protocol import produce
from aiokafka.protocol.fetch import FetchRequest_v11, FetchResponse_v11

from streams.kafka import wire

PRODUCE, FETCH = 0, 1


def sent(prepared):
    return prepared.build_request_header(correlation_id=7, client_id="hé").encode() + (
        prepared.encode()
    )


def answered(prepared, response):
    data = BytesIO((7).to_bytes(4) + response.encode())
    assert prepared.parse_response_header(data).correlation_id == 7
    return prepared.RESPONSE_TYPE.decode(data)


@pytest.mark.parametrize("version", range(3, 8))
def test_produce_in_each_version(version):
    batches = [(("a", 2), b"one"), (("ü", 0), b"two"), (("a", 1), b"three")]
    ours = wire.produce(batches, 4000).prepare({PRODUCE: (0, version)})
    topics = [("a", [(2, b"one"), (1, b"three")]), ("ü", [(0, b"two")])]
    theirs = produce.ProduceRequest(None, -1, 4000, topics).prepare({PRODUCE: (0, version)})
    assert sent(ours) == sent(theirs)

    more = (5, 6) if version >= 5 else (5,)
    written = [
        ("a", [(2, 0, 2**40, *more), (1, 6, -1, *more)]),
        ("b", []),
        ("ü", [(0, 0, 9, *more)]),
    ]
    found = answered(ours, theirs.RESPONSE_TYPE(written, 0))
    assert found == {("a", 2): (0, 2**40), ("a", 1): (6, -1), ("ü", 0): (0, 9)}


def test_fetch():
    wanted, limits = {("a", 1): 2**40, ("b", 0): 0, ("a", 0): 5}, wire.FetchLimits(250, 9000, 800)
    ours = wire.fetch(wanted, [("c", 3), ("c", 4)], limits, (11, 12)).prepare({FETCH: (4, 17)})
    topics = [
        ("a", [(1, -1, 2**40, -1, 800), (0, -1, 5, -1, 800)]),
        ("b", [(0, -1, 0, -1, 800)]),
    ]
    theirs = FetchRequest_v11(-1, 250, 1, 9000, 1, 11, 12, topics, [("c", [3, 4])], "")
    assert sent(ours) == sent(theirs)

    with_records = (1, 0, 30, 20, 10, [(5, 6), (7, 8)], -1, b"records")
    failed, empty = (0, 1, -1, -1, -1, None, -1, None), (0, 0, 3, 3, 0, [], -1, b"")
    response = FetchResponse_v11(0, 70, 11, [("a", [failed, with_records]), ("b", [empty])])
    assert answered(ours, response) == (
        70,
        11,
        {
            ("a", 0): (1, -1, -1, -1, [], b""),
            ("a", 1): (0, 30, 20, 10, [(5, 6), (7, 8)], b"records"),
            ("b", 0): (0, 3, 3, 0, [], b""),
        },
    )


@pytest.mark.parametrize("versions", [(0, 2), (8, 12)])
def test_a_broker_without_our_versions_is_named_as_such(versions):
    with pytest.raises(NotImplementedError, match="it has Produce in the versions"):
        wire.produce([], 0).prepare({PRODUCE: versions})
