"""Lazy stand-ins for compiled functions: each loads or compiles itself when first used."""

from __future__ import annotations

import functools
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ..host import blaming_limits, require_address_space
from .forking import LOCK, before_compiling
from .keys import SETTINGS, settings_are_unchanged

if TYPE_CHECKING:
    from .linker import MachineCode

F = TypeVar("F", bound=Callable[..., Any])

CHECKED = os.environ.get("STEINER_CHECKED") == "1"
KERNELS: list[Kernel] = []
UNTUNED: list[Kernel] = []  # those that run portable code, in the order of their first use

# Callables that are told a kernel's name before it is compiled. They replace our own notice.
on_compile: list[Callable[[str], None]] = []

COMPILE_NOTICE = (
    "Compiling kernels for this machine. This happens once, and does not count against the time "
    "limit; `steiner warmup` does it ahead of time."
)

# The address space that it takes to import numba, which loads a BLAS, and to compile one kernel.
_IMPORT_BYTES, _COMPILE_BYTES = 160 << 20, 128 << 20

# Seconds of finished compilations, and the start of the running one.
_clock: tuple[float, float | None] = (0.0, None)
_storable = True


def compile_seconds() -> float:
    """The time that this process has spent compiling, or waiting for another one to."""
    finished, since = _clock
    return finished if since is None else finished + time.perf_counter() - since


@functools.cache
def _log_notice() -> None:
    import logging

    logging.getLogger("steiner").warning(COMPILE_NOTICE)


def announce_compiling(kernel: str) -> None:
    """Tell the user once why a call waits: even one kernel takes more than a second."""
    for listener in on_compile:
        listener(kernel)
    if not on_compile:
        _log_notice()


@contextmanager
def _compiling(name: str) -> Iterator[None]:
    global _clock
    _clock = (_clock[0], time.perf_counter())
    try:
        announce_compiling(name)
        yield
    finally:
        _clock = (compile_seconds(), None)


def _is_storable() -> bool:
    """Whether compiled code may go into the cache.

    Once numba has compiled under settings that the keys do not describe, this stays false, since
    numba keeps some settings for good.
    """
    global _storable
    _storable = _storable and settings_are_unchanged()
    return _storable


class Step:
    """A compiled function that other compiled functions may call."""

    def __init__(self, function: Callable[..., Any], inlined: bool = False) -> None:
        self.function = function
        self.inlined = inlined
        self.name = f"{function.__module__}.{function.__name__}"
        self.__doc__ = function.__doc__
        self._type: Any = None

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when it meets the function as a global of one that it compiles."""
        if self._type is None:
            from .compiler import callee_type

            self._type = callee_type(self.function, self.inlined, CHECKED)
        return self._type


class Kernel(Step):
    """A compiled function that Python may call too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._entry: Callable[..., Any] | None = None
        KERNELS.append(self)

    def __call__(self, *arguments: Any) -> Any:
        return (self._entry or self.load())(*arguments)

    @property
    def path(self) -> str:
        """The file in the cache for the code that this process would compile."""
        from .cache import path_of

        return path_of(self.function, CHECKED)

    def load(self) -> Callable[..., Any]:
        """The machine code as a Python callable: tuned if that is stored, portable, or compiled."""
        if entry := self.load_stored():
            return entry
        before_compiling()
        with LOCK:
            from .linker import check_host

            check_host()  # before the wait for code that could not run
            return self._entry or self._link(self.build())

    def load_stored(self) -> Callable[..., Any] | None:
        """As `load`, but None where that would compile."""
        with LOCK, blaming_limits("load LLVM"):
            from .cache import fetch_portable

            if self._entry is None and not self.load_tuned():
                if code := fetch_portable(self.function, CHECKED):
                    self._link(code)
                    if not SETTINGS.are_portable:
                        UNTUNED.append(self)
            return self._entry

    def load_tuned(self) -> bool:
        """Send further calls to the code at `path`, if there is any. Running calls go on."""
        from .cache import fetch

        with LOCK:
            if code := fetch(self.path):
                self._link(code)
            return code is not None

    def build(self) -> MachineCode:
        """The code at `path`, which is compiled and stored now if it is missing."""
        before_compiling()
        with LOCK, blaming_limits("compile"):
            from . import cache

            path = self.path
            if code := cache.fetch(path):
                return code
            if not CHECKED and (code := cache.fetch_shipped(path)):
                cache.store(path, code)
                return code
            with _compiling(self.name), cache.exclusive(path):
                code = cache.fetch(path)
                if code is None:
                    code = self._compile()
                    if _is_storable():
                        cache.store(path, code)
            return code

    def _compile(self) -> MachineCode:
        imported = f"{__package__}.compiler" in sys.modules
        require_address_space(_COMPILE_BYTES + (0 if imported else _IMPORT_BYTES), "compile")
        from .compiler import machine_code

        return machine_code(self.function, CHECKED)

    def _link(self, code: MachineCode) -> Callable[..., Any]:
        from .linker import link

        entry = link(code)
        if CHECKED:
            from .signature import type_checked

            entry = type_checked(self.function, entry)
        self._entry = entry
        return entry


def kernel(function: F) -> F:
    """Compile `function` as an entry point for Python. It takes positional arguments only."""
    return cast(F, Kernel(function))


def step(function: F) -> F:
    """Compile `function` for use by other compiled functions."""
    return cast(F, Step(function))


def inline(function: F) -> F:
    """As `step`, and copied into each caller: for small, hot helpers."""
    return cast(F, Step(function, inlined=True))
