"""Compiling a kernel only as far as linking it needs.

numba optimises each function together with all that it calls, and makes machine code of it. Only
an entry point's is ever run, and the rest would take a third of the first run's time.

numba promises none of the interfaces used here. `compiler` uses them on the tried versions.
"""

import types
from typing import Any

from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The entry point's library does it, once."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # As for any function that Python cannot call.

    @property
    def codegen(self) -> Any:
        """There is no machine code to tell of its Python objects, and a kernel uses none."""
        return types.SimpleNamespace(set_env=lambda name, environment: None)


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
