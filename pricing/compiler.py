"""How kernels are compiled and cached, here and in the packages that build on `pricing`.

All go through `numba.njit`. Three things here are not in numba's manual, which is why its version
is pinned: `_nrt=False`, without which every call counts the references of each array that it is
given; the `no_..._wrapper` options, which spare compiling code that nothing calls; and the override
of `get_call_template`.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# "contract" allows fused multiply-add and nothing else, so NaN and the order of sums survive.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_SHARED_FOLDERS = [Path(__file__).parent / each for each in (".", "kernels", "kernels/marks")]

# An unsigned index spares an access the check for a negative one.
unsigned = np.uint64


def _inner(function: F, **options: bool) -> F:
    dispatcher: Any = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile the function again for each constant that a caller passes.
    dispatcher.get_call_template = lambda arguments, keywords: resolve(
        tuple(map(numba.types.unliteral, arguments)), keywords
    )
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """For kernels that only kernels call. They cannot allocate, so they count no references."""
    return _inner(function, _nrt=False)


def inline(function: F) -> F:
    """A `kernel` small and hot enough that a call would cost more than its work."""
    return _inner(function, _nrt=False, forceinline=True)


def allocating(function: F) -> F:
    """A `kernel` that makes arrays."""
    return _inner(function, _nrt=True)


@cache
def _cache_folder(sources: Path) -> Path | None:
    """A folder named for the digest of all that the entry points in `sources` may call.

    Numba watches only an entry point's own file, so it would run stale code after an upgrade.
    """
    files = [file for each in (sources, *_SHARED_FOLDERS) for file in sorted(each.glob("*.py"))]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = numba.config.CACHE_DIR, sources / "__pycache__", Path(user_cache, "hazardline")
    for root in filter(None, roots):
        folder = Path(root, f"kernels-{digest[:16]}")
        with suppress(OSError):  # numba reads only from a folder in which it may write
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None


def _cached(function: F, **options: bool) -> F:
    """Where no folder can be written, each process compiles what it calls."""
    folder, configured = (
        _cache_folder(Path(function.__code__.co_filename).parent),
        numba.config.CACHE_DIR,
    )
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(F, numba.njit(cache=folder is not None, **_OPTIONS | options)(function))
    finally:
        numba.config.CACHE_DIR = configured


def entry_point(function: F) -> F:
    """For kernels that only Python calls; cached on disk, together with all that they call."""
    return _cached(function)


def lean_entry_point(function: F) -> F:
    """An `entry_point` that makes no arrays, and so is quicker to call."""
    return _cached(function, _nrt=False)


def brief_entry_point(function: F) -> F:
    """A `lean_entry_point` too short to be worth handing the interpreter to another thread."""
    return _cached(function, _nrt=False, nogil=False)


def direct(function: F) -> F:
    """Calls an entry point without working out its arguments' types again after the first time.

    That takes longer than a small kernel does. Only for callers whose types never vary.
    """
    dispatcher: Any = function
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(F, call)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether an entry point will load from disk, instead of compiling for half a minute."""
    dispatcher: Any = function
    folder = dispatcher.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{function.__name__}-*.nbc"))
