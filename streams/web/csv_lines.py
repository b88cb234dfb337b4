"""Long tables as the command prints them, with all of a row's numbers printed in one call."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from functools import lru_cache
from operator import itemgetter
from typing import Any, get_args

import orjson

from schemas.issuer_view import Row
from schemas.spreadsheet import csv_field

_TEXTS_KEPT = 4096
# It stands in a text's "null" and "e-" while JSON's own are looked for. No cell has one.
_GUARD = b"\0"


@lru_cache(maxsize=_TEXTS_KEPT)
def _printed(value: Any, parse: Callable[[str], date] | None) -> orjson.Fragment:
    """A date or a time may still be the text that JSON made of it."""
    if parse and isinstance(value, str):
        value = parse(value)
    cell = csv_field(value).encode()
    return orjson.Fragment(cell.replace(b"null", b"nu\0ll").replace(b"e-", b"e\0-"))


class CsvLines:
    """The annotations of `models` tell which columns are not numbers. Lists must be tuples."""

    def __init__(self, columns: Sequence[str], *models: Any, texts: Iterable[str] = ()) -> None:
        self.header = ",".join(map(csv_field, columns)).encode() + b"\r\n"
        self.blank: Row = dict.fromkeys(columns)
        self._values = itemgetter(*columns)
        parsers: dict[str, Callable[[str], date] | None] = dict.fromkeys(texts)
        for model in models:
            for name, field in model.__dataclass_fields__.items():
                if float not in (types := _types_in(field.type)):
                    times = (each.fromisoformat for each in (datetime, date) if each in types)
                    parsers[name] = next(times, None)
        self._texts = [(at, parsers[name]) for at, name in enumerate(columns) if name in parsers]

    def of(self, rows: Iterable[Row]) -> bytes:
        """Each row has every column, as a copy of `blank` does."""
        lines = []
        for row in rows:
            values = list(self._values(row))
            for at, parse in self._texts:
                if (value := values[at]) is not None:
                    values[at] = _printed(value, parse)
            line = orjson.dumps(values)
            if b"e-" in line:
                line = orjson.dumps(list(map(_without_exponent, values)))
            lines.append(line[1:-1])
        return b"\r\n".join([*lines, b""]).replace(b"null", b"").replace(_GUARD, b"")


def _without_exponent(value: object) -> object:
    is_small = isinstance(value, float) and 0 < abs(value) < 1e-4
    return orjson.Fragment(csv_field(value)) if is_small else value


def _types_in(annotation: Any) -> list[Any]:
    return [annotation, *(each for part in get_args(annotation) for each in _types_in(part))]
