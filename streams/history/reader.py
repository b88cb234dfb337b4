"""Questions to a history. They may be asked from any thread, and while it is being written."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import duckdb
from dateutil.relativedelta import relativedelta

from schemas.issuer_view import Row
from schemas.limits import FIRST_YEAR, LAST_YEAR
from schemas.output_rows import Table
from schemas.outputs import PRICE_COLUMNS
from schemas.topics import Topic
from streams.errors import HazardlineError
from streams.history import sql
from streams.history.changes import CHANGE_COLUMNS, IS_CDS, changes_query
from streams.history.folder import Folder, instant, micros
from streams.history.tables import PRICES

When = datetime | date | str

_BASIS_WINDOW = relativedelta(months=3)
_COLUMNS = PRICES.columns
# Bonds by id, and then the CDS in the order of their curve.
_ORDER = "issuer, list_position(tenors, id[5:]) NULLS FIRST, id, ts"
_FETCHED_ROWS = 256
_RECENT_FILES = 2  # of minutes, in which most issuers of a live market are found


class _Place(NamedTuple):
    """Where one value of an issuer is stored."""

    file: Path
    ts: int
    is_removal: bool  # so its file need not be read again


class History:
    """The prices in a folder. Every method raises `HazardlineError` if it cannot answer.

    A time is a `datetime`, a `date` or ISO text. One without a zone is in the history's. A date
    stands for that day's close, and None for the last. Empty `issuers` stands for all.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._folder = Folder(path)

    def days(self) -> list[date]:
        """Those that have a close. The last one's is provisional until the day is over."""
        return self._folder.days(Topic.PRICES)

    def as_of(
        self, time: When | None = None, issuers: Collection[str] = (), with_changes: bool = False
    ) -> Table:
        """Each instrument's last kept value up to that time. Before the first there are none."""
        with self._session() as db:
            query = self._market(db, self._micros(time), issuers, with_changes)
            return _fetch(db, query, _COLUMNS | (CHANGE_COLUMNS if with_changes else {}))

    def changes(self, time: When | None = None, issuers: Collection[str] = ()) -> Table:
        """Each bond's change since the close of the day before, and the rank of its basis."""
        with self._session() as db:
            query = self._market(db, self._micros(time), issuers, with_changes=True)
            own = {name: _COLUMNS[name] for name in ("issuer", "id", "ts", "mark", "basis_bp")}
            return _fetch(db, f"(FROM {query} WHERE NOT {IS_CDS})", own | CHANGE_COLUMNS)

    def series(
        self,
        issuers: Collection[str],
        id: str,
        start: When | None = None,
        end: When | None = None,
        minutes: bool = False,
    ) -> Table:
        """One instrument's closes, or its minutes. A date as `start` includes all of that day."""
        folder = self._folder
        with self._session() as db:
            last = self._micros(end)
            first = self._micros(start or date(FIRST_YEAR, 1, 1), is_start=True)
            if start and end and first > last:
                raise HazardlineError(f"the series would start at {start}, after its end at {end}")
            since, until = folder.day_of(first), folder.day_of(last)
            days = [day for day in self.days() if since <= day <= until]
            files = [folder.close_file(Topic.PRICES, day) for day in days]
            if minutes:
                files = [file for day in days for file in self._minute_files(day, first, last)]
            where = f"{_among(issuers)} AND id = {sql.text(id)}"
            where += f" AND ts BETWEEN {sql.time(first)} AND {sql.time(last)}"
            return _fetch(db, _selected(files, where), _COLUMNS)

    @contextmanager
    def _session(self) -> Iterator[sql.Connection]:
        try:
            with self._folder.locked(), sql.connect() as db:
                yield db
        except (OSError, duckdb.Error) as error:
            cause = str(error).splitlines()[0]
            raise HazardlineError(f"cannot read {self._folder.root}: {cause}") from None

    def _micros(self, when: When | None, is_start: bool = False) -> int:
        if when is None:
            when = max(self.days(), default=date(LAST_YEAR, 1, 1))
        elif isinstance(when, str):
            when = _parsed(when)
        if not FIRST_YEAR <= when.year <= LAST_YEAR:
            raise HazardlineError(f"{when} is not in the years {FIRST_YEAR} to {LAST_YEAR}")
        if isinstance(when, datetime):
            return micros(when if when.tzinfo else when.replace(tzinfo=self._folder.zone))
        return self._folder.start_of(when) if is_start else self._folder.end_of(when)

    def _minute_files(self, day: date, first: int, last: int) -> list[Path]:
        folder = self._folder
        low, high = (folder.minutes_file(Topic.PRICES, ts).name for ts in (first, last))
        files = folder.minutes_folder(Topic.PRICES, day).glob("*.parquet")
        return sorted(file for file in files if low <= file.name <= high)

    def _closes_before(self, day: date, since: date = date.min) -> list[Path]:
        days = (each for each in self.days() if since <= each < day)
        return [self._folder.close_file(Topic.PRICES, each) for each in days]

    def _market(
        self, db: sql.Connection, ts: int, issuers: Collection[str], with_changes: bool
    ) -> str:
        day = self._folder.day_of(ts)
        closing = _last(db, self._closes_before(day), _among(issuers))
        latest = _rows(closing | self._in_day(db, ts, issuers))
        if not with_changes:
            return latest
        window = _selected(self._closes_before(day, day - _BASIS_WINDOW), _among(issuers))
        return changes_query(latest, _rows(closing), window)

    def _in_day(self, db: sql.Connection, ts: int, issuers: Collection[str]) -> dict[str, _Place]:
        """The close answers for issuers that were quiet from then on, and minutes for the rest."""
        folder, day = self._folder, self._folder.day_of(ts)
        closes = _last(db, self._closes_before(day + timedelta(1), day), _among(issuers))
        found = {issuer: place for issuer, place in closes.items() if place.ts <= ts}
        if len(found) < len(closes) and not folder.minutes_folder(Topic.PRICES, day).exists():
            raise HazardlineError(
                f"the minutes of {day} are no longer kept: ask for a close, by its date alone"
            )
        files = self._minute_files(day, folder.start_of(day), ts)
        for some in (files[-_RECENT_FILES:], files[:-_RECENT_FILES]):
            if missing := closes.keys() - found.keys():
                found |= _last(db, some, f"{_among(missing)} AND ts <= {sql.time(ts)}")
        return found


def _parsed(text: str) -> datetime | date:
    iso = text.strip().upper()
    try:
        return (date if len(iso) <= len("YYYY-MM-DD") else datetime).fromisoformat(iso)
    except ValueError:
        raise HazardlineError(
            f"{text[:40]!r} is not a time such as 2025-06-30T15:00:00Z, or a date"
        ) from None


def _among(issuers: Collection[str]) -> str:
    return f"issuer IN ({', '.join(map(sql.text, issuers))})" if issuers else "true"


def _selected(files: Sequence[Path], where: str) -> str:
    return sql.with_columns(_COLUMNS, [f"FROM {sql.parquet(files)} WHERE {where}"] if files else [])


def _last(db: sql.Connection, files: Sequence[Path], where: str) -> dict[str, _Place]:
    """Each issuer's last value in these files."""
    if not files:
        return {}
    query = f"""
        SELECT issuer, max(file_index), epoch_us(max(ts)),
            coalesce(max(ts) FILTER (status = 'removed') = max(ts), false)
        FROM {sql.parquet(files, all_columns=False)} WHERE {where} GROUP BY issuer"""
    return {name: _Place(files[n], *rest) for name, n, *rest in db.execute(query).fetchall()}


def _rows(places: Mapping[str, _Place]) -> str:
    """An issuer's value is all its rows of one time, so what it no longer lists is left out."""
    by_file = defaultdict(list)
    for issuer, (file, ts, is_removal) in places.items():
        if not is_removal:
            by_file[file].append((issuer, ts))
    queries = []
    for file, values in by_file.items():
        listed = ", ".join(f"({sql.text(issuer)}, {ts})" for issuer, ts in values)
        queries.append(
            f"""FROM {sql.parquet([file])} a SEMI JOIN (VALUES {listed}) b(issuer, micros)
            ON a.issuer = b.issuer AND epoch_us(a.ts) = b.micros WHERE id IS NOT NULL"""
        )
    return sql.with_columns(_COLUMNS, queries)


def _fetch(db: sql.Connection, query: str, columns: Mapping[str, str]) -> Table:
    """What the rows of one message have in common is fetched once, which halves the time."""
    own = [name for name in columns if name in PRICE_COLUMNS or name in CHANGE_COLUMNS]
    common = [name for name in columns if name not in own]
    times = {name for name, kind in columns.items() if kind == "TIMESTAMPTZ"}

    def selected(names: list[str]) -> str:
        # DuckDB's own times are slow to fetch, and need pytz.
        return ", ".join(f'epoch_us("{name}")' if name in times else f'"{name}"' for name in names)

    def with_times(rows: Iterable[Row], names: list[str]) -> None:
        to_time = cache(instant)
        for name, row in product(times.intersection(names), rows):
            row[name] = None if row[name] is None else to_time(row[name])

    db.execute(f"CREATE TABLE found AS FROM {query}")
    db.execute(f"""
        CREATE TABLE firsts AS SELECT issuer, ts, min(rowid) AS first FROM found GROUP BY ALL;
        SELECT rowid, {selected(common)} FROM found WHERE rowid IN (SELECT first FROM firsts)""")
    blank = dict.fromkeys(columns)
    headers = {n: blank | dict(zip(common, each, strict=True)) for n, *each in db.fetchall()}
    with_times(headers.values(), common)
    joined = "found JOIN firsts USING (issuer, ts)"
    db.execute(f"SELECT {selected(own)}, first FROM {joined} ORDER BY {_ORDER}")
    rows = []
    while some := db.fetchmany(_FETCHED_ROWS):
        for values in some:
            rows.append(row := headers[values[-1]].copy())
            row.update(zip(own, values, strict=False))
    with_times(rows, own)
    return Table(list(columns), rows)
