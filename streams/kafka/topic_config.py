"""How each topic should be set up, and what is at risk where it is not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from schemas.limits import MAX_OUTPUT_BYTES
from schemas.topics import (
    BOOK_OUTPUTS,
    COMPACTED,
    INTERNAL,
    ISSUER_INPUTS,
    LATEST_OUTPUTS,
    Topic,
)
from streams.settings import Settings

REPLICAS = 3
ONE_PARTITION = (
    Topic.RATES,
    Topic.INDEX_STATE,
    Topic.SECTOR_CURVES,
    Topic.SECTOR_QUOTES,
    Topic.ACKNOWLEDGEMENTS,
)
_LARGE_RECORDS = (*LATEST_OUTPUTS, *INTERNAL)
_MEGABYTE, _DAY_MS = 2**20, 86_400_000
# An old quote is carried from the rates of its own time, so those must not be compacted at once.
_RATES_HISTORY_MS = 7 * _DAY_MS
# A recorder that is restarted reads its last seconds again, so they must still be there.
_RECORDED, _RESTART_MS = (Topic.PRICES, *BOOK_OUTPUTS), 60_000
# Confluent Cloud refuses less than the first of these, and more than the others.
_SEGMENT_BYTES = 52_428_800
_TOMBSTONE_MS = 60_566_400_000
_COMPRESSED_RECORD_BYTES = 8_388_608


@dataclass(frozen=True, slots=True)
class TopicInfo:
    partitions: int
    replication: int


def cleanup_policy(topic: Topic) -> str:
    return "compact" if topic in COMPACTED else "delete"


def _largest_record(settings: Settings) -> int:
    """A topic's limit applies after compression, which more than halves our JSON."""
    return MAX_OUTPUT_BYTES if settings.compression == "none" else _COMPRESSED_RECORD_BYTES


def new_config(
    topic: Topic, replication: int, settings: Settings, is_embedded: bool
) -> dict[str, str]:
    config: dict[str, object] = {"cleanup.policy": cleanup_policy(topic)}
    if topic in _LARGE_RECORDS:
        config["max.message.bytes"] = _largest_record(settings)
    if topic in COMPACTED:
        # Only closed segments are compacted, and every new reader has to get through the rest.
        config |= {"segment.bytes": _SEGMENT_BYTES, "segment.ms": 120_000}
        config["min.cleanable.dirty.ratio"] = 0.2
    if topic in _RECORDED:
        config["min.compaction.lag.ms"] = _RESTART_MS
    if topic is Topic.RATES:
        # A tenor's tombstone must outlive a whole-curve record that holds the tenor.
        config |= {"delete.retention.ms": _TOMBSTONE_MS, "min.compaction.lag.ms": _RATES_HISTORY_MS}
        config["segment.ms"] = _DAY_MS // 4  # or a week's history would be 5,000 segments
    if topic in ISSUER_INPUTS:
        config["message.timestamp.type"] = "CreateTime"
    if replication >= REPLICAS:
        config["min.insync.replicas"] = 2
    if is_embedded:  # which holds everything in memory
        config["segment.bytes"] = _MEGABYTE
        config |= {} if topic in COMPACTED else {"retention.bytes": 32 * _MEGABYTE}
    return {name: str(value) for name, value in config.items()}


def wrong_cleanup(topic: Topic, config: Mapping[str, str]) -> str | None:
    """This and the risks below complete the sentence "the topic has ..."."""
    wanted = cleanup_policy(topic)
    if (policy := config.get("cleanup.policy", wanted)) != wanted:
        return f"cleanup.policy={policy}, which would lose data: set it to {wanted}"
    return None


def layout_risks(topic: Topic, info: TopicInfo, replicas: int) -> Iterator[str]:
    """`replicas` is how many it should have."""
    if info.replication < replicas:
        yield (
            f"a replication factor of {info.replication}, not {replicas}, as when a broker is down "
            "while topics are made: add replicas, and set min.insync.replicas=2"
        )
    if topic is Topic.RATES and info.partitions > 1:
        yield f"{info.partitions} partitions, so rates may be read out of order: it needs one"


def config_risks(
    topic: Topic, info: TopicInfo, config: Mapping[str, str], settings: Settings
) -> Iterator[str]:
    def below(name: str, least: int) -> str | None:
        value = config.get(name) or str(least)
        return f"{name}={value}" if int(value) < least else None

    largest = _largest_record(settings)
    if topic in _LARGE_RECORDS and (low := below("max.message.bytes", largest)):
        yield f"{low}: an issuer with thousands of instruments needs {largest}"
    if info.replication >= REPLICAS and (low := below("min.insync.replicas", 2)):
        yield f"{low}, so one broker's failure can lose acknowledged records: set it to 2"
    if info.replication > 1 and config.get("unclean.leader.election.enable") == "true":
        yield "unclean.leader.election.enable=true, which can lose acknowledged records"
    if topic in ISSUER_INPUTS and config.get("message.timestamp.type") == "LogAppendTime":
        yield (
            "message.timestamp.type=LogAppendTime, so a `remove` without a `ts` may take quotes "
            "that were sent after it: set it to CreateTime"
        )
    if topic is Topic.RATES and (low := below("delete.retention.ms", 365 * _DAY_MS)):
        yield f"{low}, so a tenor that was removed may come back: set it to a year or more"
    if topic is Topic.RATES and (low := below("min.compaction.lag.ms", _RATES_HISTORY_MS)):
        yield (
            f"{low}, so after a restart old quotes are carried from the oldest rates that are "
            f"left: set it to {_RATES_HISTORY_MS}"
        )
