"""Flat tables as DataFrames. pandas is optional, so it is imported only when it is needed."""

from typing import Any

from schemas.output_rows import Table
from streams.errors import HazardlineError

DataFrame = Any

_DAYS = (
    "until",
    "trade_maturity",
    "valuation_date",
    "maturity",
    "workout_date",
    "market_workout_date",
    "from",
    "to",
)
_INSTANTS = ("as_of", "quote_ts", "ts", "close_ts")


def pandas() -> Any:
    try:
        import pandas
    except ImportError:
        raise HazardlineError(
            "DataFrames need pandas: install Hazardline with the extra `pandas`, "
            "as in pip install 'hazardline[pandas]'"
        ) from None
    return pandas


def data_frame(table: Table) -> DataFrame:
    """Dates are `datetime64`, and a missing number is NaN, even in a column that has no other."""
    pd = pandas()
    frame = pd.DataFrame(table.rows, columns=table.columns)
    for name in table.columns:
        if name in _DAYS or name in _INSTANTS:
            frame[name] = pd.to_datetime(frame[name], utc=name in _INSTANTS)
        elif table.rows and frame[name].isna().all():
            frame[name] = float("nan")
    return frame
