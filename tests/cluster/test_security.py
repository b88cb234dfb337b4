"""TLS, mutual TLS, SASL and ACLs, for every command that uses a broker."""

import re

import pytest

from streams.kafka.embedded import free_port
from tests.cluster.security import PASSWORD
from tests.support import ticks
from tests.support.services import ROOT, by_issuer_and_type, http_get, json_lines, priced

SENT = [*ticks.rates(), *ticks.small_book()]
WAYS = [
    ("TLS",),
    ("MUTUAL",),
    ("SASL", "PLAIN"),
    ("SASL", "SCRAM-SHA-256"),
    ("SASLTLS", "PLAIN"),
    ("SASLTLS", "OAUTHBEARER"),
    ("SASLTLS", "SCRAM-SHA-512"),
]
COMMANDS = [
    ("topics",),
    ("worker", "--http-port", 0),
    ("publish", "-"),
    ("simulate", "--ticks", 1),
    ("tail", "curves", "--once"),
    ("dashboard", "--port", 0),
]


def one_line(result):
    assert result.returncode == 2, result.stderr
    (line,) = result.stderr.splitlines()
    assert PASSWORD not in line
    return line


@pytest.mark.parametrize("way", WAYS[:-1], ids="-".join)
def test_a_worker_connects(stack, security, way):
    stack.feed(SENT)
    worker = stack.worker(**security.client(*way), log_level="DEBUG")
    stack.wait_for_outputs(priced(SENT))
    assert PASSWORD not in worker.output


def test_every_command_connects(stack, security):
    client, port = security.client(*WAYS[-1]) | {"log_level": "DEBUG"}, free_port()
    results = [stack.run("topics", **client)]
    started = [stack.worker(**client), stack.start("dashboard", "--port", port, **client)]
    results.append(stack.run("publish", "-", stdin=json_lines(SENT), **client))
    stack.wait_for_outputs(priced(SENT))
    results.append(stack.run("tail", "curves", "--once", **client))
    assert list(by_issuer_and_type(results[-1].stdout.splitlines())) == [("ACME", "curve")]
    started[1].wait_until(lambda: "ACME" in http_get(port, "/api/issuers")[1], "the dashboard")
    results.append(stack.run("simulate", "--issuers", 1, "--ticks", 5, **client))
    assert [result.returncode for result in results] == [0] * len(results)
    said = [*(result.stderr for result in results), *(process.output for process in started)]
    assert PASSWORD not in "".join(said)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_wrong_password_or_no_broker_is_one_line(stack, security, command):
    wrong = security.client("SASLTLS", "SCRAM-SHA-512") | {"sasl_password": PASSWORD + "!"}
    assert "refused the authentication" in one_line(stack.run(*command, stdin="", **wrong))
    nowhere = f"127.0.0.1:{free_port()}"
    assert "nothing is listening" in one_line(stack.run(*command, stdin="", broker=nowhere))


@pytest.mark.parametrize(
    ("listener", "change", "cause"),
    [
        ("SASL", {"sasl_password": "wrong"}, "refused the authentication"),
        ("SASL", {"sasl_mechanism": "OAUTHBEARER", "sasl_token_file": "no"}, "sasl_token_file"),
        ("TLS", {"ssl_cafile": ""}, "not trusted"),
        ("TLS", {"security_protocol": "PLAINTEXT"}, "security_protocol"),
        ("SASL", {"security_protocol": "PLAINTEXT"}, "security_protocol"),
        ("MUTUAL", {"ssl_certfile": "", "ssl_keyfile": ""}, "client certificate"),
        ("MUTUAL", {"ssl_keyfile": "missing.key"}, "cannot load ssl_certfile and ssl_keyfile"),
    ],
)
def test_a_wrong_setting_is_named(stack, security, listener, change, cause):
    assert cause in one_line(stack.run("topics", **security.client(listener) | change))


def documented_acls():
    """The worker's rows of the table in the manual."""
    text = (ROOT / "docs/operations.md").read_text()
    for operation, names in re.findall(r"^\| `worker` \| (\w+) \| (.+) \|$", text, re.MULTILINE):
        yield operation, re.findall(r"`([\w-]+)`", names)


def test_the_documented_acls_are_enough_and_a_missing_one_is_named(kafka, stack, security):
    limited = security.client("SASL") | {"sasl_username": "limited", "create_topics": False}
    stack.publish(SENT)

    assert "may not be described" in one_line(stack.run("worker", "--http-port", 0, **limited))
    for operation, names in documented_acls():
        topics = [stack.settings.topic(name) for name in names if name != "group"]
        if topics:
            kafka.allow("limited", operation, "TOPIC", topics)
    refused = stack.run("worker", "--http-port", 0, **limited)
    assert refused.returncode in (2, 3)
    assert "GroupAuthorizationFailed" in refused.stderr.splitlines()[-1]
    assert "Traceback" not in refused.stderr
    kafka.allow("limited", "Read", "GROUP", [stack.settings.group_id])
    worker = stack.worker(**limited)
    stack.wait_for_outputs(priced(SENT))
    assert worker.stop() == 0
