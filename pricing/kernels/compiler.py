"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# "contract" allows fused multiply-add and nothing else, so NaN and the order of sums survive.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# An unsigned index spares an access the check for a negative one.
unsigned = np.uint64


def kernel(function: F) -> F:
    """For kernels that only kernels call. They cannot allocate, so they count no references."""
    return cast(F, numba.njit(_nrt=False, **_INNER)(function))


def inline(function: F) -> F:
    """A `kernel` small and hot enough that a call would cost more than its work."""
    return cast(F, numba.njit(_nrt=False, forceinline=True, **_INNER)(function))


def allocating(function: F) -> F:
    """A `kernel` that makes arrays."""
    return cast(F, numba.njit(_nrt=True, **_INNER)(function))


def entry_point(function: F) -> F:
    """For kernels that Python calls; cached on disk, together with all that they call."""
    dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    # Numba only watches the entry point's own file, and would run stale code after an upgrade.
    dispatcher._cache._cache_file._source_stamp = source_digest(
        Path(function.__code__.co_filename).parent
    )
    return cast(F, dispatcher)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether an entry point will load from disk, instead of compiling for half a minute."""
    dispatcher: Any = function
    return bool(dispatcher._cache._cache_file._load_index())


@cache
def source_digest(folder: Path) -> str:
    sources = sorted(folder.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
