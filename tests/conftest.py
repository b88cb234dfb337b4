import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Reference values and market data, which belong to others and are not in the repository."""
    folder = os.environ.get("HAZARDLINE_SHARED")
    if not folder:
        pytest.skip("HAZARDLINE_SHARED does not name the folder of reference and market data")
    return Path(folder).resolve()
