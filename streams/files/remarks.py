"""What the reader has to say about files, short of refusing them."""

import logging
from collections.abc import Iterable

from streams.files.errors import printable

log = logging.getLogger(__name__)

_EXAMPLES = 3


class Remarks:
    """Each is said once. `about` starts every line, and is empty for the files as a whole."""

    def __init__(self, about: str, is_logged: bool) -> None:
        self._said: dict[str, int] = {}  # with the level of each
        self._about, self.is_logged = printable(about), is_logged

    def tell(self, text: str) -> None:
        """How something was read that the file does not spell out."""
        self._say(logging.INFO, text)

    def warn(self, text: str) -> None:
        """Something that may make a number wrong."""
        self._say(logging.WARNING, text)

    def notes(self) -> list[str]:
        return [text for text, level in self._said.items() if level == logging.INFO]

    def warnings(self) -> list[str]:
        return [text for text, level in self._said.items() if level == logging.WARNING]

    def _say(self, level: int, text: str) -> None:
        if text not in self._said:
            self._said[text] = level
            if self.is_logged:
                joint = " " if text.startswith(("is ", "has ")) else ": "
                log.log(level, "%s%s", self._about and self._about + joint, printable(text))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(examples: Iterable[str], limit: int = _EXAMPLES, between: str = ", ") -> str:
    texts = list(examples)
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return between.join(texts[:limit]) + more
