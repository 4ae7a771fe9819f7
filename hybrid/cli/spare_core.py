"""The spare core that helps a first solve to compile."""

from __future__ import annotations

import atexit
import functools
import threading

from ...runtime.jit import cache
from ...runtime.processes import Worker
from ..batch.kernels import PACKAGE, kernel_modules, kernels_in
from ..execution.machine import usable_cores

# A first solve compiles the cheap reductions first. A spare core starts with what a small solve
# needs last, and ends with what only hard instances need.
BACKGROUND_ORDER = (
    "heuristics.key_moves",
    "heuristics.local_search",
    "reductions.rules.extended",
    "dp.pruned",
    "reductions",
    "bounds",
    "mip",
)


def _compile_ahead() -> None:
    if not cache.why_not_store(kernels_in(f"{PACKAGE}.graph.instance")[0].path):
        modules = kernel_modules()
        for part in BACKGROUND_ORDER:
            for module in reversed(modules):
                if module.startswith(f"{PACKAGE}.{part}"):
                    for kernel in reversed(kernels_in(module)):
                        kernel.build()


@functools.cache
def compile_in_background() -> None:
    """Let a spare core compile the kernels of a default solve, until this process ends."""
    if usable_cores() < 2:
        return
    worker = Worker(background=True)
    atexit.register(worker.close)

    def compile_and_end() -> None:
        worker.call(_compile_ahead)  # if it fails, the solve compiles what it needs by itself
        worker.close()

    threading.Thread(target=compile_and_end, daemon=True).start()
