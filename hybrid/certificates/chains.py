"""A dual solution by the proof's own numbers, so that it outlives the steps that shrink a case.

Each terminal or prize, its *anchor*, has a chain of nested sets. A vertex's height is the weight
of those that hold it. Chains only start the flow relaxation, so they need not be feasible.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...bounds.dual_ascent import Cuts
from ...graph.arrays import INF, NONE, Costs, Ids, Reals, ids, where
from .view import View


class Chains(NamedTuple):
    """An entry for each anchor and vertex: by anchor, and then by falling height."""

    anchor: Costs
    vertex: Costs
    height: Reals  # in the case's unit

    def root_in(self, view: View) -> int:
        """The terminal that the sets hold least: their old root, or what it was merged into."""
        terminals, vertex = view.g.terminals, view.vertices(self.vertex)
        terminals = terminals[terminals < view.real]
        held = np.bincount(vertex + 1, self.height, view.g.n + 1)[1:]
        return int(terminals[held[terminals].argmin()])

    def cuts_in(self, view: View) -> Cuts:
        """A phase for each chain. That of an anchor that has gone keeps its sets, which may hold
        another terminal, and has NONE for its own.
        """
        g, vertex = view.g, view.vertices(self.vertex)
        anchor, vertex, height = (
            part[vertex != NONE] for part in (self.anchor, vertex, self.height)
        )
        depth = np.ldexp(height, -view.shift).round().clip(max=INF >> 8).astype(np.int64)
        start = np.flatnonzero(np.diff(anchor, prepend=-1))
        stands_for = ids(view.real + 1, NONE)
        stands_for[view.vertices(view.names[g.terminals])] = g.terminals
        terminal = stands_for[view.vertices(anchor[start])]
        # A prize's sets hold its shadow too.
        shadowed = where(terminal >= view.real)
        at = start[shadowed]
        vertex, depth = np.insert(vertex, at, terminal[shadowed]), np.insert(depth, at, depth[at])
        start = np.append(start + at.searchsorted(start), len(vertex))
        return Cuts(terminal, start, vertex, depth)


def chains_of(names: Costs, anchor: Ids, vertex: Ids, height: Reals) -> Chains:
    """The level sets of the sum of an anchor's heights are a chain again, and charge no more."""
    pairs, place = np.unique(anchor.astype(np.int64) * len(names) + vertex, return_inverse=True)
    (anchors, vertices), heights = np.divmod(pairs, len(names)), np.bincount(place, height)
    order = np.lexsort((-heights, anchors))
    return Chains(names[anchors[order]], names[vertices[order]], heights[order].astype(np.float64))
