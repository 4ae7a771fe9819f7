"""Turns annotated Python functions into machine code. The only module that imports numba."""

from __future__ import annotations

import typing
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

from .linker import MachineCode
from .signature import hints, parameters

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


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


def _dispatcher(function: Callable[..., Any], checked: bool, **options: bool) -> Any:
    arguments = [_numba_type(hint) for hint in parameters(function).values()]
    signature = _numba_type(hints(function)["return"])(*arguments)
    return numba.njit(
        signature,
        _nrt=False,
        no_cfunc_wrapper=True,
        error_model="numpy",
        boundscheck=checked,
        **options,
    )(function)


def callee_type(function: Callable[..., Any], inlined: bool, checked: bool) -> Any:
    """The numba type through which other compiled functions call `function`."""
    dispatcher = _dispatcher(function, checked, forceinline=inlined, no_cpython_wrapper=True)
    _callees.append(dispatcher)
    return types.Dispatcher(dispatcher)


# numba's types refer to their dispatchers weakly.
_callees: list[Any] = []


def machine_code(function: Callable[..., Any], checked: bool) -> MachineCode:
    """Compile `function`, with all that it calls and a wrapper for Python, to one object file."""
    (result,) = _dispatcher(function, checked, nogil=True).overloads.values()
    module = result.library._final_module
    return MachineCode(
        object_file=result.library.codegen._tm.emit_object(module),
        entry=result.fndesc.llvm_cpython_wrapper_name,
        environment=result.fndesc.env_name,
    )
