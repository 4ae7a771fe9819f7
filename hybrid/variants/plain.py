"""Turns a problem into the instance that engines take, and their trees back into its edges.

Zero edges are contracted, loops and the dearer of parallel edges go, and only what the terminals
can reach stays. Leaves, and so groups, become tolls on edges.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Ids, ascending, flags, ids, where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance, build
from ...graph.spanning import components, spanning_forest, tidy_tree
from ...heuristics.shortest_path_heuristic import shortest_path_tree
from ..model.problem import Problem
from ..model.trimming import trimmed
from .kinds.variant import Draft, Tree, Variant
from .tolls import charge_tolls
from .transformed import Infeasible, Transformed, reason_for

if TYPE_CHECKING:
    from .start import Start


class PlainForm(Transformed):
    """`form` is simple and connected, with positive costs. It may have under two terminals."""

    form: Instance
    image: Ids

    def __init__(self, problem: Problem, variants: list[Variant], draft: Draft) -> None:
        if len(draft.leaves) and not charge_tolls(draft):
            raise Infeasible([], reason_for(variants))
        if draft.is_cut and not len(draft.leaves):
            part = components(draft.n, draft.tail, draft.head)
            draft.usable = np.isin(part, part[draft.terminals[:1]])
            if not draft.usable[draft.terminals].all():
                raise Infeasible([], reason_for(variants))
        super().__init__(problem, variants, draft)
        self._free, image, n = _contracted(problem, draft)  # a spanning forest of the zero edges
        tail, head = image[draft.tail], image[draft.head]
        # Per edge of the instance: the problem's edge, or `problem.m` or more for a helper edge.
        self.edge_origin = origin = _cheapest_of_parallels(n, tail, head, draft.cost)
        columns = tail[origin], head[origin], draft.cost[origin]
        self.form = build(n, *columns, image[draft.terminals])
        self._leaves = image[draft.leaves]
        self.image = image[: problem.n]
        if problem.rank is not None:
            self.rank = _carried_rank(problem.rank, self.image, n)

    def settle(self, incumbent: Incumbent[Instance]) -> str | None:
        if self.form.k >= 2:
            return None
        incumbent.offer(ids(0))
        incumbent.close(Proof("trivial"))
        return "no edge of positive weight is needed"

    def rescue(self, incumbent: Incumbent[Instance]) -> None:
        tree = shortest_path_tree(self.form, int(self.form.terminals[0]), Budget())
        assert tree is not None
        incumbent.offer(tree)

    def lift(self, tree: Ids) -> Tree:
        problem, draft = self.problem, self._draft
        edges = self.edge_origin[self._without_short_cuts(tree) if len(self._leaves) else tree]
        if len(self._free):
            edges = np.concatenate([edges, self._free])
            columns = draft.tail[edges], draft.head[edges], draft.cost[edges]
            whole = build(draft.n, *columns, draft.terminals)
            edges = edges[tidy_tree(whole, np.arange(len(edges), dtype=np.int32))]
        used = flags(draft.n)
        used[draft.terminals] = used[draft.tail[edges]] = used[draft.head[edges]] = True
        edges, vertices = np.sort(edges[edges < problem.m]), where(used[: problem.n])
        has_helpers = draft.n > problem.n
        return (
            Tree(*trimmed(problem, edges)) if has_helpers and len(edges) else Tree(edges, vertices)
        )

    def lowered(self, start: Start) -> Ids:
        """The instance's edges between the start's vertices, helper edges included."""
        g = self.form
        inside = g.is_terminal.copy()
        images = self.image[start.vertices]
        inside[images[images != NONE]] = True
        return where(inside[g.tail] & inside[g.head])

    def _without_short_cuts(self, tree: Ids) -> Ids:
        """`tree`, or one that stays close to it but passes through no leaf.

        Only a tree that is not optimal can need this.
        """
        g, is_leaf = self.form, flags(self.form.n)
        is_leaf[self._leaves] = True
        ends = np.append(g.tail[tree], g.head[tree])
        if is_leaf[ends].sum() == len(self._leaves):
            return tree
        cost = g.cost.copy()
        cost[tree[~(is_leaf[g.tail[tree]] | is_leaf[g.head[tree]])]] = 0
        weight = cost[g.edge]
        weight[is_leaf[g.to[g.twin]]] = INF
        repaired = shortest_path_tree(g, int(ends[~is_leaf[ends]][0]), Budget(), weight)
        assert repaired is not None
        return repaired


def _contracted(problem: Problem, draft: Draft) -> tuple[Ids, Ids, int]:
    """A spanning forest of the usable zero edges, each vertex's new number, and their count."""
    usable = draft.usable
    free = where((draft.cost == 0) & usable[draft.tail])
    if len(free):
        if problem.unrounded is not None:  # some may be free only after rounding
            free = free[ascending(problem.unrounded[free])]
        free = free[spanning_forest(draft.n, draft.tail[free], draft.head[free])]
        leader = components(draft.n, draft.tail[free], draft.head[free])
        usable = usable & (leader == np.arange(draft.n))
    kept = where(usable)
    image = ids(draft.n, NONE)
    image[kept] = np.arange(len(kept))
    return free, image[leader] if len(free) else image, len(kept)


def _cheapest_of_parallels(n: int, tail: Ids, head: Ids, cost: Costs) -> Ids:
    """The edges that stay, ascending: the first of the cheapest between each two vertices."""
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    edges = where((low != high) & (low != NONE))
    pair = (low.astype(np.int64) * n + high)[edges]
    ordered = np.sort(pair)
    is_first = np.ones(len(pair), np.bool_)
    is_first[1:] = ordered[1:] != ordered[:-1]
    if is_first.all():
        return edges
    order = ascending(cost[edges])
    return np.sort(edges[order[ascending(pair[order])][is_first]])


def _carried_rank(rank: Ids, image: Ids, n: int) -> Ids:
    """Merged vertices go when the last of them would, and helper vertices after all others."""
    latest = ids(n, NONE)
    np.maximum.at(latest, image[image != NONE], rank[image != NONE])
    latest[latest == NONE] = len(rank)
    return ascending(ascending(latest))
