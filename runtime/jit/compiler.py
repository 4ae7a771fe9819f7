"""Turns annotated Python functions into machine code. It is imported only to compile a kernel.

This leans on numba's internals, which is why pyproject.toml pins numba to one series.
"""

from __future__ import annotations

import copy
import gc
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from .linker import MachineCode
from .signature import hints, parameters

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
_OPERANDS = types.Number, types.Boolean, types.Array


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "__metadata__"):
        dtype, ndim = hint.__metadata__
        return types.Array(numba.from_dtype(np.dtype(dtype)), ndim, "C")
    if hasattr(hint, "_fields"):
        return types.BaseTuple.from_types([_numba_type(h) for h in hints(hint).values()], hint)
    if typing.get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(h) for h in typing.get_args(hint)])
    raise TypeError(f"compiled functions cannot take or return {hint!r}")


class _Unoptimised(JITCodeLibrary):
    """Collects a function's LLVM code, and nothing else.

    numba would optimise each function and generate machine code for it, and do both again in every
    caller. Doing them once, for a whole kernel, halves the time.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """numba would copy the callees in here, and again at each level of the calls above."""
        self._finalized = True

    def link_callees(self) -> None:
        """Add the code of all that this function calls, directly or not."""
        callees = [*dict.fromkeys(self._linking_libraries)]
        for callee in callees:
            self._final_module.link_in(callee._get_module_for_linking(), preserve=True)
            if isinstance(callee, _Unoptimised):  # numba's own libraries hold their callees
                callees += (c for c in callee._linking_libraries if c not in callees)
        self._final_module.verify()

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 1  # numba wants an address for its dispatcher, which is never called


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        codegen = copy.copy(self.state.targetctx.codegen())
        codegen.set_env = lambda name, environment: None  # it would write into that machine code
        self.state.library = _Unoptimised(codegen, self.state.func_id.func_qualname)
        return super().define_pipelines()


def _dispatcher(function: Callable[..., Any], checked: bool, **options: bool) -> Any:
    arguments = [_numba_type(hint) for hint in parameters(function).values()]
    signature = _numba_type(hints(function)["return"])(*arguments)
    njit: Any = numba.njit  # its stubs omit the low-level options
    return njit(
        signature,
        pipeline_class=_Pipeline,
        _nrt=False,
        no_cfunc_wrapper=True,
        error_model="numpy",
        boundscheck=checked,
        **options,
    )(function)


# numba's types refer to their dispatchers weakly.
_callees: list[Any] = []


def callee_type(function: Callable[..., Any], inlined: bool, checked: bool) -> Any:
    """The numba type through which other compiled functions call `function`."""
    dispatcher = _dispatcher(function, checked, forceinline=inlined, no_cpython_wrapper=True)
    _callees.append(dispatcher)
    return types.Dispatcher(dispatcher)


_operator_signatures: dict[tuple[Any, ...], Any] = {}


@contextmanager
def _remembering_operators() -> Iterator[None]:
    """numba tries every template of an operator at each use, which is most of its type inference.

    On numbers and arrays, the outcome depends on the types alone. That does not hold for functions
    such as `min`, which numba compiles under the settings of their caller.
    """
    context: Any = cpu_target.typing_context
    resolve = context.resolve_function_type

    def resolve_once(function: Any, arguments: Any, keywords: Any) -> Any:
        called = getattr(function, "typing_key", function)
        is_operator = getattr(called, "__module__", None) == "_operator"
        if not is_operator or not all(isinstance(one, _OPERANDS) for one in arguments):
            return resolve(function, arguments, keywords)
        key = function, *arguments
        if key not in _operator_signatures:
            _operator_signatures[key] = resolve(function, arguments, keywords)
        return _operator_signatures[key]

    context.resolve_function_type = resolve_once
    try:
        yield
    finally:
        del context.resolve_function_type


@contextmanager
def _ready_to_compile() -> Iterator[None]:
    """Pause the garbage collector and NUMBA_DISABLE_JIT.

    The compiler makes millions of objects, and collecting them only costs time. The variable is for
    debugging the user's own functions: kernels cannot run as Python.
    """
    settings: Any = config
    with global_compiler_lock:
        settings.reload_config()
        collecting, disabled = gc.isenabled(), settings.DISABLE_JIT
        gc.disable()
        settings.DISABLE_JIT = False
        try:
            yield
        finally:
            settings.DISABLE_JIT = disabled
            if collecting:
                gc.enable()


def machine_code(function: Callable[..., Any], checked: bool) -> MachineCode:
    """Compile `function`, with all that it calls and a wrapper for Python, to one object file."""
    with _ready_to_compile(), _remembering_operators():
        (result,) = _dispatcher(function, checked, nogil=True).overloads.values()
        library, entry = result.library, result.fndesc.llvm_cpython_wrapper_name
        library.link_callees()
        # With internal linkage, LLVM may drop the many members of a NamedTuple that a step ignores.
        for defined in library._final_module.functions:
            if not defined.is_declaration and defined.name != entry:
                defined.linkage = "internal"
            elif defined.is_declaration and defined.name.startswith("_ZN"):
                raise RuntimeError(
                    f"{function.__name__} calls {defined.name}, which was not linked"
                )
        JITCodeLibrary._optimize_final_module(library)
        object_file = library.codegen._tm.emit_object(library._final_module)
    return MachineCode(object_file, entry, result.fndesc.env_name)
