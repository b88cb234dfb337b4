import subprocess
import sys

ENTRY = """
from pricing.compiler import entry_point, is_compiled
from inner import number

@entry_point
def outer():
    return number()

print(is_compiled(outer), outer())
"""
INNER = """
from pricing.compiler import kernel

@kernel
def number():
    return {}
"""


def test_the_cache_notices_a_change_in_a_kernel_that_is_only_called(tmp_path):
    (tmp_path / "entry.py").write_text(ENTRY)

    def run(number):
        (tmp_path / "inner.py").write_text(INNER.format(number))
        return subprocess.check_output([sys.executable, "-B", tmp_path / "entry.py"], text=True)

    assert [run(1), run(1), run(2)] == ["False 1\n", "True 1\n", "False 2\n"]
