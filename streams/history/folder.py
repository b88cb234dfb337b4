"""The layout of a history on disk, which is a stored format.

history.json                                     the format's version, and the time zone
prices/closes/day=2025-01-06/close.parquet       as are index-values and book-risk
prices/minutes/day=2025-01-06/20250106T1305Z.parquet     the five minutes up to that time
alerts/day=2025-01-06/alerts.parquet
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import orjson

from schemas.topics import Topic
from streams.errors import HazardlineError

VERSION = 1
MANIFEST = "history.json"
MINUTE = 60_000_000  # in microseconds, as all times are here
# A file is written again with each change, so it must stay small. Tiny ones are slow to read.
_FILE_MINUTES = 5
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


def micros(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def instant(microseconds: int) -> datetime:
    return _EPOCH + microseconds * _MICROSECOND


def minute_of(ts: int) -> int:
    """A minute includes its end, so that a value as of a whole minute is always kept."""
    return -(-ts // MINUTE)


def manifest(timezone: str) -> bytes:
    return orjson.dumps({"version": VERSION, "timezone": timezone})


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.root = Path(path).expanduser().absolute()
        try:
            stated = orjson.loads((self.root / MANIFEST).read_bytes())
            if (version := stated["version"]) != VERSION:
                raise HazardlineError(
                    f"{path} is a history in format {version!r}, and this release knows only "
                    f"format {VERSION}: upgrade Hazardline"
                )
            self.zone = ZoneInfo(stated["timezone"])
        except FileNotFoundError:
            raise HazardlineError(
                f"{path} holds no history: `hazardline record` or `replay --record` starts one"
            ) from None
        except OSError as error:
            raise HazardlineError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError):
            raise HazardlineError(f"{self.root / MANIFEST} is damaged") from None

    def day_of(self, ts: int) -> date:
        return instant(ts).astimezone(self.zone).date()

    def start_of(self, day: date) -> int:
        return micros(datetime(day.year, day.month, day.day, tzinfo=self.zone))

    def end_of(self, day: date) -> int:
        return self.start_of(day + timedelta(1)) - 1

    def alerts_file(self, day: date) -> Path:
        return self.root / Topic.ALERTS / f"day={day}" / "alerts.parquet"

    def close_file(self, topic: Topic, day: date) -> Path:
        return self.root / topic / "closes" / f"day={day}" / "close.parquet"

    def minutes_folder(self, topic: Topic, day: date) -> Path:
        return self.root / topic / "minutes" / f"day={day}"

    def minutes_file(self, topic: Topic, ts: int) -> Path:
        end = instant(-(-minute_of(ts) // _FILE_MINUTES) * _FILE_MINUTES * MINUTE)
        return self.minutes_folder(topic, self.day_of(ts)) / f"{end:%Y%m%dT%H%MZ}.parquet"

    def days(self, topic: Topic, kind: str = "closes") -> list[date]:
        """Those that have `closes` or `minutes`, in order."""
        folders = (self.root / topic / kind).glob("day=[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]")
        days = sorted(date.fromisoformat(each.name.removeprefix("day=")) for each in folders)
        return [day for day in days if kind != "closes" or self.close_file(topic, day).exists()]

    @contextmanager
    def locked(self, mode: int = fcntl.LOCK_SH) -> Iterator[None]:
        """Readers share it. A writer takes it alone, for the moment in which it swaps files."""
        with (self.root / MANIFEST).open("rb" if mode == fcntl.LOCK_SH else "r+b") as file:
            # A writer that waits holds the gate, or overlapping readers could keep it out for good.
            gate = os.open(self.root, os.O_RDONLY)
            try:
                fcntl.flock(gate, mode)
                fcntl.flock(file, mode)
            finally:
                os.close(gate)
            yield
