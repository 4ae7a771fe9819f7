"""The directed cut model for SCIP's tree search, starting from a solved root."""

from __future__ import annotations

import numpy as np

from ...graph.arrays import Ids, Reals, where
from ...graph.spanning import joins_terminals, tidy_tree
from ..cut_loop import CutLoop, Node, local_cuts
from ..cuts import Cuts, chosen, distinct, joined
from ..rows import cut_rows, degree_rows, number_columns
from ..separation import violated_cuts
from ..simplex.sparse import Rows, stacked


class ArcModel:
    """A variable for each arc that the root has left, and then for each non-terminal."""

    general_cuts = False
    offset = 0

    def __init__(self, loop: CutLoop, node: Node) -> None:
        g, model = loop.g, node.model
        self._loop, self._root, self._allowed = loop, model.root, node.domain.allowed
        self._columns = number_columns(g, self._allowed, ~g.is_terminal)
        self._variables = where(np.concatenate((self._allowed, ~g.is_terminal)))
        self.step, self.equations = loop.step, len(model.inner)
        self.objective = np.append(g.weight // loop.step, np.zeros(g.n, np.int64))[self._variables]
        self.is_vertex = self._variables >= 2 * g.m
        self.fixed = np.append(np.zeros(2 * g.m, np.bool_), node.domain.required)[self._variables]
        tight = self._rows(chosen(model.cuts, where(model.age == 0)))
        self.rows = stacked(degree_rows(g, self._columns, model.inner), tight)

    def _rows(self, cuts: Cuts) -> Rows:
        return cut_rows(self._loop.g, self._columns, cuts)

    def _spread(self, values: Reals) -> tuple[Reals, Reals]:
        g = self._loop.g
        full = np.append(np.zeros(2 * g.m), g.is_terminal)
        full[self._variables] = values
        return full[: 2 * g.m], full[2 * g.m :]

    def separate(self, values: Reals) -> Rows:
        g, t, (x, y) = self._loop.g, self._loop.techniques, self._spread(values)
        sinks = g.terminals[g.terminals != self._root]
        flow = g, self._root, x, self._allowed, sinks, y
        found = violated_cuts(*flow, self._loop.budget, t.creep, t.nesting)
        return self._rows(distinct(g, joined(local_cuts(g, self._root, x, y, t), found)))

    def tree(self, values: Reals) -> Ids | None:
        g = self._loop.g
        edges = g.edge[self._spread(values)[0] > 0.5]
        return tidy_tree(g, edges) if joins_terminals(g, edges) else None

    def guess(self, values: Reals) -> None:
        self._loop.heuristics.follow(self._spread(values)[0], self._loop.budget)
