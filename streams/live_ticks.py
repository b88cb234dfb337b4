"""The one check that needs the wall clock, which the repricer does not have."""

from datetime import UTC, datetime

from schemas.decoding import Refusal
from schemas.inputs import Message
from schemas.limits import MAX_CLOCK_LEAD


def latest_allowed() -> datetime:
    return datetime.now(UTC) + MAX_CLOCK_LEAD


def check_not_future(message: Message, latest: datetime) -> None:
    """The newest tick wins, so one from the future would shut out all that follow."""
    if message.ts is not None and message.ts > latest:
        minutes = MAX_CLOCK_LEAD.total_seconds() / 60
        raise Refusal(
            "future",
            f"ts: {message.ts:%Y-%m-%dT%H:%M:%SZ} is in the future, more than {minutes:g} minutes "
            "ahead of the clock",
        )
