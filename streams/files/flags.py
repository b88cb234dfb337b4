"""What the user says about the files. A flag written `FILE:VALUE` is about that file alone."""

import codecs
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import PurePath
from typing import Any, get_args
from unicodedata import normalize

from streams.files.errors import FileError, quoted
from streams.files.headers.columns import LEVEL, Column, column_named
from streams.files.parsing.dates import DateOrder
from streams.files.parsing.numbers import DecimalMark, Unit
from streams.files.parsing.words import squashed

KINDS = (
    "cds_quote",
    "bond",
    "bond_quote",
    "rate_quote",
    "floater",
    "cds",
    "issuer",
    "discount_curve",
    "bond_details",
    "swap_terms",
    "index",
    "index_quote",
    "index_cds",
)
_KIND_SPELLINGS = {squashed(kind) + plural: kind for kind in KINDS for plural in ("", "s")} | {
    "rates": "rate_quote",
    "bondterms": "bond",
    "position": "bond_details",
    "positions": "bond_details",
    "constituents": "index",
}
_FILE_NAME = re.compile(r"[^=]*\.(csv|tsv|txt|xls[xbm]?|ods|parquet|xml|jsonl?)", re.IGNORECASE)


@dataclass(slots=True)
class FileFlags:
    """The flags for one file. Columns are keyed by `column_key`."""

    scope: str = ""  # what starts a flag about this file alone, where there are others
    kind: str | None = None
    mapped: dict[str, Column | None] = field(default_factory=dict)  # None: ignored
    values: dict[str, tuple[Column, str]] = field(default_factory=dict)  # by field
    units: dict[str, Unit] = field(default_factory=dict)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)  # issuers
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None


def column_key(header: str) -> str:
    return squashed(header) or header


def flags_for(path: str, paths: Sequence[str], given: Mapping[str, Sequence[str]]) -> FileFlags:
    """`given` has the values of each flag, by its name: `{"date_order": ["dmy"]}`."""
    flags = FileFlags(scope=f"{path}:" if len(paths) > 1 else "")
    for name, texts in given.items():
        flag = "--" + name.replace("_", "-")
        for text in _about(path, paths, flag, texts):
            try:
                _apply(flags, name, text)
            except ValueError as error:
                raise FileError(f"{flag} {quoted(text)}: {error}") from None
    return flags


def without_others(
    given: Mapping[str, Sequence[str]], paths: Sequence[str], others: Sequence[str]
) -> dict[str, list[str]]:
    """For one of two sets of files: leaves out the flags that are only about the other set."""

    def is_theirs(text: str) -> bool:
        scope, colon, _ = text.partition(":")
        ours, theirs = (any(_names(scope, path) for path in each) for each in (paths, others))
        return bool(colon) and theirs and not ours

    return {name: [text for text in texts if not is_theirs(text)] for name, texts in given.items()}


def _about(path: str, paths: Sequence[str], flag: str, texts: Sequence[str]) -> Iterator[str]:
    """Those for every file come first, so that a file's own outrank them."""
    own = []
    for text in texts:
        scope, colon, rest = text.partition(":")
        if colon and _names(scope, path):
            own.append(rest)
        elif not (colon and any(_names(scope, other) for other in paths)):
            if colon and _FILE_NAME.fullmatch(scope):
                raise FileError(f"{flag}: {quoted(scope)} is not one of the files given")
            yield text
    yield from own


def _names(scope: str, path: str) -> bool:
    return any(scope == name or fnmatch(name, scope) for name in (path, PurePath(path).name))


def _apply(flags: FileFlags, name: str, text: str) -> None:
    match name:
        case "type":
            flags.kind = _choice(_KIND_SPELLINGS.get(squashed(text), text), KINDS)
        case "map":
            header, target = _pair(text, "COLUMN=FIELD")
            flags.mapped[column_key(header)] = None if target == "ignore" else _field(target)
        case "set":
            target, value = _pair(text, "FIELD=VALUE")
            column = _field(target)
            if column.field in (LEVEL, "type"):
                raise ValueError("a quote comes from a column, and a table's kind from --type")
            flags.values[column.field] = column, value
        case "unit":
            header, unit = _pair(text, "COLUMN=UNIT")
            flags.units[column_key(header)] = _choice(unit, get_args(Unit))
        case "skip":
            header, value = _pair(text, "COLUMN=VALUE")
            flags.skipped.append((column_key(header), value.casefold()))
        case "rename":
            old, new = _pair(text, "ISSUER=NAME")
            if not new:
                raise ValueError("write it as ISSUER=NAME")
            flags.renamed[normalize("NFC", old)] = new
        case "date_order":
            flags.date_order = _choice(text, get_args(DateOrder))
        case "decimal_mark":
            flags.decimal_mark = _choice(text, get_args(DecimalMark))
        case "encoding":
            try:
                "a".encode(text)
            except LookupError:
                raise ValueError("is not an encoding such as cp1250 or shift_jis") from None
            flags.encoding = codecs.lookup(text).name
        case "sheet":
            flags.sheet = text


def _choice(text: str, choices: Sequence[Any]) -> Any:
    if text.lower() not in choices:
        raise ValueError(f"use one of {', '.join(choices)}")
    return text.lower()


def _pair(text: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise ValueError(f"write it as {form}")
    return name.strip(), value.strip()


def _field(name: str) -> Column:
    column = column_named(name)
    if column is None:
        raise ValueError(f"{quoted(name)} is not a field, such as issuer, ts, coupon_pct or bid")
    return column
