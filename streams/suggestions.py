"""What the user probably meant to type."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_SUGGESTED = 3


def near_miss(word: str, known: Iterable[str]) -> str:
    """The end of an error's sentence, such as "; did you mean 'IBM'?", or nothing."""
    names = {name.casefold(): name for name in known}
    folded = word.casefold()
    close = [folded] if folded in names else get_close_matches(folded, names, _MOST_SUGGESTED)
    close = close or [name for name in names if name.startswith(folded)][:_MOST_SUGGESTED]
    return f"; did you mean {' or '.join(repr(names[each]) for each in close)}?" if close else ""
