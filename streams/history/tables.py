"""The tables of a history. Their columns follow the fields of the messages."""

from dataclasses import dataclass, is_dataclass
from datetime import date, datetime
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from schemas.book_outputs import BookRisk, IndexValue
from schemas.outputs import PRICE_COLUMNS, Alert, Prices
from schemas.topics import Topic

_SQL_TYPES = {
    str: "VARCHAR",
    float: "DOUBLE",
    int: "BIGINT",
    bool: "BOOLEAN",
    date: "DATE",
    datetime: "TIMESTAMPTZ",
}
_LEFT_OUT = ("type", "schema")  # the same in every row


def sql_type(hint: Any) -> str:
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return sql_type(next(part for part in parts if part is not NoneType))
    if origin is Literal:
        return sql_type(type(parts[0]))
    if origin is list:
        return f"{sql_type(parts[0])}[]"
    if origin is dict:
        return f"MAP(VARCHAR, {sql_type(parts[1])})"
    if is_dataclass(hint):
        fields = get_type_hints(hint).items()
        return "STRUCT(" + ", ".join(f'"{name}" {sql_type(each)}' for name, each in fields) + ")"
    return _SQL_TYPES[hint]


@dataclass(frozen=True)
class StoredTable:
    topic: Topic
    message: type
    key: tuple[str, ...]  # the fields that say what a message is about
    unnested: tuple[str, ...] = ()  # the lists that give a row for each entry

    @property
    def fields(self) -> dict[str, str]:
        """The SQL type of each field of the message."""
        hints = get_type_hints(self.message).items()
        return {name: sql_type(hint) for name, hint in hints if name not in _LEFT_OUT}

    @property
    def columns(self) -> dict[str, str]:
        """The SQL type of each column, in order."""
        types = self.fields | {"ts": sql_type(datetime)}
        types |= {name: types[name].removesuffix("[]") for name in self.unnested}
        order = (*self.key, *self.unnested[:1], "ts", *self.unnested, *types)
        return {name: types[name] for name in order}


PRICES = StoredTable(Topic.PRICES, Prices, ("issuer",), PRICE_COLUMNS)
TABLES = {
    table.topic: table
    for table in (
        PRICES,
        StoredTable(Topic.INDEX_VALUES, IndexValue, ("index",)),
        StoredTable(Topic.BOOK_RISK, BookRisk, ("book", "currency")),
        StoredTable(Topic.ALERTS, Alert, ("alert_id", "state")),
    )
}
