"""Writing a history. A file is merged with its news and replaced whole, so repeats do no harm."""

import errno
import fcntl
import logging
import os
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import duckdb
import orjson

from schemas.topics import Topic
from streams.errors import DiskFull, HazardlineError
from streams.history import sql
from streams.history.folder import MANIFEST, MINUTE, Folder, manifest, micros, minute_of
from streams.history.tables import TABLES, StoredTable

log = logging.getLogger(__name__)

_FULL_BYTES = 32_000_000  # DuckDB needs several times as much to parse them
# In small row groups, one issuer's rows can be read without many of the others'. Minutes take up
# the room, and closes are read by the hundred, so they have the faster compression.
_OPTIONS = "FORMAT parquet, ROW_GROUP_SIZE 8192, WRITE_BLOOM_FILTER false, COMPRESSION"
MINUTE_OPTIONS, CLOSE_OPTIONS = f"{_OPTIONS} zstd", f"{_OPTIONS} snappy"
_NO_ROOM = tuple(os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))


class _File(NamedTuple):
    path: Path
    topic: Topic
    by_minute: bool  # otherwise it has one value of each key


class _Value(NamedTuple):
    ts: int
    record: bytes


class Writer:
    """Keeps what it is given in memory, until `flush`."""

    def __init__(self, folder: Folder, staging: Path, connection: sql.Connection) -> None:
        self.folder, self._staging, self._connection = folder, staging, connection
        self._pending: dict[_File, dict[tuple[str, int], _Value]] = defaultdict(dict)
        self._bytes = 0
        self._files_of = lru_cache(maxsize=256)(self._files)

    @property
    def is_full(self) -> bool:
        return self._bytes > _FULL_BYTES

    def add(self, topic: Topic, key: str, ts: int, record: bytes | None) -> None:
        """Of two values with one `ts`, the later one counts. None says that the key was removed."""
        if record is None:
            fields = TABLES[topic].key
            about = dict(zip(fields, key.rsplit(":", len(fields) - 1), strict=False))
            record = orjson.dumps(about | {"status": "removed"})
        minute = minute_of(ts)
        # Midnight ends a minute of one day, but belongs to the next.
        for file in self._files_of(topic, minute * MINUTE - bool(ts % MINUTE)):
            values, slot = self._pending[file], (key, minute if file.by_minute else 0)
            held = values.get(slot)
            if held is None or ts >= held.ts:
                values[slot] = _Value(ts, record)
                self._bytes += len(record) - (len(held.record) if held else 0)

    def add_all(
        self, groups: Iterable[tuple[datetime | None, Iterable[tuple[Topic, str, bytes | None]]]]
    ) -> set[date]:
        """Writes a replay's records, each as of its group's time. Returns their days."""
        days = set()
        for time, records in groups:
            if time is None:  # nothing can be priced before the first tick
                continue
            days.add(self.folder.day_of(ts := micros(time)))
            for topic, key, record in records:
                if topic is Topic.ALERTS:
                    self.add_alert(record or b"")
                elif topic in TABLES:
                    self.add(topic, key, ts, record)
            if self.is_full:
                self.flush()
        self.flush()
        return days

    def add_alert(self, record: bytes) -> None:
        alert = orjson.loads(record)
        key, time = f"{alert['alert_id']}:{alert['state']}", datetime.fromisoformat(alert["ts"])
        self.add(Topic.ALERTS, key, micros(time), record)

    def _files(self, topic: Topic, ts: int) -> tuple[_File, ...]:
        folder, day = self.folder, self.folder.day_of(ts)
        if topic is Topic.ALERTS:
            return (_File(folder.alerts_file(day), topic, False),)
        minutes, close = folder.minutes_file(topic, ts), folder.close_file(topic, day)
        return _File(minutes, topic, True), _File(close, topic, False)

    def flush(self, last: Mapping[str, bytes] | None = None) -> None:
        """`last` are small files, by name, that are replaced once all the rows are on disk."""
        with _explained(self.folder.root):
            # A close tells readers which minutes there are, so it follows them.
            files = sorted(self._pending, key=lambda file: not file.by_minute)
            staged = {file.path: self._staging / str(n) for n, file in enumerate(files)}
            for file in files:
                self._stage(file, staged[file.path])
            with self.folder.locked(fcntl.LOCK_EX):
                for path, source in staged.items():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    source.replace(path)
            above = {parent for path in staged for parent in path.parents}
            _sync(each for each in above if each.is_relative_to(self.folder.root))
            for name, content in (last or {}).items():
                _replace(self.folder.root / name, content, self._staging)
        self._pending.clear()
        self._bytes = 0

    def _stage(self, file: _File, target: Path) -> None:
        values = b",".join(b'{"ts":%d,"m":%b}' % each for each in self._pending[file].values())
        options = MINUTE_OPTIONS if file.by_minute else CLOSE_OPTIONS
        self._connection.execute(
            f"COPY ({_merged(file)}) TO {sql.text(target)} ({options})",
            [f"[{values.decode()}]"],
        )
        _sync([target])

    def keep_minutes(self, days: int) -> None:
        """Deletes the minutes of all but the last so many days that have any."""
        for topic in TABLES:
            for day in self.folder.days(topic, "minutes")[:-days]:
                self._drop_minutes(topic, day)

    def _drop_minutes(self, topic: Topic, day: date) -> None:
        with _explained(self.folder.root):
            with self.folder.locked(fcntl.LOCK_EX):  # nobody may see half a day
                self.folder.minutes_folder(topic, day).rename(self._staging / "expired")
            shutil.rmtree(self._staging / "expired")
        log.info("Deleted the minutes of %s for %s, and kept its close", topic, day)


def _rows(table: StoredTable) -> str:
    """Of the query's parameter. A message with empty lists still has a row, for its status."""
    message = ", ".join(f'"{name}" {kind}' for name, kind in table.fields.items())
    parsed = f"json_transform($1, to_json({sql.text(f'STRUCT(ts BIGINT, m STRUCT({message}))[]')}))"
    columns = {name: f'm."{name}"' for name in table.columns} | {"ts": "make_timestamptz(ts)"}
    for name in table.unnested:
        columns[name] = f'unnest(list_resize(coalesce(m."{name}", []), greatest(len(m.id), 1)))'
    selected = ", ".join(f'{value} AS "{name}"' for name, value in columns.items())
    return f"SELECT {selected} FROM (SELECT unnest({parsed}, max_depth := 2))"


def _merged(file: _File) -> str:
    table = TABLES[file.topic]
    order = f"ORDER BY {sql.names([*table.key, 'ts', *table.unnested[:1]])}"
    if not file.path.exists():
        return f"FROM ({_rows(table)}) {order}"
    slot = [f'{{0}}."{name}"' for name in table.key]
    slot += [f"(epoch_us({{0}}.ts) + {MINUTE - 1}) // {MINUTE}"] if file.by_minute else []
    same = " AND ".join(f"{each.format('a')} = {each.format('b')}" for each in slot)
    times = f"SELECT DISTINCT {sql.names(table.key)}, ts FROM"
    return f"""
        WITH news AS MATERIALIZED ({_rows(table)}), stored AS NOT MATERIALIZED (
            FROM {sql.parquet([file.path])})
        FROM (
            FROM news a ANTI JOIN ({times} stored) b ON {same} AND b.ts > a.ts
            UNION ALL BY NAME
            FROM stored a ANTI JOIN ({times} news) b ON {same} AND b.ts >= a.ts
        ) {order}"""


def _sync(paths: Iterable[Path]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _replace(path: Path, content: bytes, staging: Path) -> None:
    staged = staging / path.name
    staged.write_bytes(content)
    _sync([staged])
    staged.replace(path)
    _sync([path.parent])


@contextmanager
def _explained(root: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, duckdb.Error) as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        if lack := next((words for words in _NO_ROOM if words in cause), None):
            raise DiskFull(
                f"cannot write to {root}: {lack}. What it holds is whole: make room, and run the "
                "same command again"
            ) from None
        raise HazardlineError(f"cannot write to {root}: {cause}") from None


@contextmanager
def open_writer(path: Path, timezone: str) -> Iterator[Writer]:
    """Starts a history there if there is none. A folder has one writer at a time."""
    root = path.expanduser().absolute()
    staging = root / ".staging"
    with ExitStack() as stack:
        with _explained(root):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)  # book risk reveals positions
            lock = stack.enter_context((root / ".writer").open("ab"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise HazardlineError(
                    f"another `record` or `replay --record` is writing to {path}: stop it first"
                ) from None
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            stack.callback(shutil.rmtree, staging, ignore_errors=True)
            if not (root / MANIFEST).exists():
                _replace(root / MANIFEST, manifest(timezone), staging)
        folder = Folder(path)
        if folder.zone.key != timezone:
            raise HazardlineError(
                f"the days of {path} turn in {folder.zone.key}, and not in {timezone}: "
                f"pass --timezone {folder.zone.key}, or use another folder"
            )
        yield Writer(folder, staging, stack.enter_context(sql.connect()))
