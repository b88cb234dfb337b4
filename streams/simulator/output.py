"""The market to a file, or in real time to a broker."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice
from typing import NamedTuple

import click

from schemas.decoding import encode_message
from schemas.inputs import Message
from streams.errors import HazardlineError
from streams.kafka.feeding import Feeder, open_feeder
from streams.settings import Settings
from streams.simulator.market import Market
from streams.tasks import stop_signal, until
from streams.warm_up import warm_up

FILE_START = datetime(2025, 1, 6, 13, tzinfo=UTC)
_FILE_TICKS, _LONGEST_SECONDS = 10_000, 366 * 86_400


class Scenario(NamedTuple):
    issuers: int
    rate: float
    ticks: int | None
    seed: int
    calm_seconds: float
    has_books: bool

    def market(self, start: datetime) -> Market:
        return Market(self.issuers, self.seed, start, has_books=self.has_books)

    def messages(self, market: Market) -> Iterator[Message]:
        ticks = market.ticks(self.rate, self.calm_seconds)
        return chain(market.opening(), islice(ticks, self.ticks))

    def check(self) -> None:
        if (self.ticks or 1) / self.rate > _LONGEST_SECONDS:
            raise HazardlineError("--rate: the ticks would span more than the limit of a year")


def write_market(path: str, scenario: Scenario) -> None:
    scenario = scenario._replace(ticks=_FILE_TICKS) if scenario.ticks is None else scenario
    scenario.check()
    try:
        with click.open_file(path, "wb") as file:
            warm_up()
            messages = scenario.messages(scenario.market(FILE_START))
            file.writelines(encode_message(message) + b"\n" for message in messages)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HazardlineError(f"cannot write {path}: {error.strerror}") from None


async def stream_market(settings: Settings, scenario: Scenario) -> None:
    scenario.check()
    async with open_feeder(settings, speed=1.0) as feeder:
        warm_up()
        market = scenario.market(datetime.now(UTC))
        await until(stop_signal(), _send(feeder, market, scenario))


async def _send(feeder: Feeder, market: Market, scenario: Scenario) -> None:
    now = datetime.now(UTC)
    market.start = now.replace(microsecond=now.microsecond // 1000 * 1000)
    for message in scenario.messages(market):
        await feeder.send(message)
