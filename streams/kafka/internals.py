"""The undocumented names of aiokafka's and Faust's that we rely on, but for those in `wire`.

Joining a group is left to aiokafka's coordinator, which expects aiokafka's own client.
`CoordinatorClient` gives it that client's methods on our `Brokers`.
tests/kafka/test_internals.py fails, naming the change, when a new version moves any of this.
"""

from collections.abc import Awaitable, Iterable
from typing import Any

from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.consumer.subscription_state import SubscriptionState
from aiokafka.protocol.group import HeartbeatRequest, JoinGroupRequest, SyncGroupRequest

from streams.kafka.brokers import RETRY_SECONDS, Brokers
from streams.kafka.offsets import coordinator_of

_HEARTBEAT_MS, _REBALANCE_MS, _NEVER_MS = 500, 20_000, 2**31 - 1
_HEARTBEAT_SECONDS = 3.0  # so that there is time for another within the session


class CoordinatorClient:
    def __init__(self, brokers: Brokers, rebalance_seconds: float) -> None:
        self._brokers, self.cluster = brokers, brokers.cluster
        joining = rebalance_seconds + brokers.settings.session_timeout_seconds
        self._seconds = {
            JoinGroupRequest: joining,
            SyncGroupRequest: joining,
            HeartbeatRequest: _HEARTBEAT_SECONDS,
        }

    async def coordinator_lookup(self, _: object, group_id: str) -> int:
        return await coordinator_of(self._brokers, group_id)

    async def ready(self, node: int, *, group: object) -> bool:
        """Connects, so that a coordinator which is down is looked up again after a pause."""
        return await self._brokers.can_reach(node, lane=self)

    async def send(self, node: int, request: Any, *, group: object) -> Any:
        return await self._brokers.ask(node, request, self, self._seconds.get(type(request)))

    def set_topics(self, topics: Iterable[str]) -> None:
        self._brokers.watch(topics)

    def force_metadata_update(self) -> Awaitable[None]:
        return self._brokers.refresh()

    async def _maybe_wait_metadata(self) -> None:
        await self._brokers.refresh()


def join_group(
    brokers: Brokers, topics: set[str], listener: object, assignor: object, **options: object
) -> Any:
    """Starts aiokafka's coordinator.

    Of that we use `generation`, `member_id`, `coordinator_id`, `coordinator_dead`,
    `request_rejoin`, `check_errors` and `close`.
    """
    session_ms = int(1000 * brokers.settings.session_timeout_seconds)
    subscription = SubscriptionState()
    subscription.register_fetch_waiters(set())
    subscription.subscribe(topics, listener)
    return GroupCoordinator(
        CoordinatorClient(brokers, (_REBALANCE_MS + session_ms) / 1000),
        subscription,
        assignors=[assignor],
        enable_auto_commit=False,
        session_timeout_ms=session_ms,
        heartbeat_interval_ms=_HEARTBEAT_MS,
        rebalance_timeout_ms=_REBALANCE_MS + session_ms,
        retry_backoff_ms=1000 * RETRY_SECONDS,
        max_poll_interval_ms=_NEVER_MS,  # /healthz watches for stalls
        **options,
    )
