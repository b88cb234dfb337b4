"""The sheets of a workbook, and a Parquet file, as rows."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from functools import lru_cache
from itertools import chain, islice
from typing import Any
from xml.etree.ElementTree import fromstring

from arro3.io import read_parquet
from python_calamine import CalamineWorkbook, CellError, SheetVisibleEnum

from streams.files.errors import FileError, quoted
from streams.files.formats.in_memory import cell_text, text_rows
from streams.files.formats.rows import Exact, Row, Unformatted
from streams.files.limits import MAX_DOCUMENT_BYTES

_Formats = dict[int, dict[int, str]]  # by row and column

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_DIGITS = "{:.15g}"  # all that a spreadsheet keeps
_PAGE_ROWS = 250
_YEAR_OF_SMALL_NUMBERS = 1900  # a date so early is a number, such as 4.5, in a date's format


def sheets(name: str, stream: io.BufferedReader, wanted: str | None) -> dict[str, Iterator[Row]]:
    """The sheet that is wanted, or else every one that is not hidden. Parquet is one sheet."""
    data = stream.read(MAX_DOCUMENT_BYTES + 1)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        unpacked = sum(each.file_size for each in archive.infolist()) if archive else 0
        if max(len(data), unpacked) > MAX_DOCUMENT_BYTES:
            raise ValueError(f"over {MAX_DOCUMENT_BYTES:,} bytes once unpacked")
        if data.startswith(b"PAR1"):
            table = read_parquet(io.BytesIO(data)).read_all()
            rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
            return {"": text_rows(enumerate(chain([table.column_names], rows), 1))}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [title for title in book.sheet_names if title.lower() == str(wanted).lower()]
        if wanted is None:
            titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        found = {
            title: _rows(
                book.get_sheet_by_name(title, load_merged_cells=False), _formats(archive, title)
            )
            for title in titles
        }
    except KeyboardInterrupt:
        raise
    except (
        BaseException
    ) as error:  # a damaged file may end in a panic of Rust's, which is no Exception
        cause = f"{name} cannot be read as a workbook or Parquet ({quoted(str(error))})"
        raise FileError(f"{cause}: unpack an archive, or save it as CSV") from None
    if wanted and not found:
        known = ", ".join(map(quoted, book.sheet_names))
        raise FileError(f"{name} has no sheet {quoted(wanted)}, only {known}")
    return found


def _formats(archive: zipfile.ZipFile | None, title: str) -> _Formats | None:
    """Of the cells of an xlsx sheet that show a percentage or leading zeros. Calamine has none."""
    if archive is None or "xl/styles.xml" not in archive.namelist():
        return None

    def elements(member: str, path: str) -> list[dict[str, str]]:
        return [each.attrib for each in fromstring(archive.read(f"xl/{member}")).iterfind(path)]

    own = elements("styles.xml", "{*}numFmts/*")
    codes = {each["numFmtId"]: _LITERAL_IN_FORMAT.sub("", each["formatCode"]) for each in own}
    styles = {
        str(number): code
        for number, each in enumerate(elements("styles.xml", "{*}cellXfs/*"))
        if re.search(
            "%|^00+$", code := (_BUILT_IN_FORMATS | codes).get(each.get("numFmtId", ""), "")
        )
    }
    formats: _Formats = {}
    if styles:
        (sheet,) = (
            each for each in elements("workbook.xml", "{*}sheets/*") if each["name"] == title
        )
        links = elements("_rels/workbook.xml.rels", "*")
        (target,) = (each["Target"] for each in links if each["Id"] in sheet.values())
        text = archive.read("xl/" + target.removeprefix("/xl/")).decode()
        cell = rf'[<:]c(?=[^>]* s="({"|".join(styles)})")[^>]* r="([A-Z]+)(\d+)"'
        for style, letters, row in re.findall(cell, text):
            column = sum((ord(each) - 64) * 26**n for n, each in enumerate(reversed(letters)))
            formats.setdefault(int(row), {})[column - 1] = styles[style]
    return formats


def _rows(sheet: Any, formats: _Formats | None) -> Iterator[Row]:
    if not sheet.start:
        return
    margin, values = [""] * sheet.start[1], sheet.iter_rows(preserve_errors=True)
    pages = iter(lambda: list(islice(values, _PAGE_ROWS)), [])
    texts = (zip(*map(_column_texts, zip(*page, strict=True)), strict=True) for page in pages)
    for number, own in enumerate(chain.from_iterable(texts), 1):
        cells = [*margin, *own]
        if formats is None:
            cells = [Unformatted(cell) if isinstance(cell, Exact) else cell for cell in cells]
        elif number in formats:
            for index, code in formats[number].items():
                if index < len(cells) and isinstance(cells[index], Exact):
                    as_percent = f"{float(cells[index]) * 100:.15g}%"
                    cells[index] = Exact(
                        as_percent if "%" in code else cells[index].zfill(len(code))
                    )
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _column_texts(values: tuple[Any, ...]) -> Iterable[str]:
    """Most columns have one type, and then need no Python for each cell."""
    types = set(map(type, values))
    if types == {float}:
        return map(Exact, map(_DIGITS.format, values))
    if types == {datetime} and min(values).year > _YEAR_OF_SMALL_NUMBERS:
        return map(datetime.isoformat, values)
    if CellError in types:
        values = tuple(each.value if isinstance(each, CellError) else each for each in values)
    return map(_text, values)


@lru_cache(maxsize=65_536, typed=True)  # a sheet repeats its names and days
def _text(value: Any) -> str:
    if isinstance(value, date) and value.year <= _YEAR_OF_SMALL_NUMBERS:
        since = datetime.fromisoformat(value.isoformat()) - datetime(1899, 12, 31)
        value = since.total_seconds() / 86_400
    if isinstance(value, float):
        return Exact(_DIGITS.format(value))
    return cell_text(value)
