"""A curve's pillars, side by side."""

from collections.abc import Iterator, Sequence

from schemas.outputs import Curve, Pillar
from streams.terminal.text import aligned, number, width_of


def curve_tables(curve: Curve, width: int) -> Iterator[list[str]]:
    yield from _blocks("Curve", curve.pillars, width)
    for each in curve.tier_curves:
        title = f"{each.tier}, recovery {each.recovery * 100:g}%"
        yield from _blocks(title + ", scaled" * (each.model == "scaled"), each.pillars, width)


def _blocks(title: str, pillars: Sequence[Pillar], width: int) -> list[list[str]]:
    """The fewest blocks that fit, of even length."""
    blocks = []
    for count in range(1, len(pillars) + 1):
        across = -(-len(pillars) // count)
        blocks = [_block(title, pillars[at : at + across]) for at in range(0, len(pillars), across)]
        if all(width_of(block[0]) <= width for block in blocks):
            break
    return blocks


def _block(title: str, pillars: Sequence[Pillar]) -> list[str]:
    def percent(value: float | None) -> str:
        return number(None if value is None else value * 100, 2)

    rows = [
        [title, *(pillar.tenor for pillar in pillars)],
        ["Spread bp", *(number(pillar.par_spread_bp, 2) for pillar in pillars)],
        ["Hazard %", *(percent(pillar.hazard) for pillar in pillars)],
        ["Survival %", *(percent(pillar.survival) for pillar in pillars)],
    ]
    if any(round(pillar.residual_bp or 0, 2) for pillar in pillars):
        rows.append(["Residual bp", *(number(pillar.residual_bp, 2, "+") for pillar in pillars)])
    return aligned(rows, "<" + ">" * len(pillars))
