"""The demo's terminal: a readable sample of the feed, every alert, and a summary."""

import asyncio
from collections import Counter
from itertools import cycle

import click
from aiokafka import ConsumerRecord

from schemas.outputs import parse_output
from schemas.topics import ISSUER_OUTPUTS, LATEST_OUTPUTS, OUTPUT_TOPICS, Topic
from streams.kafka.consumer import open_consumer
from streams.settings import Settings
from streams.tasks import background_tasks
from streams.terminal.feed_lines import feed_line
from streams.terminal.text import counted

_SAMPLED, _SAMPLE_SECONDS = LATEST_OUTPUTS, 0.7


class Ticker:
    def __init__(self, dashboard: str) -> None:
        self._dashboard = dashboard
        self._counts: Counter[str] = Counter()
        self._issuers: set[bytes | None] = set()
        self._newest: dict[str, bytes] = {}
        self._has_begun = asyncio.Event()

    async def show(self, settings: Settings, duration: float | None) -> None:
        """`duration` counts from the first output."""
        try:
            async with background_tasks(self._read(settings), self._sample()):
                await self._has_begun.wait()
                await (asyncio.sleep(duration) if duration else asyncio.Event().wait())
        finally:
            counts = ", ".join(f"{self._counts[name]:,} {name}" for name in OUTPUT_TOPICS.values())
            click.echo(f"\nPublished for {counted(len(self._issuers), 'issuer')}: {counts}.")

    async def _read(self, settings: Settings) -> None:
        async with open_consumer(settings, OUTPUT_TOPICS.values()) as consumer:
            async for records in consumer.updates():
                for record in records:
                    self._take(record.topic.removeprefix(settings.topic_prefix), record)

    def _take(self, topic: str, record: ConsumerRecord) -> None:
        self._counts[topic] += 1
        self._has_begun.set()
        if topic in ISSUER_OUTPUTS:
            self._issuers.add(record.key)
        if record.value and topic in _SAMPLED:
            self._newest[topic] = record.value
        elif record.value:
            click.secho(feed_line(parse_output(record.value)), fg="yellow", bold=True)
            if topic == Topic.ALERTS:
                click.echo(f"          See it at {self._dashboard}")

    async def _sample(self) -> None:
        for topic in cycle(_SAMPLED):
            await asyncio.sleep(_SAMPLE_SECONDS)
            if value := self._newest.pop(topic, None):
                click.echo(feed_line(parse_output(value)))
