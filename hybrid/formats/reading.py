"""`read`."""

from __future__ import annotations

from typing import Any

from ..library.problem import Problem
from .stp import read_stp
from .text import load


def read(file: Any, *, undirected: bool = False) -> Problem:
    """The problem in a file."""
    return read_stp(load(file), undirected)
