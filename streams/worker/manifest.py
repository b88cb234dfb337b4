"""The record in each partition of `state` that says what the partition should hold."""

from dataclasses import asdict, dataclass, field

import orjson
from pydantic import TypeAdapter, ValidationError

from schemas.decoding import explain
from streams.worker.state import VERSION, UnusableState

KEY = b"\x00partition"  # no issuer's name has a control character


@dataclass(slots=True)
class Manifest:
    issuers: int = 0  # that have a record in the partition
    # How far `reference` has been taken in: its newest timestamp, and the next offset.
    reference_timestamp: int = 0
    reference_offset: int = 0
    rates: list[str] = field(default_factory=list)  # the keys that `rates` should have
    # Why positions may be missing, until an operator accepts the loss.
    loss: str | None = None
    # By topic: a quote sent up to this timestamp may have had a successor that was lost.
    quotes_lost_after: dict[str, int] = field(default_factory=dict)

    def encode(self, epoch: int) -> bytes:
        return orjson.dumps({"version": VERSION, "epoch": epoch} | asdict(self))


_READER = TypeAdapter(Manifest)


def decode_manifest(value: bytes) -> Manifest:
    try:
        return _READER.validate_json(value)
    except ValidationError as error:
        raise UnusableState(f"is unreadable ({explain(error)})") from None
