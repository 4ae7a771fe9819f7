"""Runs the sweep over a plan, and gives it larger arrays as far as the memory allows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Ids, costs, enlarged, flags, ids
from ...graph.budget import Budget
from ...graph.heap import Heap
from ...graph.instance import Instance
from . import sweep
from .dominance import new_surroundings
from .join import ANSWER_NODE, ANSWER_ORIGIN, LIMIT, Joiner, small_arrays
from .plan import Plan, plan_bytes
from .representatives import new_basis
from .tables import DRAFT_FULL, HISTORY_FULL, PARTS_FULL, STACK_FULL, Draft, Stack

# Each group of arrays starts with this many rows. A join that finds one full starts again.
FIRST_ROWS = 1 << 16
GROWTH = 4
# Entries between two looks at the incumbent.
PAUSE = 1 << 20

_ROW_BYTES = {DRAFT_FULL: 65, PARTS_FULL: 9, STACK_FULL: 16, HISTORY_FULL: 8}
_MAX_ROWS = 1 << 29  # ids are 32 bits wide


def _tolls(g: Instance) -> Costs:
    """For each terminal the cost of its cheapest edge, and zero for other vertices."""
    return np.minimum.reduceat(g.weight, g.first[:-1]) * g.is_terminal


class Program:
    """One sweep, from its first leaf to the tree."""

    def __init__(self, g: Instance, plan: Plan, budget: Budget) -> None:
        self._g, self._plan, self._budget = g, plan, budget
        toll = _tolls(g)
        self._tolls = int(toll.sum())
        self._when = sweep.schedule(g, plan, toll)
        self._around = new_surroundings(g, self._when.turn)
        self._basis = new_basis(int(plan.size[:-1].max()))
        self._memory = budget.memory - plan_bytes(g) - self._basis.rows.nbytes
        first = max(16, min(FIRST_ROWS, self._memory // sum(_ROW_BYTES.values())))
        self._rows = dict.fromkeys(_ROW_BYTES, first)
        self._answer = np.array([INF, NONE, NONE], np.int64)
        self._progress = sweep.Progress(
            Stack(costs(first), costs(first)),
            costs(first),
            costs(2 * g.m),
            costs(2 * g.m),
            costs(sweep.COUNTERS, 0),
        )
        self._make_scratch()

    def _make_scratch(self) -> None:
        rows, parts = self._rows[DRAFT_FULL], self._rows[PARTS_FULL]
        table = costs(rows), costs(rows), costs(rows), flags(rows)
        self._draft = Draft(*table, ids(4 * rows), costs(rows), ids(rows), ids(rows))
        self._joiner = Joiner(
            costs(parts), np.empty(parts, np.uint8), ids(rows), *small_arrays(), self._answer
        )
        self._heap = Heap(costs(rows), self._joiner.next_kind)

    @property
    def bytes(self) -> int:
        """The memory of the arrays that grow."""
        return sum(rows * _ROW_BYTES[kind] for kind, rows in self._rows.items())

    def advance(self, limit: int, policy: int, dominance: bool) -> int:
        """Sweep on, looking for trees cheaper than `limit`. Returns how the kernel ended."""
        if limit < self._answer[LIMIT]:
            self._answer[LIMIT], self._answer[ANSWER_NODE] = limit, NONE
        arrays = self._progress, self._joiner, self._draft, self._around, self._basis, self._heap
        settings = policy, dominance, self._tolls, PAUSE
        return sweep.sweep(self._g, self._plan, self._when, *arrays, *settings, self._budget.meter)

    def grow(self, kind: int) -> bool:
        """Enlarge the arrays that were full. Returns whether the memory allowed it."""
        old, p = self._rows[kind], self._progress
        # Half of what is free, so that the other arrays can follow and a copy finds room.
        affordable = old + (self._memory - self.bytes) // (2 * _ROW_BYTES[kind])
        rows = min(GROWTH * old, affordable, INF if kind == HISTORY_FULL else _MAX_ROWS)
        if rows < old + old // 4:
            return False
        self._rows[kind] = rows
        if kind == STACK_FULL:
            self._progress = p._replace(stack=Stack(*(enlarged(a, rows) for a in p.stack)))
        elif kind == HISTORY_FULL:
            self._progress = p._replace(history=enlarged(p.history, rows))
        else:
            self._make_scratch()
        return True

    def tree(self) -> Ids | None:
        """The best whole tree so far, if it is below the limit."""
        node, origin = self._answer[ANSWER_NODE], self._answer[ANSWER_ORIGIN]
        if node == NONE:
            return None
        edges, pending = ids(self._g.m), costs(2 * self._g.m)
        return edges[: sweep.trace(self._plan, self._progress, node, origin, pending, edges)]

    def stats(self) -> dict[str, Any]:
        """How many entries were generated, kept in the largest table, and dropped by each method."""
        counters = self._progress.counters.tolist()
        return {
            "entries": counters[sweep.GENERATED],
            "largest_table": counters[sweep.LARGEST],
            "dominated": counters[sweep.DOMINATED],
            "represented": counters[sweep.REPRESENTED],
            "table_bytes": self.bytes,
        }
