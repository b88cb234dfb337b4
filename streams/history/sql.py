"""DuckDB, as the writer and the reader both use it."""

import glob
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection


@contextmanager
def connect() -> Iterator[Connection]:
    """In memory. It downloads nothing, and writes no file of its own."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "enable_external_file_cache": False,  # files are replaced under the same name
            "temp_directory": "",
        }
    )
    with connection:
        try:
            yield connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        except RuntimeError as error:
            if str(error) == "Query interrupted":  # which is what DuckDB makes of Ctrl-C
                raise KeyboardInterrupt from None
            raise


def text(value: object) -> str:
    quoted = str(value).replace("'", "''").replace("\0", "' || chr(0) || '")
    return f"'{quoted}'"


def time(microseconds: int) -> str:
    return f"make_timestamptz({microseconds:d}::BIGINT)"


def names(columns: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def parquet(paths: Iterable[Path], all_columns: bool = True) -> str:
    """The files as one table. A file that is older than a column has nulls in it.

    Without `all_columns` it opens faster, and serves for the columns that every file has.
    """
    listed = ", ".join(text(glob.escape(str(path))) for path in paths)
    return f"read_parquet([{listed}], union_by_name = {all_columns}, hive_partitioning = false)"


def with_columns(columns: Mapping[str, str], queries: Iterable[str]) -> str:
    """The rows of all the queries, with these columns even if none of them has one."""
    nulls = ", ".join(f'NULL::{kind} AS "{name}"' for name, kind in columns.items())
    return "(" + " UNION ALL BY NAME ".join([f"SELECT {nulls} WHERE false", *queries]) + ")"
