import os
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
    assert len(list(tmp_path.glob("__pycache__/kernels-*"))) == 2, "each version has its own folder"


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    for name, text in {"entry.py": ENTRY, "inner.py": INNER.format(1), "__pycache__": ""}.items():
        (tmp_path / name).write_text(text)
    env = os.environ | dict.fromkeys(
        ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(tmp_path / "entry.py")
    )
    command = [sys.executable, "-B", tmp_path / "entry.py"]
    assert subprocess.check_output(command, text=True, env=env) == "False 1\n"
