"""One connection to one broker, and saying in a line why it failed."""

import ssl
from typing import Any, NamedTuple

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError

from streams.errors import HazardlineError
from streams.settings import Settings

_NEVER_MS = 86_400_000  # each request has a deadline of its own


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Unreachable(KafkaConnectionError):  # type: ignore[misc]
    """A request got no answer. It may be tried again."""

    def __str__(self) -> str:
        return str(self.args[0])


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


async def connect(settings: Settings, address: Address, tls: ssl.SSLContext | None) -> Any:
    password = settings.sasl_password
    return await create_conn(
        *address,
        client_id="hazardline",
        request_timeout_ms=_NEVER_MS,
        security_protocol=settings.security_protocol,
        ssl_context=tls,
        sasl_mechanism=settings.sasl_mechanism,
        sasl_plain_username=settings.sasl_username,
        sasl_plain_password=password.get_secret_value() if password else None,
    )


def explain(settings: Settings, broker: Address, error: BaseException, is_first: bool) -> str:
    """`is_first` says that no broker has answered yet, so that a setting may be wrong."""
    name = type(error).__name__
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
        advice = (
            f"check security_protocol ({settings.security_protocol}) and any client certificate"
        )
        return f"the broker at {broker} closed the connection" + (f": {advice}" if is_first else "")
    return f"the broker at {broker} refused a request: {error or name}"
