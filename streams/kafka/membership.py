"""A member of a group that holds one assignment after another."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, TypeVar

from streams.kafka.group import Assignment


class Releasable(Protocol):
    release: asyncio.Event


R = TypeVar("R", bound=Releasable)


class Membership(Generic[R]):
    """A revocation asks the ownership in hand to end, and holds the group up until it has."""

    def __init__(self) -> None:
        self._assignment: Assignment | None = None
        self._ownership: R | None = None
        self._changed, self._is_between = asyncio.Event(), asyncio.Event()
        self._is_between.set()

    def assigned(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._changed.set()

    async def revoked(self) -> None:
        self._assignment = None
        if self._ownership:
            self._ownership.release.set()
        await self._is_between.wait()

    @contextmanager
    def _holding(self, ownership: R) -> Iterator[None]:
        self._ownership = ownership
        self._is_between.clear()
        try:
            yield
        finally:
            self._ownership = None
            self._is_between.set()
