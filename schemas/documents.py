"""JSON Schemas and the AsyncAPI document, generated from the message definitions."""

import json
from typing import Any, get_args, get_type_hints

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, JsonSchemaValue
from pydantic_core import core_schema

from schemas.basis_trade import BasisTrade
from schemas.decoding import MESSAGE_TYPES
from schemas.index_inputs import IndexRemove
from schemas.inputs import Remove
from schemas.outputs import SCHEMA_VERSION, Output
from schemas.topics import (
    COMPACTED,
    LATEST_OUTPUTS,
    OUTPUT_TOPICS,
    Topic,
    topic_of,
)
from schemas.what_if import Explain, Hedge, Scenario

Document = dict[str, Any]

_OUTPUT_TYPES = {get_args(get_type_hints(kind)["type"])[0]: kind for kind in get_args(Output)}
_TYPES: dict[str, Any] = MESSAGE_TYPES | {"remove": Remove | IndexRemove} | _OUTPUT_TYPES
# Commands print these, and no topic carries them.
_ANSWERS = {"scenario": Scenario, "hedge": Hedge, "explain": Explain, "basis_trade": BasisTrade}
DOCUMENTS = ("asyncapi", *_TYPES, *_ANSWERS)

_KEYS = {
    Topic.RATES: "The currency and tenor (USD:5Y), or the currency alone for a whole curve.",
    Topic.ALERTS: "The alert_id.",
    Topic.REJECTED: "The key of the record that was rejected.",
    Topic.INDICES: "The index.",
    Topic.INDEX_VALUES: "The index.",
    Topic.BOOK_RISK: "The book and currency (A:USD).",
    Topic.SECTOR_CURVES: "The currency.",
}
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
_ABOUT = (
    "Quotes and reference data go in; prices, curves, fair values, edges, risk, index values, "
    "book risk and alerts come out. "
    "A record's value is UTF-8 JSON: one message, or on input an array of them. "
    "Addresses show the default topic prefix."
)


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def field_is_required(self, field: Any, total: bool) -> bool:
        """Python callers may leave out `type`; a record may not. Outputs carry every field."""
        always = self.mode == "serialization" or field["name"] == "type"
        return always or super().field_is_required(field, total)

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        """Pydantic leaves a bound that follows a validator under its Python name."""
        return {_BOUNDS.get(k, k): v for k, v in super().generate_inner(schema).items()}

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        """Pydantic's discriminator is OpenAPI's, which AsyncAPI refuses."""
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}


def _mode(message_type: str) -> JsonSchemaMode:
    return "validation" if message_type in MESSAGE_TYPES else "serialization"


def _json_schema(message_type: str) -> Document:
    adapter = TypeAdapter((_TYPES | _ANSWERS)[message_type])
    schema = adapter.json_schema(mode=_mode(message_type), schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, **schema}


def _asyncapi() -> Document:
    payloads, shared = TypeAdapter.json_schemas(
        [(name, _mode(name), TypeAdapter(kind)) for name, kind in _TYPES.items()],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Generator,
    )
    carried: dict[Topic, list[str]] = {}
    messages = {}
    for (name, _), payload in payloads.items():
        topic = OUTPUT_TOPICS.get(name) or topic_of(name)
        carried.setdefault(topic, []).append(name)
        key = {"type": "string", "description": _KEYS.get(topic, "The issuer.")}
        messages[name] = {"name": name, "payload": payload, "bindings": {"kafka": {"key": key}}}
    carried[Topic.INDICES].append("remove")
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Hazardline", "version": str(SCHEMA_VERSION), "description": _ABOUT},
        "defaultContentType": "application/json",
        "servers": {"default": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {topic: _channel(topic, names) for topic, names in carried.items()},
        "operations": {topic: _operation(topic) for topic in carried},
        "components": {"messages": messages, "schemas": shared["$defs"]},
    }


def _channel(topic: Topic, message_types: list[str]) -> Document:
    cleanup = "compact" if topic in COMPACTED else "delete"
    channel = {
        "address": f"hazardline.{topic}",
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in message_types},
        "bindings": {"kafka": {"topicConfiguration": {"cleanup.policy": [cleanup]}}},
    }
    if topic in LATEST_OUTPUTS:
        channel["description"] = "The latest message replaces all before it; null removes it."
    elif topic is Topic.RATES:
        channel["description"] = "Read by every worker. A null value removes the key's tenor."
    return channel


def _operation(topic: Topic) -> Document:
    """As AsyncAPI has it, the action is the worker's."""
    action = "send" if topic in OUTPUT_TOPICS.values() else "receive"
    return {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}


def document_text(name: str) -> str:
    """One of `DOCUMENTS`, as JSON."""
    return json.dumps(_asyncapi() if name == "asyncapi" else _json_schema(name), indent=2) + "\n"
