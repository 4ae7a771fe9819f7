"""The directed cut model for forests, with a choice of roots (Schmidt, Zey and Margot).

The sets are ranked, and each tree hangs from the first terminal of the first set in it. For ranks
j < k, a variable z[j, k] says that set k hangs from the root of set j. The arc that opens set k
serves as z[k, k]. Each vertex set S with a terminal of set k gives the cut

    x(edges into S) + the sum of z[j, k] over the roots j in S >= 1.

The paper keeps a copy of the arcs for each root. Here all share one, which is still right since a
vertex has one arc into it, and which keeps the LP as small as that of one tree.

Wide sets rank first. They tend to share a large tree, and a narrow set can then only be the root of
narrower ones.
"""

from __future__ import annotations

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Ids, Reals, ascending, costs, flags, ids, where
from ...graph.budget import Budget
from ...graph.constrained import Constrained, free_root_arcs
from ...graph.paths import voronoi
from ...heuristics.constrained.search import ConstrainedSearch
from ..cut_model.cuts import Cuts, joined, no_cuts
from ..cut_model.max_flow import violated_cuts
from ..cut_model.separation import CREEP
from ..simplex.sparse import Rows, stacked
from .rows import connecting_rows, rows_from, terms_of
from .tree_rows import VIOLATION, TreeRows, ascent_cuts

BYTES_PER_VARIABLE = 2000


def ranked_sets(c: Constrained) -> tuple[Ids, list[Ids], Costs]:
    """From the widest set on: its opening arc, its terminals, and how far apart they lie."""
    a, opening = c.a, free_root_arcs(c)
    sets = [where(c.set_of == c.set_of[v]) for v in a.to[opening]]
    width = costs(len(sets))
    for at, members in enumerate(sets):
        width[at] = voronoi(a, a.to[opening[at : at + 1]]).distance[members].max()
    order = ascending(-width)
    return opening[order], [sets[at] for at in order], width[order]


class ForestRows(TreeRows):
    def __init__(self, c: Constrained, search: ConstrainedSearch, budget: Budget) -> None:
        super().__init__(c, search, budget)
        a, count = c.a, int(c.set_of.max()) + 1
        if count * count // 2 * BYTES_PER_VARIABLE > budget.memory:
            raise MemoryError
        self._opening, self._sets, width = ranked_sets(c)
        self._rank, self._root_rank = ids(a.n, count), ids(a.n, NONE)
        for rank, members in enumerate(self._sets):
            self._rank[members] = rank
        self._root_rank[a.to[self._opening]] = np.arange(count)
        self._above = j, k = np.triu_indices(count, 1)
        self._z = np.diag(self._opening)  # the column of each z
        self._z[j, k] = 2 * a.m + a.n + np.arange(len(j))
        self.upper, self.whole = np.ones(len(j)), flags(len(j))
        self.priority = np.append(self.priority, ids(len(j), 0))
        self.priority[self._opening] = 2
        each = np.arange(count)
        one_root = rows_from(-np.ones(count), (k, self._z[j, k], -1), (each, self._opening, -1))
        self.rows = stacked(stacked(self.rows, one_root), rows_from([1], (0, self._opening[0], 1)))
        weight = search.weight.copy()
        weight[self._opening[1:]] = 2.0 * width[0]
        cuts = ascent_cuts(c, weight, budget)
        ranks = np.minimum.reduceat(self._rank[cuts.vertex], cuts.start[:-1])
        self.first_cuts = self._rows(cuts, ranks)

    def _rows(self, cuts: Cuts, ranks: Ids) -> Rows:
        """In the plain row of each cut, the z of its set take the place of the opening arcs."""
        plain = connecting_rows(self._c.a, cuts)
        row, j = np.arange(len(ranks)).repeat(np.diff(cuts.start)), self._root_rank[cuts.vertex]
        other = (j != NONE) & (j != ranks[row])
        row, j, k = row[other], j[other], ranks[row[other]]
        added = row[j < k], self._z[j, k][j < k], 1
        return rows_from(plain.side, terms_of(plain), (row, self._opening[j], -1), added)

    def _violated_cuts(self, values: Reals, creep: float, budget: Budget) -> Rows:
        a, cuts, ranks = self._c.a, no_cuts(), []
        x, present, whole = values[: 2 * a.m].copy(), a.weight < INF, np.ones(a.n)
        present[self._opening] = False
        for k, members in enumerate(self._sets):
            x[self._opening] = 0
            x[self._opening[: k + 1]] = values[self._z[: k + 1, k]]
            found = violated_cuts(a, x, present, members, whole, budget, creep)
            cuts = joined(cuts, found)
            ranks += [k] * len(found.anchor)
            budget.charge(3000 + 2 * a.m)
        return self._rows(cuts, np.array(ranks, np.int32))

    def separate(self, values: Reals, budget: Budget) -> Rows:
        rows = self._violated_cuts(values, CREEP, budget)
        if len(rows.side) == 0:
            rows = self._violated_cuts(values, 0.0, budget)
        z, opening = self._z[self._above], self._opening[self._above[0]]
        shut = where(values[z] > values[opening] + VIOLATION)
        row = np.arange(len(shut))
        return stacked(rows, rows_from(0.0 * row, (row, opening[shut], 1), (row, z[shut], -1)))
