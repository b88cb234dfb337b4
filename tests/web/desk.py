"""The dashboard's server in this process, fed by the repricer with no broker between them."""

import asyncio
from functools import wraps
from time import time
from types import SimpleNamespace

from aiohttp.test_utils import TestClient, TestServer

from schemas.decoding import Decoder
from schemas.encoding import to_json
from schemas.topics import Topic
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.web.intake import Intake
from streams.web.server import create_app


def in_a_loop(test):
    @wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(asyncio.wait_for(test(*arguments, **fixtures), 300))

    return run


class Desk:
    def __init__(self, **settings):
        self.intake = Intake(Settings(**settings))
        self.intake.state = "live"
        self.market = self.intake.market
        self._repricer = Repricer(self.intake.settings)

    def client(self, allowed_hosts=()):
        return TestClient(TestServer(create_app(self.intake, allowed_hosts)))

    def receive(self, topic, key, value):
        topic, written = self.intake.settings.topic(topic), 1000 * time()
        record = SimpleNamespace(topic=topic, key=key.encode(), value=value, timestamp=written)
        self.market.take([record])

    async def tick(self, *messages):
        for message in Decoder().decode(to_json(messages)):
            self._repricer.take(message)
        for issuer, changed, alerts in self._repricer.reprice_all():
            for topic, record in changed:
                self.receive(topic, issuer, record)
            for alert in alerts:
                self.receive(Topic.ALERTS, alert.alert_id, to_json(alert))
        await self.market.digest()
