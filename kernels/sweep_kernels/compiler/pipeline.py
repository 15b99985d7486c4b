"""Numba's pipeline, without the work that kernels do not need. That saves a third of their compiling.

A helper's code is copied into each kernel that calls it, and optimised there. By default Numba also
optimises it alone and turns it into machine code that never runs, and does that again for each constant
that it is called with.
"""

from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from sweep_kernels.compiler import notices

for _private in (
    "_optimize_functions",
    "_optimize_final_module",
    "_finalize_final_module",
    "_get_module_for_linking",
):
    getattr(JITCodeLibrary, _private)  # raises if it is gone, and `jit` then does without this module


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include those over each function."""
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_KernelLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Left to the kernels."""

    def _finalize_final_module(self) -> None:
        self._finalized, whole = True, self._final_module
        self._get_module_for_linking()  # it keeps the copy that callers get
        self._final_module = whole.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # so no machine code is made
        super()._finalize_final_module()


class KernelCompiler(Compiler):
    library: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        notices.before_compiling()
        codegen = self.state.targetctx.codegen()
        self.state.library = self.library(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        # What Numba compiles on the way, such as `min` and the wrapper that Python calls, is only linked too.
        usual, codegen._library_class = codegen._library_class, _HelperLibrary
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary


def without_constants(dispatcher: Any) -> Any:
    """Make a helper compile once for each type of argument, and not once for each constant."""
    template_for = dispatcher.get_call_template

    def template(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = template
    return dispatcher
