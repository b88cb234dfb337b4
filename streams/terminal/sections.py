"""The frame that an issuer, an index and a book share: a heading, problems, and indented tables."""

import textwrap
from collections.abc import Iterable, Sequence

from streams.terminal.text import literal

INDENT = "  "
_WIDEST_SENTENCE = 100


def section(
    title: str,
    facts: Iterable[str],
    problems: Iterable[str],
    tables: Iterable[Sequence[str]],
    width: int,
) -> str:
    heading = [literal(title), INDENT + ", ".join(facts)]
    for problem in problems:
        heading += textwrap.wrap(
            literal(problem),
            min(width, _WIDEST_SENTENCE),
            initial_indent=f"{INDENT}! ",
            subsequent_indent=INDENT * 2,
            break_long_words=False,
            break_on_hyphens=False,
        )
    indented = (textwrap.indent("\n".join(table), INDENT) for table in tables if table)
    return "\n\n".join(["\n".join(heading), *indented]) + "\n\n"


def paragraph(text: str, width: int) -> str:
    return textwrap.fill(text, min(width, _WIDEST_SENTENCE)) + "\n"
