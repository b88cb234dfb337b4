"""Where a batch's messages come from, and where its rejections go."""

from collections.abc import Iterator
from typing import Protocol

from schemas.decoding import Refusal
from schemas.inputs import Message
from schemas.outputs import FileSource, Rejected


class Inputs(Protocol):
    def read(self) -> Iterator[tuple[FileSource, Message | Refusal]]:
        """Every message in the order given. A refusal carries its payload."""

    def report(self, rejected: Rejected) -> None: ...
