"""`hazardline history` for a program or a notebook."""

import os
from collections.abc import Iterable
from datetime import date, datetime

from schemas.output_rows import with_tenor_columns
from streams.batch.frames import DataFrame, data_frame
from streams.history.reader import History, When


def history(
    folder: str | os.PathLike[str], as_of: When | None = None, *, issuers: str | Iterable[str] = ()
) -> DataFrame:
    """Each instrument at that time, with each bond's change since the close and its basis rank.

    A date stands for its close, and None for the newest values.
    """
    only = [issuers] if isinstance(issuers, str) else list(issuers)
    return data_frame(with_tenor_columns(History(folder).as_of(as_of, only, with_changes=True)))


def close(
    folder: str | os.PathLike[str], day: date | str, *, issuers: str | Iterable[str] = ()
) -> DataFrame:
    """The same at the end of that day. A `datetime`, such as one from pandas, gives its date."""
    return history(folder, day.date() if isinstance(day, datetime) else day, issuers=issuers)


def series(
    folder: str | os.PathLike[str],
    issuer: str,
    id: str,
    start: When | None = None,
    end: When | None = None,
    *,
    minutes: bool = False,
) -> DataFrame:
    """One instrument's closes, or its minutes as far as they are kept."""
    return data_frame(with_tenor_columns(History(folder).series([issuer], id, start, end, minutes)))
