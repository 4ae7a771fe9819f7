"""Makes Ctrl-C and SIGTERM end a solve promptly, with its best tree."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..library.solving import Run

# After a stop the work gets this long to return. If it is compiling, or deep in SCIP, the answer
# goes out without it.
GRACE_SECONDS = 0.35
# After a signal, this long without any tree means that there is none to lose.
GIVE_UP_SECONDS = 0.85


@contextmanager
def stopping_on_signals(run: Run) -> Iterator[None]:
    """Within the block a signal stops `run`, and cannot tear what is being written."""
    timers: list[threading.Timer] = []

    def give_up_without_a_tree(number: int) -> None:
        if run.incumbent is None or run.incumbent.tree is None:
            show_cursor = b"\x1b[?25h\n" if os.isatty(2) else b""
            os.write(2, show_cursor + b"Interrupted before any tree was found.\n")
            os._exit(128 + number)

    def stop(number: int, frame: object) -> None:
        run.supervisor.stop("interrupt")
        if not timers:
            timers.append(threading.Timer(GIVE_UP_SECONDS, give_up_without_a_tree, [number]))
            timers[0].start()

    if (
        threading.current_thread() is not threading.main_thread()
        or sys.stdout is not sys.__stdout__
    ):
        yield  # the command runs inside another program, which must not be ended
        return
    run.supervisor.grace = GRACE_SECONDS
    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for timer in timers:
            timer.cancel()
