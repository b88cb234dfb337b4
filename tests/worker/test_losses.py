"""When a partition of `state` counts as lost."""

import pytest

from streams.worker.losses import state_loss
from streams.worker.manifest import Manifest, decode_manifest
from streams.worker.state_topic import StoredPartition


def stored(issuers=0, counted=None, promised=0, **offsets):
    manifest = None if counted is None else Manifest(issuers=counted)
    return StoredPartition(
        manifest=manifest, issuer_count=issuers, promised_end=promised, **offsets
    )


WHOLE = {
    "first_start": stored(),
    "state_of_format_1": stored(2, end=9),
    "restart": stored(2, counted=2, promised=9, end=9),
    "killed_before_the_manifest": stored(2, counted=1, promised=9, end=12),
    "tombstone": stored(2, counted=3, promised=9, end=9, deleted_since=1),
}
LOST = {
    "made_anew": stored(promised=9),
    "emptied": stored(start=9, end=9),
    "half_written": stored(2, promised=9, end=2),
    "old_expired": stored(2, counted=3, promised=9, start=4, end=9),
    "cut_back": stored(2, counted=2, promised=9, end=5),
}


@pytest.mark.parametrize("case", WHOLE)
def test_whole(case):
    assert state_loss(WHOLE[case]) is None


@pytest.mark.parametrize("case", LOST)
def test_lost(case):
    assert "state was lost" in state_loss(LOST[case])


def test_a_manifest_is_read_as_it_was_written():
    manifest = Manifest(3, 1_700_000_000_000, 12, ["USD:5Y"], "a reason", {"cds-quotes": 5})
    assert decode_manifest(manifest.encode(epoch=9)) == manifest
