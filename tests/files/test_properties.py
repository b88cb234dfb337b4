"""What is written is read back, and nothing at all makes a parser crash."""

import csv
import io
import json
import math
from contextlib import suppress
from datetime import UTC, date
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from schemas.inputs import Bond
from streams.files.errors import CellError, FileError
from streams.files.parsing.dates import read_date, read_timestamp
from streams.files.parsing.numbers import read_number

# `read` writes its files anew on every call.
reuses_read = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
days = st.dates(date(1971, 1, 1), date(2069, 12, 31))
SPELLINGS = {
    "%Y-%m-%d": "ymd",
    "%Y%m%d": "ymd",
    "%Y/%m/%d": "ymd",
    "%y-%m-%d": "ymd",
    "%d/%m/%Y": "dmy",
    "%d.%m.%Y": "dmy",
    "%d-%m-%y": "dmy",
    "%d-%b-%y": "dmy",
    "%d%b%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
    "%A, %B %d, %Y": "mdy",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(days)
def test_a_date_is_read_back_or_its_doubt_is_named(spelling, day):
    text = day.strftime(spelling)
    assert read_date(text, SPELLINGS[spelling]) == day
    try:
        found = read_date(text, None)
    except CellError as error:
        found = day if "--date-order" in str(error) else error
    assert found == day


@given(
    st.decimals(-(10**9), 10**9, places=3),
    st.integers(0, 3),
    st.sampled_from(["", "other mark", " ", "'", "\u202f"]),
    st.sampled_from(["point", "comma"]),
    st.booleans(),
)
def test_a_number_is_read_back_or_its_doubt_is_named(value, places, grouping, mark, brackets):
    value = round(value, places)
    decimal, other = ".," if mark == "point" else ",."
    marks = {ord("."): decimal, ord(","): grouping.replace("other mark", other)}
    text = f"{abs(value):,f}".translate(marks)
    if value < 0:
        text = f"({text})" if brackets else f"-{text}"
    assert read_number(text, mark).value == float(value)
    try:
        found = read_number(text, None).value
    except CellError as error:
        found = float(value) if "--decimal-mark" in str(error) else error
    assert found == float(value)


PIECES = [*"0123456789.,/-+ :%()eETZ'$½²٣", "12", "2030", "99999", "May", "pm", "bp", "e999", "mm"]
cells = st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=12)


@settings(max_examples=500)
@given(cells)
def test_any_cell_is_a_value_or_an_error_of_that_cell(text):
    with suppress(CellError):
        assert not math.isnan(read_number(text, None).value)
    with suppress(CellError):
        assert isinstance(read_timestamp(text, None, UTC), date | str)


names = st.text('ABCxyzÉß,;|" ', max_size=8).map(lambda text: f"Q{text}Q")
bonds = st.builds(
    Bond,
    issuer=names,
    id=names,
    maturity=st.dates(date(2025, 1, 1), date(2099, 1, 1)),
    coupon_pct=st.integers(2, 160).map(lambda eighths: eighths / 8),
    liquidity=st.integers(0, 10**6),
)


@reuses_read
@given(
    st.lists(bonds, min_size=1, max_size=5, unique_by=lambda bond: bond.id),
    st.permutations(["issuer", "id", "maturity", "coupon_pct", "liquidity"]),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["point", "comma"]),
)
def test_a_table_is_read_back(read, written, fields, separator, quoting, encoding, mark):
    def cell(value):
        if isinstance(value, float):
            return f"{Decimal(value):f}".replace(".", "." if mark == "point" else ",")
        return value

    text = io.StringIO()
    rows = [fields, *([cell(getattr(bond, field)) for field in fields] for bond in written)]
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    assert read(text.getvalue().encode(encoding), decimal_mark=mark) == (written, [])


HEADERS = [
    "Date,Time,Ticker,Name,Ccy,Tier,Recovery,Coupon,Par 1Y,Par 5Y",
    "Date,Ticker,ISIN,Class,Coupon,Margin,Maturity,Freq,Side,Position,Call Date,Bid,Ask",
    "ts,currency,tenor,instrument,rate bid,rate ask",
    "ts,currency,dates,discount_factors",
    "type,ts,issuer,id,tenor,quote_type,mid,maturity,coupon,recoveries,calls",
    "type,issuer,id,coupon,maturity,ccy,features,calls,cpn_type,perpetual",
    "ISIN,Name,Coupon,Maturity,mty_typ,Put Date,Step Date,Step Coupon,Par Value,Float Date",
    "Date,Index Symbol,Ticker,Weight,Series,Tenor,Maturity,maturities",
    "Date,Ccy,Years,Zero Rate,Compounding",
    "cusip,date,trc_st,price,time,msg_seq_nb,issuer",
]
PLAUSIBLE = "2025-06-30 2030-05-15 A USD 5Y 40 100 4.5 0.4 N/A 16:30 bond cds_quote issuer [] {}"
PLAUSIBLE += " PERP/CALL VARIABLE C Y CDX.IG continuous [[1]] [{}]"
rows = st.lists(st.sampled_from(["", *PLAUSIBLE.split()]) | cells, min_size=1, max_size=13)


@pytest.mark.parametrize("header", HEADERS)
@reuses_read
@given(st.lists(rows, max_size=4))
def test_any_rows_are_messages_or_refusals_with_a_reason(read, header, rows):
    text = "\n".join([header, *map(",".join, rows)])
    for refusal in read(text).refusals:
        line, reason = refusal.split(": ", 1)
        assert int(line) > 1
        assert reason


@reuses_read
@given(
    st.sampled_from([b"", b"{", b"[\n", b"\xff\xfe", b"PK\x03\x04", b"Ticker,Date,5Y\n"]),
    st.binary(max_size=40) | st.text('[]{}",: \n1a', max_size=20).map(str.encode),
)
def test_any_bytes_give_no_message_and_no_crash(read, start, rest):
    with suppress(FileError):
        assert read(start + rest, suffix=".txt").messages == []


@reuses_read
@given(st.lists(names, min_size=1, max_size=5), st.none() | st.integers(0, 4), st.booleans())
def test_a_json_array_is_read_back(read, issuers, indent, ascii_only):
    records = [{"type": "issuer", "issuer": name} for name in issuers]
    found = read(json.dumps(records, indent=indent, ensure_ascii=ascii_only), suffix=".json")
    assert [each.issuer for each in found.messages] == issuers
