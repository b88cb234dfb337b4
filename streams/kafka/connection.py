"""Starting and stopping aiokafka's clients, and saying in a line why one cannot connect."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import asynccontextmanager
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError, KafkaError, KafkaTimeoutError

from streams.errors import BrokerError, HazardlineError
from streams.kafka.internals import RETRY_SECONDS, Client, adapt, probe
from streams.settings import Settings

T = TypeVar("T")

_METADATA_AGE_MS = 2_000  # so that a new leader is soon found
_NEW_TOPIC_SECONDS = 3.0  # for every broker to hear of a topic
_STOP_SECONDS = 1.0  # after which a client that waits for a hung broker stops in the background
_stopping: set[asyncio.Task[None]] = set()


class Unavailable(BrokerError):
    """A broker or a topic is away, and may come back."""


class _TokenFile(AbstractTokenProvider):  # type: ignore[misc]
    """It is read for each connection, so that whatever issues the tokens can renew it."""

    def __init__(self, path: Path) -> None:
        self._path = path

    async def token(self) -> str:
        return (await asyncio.to_thread(self._path.read_text, errors="replace")).strip()


def ssl_context(settings: Settings) -> ssl.SSLContext | None:
    if not settings.security_protocol.endswith("SSL"):
        return None
    password = settings.ssl_key_password
    files = "ssl_cafile"
    try:
        context = ssl.create_default_context(cafile=settings.ssl_cafile)
        files = "ssl_certfile and ssl_keyfile"
        if settings.ssl_certfile:
            # An empty password fails at once, where none would prompt for one.
            secret = password.get_secret_value() if password else ""
            context.load_cert_chain(settings.ssl_certfile, settings.ssl_keyfile, secret)
    except OSError as error:
        raise HazardlineError(f"cannot load {files}: {error.strerror}") from None
    if settings.ssl_cafile:
        # From Python 3.13 this flag refuses an authority made by a plain `openssl req -x509`.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _connection_options(settings: Settings) -> dict[str, Any]:
    password, token_file = settings.sasl_password, settings.sasl_token_file
    return {
        "client_id": "hazardline",
        # It bounds every request, and so how long a hung broker goes unnoticed.
        "request_timeout_ms": int(1000 * settings.connect_timeout_seconds / 2),
        "security_protocol": settings.security_protocol,
        "ssl_context": ssl_context(settings),
        "sasl_mechanism": settings.sasl_mechanism,
        "sasl_plain_username": settings.sasl_username,
        "sasl_plain_password": password.get_secret_value() if password else None,
        "sasl_oauth_token_provider": _TokenFile(token_file) if token_file else None,
    }


def _explain(settings: Settings, broker: str, error: Exception) -> str:
    name = type(error).__name__
    if isinstance(error, ssl.SSLCertVerificationError):
        advice = "check it, and ssl_cafile" if settings.ssl_cafile else "set ssl_cafile"
        return f"the certificate of {broker} is not trusted ({error.verify_message}): {advice}"
    if isinstance(error, OSError) and error.filename:
        return f"cannot read sasl_token_file: {error.strerror}"
    if "Sasl" in name or "Authentication" in name:
        mechanism = settings.sasl_mechanism
        what = "the token" if mechanism == "OAUTHBEARER" else "the user name, the password"
        return f"{broker} refused the authentication by {mechanism}: check {what} and the mechanism"
    if isinstance(error, ConnectionRefusedError):
        return f"cannot reach the broker at {broker}: nothing is listening there"
    if isinstance(error, TimeoutError):
        return f"cannot reach the broker at {broker}: no answer in time"
    if isinstance(error, OSError) and not isinstance(error, ssl.SSLError | ConnectionError):
        return f"cannot reach the broker at {broker}: {error.strerror or error}"
    if isinstance(error, OSError | KafkaConnectionError):
        advice = f"security_protocol ({settings.security_protocol}) and any client certificate"
        return f"the broker at {broker} closed the connection: check {advice}"
    return f"the broker at {broker} refused a request: {error or name}"


async def _first_to_answer(settings: Settings, options: dict[str, Any]) -> str:
    """All the given brokers are tried at once, since aiokafka would wait for each that hangs."""
    patient = options | {"request_timeout_ms": int(1000 * settings.connect_timeout_seconds)}
    causes = []

    async def ask(address: str) -> str | None:
        try:
            await probe(address, **patient)
        except (OSError, KafkaError) as error:
            causes.append(_explain(settings, address, error))
            return None
        return address

    probes = [asyncio.create_task(ask(address)) for address in settings.broker.split(",")]
    try:
        for answer in asyncio.as_completed(probes):
            if address := await answer:
                return address
    finally:
        for each in probes:
            each.cancel()
    # A broker that refuses us has more to say than one that is down.
    raise Unavailable(min(causes, key=lambda cause: cause.startswith("cannot reach")))


def patience(settings: Settings) -> float:
    """Seconds enough for a cluster to replace a broker."""
    return 3 * settings.connect_timeout_seconds


def is_transient(error: KafkaError) -> bool:
    return error.retriable or isinstance(error, KafkaTimeoutError)


def broker_error(settings: Settings, error: KafkaError) -> BrokerError:
    kind = Unavailable if is_transient(error) else BrokerError
    return kind(f"the broker at {settings.broker} failed: {error}")


async def retrying(settings: Settings, attempt: Callable[[], Awaitable[T]]) -> T:
    """Repeats it through the errors that a failover causes. Raises `BrokerError`."""
    deadline = monotonic() + patience(settings)
    while True:
        try:
            return await attempt()
        except KafkaError as error:
            if not is_transient(error) or monotonic() > deadline:
                raise broker_error(settings, error) from error
        await asyncio.sleep(RETRY_SECONDS)


@asynccontextmanager
async def connected(settings: Settings, kind: Any, **own: Any) -> AsyncIterator[tuple[Any, Client]]:
    """Starts an aiokafka consumer, producer or admin client. Also gives its connections."""
    options = _connection_options(settings)
    address = await _first_to_answer(settings, options)
    owner = kind(bootstrap_servers=address, metadata_max_age_ms=_METADATA_AGE_MS, **options, **own)
    client = adapt(owner)
    try:
        try:
            async with asyncio.timeout(patience(settings)):
                await retrying(settings, owner.start)
        except TimeoutError:
            raise Unavailable(f"the broker at {settings.broker} stopped answering") from None
        yield owner, client
    finally:
        client.is_stopping = True
        _stopping.add(task := asyncio.create_task(_stop(owner, client)))
        task.add_done_callback(_stopping.discard)
        await asyncio.wait([task], timeout=_STOP_SECONDS)


async def _stop(owner: Any, client: Client) -> None:
    try:
        if hasattr(owner, "stop"):  # the admin client has nothing but its connections
            await owner.stop()
    finally:
        await client.close()


async def count_partitions(
    settings: Settings, client: Client, names: Collection[str]
) -> dict[str, int]:
    """Keeps the metadata of these topics fresh from now on. Raises unless they all exist."""
    for name in names:
        client.add_topic(name)
    deadline = monotonic() + _NEW_TOPIC_SECONDS * (len(client.cluster.brokers()) > 1)

    async def refresh() -> None:
        if not await client.force_metadata_update():
            raise KafkaConnectionError("no broker answers")

    def counts() -> dict[str, int]:
        return {name: len(client.cluster.partitions_for_topic(name) or ()) for name in names}

    refreshes = 0  # the first may have been on its way before the topics were added
    while missing := [name for name, count in counts().items() if not count]:
        if refreshes > 1 and monotonic() > deadline:
            raise Unavailable(
                f"the topic {missing[0]} does not exist at {settings.broker}, or may not be read: "
                "run `hazardline topics`, or check the topic prefix"
            )
        await retrying(settings, refresh)
        refreshes += 1
    return counts()
