import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.decoding import Decoder, Refusal, encode_message
from tests.repricer.test_life_cycle import FLOATER, SWAP
from tests.support import ticks

SAMPLES = [
    {"type": "issuer", "issuer": "A", "tier": "Sr Unsecured", "recoveries": {"sub": 0.25}},
    ticks.bond(calls=[{"date": "2027-12-15"}], end_of_month=False, notional=0),
    FLOATER,
    SWAP | {"accrued_on_default": False},
    ticks.remove(tenor="60M"),
    {"type": "credit_event", "issuer": "A", "date": "2024-12-13", "recovery": 0},
    ticks.cds_quote(mid=0),
    ticks.bond_quote(mid=None, bid=5.1, ask=5, quote_type="yield_pct"),
    ticks.rate("ON", 0),
    {"type": "discount_curve", "ts": "2024-12-13", "currency": "sek"}
    | {"dates": ["2025-12-13"], "discount_factors": [0.97]},
]
_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=4,
)


def decode(message, zone=UTC):
    (found,) = Decoder(zone).decode(json.dumps(message).encode())
    return found


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["type"])
@given(data=st.data())
def test_any_value_in_any_field_is_refused_or_survives_a_round_trip(sample, data):
    message = decode(sample)
    field = data.draw(st.sampled_from(list(message.__dataclass_fields__)))
    for found in (message, decode(sample | {field: data.draw(_JSON)})):
        if isinstance(found, Refusal):
            assert found.reason.partition(":")[0].replace(",", ".").split(".")[0] in dir(message)
        else:
            assert Decoder().decode(encode_message(found)) == [found]


@pytest.mark.parametrize("ts", ["2024-12-13T05:00:00Z", "2024-12-13T06:00:00+01:00", "2024-12-13"])
def test_every_form_of_ts(ts):
    expected = datetime(2024, 12, 13, 5, tzinfo=UTC)
    assert decode(ticks.cds_quote(ts=ts), ZoneInfo("America/New_York")).ts == expected
    assert decode(ticks.cds_quote(ts=1734066000000)).ts == expected


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (ticks.cds_quote(ts=1734066000), "a number counts milliseconds"),
        (ticks.cds_quote(ts="2024-12-13T05:00:00"), "ts: has no time zone"),
        (ticks.cds_quote(quote_type="upfront_pct"), "coupon_bp: is needed"),
        (ticks.cds_quote(mid=None, bid=90), "mid: give a mid, or both"),
        (ticks.cds_quote(mid=True), "mid: should be a number"),
        (ticks.bond(name="CDS:5Y"), "id: is the name of a quoted standard contract"),
        (ticks.remove(id=None), "id: is null"),
        ({"type": "trade"}, "type: 'trade' is unknown"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(message, reason):
    assert reason in decode(message).reason


def test_an_unknown_field_is_logged_once(caplog):
    decoder = Decoder()
    for _ in range(3):
        assert not isinstance(decoder.validate(ticks.cds_quote(venue="X")), Refusal)
    assert caplog.text.count("'venue'") == 1


def test_brackets_in_text_are_not_nesting():
    assert decode(ticks.cds_quote(issuer='\\"' + "[{" * 60)).mid == 100
