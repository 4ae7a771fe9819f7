"""Solves the LP relaxation of one domain: the simplex method, pricing and separation in turn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..bounds.dual_ascent import Ascent, dual_ascent
from ..graph.arrays import INF, Flags, Ids, Reals, ascending, flags, ids, where
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent
from ..graph.instance import Instance
from ..graph.ties import random_integers
from .cut_lp import CutLP
from .cuts import Cuts, balance_at, distinct, from_ascent, joined, no_cuts, pairs
from .domain import narrowed, whole
from .options import Techniques
from .primal import Heuristics
from .safe_bound import Domain
from .separation import VIOLATION, violated_cuts
from .simplex.program import Status


@dataclass
class Node:
    """A domain, its LP, and an exact lower bound on its trees."""

    domain: Domain
    model: CutLP
    bound: int = 0


def best_root(g: Instance, budget: Budget, tries: int) -> int:
    """Of `tries` terminals, the one with the highest dual-ascent bound."""
    roots = g.terminals[:: max(1, g.k // tries)][:tries]
    return int(
        roots[0] if tries == 1 else max(roots, key=lambda r: dual_ascent(g, r, budget).bound)
    )


def cheap_edges(g: Instance, ascent: Ascent, arcs_per_vertex: float) -> Flags:
    """The edges of the arcs of least reduced cost, and of all saturated ones."""
    count = max(int(min(arcs_per_vertex * g.n, 2 * g.m)), int((ascent.reduced == 0).sum()))
    edges = flags(g.m)
    edges[g.edge[ascending(ascent.reduced)[:count]]] = True
    return edges


def local_cuts(g: Instance, root: int, x: Reals, y: Reals, t: Techniques) -> Cuts:
    """The violated flow balances and cuts of two vertices, which need no flow to find."""
    cuts = no_cuts()
    if t.balance:
        outflow = np.diff(np.append(0, x.cumsum())[g.first])
        cuts = balance_at(where((outflow < y - VIOLATION) & ~g.is_terminal))
    if t.pairs:
        tail = g.to[g.twin]
        arcs = where((x + x[g.twin] > y[g.to] + VIOLATION) & (tail != root) & (g.to != root))
        cuts = joined(cuts, pairs(tail[arcs], g.to[arcs]))
    return cuts


class CutLoop:
    """What all nodes of one instance share."""

    def __init__(
        self, g: Instance, incumbent: Incumbent, budget: Budget, t: Techniques, stats: Counter[str]
    ) -> None:
        self.g, self.incumbent, self.budget, self.techniques = g, incumbent, budget, t
        self.stats = stats
        self._centre, self._lp_work, self._flow_work = np.ones(2 * g.m), 0, 0
        self.heuristics = Heuristics(g, incumbent)
        self.step = int(np.gcd.reduce(g.cost)) if t.integrality else 1

    @property
    def target(self) -> int:
        """The highest cost that a better tree can have."""
        upper = self.incumbent.upper
        return INF if upper >= INF else (upper - 1) // self.step * self.step

    def start(self, root: int, inherited: Cuts | None = None) -> Node:
        """The root node. Its LP has the cuts of a dual ascent, unless it inherits better ones."""
        g, t = self.g, self.techniques
        ascent = dual_ascent(g, root, self.budget, record=True)
        assert ascent.cuts is not None
        node = Node(whole(g, root), CutLP(g, root, t), ascent.bound)
        cuts = from_ascent(ascent.cuts, t.seeding * (g.n + g.m))[0]
        if inherited is not None:
            cuts = joined(inherited, cuts) if t.both else inherited
        if t.balance == 2 or inherited is not None:
            cuts = joined(cuts, balance_at(where(~g.is_terminal)))
        node.model.cuts = cuts = distinct(g, cuts)
        node.model.age = ids(len(cuts.anchor), 0)
        node.model.load(cheap_edges(g, ascent, t.pricing), node.domain)
        return node

    def separate(self, node: Node) -> Cuts:
        """Cuts that the node's LP solution violates; none only if it violates none."""
        model, t = node.model, self.techniques
        core, root, x, y = model.core, model.root, model.x[model.arcs], model.y
        cuts = local_cuts(core, root, x, y, t)
        sinks = where(node.domain.required | (y > 1 - VIOLATION))
        sinks = sinks[sinks != root]
        sinks = sinks[ascending(random_integers(len(sinks), self.stats["rounds"], 1 << 30))]
        sinks = sinks[ascending(~self.g.is_terminal[sinks])]
        if t.steiner_sinks:
            sinks = np.append(sinks, where((y > 0.01) & (y <= 1 - VIOLATION)))
        present = node.domain.allowed[model.arcs]
        if t.inout and self.stats["nodes"] == 0 and self._lp_work > t.few * self._flow_work:
            between = t.inout * self._centre + (1 - t.inout) * model.x
            found = violated_cuts(
                core,
                root,
                between[model.arcs],
                present,
                sinks,
                y,
                self.budget,
                t.creep,
                t.nesting,
                t.mode,
            )
            self._centre = between
            if len(found.anchor):
                return distinct(self.g, joined(cuts, found))
        for creep in (t.creep, 0.0) if t.creep else (0.0,):
            found = violated_cuts(
                core, root, x, present, sinks, y, self.budget, creep, t.nesting, t.mode
            )
            cuts = joined(cuts, found)
            if len(cuts.anchor):
                break
        return distinct(self.g, cuts)

    def rounds(self, node: Node) -> Iterator[None]:
        """Tighten `node`, and yield whenever its LP is solved over all columns.

        Ends when no cut is violated, the bound passes the target, or the budget ends.
        """
        g, model, t, budget = self.g, node.model, self.techniques, self.budget
        model.restrict(node.domain)
        cutoff = True
        while node.bound <= self.target and not budget.exhausted:
            if model.memory > budget.memory:
                raise MemoryError
            self._lp_work -= budget.work
            status = model.solve(budget, self.target if cutoff else INF)
            self._lp_work += budget.work
            self.stats.update(rounds=1, pivots=model.lp.pivots)
            bound = model.bound(node.domain)
            budget.charge(20_000 + 20 * g.m + len(model.cuts.vertex))
            node.bound = max(node.bound, min(INF, -(-bound.cost // self.step) * self.step))
            if t.verbose:
                print(
                    status.name,
                    f"{self.incumbent.upper - bound.value / bound.scale:.2f}",
                    model.lp.m,
                    model.lp.n,
                    len(model.lp.rows.column),
                    model.lp.pivots,
                    node.domain.allowed.sum(),
                    f"{budget.work / 1e8:.2f}",
                )
            if node.bound > self.target or status is Status.STOPPED:
                return
            missing = model.missing_edges(bound, node.domain)
            if t.fixing:
                node.domain = narrowed(g, model.root, node.domain, bound, self.target)
                model.restrict(node.domain)
            if status is Status.OPTIMAL and not len(missing):
                yield
            self._flow_work -= budget.work
            cuts = self.separate(node) if status is Status.OPTIMAL else no_cuts()
            self._flow_work += budget.work
            if not len(missing) and not len(cuts.anchor):
                if status is not Status.CUT_OFF:
                    return
                cutoff = False  # rounding has kept the exact bound below the LP's
            model.retire(t.age)
            if len(missing):
                edges = model.edges.copy()
                edges[missing[: g.n]] = True
                model.load(edges, node.domain)
            model.add(cuts)
