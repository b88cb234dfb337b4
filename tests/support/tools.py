"""Programs that some tests need and pip cannot install."""

import shutil

import pytest


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")
