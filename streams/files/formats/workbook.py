"""The sheets of an xlsx file as rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from itertools import count
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from streams.files.errors import FileError, quoted
from streams.files.formats.rows import Exact, Row, trimmed
from streams.files.limits import MAX_DOCUMENT_BYTES

_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_LAST_ROW = 2**20
_YEAR_OF_SMALL_NUMBERS = 1904  # a date so early is a number, such as 4.5, in a date's format


def sheets(name: str, stream: io.BufferedReader, wanted: str | None) -> dict[str, Iterator[Row]]:
    """The sheet that is wanted, or else every one that is not hidden."""
    data = io.BytesIO(stream.read(MAX_DOCUMENT_BYTES + 1))
    too_large = FileError(
        f"{name} is over the limit of {MAX_DOCUMENT_BYTES:,} bytes for an unpacked xlsx file: "
        "save it as CSV, which streams"
    )
    if len(data.getvalue()) > MAX_DOCUMENT_BYTES:
        raise too_large
    with _reading(name), zipfile.ZipFile(data) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_DOCUMENT_BYTES:
        raise too_large
    with _reading(name):
        found = openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets
    if wanted is None:
        chosen = [sheet for sheet in found if sheet.sheet_state == "visible"]
    elif not (chosen := [each for each in found if each.title.casefold() == wanted.casefold()]):
        titles = ", ".join(quoted(sheet.title) for sheet in found)
        raise FileError(f"{name} has no sheet {quoted(wanted)}, only {titles}")
    return {sheet.title: _rows(name, sheet) for sheet in chosen}


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions that would be lost on saving.
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # a damaged file raises whatever its zip or XML parser does
        cause = f"{name} cannot be read as xlsx ({quoted(str(error))})"
        raise FileError(f"{cause}: save it again as xlsx or CSV") from None


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a range that leaves rows out
    rows = sheet.iter_rows()
    for number in count(1):
        with _reading(name):
            row = next(rows, None)
            if row is None:
                return
            if number > _LAST_ROW:
                raise ValueError("more rows than a sheet can have")
            cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime) and value.year <= _YEAR_OF_SMALL_NUMBERS:
        return Exact(f"{to_excel(value, cell.parent.parent.epoch):.9g}")
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return trimmed(str(value))
    shown_as = _LITERAL_IN_FORMAT.sub("", cell.number_format)
    if "%" in shown_as:
        return Exact(f"{value * 100:.15g}%")
    if set(shown_as) == {"0"} and value == int(value):  # an id shown with its leading zeros
        return Exact(f"{int(value):0{len(shown_as)}}")
    return Exact(f"{value:.15g}")
