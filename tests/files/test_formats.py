"""However a file was saved, it gives the clean file's messages or names the cause."""

import gzip
import io
import json
import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from schemas.inputs import Bond, Position
from schemas.limits import MAX_RECORD_BYTES
from streams.files.errors import FileError
from streams.files.formats import text as text_format
from streams.files.formats import workbook
from streams.files.limits import MAX_COLUMNS, SAMPLE_ROWS
from streams.files.reader import read_files

HEADER = ["Ticker", "CUSIP", "Coupon", "Maturity", "Position"]
CLEAN = ",".join(HEADER) + "\nNESTLÉ,012345678,3.25,2027-09-15,1500000\nNA,X2,4.5,2030-05-03,\n"
TERMS = [
    {"issuer": "NESTLÉ", "id": "012345678", "coupon_pct": 3.25, "maturity": "2027-09-15"},
    {"issuer": "NA", "id": "X2", "coupon_pct": 4.5, "maturity": "2030-05-03"},
]
HELD = {"issuer": "NESTLÉ", "id": "012345678", "notional": 1.5e6}
BONDS = [Bond(**TERMS[0]), Position(**HELD), Bond(**TERMS[1])]
RECORDS = [{"type": "bond"} | TERMS[0], {"type": "position"} | HELD, {"type": "bond"} | TERMS[1]]
LINES = "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in RECORDS)
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "german": "sep=;\nTicker;CUSIP;Coupon;Maturity;Position\n"
    "NESTLÉ;012345678;3,25;15.09.2027;1.500.000\nNA;X2;4,5;03.05.2030;-\n",
    "american": "Ticker,CUSIP,Coupon,Maturity,Position\n"
    'NESTLÉ,="012345678",3.25%,9/15/27,"$1,500,000.00"\nNA,X2,4½,5/3/30,#N/A\n',
    "titles": "Holdings, as of today\n\n,,,,\n" + CLEAN.replace("\n", "\n\n") + "# the end\n",
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "every column of a sheet": CLEAN.replace("\n", "," * 16_379 + "\n"),
    "two pages": CLEAN.replace("\nNA", f"\n\ufeff{','.join(HEADER)}\nNA"),
    "units": CLEAN.replace("Position\n", "Position\n,-,%,,$\n"),
    "full width": CLEAN.replace("3.25", "\uff13\uff0e\uff12\uff15").replace("X2", "\uff38\uff12"),
    "lines": LINES,
    "lines in utf-16": ("\n" + LINES.replace("\n", "\r\n\r\n")).encode("utf-16"),
    "array": json.dumps(RECORDS),
    "document": json.dumps(RECORDS, indent=2),
    "objects": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving(read, how):
    assert read(SAVED[how], suffix=".txt") == (BONDS, [])


def test_a_code_page_is_assumed_aloud_and_can_be_named(read, caplog):
    data = CLEAN.replace("NESTLÉ", "ŁÓDŻ").encode("cp1250")
    assert read(data, encoding="cp1250").messages[0].issuer == "ŁÓDŻ"
    assert not caplog.text
    read(data)
    assert "a.csv is not UTF-8, and is read as Windows-1252; --encoding" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["Münchener Rück", "Ørsted A/S", "Société Générale", "É"])
def test_an_accent_far_down_a_file(read, encoding, name):
    text = CLEAN.replace("NESTLÉ", "A") + "NA,X2,4.5,2030-05-03,\n" * 4000
    found = read((text + f"{name},X3,4.5,2030-05-03,\n").encode(encoding))
    assert found.messages[-1].issuer == name


def test_parquet(read):
    texts, data = DataType.string(), io.BytesIO()
    days = [(bond.maturity - date(1970, 1, 1)).days for bond in BONDS[::2]]
    columns = [
        Array(["NESTLÉ", "NA"], texts),
        Array(["012345678", "X2"], texts),
        Array([3.25, 4.5], DataType.float64()),
        Array(days, DataType.int32()).cast(DataType.date32()),
        Array([1_500_000, None], DataType.int64()),
    ]
    write_parquet(Table.from_pydict(dict(zip(HEADER, columns, strict=True))), data)
    assert read(data.getvalue(), suffix=".parquet") == (BONDS, [])


@pytest.mark.parametrize(
    ("text", "warning"), [("\n", "is empty"), (",".join(HEADER), "has a header and no rows")]
)
def test_a_file_with_nothing_in_it_is_pointed_out(read, caplog, text, warning):
    assert read(text) == ([], [])
    assert f"a.csv {warning}" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('"A,X,4,2030-05-03,', "a quotation mark opens a cell and none closes it"),
        ("A,X,4,2030-05-03,1,000", "the row has more cells than the header's 5"),
        pytest.param("," * 50_000 + "x", "the row has more cells", id="wide"),
        ("A,X,#DIV/0!,2030-05-03,", "column 'Coupon': '#DIV/0!' is not a number"),
        ("#REF!,X,4,2030-05-03,", "column 'Ticker': '#REF!' is a spreadsheet's error"),
        ("A,X,4,2030-02-30,", "column 'Maturity': '2030-02-30' is not a date"),
        ("A,X,N/A,2030-05-03,", "column 'Coupon': coupon_pct: is missing"),
        pytest.param("A," + "x" * 3 * MAX_RECORD_BYTES, "the line is over the limit", id="long"),
    ],
)
def test_a_bad_row_spoils_no_other(read, row, cause):
    messages, (refusal,) = read(CLEAN.replace("\nNA", f"\n{row}\nNA"))
    assert messages == BONDS
    assert refusal.startswith(f"3: {cause}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"type": "bond", ', "the record is not valid JSON"),
        pytest.param("[" * 100_000, "the JSON is nested deeper", id="deep"),
        pytest.param('{"id": "' + "x" * 3 * MAX_RECORD_BYTES + '"}', "the record has", id="long"),
    ],
)
@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_bad_line_of_json_spoils_no_other(read, line, cause, number):
    lines = LINES.splitlines()
    lines.insert(number - 1, line)
    messages, (refusal,) = read("\n".join(lines), suffix=".jsonl")
    assert messages == BONDS
    assert refusal.startswith(f"{number}: {cause}")


def test_a_bad_message_of_a_document_has_its_line(read):
    text = json.dumps([RECORDS[2], {"type": "bond"}], indent=2)
    messages, (refusal,) = read(text, suffix=".json")
    assert messages == BONDS[2:]
    assert refusal.startswith("9: issuer: is missing")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(60), "cannot be read as a workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0), "unpack or export it"),
        (b"PK\x03\x04broken", "unpack an archive"),
        (b"PAR1broken", "cannot be read as a workbook or Parquet"),
        (b'[\n{"type": "bond"},\n{"type": }]', "a.csv:3 is not valid JSON at character 10"),
        pytest.param(
            ",".join(HEADER + ["x"] * MAX_COLUMNS),
            "more columns than the limit of 1,000",
            id="wide",
        ),
    ],
)
def test_a_file_that_cannot_be_read(read, data, cause):
    with pytest.raises(FileError, match=cause):
        read(data)


def test_a_missing_file_is_found_before_any_message(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN, encoding="utf-8")
    with pytest.raises(FileError, match=r"cannot read .*b\.csv: No such file"):
        next(read_files([str(tmp_path / "a.csv"), str(tmp_path / "b.csv")]))


QUOTES = "Date,Ticker,ISIN,Price\n2025-06-30,NESTLÉ,X1,99.5\n"


@pytest.mark.parametrize("text", [QUOTES, LINES], ids=["table", "lines"])
def test_a_long_file_streams(tmp_path, monkeypatch, text):
    monkeypatch.setattr(text_format, "SAMPLE_BYTES", 65_536)
    path, sizes = tmp_path / "long.txt", []
    path.write_text(text + text.splitlines(keepends=True)[-1] * 20 * SAMPLE_ROWS, encoding="utf-8")
    messages = read_files([str(path)], on_read=sizes.append)
    assert next(messages)[1].issuer == "NESTLÉ"
    assert 0 < sum(sizes) < path.stat().st_size / 5
    messages.close()


def test_a_document_over_the_limit(read, monkeypatch):
    monkeypatch.setattr(text_format, "MAX_DOCUMENT_BYTES", 100)
    with pytest.raises(FileError, match="write it as JSON lines, which stream"):
        read(json.dumps(RECORDS, indent=2))


def xlsx(**sheets):
    """A cell may be a pair of its value and its number format."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for y, row in enumerate(rows, 1):
            for x, cell in enumerate(row, 1):
                value, shown_as = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(y, x, value)
                written.number_format = shown_as or written.number_format
    book.save(data)
    return data.getvalue()


ROWS = [
    HEADER,
    ["NESTLÉ", (12345678, "000000000"), (0.0325, "0.00%"), datetime(2027, 9, 15), 1500000],
    ["NA", "X2", 4.5, (47606, "General")],
]


def test_a_workbook_is_read_as_it_is_shown(read):
    data = xlsx(notes=[["Read me first"]], bonds=[["Holdings"], [], *ROWS], hidden=ROWS)
    assert read(data, suffix=".xlsx") == (BONDS, [])


def test_a_long_sheet_with_a_margin_and_an_error(read):
    start = datetime(2025, 6, 30, 9)
    rows = [[None, start + timedelta(seconds=n), "A", "X", 90 + n / 100] for n in range(600)]
    rows[-1][-1] = "#REF!"
    data = xlsx(quotes=[[None, "Time", "Ticker", "ISIN", "Price"], *rows])
    messages, (refusal,) = read(data, suffix=".xlsx")
    found = [(each.ts.replace(tzinfo=None), each.mid) for each in messages]
    assert found == [(row[1], pytest.approx(row[-1], abs=1e-12)) for row in rows[:-1]]
    assert refusal == "601: column 'Price': '#REF!' is not a number"


def test_one_sheet_of_a_workbook(read):
    data = xlsx(first=ROWS[:2], second=ROWS[::2])
    assert read(data, suffix=".xlsx") == (BONDS, [])
    assert read(data, suffix=".xlsx", sheet="Second") == (BONDS[2:], [])
    with pytest.raises(FileError, match="has no sheet 'third', only 'first', 'second'"):
        read(data, suffix=".xlsx", sheet="third")


def test_a_coupon_cell_that_holds_a_date(read):
    data = xlsx(bonds=[HEADER, ["A", "X", date(2025, 5, 4), date(2030, 5, 3)]])
    (refusal,) = read(data, suffix=".xlsx").refusals
    assert refusal.startswith("2: column 'Coupon': '2025-05-04' is a date")


def test_a_workbook_that_unpacks_past_the_limit(read, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_DOCUMENT_BYTES", 100_000)
    data = io.BytesIO(xlsx(bonds=ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(100_000))
    with pytest.raises(FileError, match=r"over 100,000 bytes once unpacked.* save it as CSV"):
        read(data.getvalue(), suffix=".xlsx")
