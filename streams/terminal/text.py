"""Users' text and numbers, made fit for a terminal."""

from collections.abc import Sequence

from rich.cells import cell_len

GAP = "  "


def literal(text: str) -> str:
    """With control characters spelled out, so that none can move the cursor or start a line."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def width_of(text: str) -> int:
    """In cells of a terminal, of which a Japanese character takes two."""
    return len(text) if text.isascii() else cell_len(text)


def number(value: float | None, decimals: int, sign: str = "") -> str:
    return "" if value is None else f"{value:{sign}z,.{decimals}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Each column as wide as its widest cell, to the left (`<`) or the right (`>`).

    Rich's own tables take seconds over a day's book, and cut cells short to fit.
    """
    columns = []
    for cells, alignment in zip(zip(*rows, strict=True), alignments, strict=True):
        sizes = list(map(width_of, cells))
        width, pad = max(sizes), str.ljust if alignment == "<" else str.rjust
        columns.append([pad(c, width + len(c) - n) for c, n in zip(cells, sizes, strict=True)])
    return [GAP.join(cells).rstrip() for cells in zip(*columns, strict=True)]
