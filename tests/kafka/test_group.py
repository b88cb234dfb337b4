import asyncio
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from aiokafka.errors import KafkaError, for_code

from streams.errors import BrokerError, WorkerError
from streams.kafka import group


@pytest.mark.parametrize(
    ("is_embedded", "kind", "told"),
    [(True, WorkerError, "serves one worker"), (False, BrokerError, "UnknownError")],
)
def test_a_member_that_stays_fenced_is_told_why(monkeypatch, is_embedded, kind, told):
    coordinator = Mock()
    coordinator.check_errors.side_effect = KafkaError(repr(for_code(82)()))
    monkeypatch.setattr(group, "join_group", lambda *_, **__: coordinator)
    monkeypatch.setattr(group, "_ERROR_CHECK_SECONDS", 0.001)
    brokers = SimpleNamespace(is_embedded=is_embedded, patience_seconds=0.02, error=BrokerError)
    with pytest.raises(kind, match=told):
        asyncio.run(group.Group(brokers, Mock(), None, Mock(), set()).raise_errors())
    assert coordinator.request_rejoin.called
