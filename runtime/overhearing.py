"""Collects the warnings that libraries give in this thread, and leaves other threads' alone.

`warnings.catch_warnings` swaps the process's filters, so threads that overlap in it swallow each
other's warnings, and can leave them off for good.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Listener:
    """A stand-in for a warning filter's regex. It matches and notes every warning of one thread."""

    pattern = "(?!)"  # for programs that copy the filters

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()
        self.heard: list[str] = []

    def match(self, text: str) -> bool:
        if (is_own := threading.get_ident() == self.thread) and text not in self.heard:
            self.heard.append(text)
        return is_own


@contextmanager
def overheard() -> Iterator[list[str]]:
    """The distinct texts of the warnings within the block, which are not shown."""
    listener = _Listener()
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", listener, Warning, None, 0))
    try:
        yield listener.heard
    finally:
        listener.thread = None  # someone's copy of the filters may still hold it
        with suppress(ValueError):
            filters.remove(entry)
