"""Whether a table's dates have the day or the month first."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from streams.files.errors import Ambiguous, CellError, flag
from streams.files.parsing.dates import DateOrder, only_order, read_date

_WORDS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class DateOrders:
    """A column's own dates settle its order, or failing that the other columns' do."""

    def __init__(
        self, cells: Iterable[tuple[str, int, str]], usual: DateOrder | None, scope: str
    ) -> None:
        """`cells` has the header, line and text of each date in the table's first rows."""
        self._scope = scope
        self._counts: defaultdict[str, Counter[DateOrder]] = defaultdict(Counter)
        self._first_lines: dict[tuple[str, DateOrder], int] = {}
        for header, line, text in cells:
            if order := only_order(text):
                self._counts[header][order] += 1
                self._first_lines.setdefault((header, order), line)
        seen = {order for _, order in self._first_lines}
        self._of_table = seen.pop() if len(seen) == 1 else None if seen else usual

    def order_for(self, header: str, text: str) -> DateOrder | None:
        counts = self._counts.get(header)
        if not counts:
            return self._of_table
        if len(counts) == 1:
            return next(iter(counts))
        (usual, most), (odd, fewer) = counts.most_common(2)
        own = only_order(text)
        if own == usual or (own and most == fewer) or (not own and _is_clear(text)):
            return own
        lines = [f"line {self._first_lines[header, o]} has {_WORDS[o]}" for o in (odd, usual)]
        raise CellError(
            f"could be misread, as the column has dates in both orders: {lines[0]}, and "
            f"{lines[1]}. Correct the odd ones; {flag('date-order', self._scope + usual)} reads "
            "the rest"
        )


def _is_clear(text: str) -> bool:
    try:
        read_date(text, None)
    except Ambiguous:
        return False
    return True
