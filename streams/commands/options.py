"""Flags that set a setting, shared by the commands."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from schemas.limits import MAX_ISSUERS
from streams.errors import HazardlineError

if TYPE_CHECKING:
    from schemas.topics import Topic

Command = Callable[..., Any]


class _Positive(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if number > 0 else self.fail(f"{value} is not a number.", param, ctx)


_FLAGS: dict[str, dict[str, Any]] = {
    "broker": {"metavar": "HOST:PORT", "help": "Kafka's address.  [default: 127.0.0.1:9092]"},
    "topic_prefix": {"help": "Starts every topic's name.  [default: hazardline.]"},
    "security_protocol": {"help": "PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL."},
    "sasl_mechanism": {"help": "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER."},
    "sasl_username": {"help": "The password goes in HAZARDLINE_SASL_PASSWORD."},
    "ssl_cafile": {
        "metavar": "FILE",
        "help": "The authority that signed the broker's certificate.",
    },
    "ssl_certfile": {"metavar": "FILE", "help": "Our certificate, for mutual TLS."},
    "ssl_keyfile": {"metavar": "FILE", "help": "Our private key, for mutual TLS."},
    "partitions": {"type": int, "help": "Of each topic but rates.  [default: 6]"},
    "replication": {"type": int, "help": "Of new topics.  [default: 3, or every broker]"},
    "create_topics": {"help": "Create missing topics.  [default: on]"},
    "group": {"help": "The workers' consumer group.  [default: the prefix, then workers]"},
    "timezone": {"metavar": "ZONE", "help": "Where the valuation date turns.  [default: UTC]"},
    "http_host": {"help": "Where /metrics, /healthz and /readyz listen.  [default: 127.0.0.1]"},
    "http_port": {"type": int, "help": "Their port; 0 picks a free one.  [default: 9464]"},
    "log_format": {"type": click.Choice(["text", "json"]), "help": "[default: text]"},
    "log_level": {"metavar": "LEVEL", "help": "DEBUG, INFO, WARNING or ERROR.  [default: INFO]"},
}
_SWITCHES = ("create_topics",)
POSITIVE = _Positive(0, 1e9, min_open=True)
BROKER = (
    "broker",
    "topic_prefix",
    "security_protocol",
    "sasl_mechanism",
    "sasl_username",
    "ssl_cafile",
    "ssl_certfile",
    "ssl_keyfile",
)
with_only = click.option(
    "--only",
    metavar="TYPE,...",
    help="Print only these outputs: curve, fair_values, edges, risk, alert, rejected, "
    "index_value, book_risk, prices. The last is printed only when it is named.",
)


def with_settings(*names: str, also: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Adds the flags of the named settings, and passes the command `settings` in their place.

    `also` names settings whose flags the command declares itself.
    """
    names = (*names, "log_format", "log_level")

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(config: Path | None, **arguments: Any) -> Any:
            from streams.logs import configure_logging
            from streams.settings import load_settings

            settings = load_settings(config, **{n: arguments.pop(n) for n in (*names, *also)})
            configure_logging(settings.log_format, settings.log_level)
            return command(settings=settings, **arguments)

        flagged: Command = run
        for name in reversed(names):
            flag = "--" + name.replace("_", "-")
            flag += f"/--no-{flag[2:]}" if name in _SWITCHES else ""
            flagged = click.option(flag, name, default=None, **_FLAGS[name])(flagged)
        path = click.Path(path_type=Path)
        return click.option("--config", type=path, help="A TOML file of settings.")(flagged)

    return decorate


def with_market_flags(command: Command) -> Command:
    for flag, kind, default, text in (
        ("--seed", click.INT, 1, "One seed gives one market."),
        ("--rate", POSITIVE, 200, "Quotes a second."),
        ("--issuers", click.IntRange(1, MAX_ISSUERS), 40, "How many to invent."),
    ):
        option = click.option(flag, type=kind, default=default, show_default=True, help=text)
        command = option(command)
    return command


def output_topic(name: str) -> "Topic":
    """By the topic's name or by its messages' type."""
    from schemas.topics import OUTPUT_TOPICS

    for kind, topic in OUTPUT_TOPICS.items():
        if name.strip() in (kind, topic):
            return topic
    raise HazardlineError(f"{name!r} is not an output: use {', '.join(OUTPUT_TOPICS.values())}")


def output_topics(only: str | None) -> "set[Topic]":
    """Those that `--only` names, or else all but `prices` and `sector_curve`."""
    from schemas.topics import OUTPUT_TOPICS, Topic

    if only:
        return set(map(output_topic, only.split(",")))
    return set(OUTPUT_TOPICS.values()) - {Topic.PRICES, Topic.SECTOR_CURVES}


def with_books(command: Command) -> Command:
    """Adds the flags of a command that answers book by book: `books` and `output_format`."""
    formats = click.Choice(["table", "jsonl"])
    command = click.option("--format", "output_format", type=formats, default="table")(command)
    text = "Only this book. May be repeated."
    return click.option("--book", "books", multiple=True, help=text)(command)
