"""The compiled loop that prints messages from their parts."""

import math

import numpy as np

from pricing.compiler import direct, inline, lean_entry_point, unsigned
from pricing.incremental import Row, Table
from streams.repricer.encoding.digits import (
    SLACK,
    Numbers,
    copy_block,
    spell_numbers,
    write_date,
    write_number,
    write_time,
)

# What a step prints after its label. The last two print the label alone, and only on a condition.
NUMBER, LIST, DATE, TIME, INSERT, NOTHING, CLOSE, END, IF_EQUAL, IF_MISSING = range(10)

# `argument` is the scale of a number, or the value of IF_EQUAL.
STEP = np.dtype(
    [*((name, "i4") for name in ("label", "length", "action", "column")), ("argument", "f8")]
)
# Its own text, and then the steps from `step` on, over the numbers of a `source` from `start` on.
# `listed` is where its list starts, or which of the inserts it has. It is left out if the number at
# `needs` is missing.
PART = np.dtype(
    [
        (name, "i4")
        for name in ("text", "length", "step", "source", "start", "listed", "needs", "message")
    ]
)
ROWS = 0  # the source whose lists are in a table of their own

_COMMA, _CLOSE_LIST, _CLOSE_OBJECT = b",]}"


@inline
def drop_comma(out: Table, at: int) -> int:
    """Every item is printed with a comma after it, which the last must lose."""
    return at - int(out[unsigned(at - 1)] == _COMMA)


@inline
def _copy(out: Table, at: int, text: Table, start: int, length: int) -> int:
    for copied in range(0, length, SLACK):
        copy_block(out, at + copied, text, start + copied)
    return at + length


@inline
def _is_left_out(part: Row, cells: Table) -> bool:
    return part.needs >= 0 and math.isnan(cells[unsigned(part.needs)])


@inline
def _gather(
    numbers: Numbers, parts: Table, steps: Table, row_lists: Table, sources: tuple[Table, ...]
) -> int:
    """Lists what the NUMBER and LIST steps will print, and returns how many that is."""
    values, scales, count = numbers.values, numbers.scales, 0
    for part in parts:
        cells, index, start = sources[part.source], part.step, part.start
        if _is_left_out(part, cells):
            continue
        while True:
            step, index = steps[unsigned(index)], index + 1
            if step.action == NUMBER:
                value, scale = cells[unsigned(start + step.column)], step.argument
                values[unsigned(count)], scales[unsigned(count)] = value, scale
                count += 1
            elif step.action == LIST:
                listed = row_lists[part.listed] if part.source == ROWS else cells[part.listed :]
                for n in range(row_lists.shape[1]):
                    values[unsigned(count)], scales[unsigned(count)] = listed[n], step.argument
                    count += 1
            elif step.action == END:
                break
    return count


@lean_entry_point
def _print_parts(
    out: Table,
    numbers: Numbers,
    ends: Table,
    parts: Table,
    text: Table,
    steps: Table,
    labels: Table,
    inserts: tuple[Table, ...],
    row_lists: Table,
    sources: tuple[Table, ...],
) -> None:
    """`ends` gets where each message ends in `out`. Every list is as long as a row's."""
    spell_numbers(numbers, _gather(numbers, parts, steps, row_lists, sources))
    at = printed = 0
    for part in parts:
        cells, index, start = sources[part.source], part.step, part.start
        if _is_left_out(part, cells):
            continue
        if text[part.text] == _CLOSE_LIST or text[part.text] == _CLOSE_OBJECT:
            at = drop_comma(out, at)
        at = _copy(out, at, text, part.text, part.length)
        while True:
            step, index = steps[unsigned(index)], index + 1
            action, length, place = step.action, step.length, unsigned(start + step.column)
            if action == NUMBER:
                copy_block(out, at, labels, step.label)
                at, printed = write_number(out, at + length, numbers, printed), printed + 1
                continue
            if action == IF_EQUAL and cells[place] != step.argument:
                continue
            if action == IF_MISSING and not math.isnan(cells[place]):
                continue
            if action == CLOSE:
                at = drop_comma(out, at)
            copy_block(out, at, labels, step.label)
            at += length
            if action == END:
                break
            if action == LIST:
                for _ in range(row_lists.shape[1]):
                    at, printed = write_number(out, at, numbers, printed), printed + 1
                    out[unsigned(at)] = _COMMA
                    at += 1
            elif action == DATE:
                at = write_date(out, at, cells[place])
            elif action == TIME:
                at = write_time(out, at, cells[place])
            elif action == INSERT:
                at = _copy(out, at, inserts[part.listed], 0, len(inserts[part.listed]) - SLACK)
        ends[part.message] = at


print_parts = direct(_print_parts)
