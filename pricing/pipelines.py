"""Numba prepares every function both to be run and to be linked into others. Ours need one each.

This rests on numba's internals, which is why its version is pinned.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """Optimised, and made machine code, only as a part of the entry point that calls it."""

    def _optimize_final_module(self) -> None: ...

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba asks only in order to `set_env` in the machine code, of which there is none."""
        return self

    def set_env(self, *_: object) -> None: ...


class _RunOnly(JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()

    def serialize_using_object_code(self) -> Any:
        """With its functions' names in place of their bitcode, which is slow and large to load."""
        names = (function.name for function in self.get_defined_functions())
        stubs = binding.parse_assembly("".join(f'define void @"{n}"() {{ret void}}' for n in names))
        return self.name, "object", (self._get_compiled_object(), stubs.as_bitcode())


def _compiler_into(library: type[JITCodeLibrary]) -> type[Compiler]:
    class Into(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return Into


ForKernels, ForEntryPoints = _compiler_into(_LinkedOnly), _compiler_into(_RunOnly)
