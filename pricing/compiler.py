"""How kernels are compiled and cached, here and in the packages that build on `pricing`."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys

from pricing.pipelines import ForEntryPoints, ForKernels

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
    dispatcher: Any = numba.njit(
        no_cpython_wrapper=True, pipeline_class=ForKernels, **_OPTIONS, **options
    )(function)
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


def _cached(function: F, **options: bool) -> F:
    compiled = numba.njit(cache=True, pipeline_class=ForEntryPoints, **_OPTIONS | options)
    dispatcher: Any = compiled(function)
    # Numba only watches the entry point's own file, and would run stale code after an upgrade.
    folders = (Path(function.__code__.co_filename).parent, *_SHARED_FOLDERS)
    dispatcher._cache._cache_file._source_stamp = tuple(map(source_digest, folders))
    dispatcher._cache.load_overload = partial(_load_from_disk, dispatcher._cache)
    return cast(F, dispatcher)


def _load_from_disk(disk: Any, signature: Any, context: Any) -> Any:
    """Numba would first load all that it can compile, and scipy with it, for half a second."""
    rtsys.initialize(context)
    with disk._guard_against_spurious_io_errors():
        return disk._load_overload(signature, context)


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
    return bool(dispatcher._cache._cache_file._load_index())


@cache
def source_digest(folder: Path) -> str:
    sources = sorted(folder.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
