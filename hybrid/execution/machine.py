"""The cores and memory that this process may really use. Importing this loads no NumPy."""

from __future__ import annotations

import functools
import math
import mmap
import numbers
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress

from ..model.errors import InputError, shown

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([KMGT])I?)?B?\s*", re.IGNORECASE)
_CGROUP_MEMORY = (  # versions 2 and 1: the limit, the use, and the part of it that can be dropped
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def parse_size(size: int | float | str) -> int:
    """Bytes, from a number or from text such as 500M or 4GB. Units are powers of 1024."""
    count: object = size
    if isinstance(size, str) and (match := _SIZE.fullmatch(size)):
        count = float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper())
    if not isinstance(count, numbers.Real) or not 1 << 20 <= float(count) < math.inf:
        raise InputError(f"the memory limit {shown(size)} is not a size such as 500M or 4G")
    return int(float(count))


def _text(*path: str) -> str:
    try:
        with open(os.path.join(*path), "rb", buffering=0) as file:
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def _entry(text: str, key: str) -> int:
    match = re.search(rf"^{key}:?\s+(\d+)", text, re.MULTILINE)
    return int(match[1]) if match else 0


def _cgroups(controller: str, root: str) -> Iterator[str]:
    """The folders of this process's control group and of those above it."""
    for line in _text(root, "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            steps = [step for step in path.split("/") if step]
            for depth in range(len(steps) + 1):
                yield os.path.join(root, "sys/fs/cgroup", controllers, *steps[:depth])


def free_memory(root: str = "/") -> int:
    """The bytes that this process can still take, by the machine, its container and its ulimit."""
    free = _entry(_text(root, "proc/meminfo"), "MemAvailable") << 10
    if not free:
        import psutil

        free = psutil.virtual_memory().available
    for folder in _cgroups("memory", root):
        for limit_file, use_file, droppable in _CGROUP_MEMORY:
            with suppress(ValueError):
                room = int(_text(folder, limit_file)) - int(_text(folder, use_file))
                free = min(free, room + _entry(_text(folder, "memory.stat"), droppable))
    if limit := _entry(_text(root, "proc/self/limits"), "Max address space"):
        free = min(free, limit - (_entry(_text(root, "proc/self/status"), "VmSize") << 10))
    return max(free, 0)


def resident_memory() -> int:
    """The bytes that this process holds now."""
    if pages := _text("/proc/self/statm"):
        return int(pages.split()[1]) * mmap.PAGESIZE
    import psutil

    return psutil.Process().memory_info().rss


@functools.cache
def _core_quota(root: str) -> float:
    quota = math.inf
    for folder in _cgroups("cpu", root):
        old_style = [_text(folder, f"cpu.cfs_{name}_us") for name in ("quota", "period")]
        with suppress(ValueError):
            share, period = map(int, _text(folder, "cpu.max").split() or old_style)
            if share > 0:
                quota = min(quota, math.ceil(share / period))
    return quota


def usable_cores(root: str = "/") -> int:
    """The cores that this process is allowed, by its affinity and its container's quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return int(min(cores, _core_quota(root)))


@functools.lru_cache(maxsize=1)
def _free_memory_during(_second: int) -> int:
    return free_memory()


def recent_free_memory() -> int:
    """`free_memory`, at most a second old: looking it up takes as long as a small solve."""
    return _free_memory_during(int(time.monotonic()))
