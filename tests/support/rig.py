"""The repricer, driven directly."""

import json

from schemas.decoding import Decoder, Refusal
from streams.repricer.repricer import Repricer
from streams.settings import Settings


class Rig:
    def __init__(self, messages=(), **settings):
        self.settings = Settings(**settings)
        self.repricer, self._decoder = Repricer(self.settings), Decoder(self.settings.zone)
        self.latest, self.alerts, self.sector_curves = {}, [], {}
        self.send(*messages)

    def decoded(self, message):
        decoded = self._decoder.validate(message) if isinstance(message, dict) else message
        if isinstance(decoded, Refusal):
            raise decoded
        return decoded

    def take(self, message, sent=None):
        self.repricer.take(self.decoded(message), sent)

    def send(self, *messages):
        """Takes them and reprices. Returns the topics that were published to."""
        for message in messages:
            self.take(message)
        topics = []
        self.sector_curves |= self.repricer.refit_sectors()
        for name, publications, alerts in self.repricer.reprice_all():
            self.latest |= {(name, topic): value for topic, value in publications}
            self.alerts += alerts
            topics += [topic for topic, _ in publications]
        return topics

    def output(self, topic, issuer="ACME"):
        value = self.latest[issuer, topic]
        return value and json.loads(value)

    def rows(self, topic, issuer="ACME"):
        return {row["id"]: row for row in self.output(topic, issuer)["instruments"]}
