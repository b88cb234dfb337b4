"""Many names' curves as arrays."""

from typing import NamedTuple

import numpy as np

from pricing.kernels.compiler import allocating, kernel
from pricing.kernels.tables import (
    GIVEN,
    Curve,
    Schedules,
    Table,
)

# `weight` is 0 for a name that has no curve. `steps` and `pillars` count its columns in use.
NAME = np.dtype(
    [("weight", "f8"), ("recovery", "f8"), ("steps", "i4"), ("pillars", "i4"), ("changed", "i4")],
    align=True,
)


class Names(NamedTuple):
    """A row for each name."""

    about: Table
    times: Table
    hazards: Table
    pillars: Table


@allocating
def scaled_curve(names: Names, row: int, scale: float) -> Curve:
    name = names.about[row]
    times, hazards = names.times[row, : name.steps], names.hazards[row, : name.steps] * scale
    return Curve(GIVEN, False, times, hazards, names.pillars[row, : name.pillars], np.zeros(0))


@kernel
def set_recovery(schedules: Schedules, recovery: float) -> None:
    """The names share one set of schedules."""
    for index in range(len(schedules.periods)):
        schedules.periods[index].recovery = recovery
    for index in range(len(schedules.instruments)):
        schedules.instruments[index].recovery = recovery
