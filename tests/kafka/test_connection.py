"""What hosted clusters accept, and how a broker that is away is treated."""

import asyncio
import ssl
import subprocess

import pytest

from schemas.topics import Topic
from streams.kafka.connection import ssl_context
from streams.kafka.consumer import open_consumer
from streams.kafka.topic_config import TopicInfo, config_risks, new_config
from streams.settings import Settings
from tests.support.services import EmbeddedBroker, Stack


@pytest.mark.parametrize("topic", Topic)
def test_confluent_cloud_accepts_the_topics_settings(topic):
    config = new_config(topic, 3, Settings(), is_embedded=False)
    assert int(config.get("segment.bytes", 2**30)) >= 52_428_800
    assert int(config.get("delete.retention.ms", 0)) <= 60_566_400_000
    assert int(config.get("max.message.bytes", 0)) <= 8_388_608
    assert list(config_risks(topic, TopicInfo(1, 3), config, Settings())) == []


def test_a_private_authority_needs_no_extensions(tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=ca -keyout key -out crt"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    create = ssl.create_default_context

    def as_from_python_3_13(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    context = ssl_context(Settings(security_protocol="SSL", ssl_cafile=tmp_path / "crt"))
    assert not context.verify_flags & ssl.VERIFY_X509_STRICT
    assert (context.verify_mode, context.check_hostname) == (ssl.CERT_REQUIRED, True)


def test_a_refused_connection_is_tried_less_and_less_often(tmp_path, monkeypatch):
    broker, attempts = EmbeddedBroker(tmp_path), []

    async def refuse(*_, **__):
        attempts.append(1)
        raise ConnectionRefusedError

    async def lose_the_broker():
        async with open_consumer(stack.settings, [Topic.CURVES]):
            monkeypatch.setattr("aiokafka.client.create_conn", refuse)
            broker.kill()
            await asyncio.sleep(3)

    try:
        stack = Stack(broker.address, tmp_path)
        stack.create_topics()
        asyncio.run(lose_the_broker())
    finally:
        broker.kill()
    assert 1 <= len(attempts) <= 7
