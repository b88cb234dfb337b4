"""The dashboard's server in this process, fed by the repricer with no broker between them."""

import asyncio
from contextlib import contextmanager
from functools import wraps
from itertools import count
from threading import Thread
from time import time
from types import SimpleNamespace

from aiohttp.test_utils import TestClient, TestServer

from schemas.decoding import Decoder, encode_message
from schemas.encoding import to_json
from schemas.topics import Topic, destination, key_of
from streams.books.stage import BookStage
from streams.repricer.repricer import Repricer
from streams.settings import Settings
from streams.web.intake import Intake
from streams.web.recent_quotes import RecentQuotes
from streams.web.server import create_app
from streams.worker.state import Notes, encode_state
from tests.support import small_market as m

AT_ONCE = {"warm_up_seconds": 0, "hold_seconds": 0, "unconfirmed_hold_seconds": 0}
_SUB = {"3Y": 160.0, "5Y": 200.0}


def in_a_loop(test):
    @wraps(test)
    def run(*arguments, **fixtures):
        asyncio.run(asyncio.wait_for(test(*arguments, **fixtures), 300))

    return run


async def get(client, path):
    response = await client.get(path)
    assert response.status == 200, await response.text()
    return await response.json()


class Desk:
    def __init__(self, fits_sectors=False, **settings):
        self.fits_sectors = fits_sectors
        self.intake = Intake(Settings(**settings))
        self._sources = self.intake.shown
        for source in self._sources:
            source.state = "live"
        self.market = self.intake.market.store
        self._repricer = Repricer(self.intake.settings)
        self._stage = BookStage(self.intake.settings, self._repricer.rates, movers=True)

    def client(self, allowed_hosts=()):
        return TestClient(TestServer(create_app(self.intake, allowed_hosts)))

    def receive(self, topic, key, value):
        [store] = (each.store for each in self._sources if topic in each.store.topics)
        topic, written = self.intake.settings.topic(topic), 1000 * time()
        store.take([SimpleNamespace(topic=topic, key=key.encode(), value=value, timestamp=written)])

    async def tick(self, *messages):
        decoder = Decoder()
        for message in (each for sent in messages for each in decoder.decode(to_json(sent))):
            self._repricer.take(message)
            self._stage.take(message)
            if destination(message) is Topic.RATES:
                self.receive(Topic.RATES, key_of(message), encode_message(message))
        for currency, record in self._repricer.refit_sectors().items() if self.fits_sectors else ():
            self.receive(Topic.SECTOR_CURVES, currency, record)
        for issuer, changed, alerts in self._repricer.reprice_all():
            self._stage.follow(issuer, changed)
            for topic, record in changed:
                self.receive(topic, issuer, record)
            for alert in alerts:
                self.receive(Topic.ALERTS, alert.alert_id, to_json(alert))
        for topic, key, record in self._stage.revalue()[0]:
            self.receive(topic, key, record)
        await self.intake.digest()


class Saving(Desk):
    """With a worker's repricer too, whose newest messages are still queued when it saves."""

    def __init__(self, **settings):
        super().__init__(**settings)
        self.worker, self._offsets = Repricer(self.intake.settings, reorders=True), count()
        self.intake.copies.state = "live"

    def write(self, topic, key, value, partition=0, offset=None):
        place = {"topic": self.intake.settings.topic(topic), "partition": partition}
        place["offset"] = next(self._offsets) if offset is None else offset
        record = SimpleNamespace(
            **place,
            key=key.encode(),
            value=value,
            timestamp=place["offset"],
            timestamp_type=0,
            headers=(),
        )
        source = self.intake.quotes if topic in RecentQuotes.topics else self.intake.copies
        source.store.take([record])

    async def send(self, *messages, saves=True):
        await self.tick(*messages)
        for message in Decoder().decode(to_json(messages)):
            self.worker.take(message)
            if destination(message) is Topic.RATES:
                self.write(Topic.RATES, key_of(message), encode_message(message))
        if saves:
            self.save()

    def state(self, name, epoch=1):
        issuer = self.worker.issuers[name]
        issuer.keep_anchors(self.worker.rates)
        return encode_state(issuer, Notes(), epoch)

    def save(self):
        for name in self.worker.issuers:
            self.write(Topic.STATE, name, self.state(name))


@contextmanager
def served(*ticks, saves=False, **settings):
    """A desk for a browser, at `url`. Playwright has this thread's loop, so `send` uses another."""
    desk, loop = (Saving if saves else Desk)(**settings), asyncio.new_event_loop()
    feed = desk.send if saves else desk.tick
    thread = Thread(target=loop.run_forever)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(300)

    server = TestServer(create_app(desk.intake))
    try:
        run(server.start_server())
        desk.url = str(server.make_url("/"))
        desk.run, desk.send = run, lambda *messages: run(feed(*messages))
        for messages in ticks:
            desk.send(*messages)
        yield desk
    finally:
        run(server.close())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def bond(issuer, name, years, coupon_pct, mid=None, **terms):
    """Its definition, and given a mid a quote a quarter of a point wide."""
    defined = {"type": "bond", "issuer": issuer, "id": name, "maturity": m.in_years(years)}
    messages = [defined | {"coupon_pct": coupon_pct} | terms]
    if mid:
        quote = {"type": "bond_quote", "ts": m.at(0), "issuer": issuer, "id": name}
        messages.append(quote | {"bid": mid - 0.125, "ask": mid + 0.125})
    return messages


def bank():
    """Senior bonds near par but for XS04, which is cheap, and XS07, which has no quote."""
    seniors = {2: 100.0, 3: 100.0, 4: 97.0, 6: 100.0, 7: None, 8: 100.0}
    return [
        *m.issuer("BANK", name="First Anvil Bank", sector="Financials"),
        *(m.cds_quote("BANK", mid, tenor) | {"tier": "SUBLT2"} for tenor, mid in _SUB.items()),
        *(each for y, mid in seniors.items() for each in bond("BANK", f"XS0{y}", y, 5, mid)),
        *bond("BANK", "US0645SUB117", 9, 6.25, 100.0, tier="SUBLT2", notional=2e6, book="Capital"),
        *bond("BANK", "CENTURY", 72, 7.125, 105.0),
    ]


def index(*names):
    """Quoted wide of its constituents, and bought for the book Capital."""
    own = {"index": "IG1", "tenor": "5Y"}
    terms = {"coupon_bp": 100, "maturities": {"3Y": m.in_years(3), "5Y": m.in_years(5)}}
    return [
        {"type": "index", "index": "IG1", "constituents": [{"issuer": n} for n in names]} | terms,
        own | {"type": "index_quote", "ts": m.at(0), "quote_type": "quoted_spread_bp", "mid": 110},
        own
        | {"type": "index_cds", "id": "HEDGE", "side": "buy", "notional": 1e7, "book": "Capital"},
    ]
