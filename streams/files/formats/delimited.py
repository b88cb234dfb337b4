"""Lines of CSV, TSV and their like as rows."""

import csv
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice

from schemas.limits import MAX_RECORD_BYTES
from streams.files.formats.rows import Row, trimmed
from streams.files.limits import MAX_COLUMNS, MAX_LINES_IN_A_ROW, MAX_TITLE_ROWS

_SEPARATORS = ",;\t|"
_OPEN_QUOTE = "a quotation mark opens a cell and none closes it"


def delimited_rows(
    lines: Iterator[str], known_names: Callable[[list[str]], int]
) -> tuple[str, Iterator[Row]]:
    """The separator is the one that makes a header with the most known names."""
    head = list(islice(lines, MAX_TITLE_ROWS + MAX_LINES_IN_A_ROW))

    def merit(separator: str) -> tuple[int, int]:
        rows = (row.cells for row in _rows(iter(head), separator))
        return max(((known_names(cells), len(cells)) for cells in rows), default=(0, 0))

    separator = max(_SEPARATORS, key=merit)
    return separator, _rows(chain(head, lines), separator)


def _rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    ahead: deque[str] = deque()
    number = 0
    split = partial(csv.reader, delimiter=separator, skipinitialspace=True)

    def following(taken: list[str]) -> Iterator[str]:
        yield taken[0]
        while len(taken) < MAX_LINES_IN_A_ROW:
            line = ahead.popleft() if ahead else next(lines, None)
            if line is None:
                break
            taken.append(line)
            yield line
        raise csv.Error(_OPEN_QUOTE)

    while (line := ahead.popleft() if ahead else next(lines, None)) is not None:
        number += 1
        taken = [line]
        if line.isascii() and len(line) < MAX_COLUMNS and '"' not in line and "'" not in line:
            if any(cells := list(map(str.strip, line.split(separator)))):  # most lines, quickly
                yield Row(number, cells)
            continue
        try:
            if len(line) > MAX_RECORD_BYTES:
                raise csv.Error(f"the line is over the limit of {MAX_RECORD_BYTES:,} characters")
            cells = next(split(following(taken)))
            if len(taken) > 1:
                # A stray mark must not swallow the rows up to the next quoted cell.
                next(split(taken, strict=True))
        except csv.Error as error:
            ahead.extendleft(reversed(taken[1:]))
            yield Row(number, [line.strip()], _OPEN_QUOTE if len(taken) > 1 else str(error))
            continue
        # Past the limit, it only matters whether there is anything more.
        more = ["…"] if "".join(cells[MAX_COLUMNS:]).strip(separator + " \n") else []
        cells = [*map(trimmed, cells[:MAX_COLUMNS]), *more]
        if any(cells):
            yield Row(number, cells)
        number += len(taken) - 1
