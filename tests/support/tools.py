"""Programs that some tests need and pip cannot install."""

import os
import shutil

import pytest


def tool(name):
    """Its path. Where it is missing the test is skipped, but never in CI."""
    path = shutil.which(name)
    if path is None:
        stop = pytest.fail if os.environ.get("HAZARDLINE_REQUIRE_TOOLS") else pytest.skip
        stop(f"{name} is not installed")
    return path
