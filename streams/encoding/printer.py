"""The compiled loop that prints messages from their parts."""

import math

import numpy as np

from pricing.compiler import direct, inline, lean_entry_point, unsigned
from pricing.incremental import Table
from streams.encoding.digits import SLACK, copy_block, write_date, write_number, write_time

# What a step prints after its label. The last two print the label alone, and only on a condition.
NUMBER, LIST, DATE, TIME, NOTHING, CLOSE, END, IF_EQUAL, IF_MISSING = range(9)

# `argument` is the decimals of a number, or the value of IF_EQUAL.
STEP = np.dtype([(name, "i4") for name in ("label", "length", "action", "column", "argument")])
# Its own text, and then the steps from `step` on, over the numbers of a `source` from `start` on.
# `listed` is where its list starts. It is left out if the number at `needs` is missing.
PART = np.dtype(
    [
        (name, "i4")
        for name in ("text", "length", "step", "source", "start", "listed", "needs", "message")
    ]
)
ROWS = 0  # the source whose lists are in a table of their own

_COMMA, _CLOSE_LIST, _CLOSE_OBJECT = b",]}"


@inline
def _drop_comma(out: Table, at: int) -> int:
    """Every item is printed with a comma after it, which the last must lose."""
    return at - int(out[unsigned(at - 1)] == _COMMA)


@lean_entry_point
def _print_parts(
    out: Table,
    ends: Table,
    parts: Table,
    text: Table,
    steps: Table,
    labels: Table,
    row_lists: Table,
    sources: tuple[Table, ...],
) -> None:
    """`ends` gets where each message ends in `out`. Every list is as long as a row's."""
    at, list_length = 0, row_lists.shape[1]
    for part in parts:
        numbers, is_row = sources[part.source], part.source == ROWS
        if part.needs >= 0 and math.isnan(numbers[part.needs]):
            continue
        if text[part.text] == _CLOSE_LIST or text[part.text] == _CLOSE_OBJECT:
            at = _drop_comma(out, at)
        for copied in range(0, part.length, SLACK):
            copy_block(out, at + copied, text, part.text + copied)
        at += part.length
        index, start = part.step, part.start
        while True:
            step = steps[unsigned(index)]
            action, index = step.action, index + 1
            if action == CLOSE:
                at = _drop_comma(out, at)
            copy_block(out, at, labels, step.label)
            at += step.length
            if action == END:
                break
            value = numbers[unsigned(start + step.column)]
            if action == NUMBER:
                at = write_number(out, at, value, step.argument)
            elif action == IF_EQUAL:
                at -= step.length * (value != step.argument)
            elif action == IF_MISSING:
                at -= step.length * (not math.isnan(value))
            elif action == LIST:
                for n in range(list_length):
                    value = row_lists[part.listed, n] if is_row else numbers[part.listed + n]
                    at = write_number(out, at, value, step.argument)
                    out[unsigned(at)] = _COMMA
                    at += 1
            elif action == DATE:
                at = write_date(out, at, value)
            elif action == TIME:
                at = write_time(out, at, value)
        ends[part.message] = at


print_parts = direct(_print_parts)
