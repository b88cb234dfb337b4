"""Connecting to the broker, and saying in one line why that failed."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from aiokafka.errors import KafkaConnectionError, KafkaError

from streams.errors import BrokerError, HazardlineError
from streams.settings import Settings

_CLOSE_SECONDS = 2.0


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
    return context


def client_options(settings: Settings) -> dict[str, Any]:
    password = settings.sasl_password
    return {
        "bootstrap_servers": settings.broker.split(","),
        "client_id": "hazardline",
        "security_protocol": settings.security_protocol,
        "ssl_context": ssl_context(settings),
        "sasl_mechanism": settings.sasl_mechanism,
        "sasl_plain_username": settings.sasl_username,
        "sasl_plain_password": password.get_secret_value() if password else None,
        "request_timeout_ms": int(1000 * settings.connect_timeout_seconds),
    }


@contextmanager
def _logged_causes() -> Iterator[list[BaseException]]:
    """aiokafka logs why a connection failed, and raises an error that does not say."""
    causes: list[BaseException] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            causes.extend(each for each in record.args or () if isinstance(each, BaseException))

    logger, collector = logging.getLogger("aiokafka"), Collector()
    level, propagate = logger.level, logger.propagate
    if not logger.isEnabledFor(logging.WARNING):
        logger.setLevel(logging.WARNING)
        logger.propagate = False
    logger.addHandler(collector)
    try:
        yield causes
    finally:
        logger.removeHandler(collector)
        logger.setLevel(level)
        logger.propagate = propagate


def _explain(settings: Settings, error: BaseException) -> str:
    broker, name = settings.broker, type(error).__name__
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"the certificate of {broker} is not trusted ({error.verify_message}): set ssl_cafile"
        )
    if "Sasl" in name or "Authentication" in name:
        return (
            f"{broker} refused the authentication of {settings.sasl_username!r} by "
            f"{settings.sasl_mechanism}: check the user name, the password and the mechanism"
        )
    if isinstance(error, ConnectionRefusedError):
        return f"cannot reach the broker at {broker}: nothing is listening there"
    if isinstance(error, TimeoutError):
        return f"cannot reach the broker at {broker}: no answer in time"
    if isinstance(error, OSError) and not isinstance(error, ssl.SSLError | ConnectionError):
        return f"cannot reach the broker at {broker}: {error.strerror or error}"
    if isinstance(error, OSError | KafkaConnectionError):
        return (
            f"the broker at {broker} closed the connection: check security_protocol "
            f"({settings.security_protocol}) and any client certificate"
        )
    return f"the broker at {broker} refused a request: {error or name}"


@asynccontextmanager
async def connected(settings: Settings, client: Any) -> AsyncIterator[Any]:
    """Starts and stops an aiokafka client. Kafka's errors leave it as `BrokerError`."""
    try:
        with _logged_causes() as causes:
            try:
                await asyncio.wait_for(client.start(), settings.connect_timeout_seconds)
            except (KafkaError, OSError) as error:
                raise BrokerError(_explain(settings, causes[0] if causes else error)) from error
        try:
            yield client
        except KafkaError as error:
            raise BrokerError(f"the broker at {settings.broker} failed: {error!s}") from error
    finally:
        stopping = asyncio.ensure_future(
            client.stop() if hasattr(client, "stop") else client.close()
        )
        # A client that has lost its broker waits for ever to finish its requests.
        await asyncio.wait([stopping], timeout=_CLOSE_SECONDS)
        if stopping.done() and not stopping.cancelled():
            with suppress(KafkaError, OSError):
                stopping.result()
