"""Loads a kernel's object file into this process with llvmlite, as numba's own cache does.

Importing numba takes longer than most solves. Allocation-free kernels need only its small C helper
library, which loads on its own. Their other undefined symbols are Python's C API and `memset`.
llvmlite chooses the object format and the memory manager for each platform, as it does for numba.
"""

from __future__ import annotations

import ctypes
import errno
import functools
import importlib.machinery
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from ..host import HostError, require_address_space

_METH_VARARGS_KEYWORDS = 3
_LINK_BYTES = 8 << 20  # more address space than loading any kernel takes
# LLVM calls these where the processor has no instruction. Windows may have several C libraries.
_MATH = ("ceil", "exp", "floor", "fmod", "log", "log10", "pow", "round", "sqrt", "trunc")


class MachineCode(NamedTuple):
    """A compiled kernel."""

    object_file: bytes
    entry: str  # symbol of the function that Python calls
    environment: str  # symbol of a pointer that the entry requires to be set, but never follows


class _MethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


# Machine code must outlive every caller, so these references are never dropped. That holds at exit
# too: Python then clears this module, and its collector still reads each live kernel's _MethodDef.
_loaded: list[Any] = []
ctypes.pythonapi.Py_IncRef(ctypes.py_object(_loaded))


@functools.cache
def numba_folder() -> str:
    """Where numba is installed, found without importing it."""
    spec = importlib.util.find_spec("numba")
    if spec is None or not spec.submodule_search_locations:
        raise ModuleNotFoundError("numba is not installed")
    return next(iter(spec.submodule_search_locations))


@functools.cache
def platform(portable: bool) -> bytes:
    """What machine code is tied to.

    Tuned code names the processor and the exact toolchain. Portable code is built elsewhere, so it
    names only what it calls into: Python's binary interface, and the helpers of numba's series.
    """
    with open(os.path.join(numba_folder(), "_version.py"), "rb") as file:
        numba_version = file.read()
    triple = llvm.get_process_triple()
    if portable:
        series = re.search(rb'"version": "\d+\.\d+', numba_version)
        interface = triple.partition("-")[0], importlib.machinery.EXTENSION_SUFFIXES[0]
        return repr(interface).encode() + (series[0] if series else numba_version)
    processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return repr((sys.version, llvmlite.__version__, triple, processor)).encode() + numba_version


def check_host() -> None:
    """Raise unless machine code can be loaded now. LLVM would abort, or the first call crash."""
    require_address_space(_LINK_BYTES, "load a kernel")
    try:
        llvm.check_jit_execution()
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError("there is no memory to load a kernel into") from error
        raise HostError(
            "this process may not make memory executable, which the solver's compiled kernels "
            "need: lift systemd's MemoryDenyWriteExecute, PR_SET_MDWE or SELinux's ban on execmem"
        ) from error


def _system_symbols() -> dict[str, int | None]:
    """On Windows a function whose frame exceeds a page calls `__chkstk`, to grow the stack."""
    if sys.platform == "win32":
        probe = ctypes.WinDLL("kernelbase")["__chkstk"]
        return {"__chkstk": ctypes.cast(probe, ctypes.c_void_p).value}
    return {}


@functools.cache
def _target() -> Any:
    """Set up LLVM, and tell it the addresses of the symbols that numba's wrappers refer to."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    spec: Any = importlib.machinery.PathFinder.find_spec("_helperlib", [numba_folder()])
    helpers = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(helpers)
    _loaded.append(helpers)
    for name, address in helpers.c_helpers.items():
        llvm.add_symbol(name if name.startswith("npy_") else f"numba_{name}", address)
    for name, address in ({n: helpers.c_helpers[n] for n in _MATH} | _system_symbols()).items():
        llvm.add_symbol(name, address)
    llvm.add_symbol("_Py_NoneStruct", id(None))
    for error in (RuntimeError, TypeError, ValueError, SystemError, StopIteration, OverflowError):
        llvm.add_symbol(f"PyExc_{error.__name__}", id(error))
    return llvm.Target.from_triple(llvm.get_process_triple())


def link(code: MachineCode) -> Callable[..., Any]:
    """Load `code`, and return its entry as a built-in function."""
    check_host()
    machine = _target().create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    environment = engine.get_global_value_address(code.environment)
    ctypes.c_void_p.from_address(environment).value = id(_loaded)
    method = _MethodDef(b"kernel", engine.get_function_address(code.entry), _METH_VARARGS_KEYWORDS)
    _loaded.append((engine, method))
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    return prototype(("PyCFunction_NewEx", ctypes.pythonapi))(ctypes.addressof(method), None, None)
