import json
import math
from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from schemas.encoding import to_json
from schemas.outputs import Flag, Fraction, MarkSource, Money, MoneyByPillar
from streams.repricer.encoding.formats import Formats
from streams.repricer.encoding.template import Draft, Inserts, Template, opening


@dataclass
class Row:
    id: str
    money: Money
    fraction: Fraction
    listed: MoneyByPillar
    day: date | None
    ts: datetime
    flags: list[Flag]
    source: MarkSource | None


COLUMNS = ("money", "fraction", "day", "ts", "stale", "suspect", "source")
FORMATS, NO_INSERTS = Formats(), Inserts([b"", b""], 2)
HEADER = FORMATS.time("as_of", then_insert=True)
ROW = FORMATS.row(Row, {name: n for n, name in enumerate(COLUMNS)}, ["id"])


def messages_of(name="", count=0, **values):
    numbers = np.array([({"ts": 0} | values).get(column, math.nan) for column in COLUMNS], float)
    draft = Draft(FORMATS, count)
    draft.add(b"[")
    for _ in range(2):
        draft.add(opening({"id": name}), ROW)
    draft.end_message(b"]")
    draft.add(b"[")
    draft.add(opening({"id": name}), ROW)
    draft.add(b"]")
    return Template(draft).print(NO_INSERTS, np.full((1, count), numbers[0]), *[numbers] * 5)


def printed(*arguments, **values):
    (first, second), (third,) = map(json.loads, messages_of(*arguments, **values))
    assert first == second == third
    return first


@given(st.text(), st.floats(-1e15, 1e15) | st.floats(), st.floats(-2, 2), st.integers(0, 3))
@example("", 99_999_999.99996, 0.999_999_999_999_6, 1)
@example("", -1.000_000_02e17, 1e-12, 1)
def test_numbers_are_written_as_json_to_their_decimals(name, money, fraction, count):
    row = printed(name, count, money=money, fraction=fraction)
    assert row["id"] == name
    if math.isfinite(money) and abs(money) < 1e18:
        assert abs(row["money"] - money) <= max(5.001e-5, 2e-16 * abs(money))
    else:
        assert row["money"] is None
    assert abs(row["fraction"] - fraction) <= 5.01e-13
    assert row["listed"] == [row["money"]] * count


@pytest.mark.parametrize(
    ("money", "fraction", "text"),
    [
        (0.0, -0.0, b'"money":0.0,"fraction":0.0,'),
        (-0.00004, -4e-13, b'"money":0.0,"fraction":0.0,'),
        (-0.00006, 1e-12, b'"money":-0.0001,"fraction":0.000000000001,'),
        (9.99996, 0.100_000_001, b'"money":10.0,"fraction":0.100000001,'),
        (-99_999_999.99996, -0.25, b'"money":-100000000.0,"fraction":-0.25,'),
        (12_000_000_034.5, 0.000_000_01, b'"money":12000000034.5,"fraction":0.00000001,'),
        (-math.inf, 1e18, b'"money":null,"fraction":null,'),
    ],
)
def test_a_number_has_no_spare_zero_or_sign(money, fraction, text):
    assert text in messages_of(money=money, fraction=fraction)[0]


def test_messages_too_large_for_the_usual_room_are_whole():
    assert printed(count=20_000, money=-1234.5)["listed"] == [-1234.5] * 20_000


@given(st.datetimes(datetime(1980, 1, 1), datetime(2199, 12, 31), timezones=st.just(UTC)))
@example(datetime(2100, 2, 28, 23, 59, 59, 999_999, UTC))
@example(datetime(2100, 3, 1, tzinfo=UTC))
@example(datetime(2000, 2, 29, 0, 0, 0, 1, UTC))
def test_dates_and_times_are_written_as_orjson_writes_them(ts):
    row = printed(day=ts.timestamp() // 86_400, ts=ts.timestamp())
    assert [row["day"], row["ts"]] == json.loads(to_json([ts.date(), ts]))


def test_flags_and_choices_are_written_by_name():
    row, blank = printed(stale=1, suspect=1, source=2), printed(stale=0)
    assert (row["flags"], row["source"]) == (["stale", "suspect"], "curve")
    assert (blank["flags"], blank["source"], blank["day"]) == ([], None, None)


@pytest.mark.parametrize("length", [0, 1, 63, 64, 65, 600_000])
def test_an_insert_of_any_length_follows_its_time(length):
    draft, texts = Draft(FORMATS), ["a" * length, "b" * (length + 1)]
    draft.add(opening({"n": 0}), HEADER, 0, listed=1)
    draft.end_message(b"}")
    draft.add(opening({"n": 1}), HEADER, 1, listed=0)
    draft.add(b"}")
    inserts = Inserts([b',"text":"%b"' % text.encode() for text in texts], 2)
    found = Template(draft).print(inserts, np.zeros((1, 0)), *[np.array([math.nan, 1.5])] * 5)
    assert list(map(json.loads, found)) == [
        {"n": 0, "as_of": None, "text": texts[1]},
        {"n": 1, "as_of": "1970-01-01T00:00:01.500000Z", "text": texts[0]},
    ]
