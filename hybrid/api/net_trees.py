"""What `solve_nets` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


class Segments(Sequence[Any]):
    """For each net, an array with a row (x1, y1, x2, y2) for each segment of its tree.

    `rows` has those of all nets, and net `i` has `rows[first[i] : first[i + 1]]`.
    """

    def __init__(self, rows: Any, first: Any) -> None:
        self.rows, self.first = rows, first

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[net] for net in range(len(self))[at]]
        net = range(len(self))[at]
        return self.rows[self.first[net] : self.first[net + 1]]

    def __repr__(self) -> str:
        return f"<Segments: {len(self.rows)} in {len(self)} nets>"


@dataclass(frozen=True, eq=False, repr=False)
class NetTrees:
    """A tree for each net. All sequences follow `nets`."""

    nets: Any  # ascending
    lengths: Any  # integers if the points are, with -1 for a net in `errors`; else floats, with NaN
    optimal: Any  # whether the tree is proven shortest
    segments: Segments
    errors: dict[Any, str]  # for each net that has no tree: why
    stopped: str | None = None  # "time limit", "memory limit", "interrupt" or "cancel"

    def __repr__(self) -> str:
        errors = f", {len(self.errors)} without a tree" if self.errors else ""
        return (
            f"<NetTrees: {len(self.nets)} nets, {np.count_nonzero(self.optimal)} optimal{errors}>"
        )
