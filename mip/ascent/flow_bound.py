"""Bounds a node by the flow relaxation.

A node starts from its parent's potentials and flows, so a hundred steps or so bring its bound near
the LP's. Each bound is evaluated in integers.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from typing import NamedTuple, cast

import numpy as np

from ...bounds.dual_solution import ascent_dual
from ...bounds.flow_methods import PLAIN
from ...graph.arborescence import Graph, on_pairs, pairs_of, rooted_at, total_cost, tree_cost
from ...graph.arrays import Flags, Ids, Reals, flags, where
from ...graph.budget import Budget
from ...graph.edmonds import reachable
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance, subgraph
from ...graph.spanning import singletons
from ...heuristics.construction import fractional_tree
from ...heuristics.elite_trees import EliteTrees
from ...heuristics.shortest_path_heuristic import tree_on
from ...heuristics.vertex_searches import VertexSearches
from ...reductions.rules.reduced_costs import excluded_arcs
from ..tree_search import Bounded, Node, TreeSearch
from .decisions import fixings_for
from .node_flows import NodeFlows

ROOTS, ROOT_EPOCHS = 4, 15  # ascents and epochs before the first bound
METHOD = PLAIN._replace(least_unit=1.0)  # a node's potentials have far to move again
COLD_EPOCHS = 3  # further ones at a node that starts from the root's state, not its parent's
TREE_EVERY = 8  # nodes between two trees from the LP, after the first few times as many


class _Part(NamedTuple):
    """A subgraph, and the relaxation's state on it."""

    g: Graph
    relaxation: NodeFlows
    names: Ids  # per vertex: its vertex in the whole instance
    origin: Ids  # per edge or arc, as trees list them: likewise
    ruled_out: Flags  # per edge


def _narrowed(part: _Part, deleted: Flags, is_terminal: Flags, budget: Budget) -> _Part | None:
    """`part` without the edges `deleted`, perhaps with more terminals; None if no tree is left."""
    g, a = part.g, part.relaxation.g
    reached = reachable(a, ~deleted[g.edge])
    if not reached[is_terminal].all():
        return None
    kept = ~deleted & reached[g.tail] & reached[g.head]
    budget.charge(10 * g.m + 20_000)
    h: Graph
    if isinstance(g, Instance):
        h, vertices = subgraph(g, links := where(kept), is_terminal)
    else:
        h, vertices, links = on_pairs(g, kept, is_terminal)
    rooted = rooted_at(h, int(np.searchsorted(vertices, a.root)))
    relaxation = cast(NodeFlows, part.relaxation.narrowed(rooted, vertices, where(kept)))
    return _Part(h, relaxation, part.names[vertices], part.origin[links], flags(h.m))


class FlowBound:
    proof = Proof("branch-and-bound on the flow relaxation")
    queue_bytes = 1 << 29  # more waiting nodes gain little

    def __init__(self, incumbent: Incumbent, seeks_trees: bool = True) -> None:
        """Without `seeks_trees`, it takes only the trees that the LP points to."""
        self._incumbent, self._nodes, g = incumbent, 0, incumbent.instance
        self._whole: _Part | None = None
        self._tabu: VertexSearches | None = None
        self._elite: EliteTrees | None = None
        if seeks_trees and isinstance(g, Instance):
            self._elite = EliteTrees(g, incumbent, search_union)
            self._tabu = VertexSearches(g, incumbent, self._elite)

    def replica(self) -> FlowBound:
        """The tabu search stays here, where it takes its share of all threads' work. The elite
        trees are shared.
        """
        twin = copy.copy(self)
        twin._tabu = None
        return twin

    def _start(self, budget: Budget) -> _Part:
        if self._whole is None:
            g = self._incumbent.instance
            start = ascent_dual(g, budget, ROOTS)
            relaxation = NodeFlows(rooted_at(g, start.root), start, METHOD)
            for _ in range(ROOT_EPOCHS * (not budget.exhausted)):
                relaxation.advance(budget)
            relaxation.leave_root()
            self._whole = _Part(g, relaxation, singletons(g.n), singletons(2 * g.m), flags(g.m))
        return self._whole

    def bound(self, node: Node, parent: _Part | None, budget: Budget) -> Bounded:
        if self._tabu and self._nodes:
            self._tabu.keep_up(budget)
        self._nodes += 1
        start = parent or self._start(budget)
        fixings = fixings_for(start.g, start.names, node.decisions[-1 if parent else 0 :])
        is_terminal = start.g.is_terminal | fixings.promoted
        part = _narrowed(start, fixings.deleted | start.ruled_out, is_terminal, budget)
        if part is None:
            return Bounded()
        for _ in range(COLD_EPOCHS if node.decisions and not parent else 0):
            part.relaxation.advance(budget)
        if (tight := self._tighten(part, budget)) is None:
            return Bounded()
        part, value = tight
        g, usage, nbytes = part.g, part.relaxation.usage(), part.relaxation.nbytes
        if g.k == g.n:
            self._offer(part, tree_on(g, g.is_terminal))
            return Bounded()
        v, doubt = _branching_vertex(g, usage)
        if doubt < 0.2 or self._nodes < 4 * TREE_EVERY or self._nodes % TREE_EVERY == 0:
            self._offer(part, fractional_tree(g, part.relaxation.g.root, usage, budget))
        # The two children share one warm start.
        return Bounded(math.ceil(value), int(part.names[v]), part, nbytes // 2, value)

    def _tighten(self, part: _Part, budget: Budget) -> tuple[_Part, float] | None:
        """Bound the node, and rule out edges for its children. None if the bound closes it."""
        g, target = part.g, min(self._incumbent.upper - 1, total_cost(part.g))
        if part.relaxation.exceeds(target, budget):
            return None
        if (dual := part.relaxation.dual(budget)) is None:
            return part, 0.0
        if (slack := target * dual.scale - dual.total) < 0:
            return None
        ruled_out = ~pairs_of(g, ~excluded_arcs(g, dual.root, dual.reduced, slack))
        budget.charge(20 * g.m + 20_000)
        # Rounded down, so that the float is itself a bound.
        return part._replace(ruled_out=ruled_out), float(np.nextafter(dual.total / dual.scale, 0))

    def _offer(self, part: _Part, tree: Ids) -> None:
        if self._elite:
            self._elite.add(part.origin[tree])
        if tree_cost(part.g, tree) < self._incumbent.upper:
            self._incumbent.offer(part.origin[tree])


def search_union(incumbent: Incumbent, budget: Budget) -> None:
    """The exact search for `EliteTrees`."""
    TreeSearch(FlowBound(incumbent, seeks_trees=False), incumbent, Counter()).run(budget)


def _branching_vertex(g: Graph, usage: Reals) -> tuple[int, float]:
    """A non-terminal that the LP half buys and that feeds many, and how far from decided it is."""
    bought, fed = np.bincount(g.to, usage, g.n), np.bincount(g.to[g.twin], usage, g.n)
    doubt = np.minimum(bought, 1 - bought)
    v = int(np.where(g.is_terminal, -np.inf, (doubt + 0.05 * bought) * (1 + fed)).argmax())
    return v, float(doubt[v])
