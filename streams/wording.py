"""Lists of names inside a sentence."""

from collections.abc import Collection

_SHOWN_NAMES = 10


def listed(names: Collection[str]) -> str:
    """In order, and cut short where there are many."""
    shown, more = sorted(names)[:_SHOWN_NAMES], len(names) - _SHOWN_NAMES
    if more > 0:
        shown.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def about(names: Collection[str], one: str, many: str) -> list[str]:
    """A sentence that starts with the names, or none where there are no names."""
    return [f"{listed(names)} {one if len(names) == 1 else many}."] if names else []
