"""Rejected input on standard error: the first few of each cause, and then a count of the rest."""

import logging
import re
from collections import Counter
from typing import TYPE_CHECKING

import click

from streams.terminal.text import counted, literal

if TYPE_CHECKING:
    from schemas.outputs import Rejected

log = logging.getLogger(__name__)

_SHOWN_OF_A_CAUSE, _SHOWN_CAUSES = 5, 30
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|-?\d[\d.,:TZ+-]*( [A-Z][a-z]+ \d+)?""")


class RejectionReport:
    def __init__(self) -> None:
        self.total = 0
        self._counts: Counter[tuple[str, str]] = Counter()
        self._first_unshown: dict[tuple[str, str], Rejected] = {}
        self._of_other_causes = 0
        self._shows_all = log.isEnabledFor(logging.DEBUG)

    def add(self, rejected: "Rejected") -> None:
        self.total += 1
        file = str(rejected.source).rpartition(":")[0]
        cause = (file, _PARTICULARS.sub("", rejected.reason))
        if not self._shows_all:
            if cause not in self._counts and len(self._counts) == _SHOWN_CAUSES:
                self._of_other_causes += 1
                return
            self._counts[cause] += 1
            if self._counts[cause] > _SHOWN_OF_A_CAUSE:
                self._first_unshown.setdefault(cause, rejected)
                return
        _say(f"{rejected.source}: rejected: {rejected.reason}")

    def sum_up(self) -> None:
        for cause, first in self._first_unshown.items():
            more = self._counts[cause] - _SHOWN_OF_A_CAUSE
            _say(f"{first.source}: the first of {more:,} more like it: {first.reason}")
        if self._of_other_causes:
            _say(f"{self._of_other_causes:,} more were rejected for other causes")
        if self.total:
            has_unshown = self._first_unshown or self._of_other_causes
            hint = "; --log-level DEBUG lists them all" if has_unshown else ""
            _say(f"hazardline: {counted(self.total, 'input')} rejected{hint}")


def _say(text: str) -> None:
    click.echo(literal(text), err=True)
