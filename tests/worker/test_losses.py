"""When a partition of `state` counts as lost."""

import pytest

from streams.worker.losses import state_loss
from streams.worker.manifest import Manifest, decode_manifest
from streams.worker.store import StoredPartition

TWO = {b"A": None, b"B": None}


@pytest.mark.parametrize(
    ("stored", "promised_end", "was_served"),
    [
        (StoredPartition(), 0, False),
        (StoredPartition(TWO, end=9), 0, True),
        (StoredPartition(TWO, Manifest(issuers=2), end=9), 9, True),
        (StoredPartition(TWO, Manifest(issuers=1), end=12), 9, True),
        (StoredPartition(TWO, Manifest(issuers=3), deleted_since=1, end=9), 9, True),
    ],
    ids=["first_start", "first_release", "restart", "killed_before_the_manifest", "tombstone"],
)
def test_whole(stored, promised_end, was_served):
    assert state_loss(stored, promised_end, was_served) is None


@pytest.mark.parametrize(
    ("stored", "promised_end", "was_served"),
    [
        (StoredPartition(), 9, False),
        (StoredPartition(), 0, True),
        (StoredPartition(start=9, end=9), 0, False),
        (StoredPartition(TWO, end=2), 9, True),
        (StoredPartition(TWO, Manifest(issuers=3), start=4, end=9), 9, True),
        (StoredPartition(TWO, Manifest(issuers=2), end=5), 9, True),
    ],
    ids=["made_anew", "before_the_upgrade", "emptied", "half_written", "old_expired", "cut_back"],
)
def test_lost(stored, promised_end, was_served):
    assert "state was lost" in state_loss(stored, promised_end, was_served)


def test_a_manifest_is_read_as_it_was_written():
    manifest = Manifest(3, 1_700_000_000_000, 12, ["USD:5Y"], "a reason", {"cds-quotes": 5})
    assert decode_manifest(manifest.encode(epoch=9)) == manifest
