"""The published schemas are current, and real messages meet them."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from jsonschema import Draft7Validator, Draft202012Validator

from schemas.decoding import MESSAGE_TYPES
from schemas.documents import DOCUMENTS, document_text
from schemas.topics import INTERNAL, OUTPUT_TOPICS, Topic
from streams.commands.main import main
from tests.books.desk import index, index_cds, index_quote
from tests.support.small_market import at, basis_alert_ticks, every_status, in_years, write_lines
from tests.support.ticks import small_book

PUBLISHED = Path(__file__).parents[2] / "docs" / "schemas"
INDEX_MESSAGES = [
    index(["ACME", "GONE"], maturities={"5Y": in_years(5)}),
    index_quote() | {"ts": at(0)},
    index_cds(),
    {"type": "remove", "index": "IG", "tenor": "3Y"},
]


def published(name):
    return json.loads((PUBLISHED / f"{name}.json").read_text())


def validators(message_type):
    """The message's own schema, and its payload in the AsyncAPI document, which is draft 7."""
    components = published("asyncapi")["components"]
    payload = {"allOf": [components["messages"][message_type]["payload"]], "components": components}
    return [
        kind(schema, format_checker=kind.FORMAT_CHECKER)
        for kind, schema in (
            (Draft202012Validator, published(message_type)),
            (Draft7Validator, payload),
        )
    ]


def hazardline(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    messages = [*every_status(), *INDEX_MESSAGES, *basis_alert_ticks(), {"type": "cds_quote"}]
    messages += [each for name in "XYZ" for each in small_book(name)]  # for sector curves
    ticks = write_lines(tmp_path_factory.mktemp("schemas") / "ticks.jsonl", messages)
    replayed = hazardline("replay", ticks, "--only", ",".join(OUTPUT_TOPICS))
    return [json.loads(line) for line in replayed.stdout.splitlines()]


def test_the_published_documents_are_current(tmp_path):
    assert hazardline("schema", "--output", tmp_path).exit_code == 0
    written, kept = ({f.name: f.read_text() for f in d.iterdir()} for d in (tmp_path, PUBLISHED))
    assert written == kept, "run: hazardline schema --output docs/schemas"


@pytest.mark.parametrize("name", [name for name in DOCUMENTS if name != "asyncapi"])
def test_each_is_a_json_schema(name):
    Draft202012Validator.check_schema(published(name))


def test_the_outputs_cover_every_type_status_and_kind(outputs):
    assert {each["type"] for each in outputs} == set(OUTPUT_TOPICS)
    for name in ("curve", "fair_values", "edges", "risk"):
        statuses = {each["status"] for each in outputs if each["type"] == name}
        assert statuses == {"ok", "degraded", "waiting", "defaulted"}
    values = [each for each in outputs if each["type"] == "fair_values"]
    assert {i["kind"] for each in values for i in each["instruments"]} == {"cds", "bond", "floater"}


@pytest.mark.parametrize("message_type", OUTPUT_TOPICS)
def test_real_outputs_validate_and_have_no_undocumented_field(outputs, message_type):
    for validator in validators(message_type):
        for message in (each for each in outputs if each["type"] == message_type):
            validator.validate(message)
            assert message.keys() == published(message_type)["properties"].keys()


def test_inputs_validate():
    position = {"type": "position", "issuer": "ACME", "id": "B", "notional": 0, "cost_price": 99}
    messages = [*every_status(), *INDEX_MESSAGES, position]
    signed = {"issuer": "ACME", "ts": at(0), "by": "Kim", "reason": "News"}
    messages += [
        {"type": "mark_override", "id": "B", "price": 80, **signed},
        {"type": "mute", "until": at(60), **signed},
        {"type": "alert_ack", "alert_id": "a1", **signed},
    ]
    assert {each["type"] for each in messages} == set(MESSAGE_TYPES)
    for message in messages:
        for validator in validators(message["type"]):
            validator.validate(message)


@pytest.mark.parametrize("change", [{"recovery": 1.5}, {"date": "soon"}, {"type": "bond"}])
def test_a_wrong_input_does_not_validate(change):
    event = {"type": "credit_event", "issuer": "ACME", "date": "2025-01-02", "recovery": 0.3}
    for validator in validators("credit_event"):
        assert validator.is_valid(event)
        assert not validator.is_valid(event | change)


def test_a_wrong_output_does_not_validate(outputs):
    edges = next(each for each in outputs if each["type"] == "edges" and each["instruments"])
    wrong_row = edges["instruments"][0] | {"edge": "NaN"}
    for validator in validators("edges"):
        assert not validator.is_valid(edges | {"status": "fine"})
        assert not validator.is_valid(edges | {"instruments": [wrong_row]})


def test_asyncapi_has_a_channel_for_every_public_topic():
    assert set(published("asyncapi")["channels"]) == set(Topic) - set(INTERNAL)


def test_the_command_prints_one_document():
    assert hazardline("schema", "edges").stdout == document_text("edges")
    assert json.loads(hazardline("schema").stdout)["asyncapi"] == "3.0.0"


def test_an_unknown_type_is_named():
    result = hazardline("schema", "swaption")
    assert result.exit_code == 2
    assert "'swaption' is not a message type" in result.stderr
