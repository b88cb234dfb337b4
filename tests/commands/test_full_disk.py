import subprocess

import pytest

from tests.support.services import HAZARDLINE, ROOT, environment


@pytest.mark.parametrize("flags", [["--summary"], ["--format", "jsonl"], ["--format", "csv"]])
def test_a_full_disk_is_one_line_and_a_status_of_its_own(flags):
    command = [*HAZARDLINE, "price", *map(str, ROOT.glob("examples/*.csv")), *flags]
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            command, stdout=full, stderr=subprocess.PIPE, text=True, env=environment(), cwd=ROOT
        )
    assert (result.returncode, "Traceback" in result.stderr) == (4, False)
    assert result.stderr.endswith("No space left on device, so the output is incomplete\n")
