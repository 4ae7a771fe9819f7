"""Replaces portable kernels by ones that are tuned for this processor, while solves go on.

A helper process compiles the kernels that this process has used, at the lowest priority, and ends
with it. Both forms of a kernel compute the same, and keep no state, so each may be swapped between
any two calls. A short run starts no helper: it would end before the first kernel was ready.
"""

from __future__ import annotations

import importlib
import math
import os
import sys
import threading
import time
from contextlib import closing, suppress

from ...runtime.jit import UNTUNED
from .machine import free_memory, usable_cores

AFTER_SECONDS = 2.0
COMPILER_BYTES = 400 << 20  # about the memory of a process that compiles

_busy = threading.Lock()  # held while a thread tunes, and for good once tuning is given up
_first_seen = math.inf


def tune_if_due() -> None:
    """Start tuning, if portable kernels have been in use for a while. Solves call this often."""
    global _first_seen
    if UNTUNED:
        now = time.monotonic()
        _first_seen = min(_first_seen, now)
        if now - _first_seen >= AFTER_SECONDS and _busy.acquire(blocking=False):
            with suppress(RuntimeError):  # the system allows no more threads
                threading.Thread(target=_tune, name="steiner-tuning", daemon=True).start()


def _has_room_for_a_helper() -> bool:
    """In a program that embeds Python, `sys.executable` may be that program itself."""
    name = os.path.basename(sys.executable or "").lower()
    is_python = name.startswith("python") and not getattr(sys, "frozen", False)
    return is_python and usable_cores() > 1 and free_memory() > 4 * COMPILER_BYTES


def _tune() -> None:
    """Portable code is correct, so whatever goes wrong here only ends the tuning."""
    from ...runtime.jit import cache
    from ...runtime.processes import Worker

    with suppress(Exception):
        path = UNTUNED[0].path
        if not _has_room_for_a_helper() or cache.why_not_store(path):
            return
        # Of the processes that share a cache, such as a batch's workers, only one has a helper.
        turn = cache.exclusive(os.path.join(os.path.dirname(path), "tuning"))
        with turn, closing(Worker(background=True)) as helper:
            while UNTUNED:
                kernel = UNTUNED.pop()  # the last to be needed are those of a solve's hard part
                if not kernel.load_tuned():
                    helper.call(_build, kernel.name)
                    if not kernel.load_tuned():
                        return
        _busy.release()


def _build(name: str) -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    module, _, function = name.rpartition(".")
    getattr(importlib.import_module(module), function).build()
