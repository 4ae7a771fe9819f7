"""The arrays in which one thread joins tables. They grow as far as the memory allows."""

from __future__ import annotations

import threading

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Ids, costs, enlarged, flags, ids
from ...graph.heap import Heap
from ...graph.instance import Instance
from .dominance import new_surroundings
from .join import Joiner, small_arrays
from .plan import Plan
from .representatives import new_basis
from .sweep import COUNTERS, TOP, Progress
from .tables import DRAFT_FULL, HISTORY_FULL, PARTS_FULL, STACK_FULL, Draft, Stack

# Each group of arrays starts with so many rows, and more for each state that the plan predicts for
# its largest table. A join that finds one full starts again, and untouched rows cost nothing.
FIRST_ROWS, ROWS_PER_STATE = 1 << 14, 16
GROWTH = 4

_ROW_BYTES = {DRAFT_FULL: 65, PARTS_FULL: 9, STACK_FULL: 16, HISTORY_FULL: 8}
_MAX_ROWS = 1 << 29  # ids are 32 bits wide


class Memory:
    """The bytes that the threads of one sweep may still take. Change `free` under `lock`."""

    def __init__(self, free: int) -> None:
        self.free, self.lock = free, threading.Lock()

    def take(self, size: int) -> bool:
        """Count `size` more bytes as used. Returns whether they were free."""
        with self.lock:
            self.free -= size
            return self.free >= 0


class Workspace:
    """A stack of tables, the origins of all entries made here, and scratch space for a join."""

    def __init__(
        self, g: Instance, plan: Plan, turn: Ids, start: Costs, recorded: Costs, memory: Memory
    ) -> None:
        self.around = new_surroundings(g, turn)
        self.basis = new_basis(int(plan.size[:-1].max()))
        self._memory = memory
        wanted = FIRST_ROWS + int(ROWS_PER_STATE * plan.states.max())
        with memory.lock:
            memory.free -= self.basis.rows.nbytes
            first = max(16, min(wanted, memory.free // (4 * sum(_ROW_BYTES.values()))))
            self._rows = dict.fromkeys(_ROW_BYTES, first)
            memory.free -= self.bytes
        self._answer = np.array([INF, NONE, NONE], np.int64)
        stack = Stack(costs(first), costs(first))
        self.progress = Progress(stack, costs(first), start, recorded, costs(COUNTERS, 0))
        self._make_scratch()

    def _make_scratch(self) -> None:
        rows, parts = self._rows[DRAFT_FULL], self._rows[PARTS_FULL]
        table = costs(rows), costs(rows), costs(rows), flags(rows)
        self.draft = Draft(*table, ids(4 * rows), costs(rows), ids(rows), ids(rows))
        self.joiner = Joiner(
            costs(parts), np.empty(parts, np.uint8), ids(rows), *small_arrays(), self._answer
        )
        self.heap = Heap(costs(rows), self.joiner.next_kind)

    @property
    def bytes(self) -> int:
        """The memory of the arrays that grow."""
        return sum(rows * _ROW_BYTES[kind] for kind, rows in self._rows.items())

    def grow(self, kind: int) -> bool:
        """Enlarge the arrays that were full. Returns whether the memory allowed it.

        The stack and the history keep their contents, and the scratch space does not.
        """
        old, p, memory = self._rows[kind], self.progress, self._memory
        with memory.lock:
            # Half of what is free, so that the other arrays can follow and a copy finds room.
            affordable = old + memory.free // (2 * _ROW_BYTES[kind])
            rows = min(GROWTH * old, affordable, INF if kind == HISTORY_FULL else _MAX_ROWS)
            if rows < old + old // 4:
                return False
            memory.free -= (rows - old) * _ROW_BYTES[kind]
        self._rows[kind] = rows
        if kind == STACK_FULL:
            self.progress = p._replace(stack=Stack(*(enlarged(a, rows) for a in p.stack)))
        elif kind == HISTORY_FULL:
            self.progress = p._replace(history=enlarged(p.history, rows))
        else:
            self._make_scratch()
        return True

    def pop(self) -> Stack | None:
        """Take the only table off the stack. None if there is no memory for its copy."""
        p = self.progress
        top, p.counters[TOP] = int(p.counters[TOP]), 0
        if not self._memory.take(top * _ROW_BYTES[STACK_FULL]):
            return None
        return Stack(p.stack.key[:top].copy(), p.stack.cost[:top].copy())

    def push(self, node: int, table: Stack) -> bool:
        """Put the table of `node`, from some `pop`, on the stack. Returns whether it found room."""
        start = int(self.progress.counters[TOP])
        top = start + len(table.key)
        while top > self._rows[STACK_FULL]:
            if not self.grow(STACK_FULL):
                return False
        p = self.progress
        p.stack.key[start:top], p.stack.cost[start:top] = table
        p.start[node], p.counters[TOP] = start, top
        self._memory.take(-len(table.key) * _ROW_BYTES[STACK_FULL])
        return True
