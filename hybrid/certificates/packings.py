"""Plans for packings, and the choice of those that close a case or delete enough of it.

Checking a packing is far dearer than finding one, so most are thrown away.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ...graph.arborescence import Arborescence, tails
from ...graph.arrays import INF, NONE, Costs, Ids
from ...heuristics.shortest_path_heuristic import shortest_path_tree
from ...reductions.rules.reduced_costs import excluded_arcs
from .compiled import write_packing
from .draft import Draft
from .view import View

# A packing is written at once if it leaves at most this share of the edges. Levels take far more
# text than an ascent. For want of better, the last share will do.
WORTHWHILE, WORTHWHILE_LEVELS, PROGRESS = 0.6, 0.4, 0.9
PAIRS_PER_LINE = 50
FEW_EDGES = 60  # up to so many, the checker is as quick as the kernels

Steps: TypeAlias = Iterator[tuple[str, list[int]]]


class Plan(NamedTuple):
    """A packing on a view, not yet written."""

    view: View
    root: int  # a vertex of the case, or NONE if the tree may start at several
    scale: int
    total: int
    left: Costs  # per arc
    steps: Callable[[], Steps]

    @property
    def bound(self) -> int:
        """About what it shows of the case."""
        return self.view.base - (-self.total << self.view.shift) // self.scale

    @property
    def gap(self) -> float:
        """How far it is from closing the view; negative if it does."""
        return ((self.view.target - 1) * self.scale - self.total + 0.5) / self.scale

    def survivors(self) -> float:
        """The share of the case's arcs that its `bound` step would leave."""
        view, g = self.view, self.view.g
        if self.gap < 0:
            return 0.0
        slack = min((view.target - 1) * self.scale - self.total, INF >> 3)
        root = g.root if isinstance(g, Arborescence) else self.root
        used, real = ~excluded_arcs(g, root, self.left, slack), view.real_arcs
        used = used if view.directed else used | used[g.twin]
        return float(used[real].mean()) if real.any() else 1.0


def in_lines(name: str, view: View, vertices: Ids | Costs, amounts: Costs) -> Steps:
    """Steps that list vertices, each with an amount."""
    pairs = zip(view.names[vertices].tolist(), amounts.tolist(), strict=True)
    numbers = [x for v, amount in pairs for x in (v, amount << view.shift)]
    for at in range(0, len(numbers), 2 * PAIRS_PER_LINE):
        yield name, numbers[at : at + 2 * PAIRS_PER_LINE]


def levels(view: View, anchor: Ids, vertex: Ids, height: Costs) -> Steps:
    """One step for each anchor, with the sum of the heights that it gives each vertex."""
    n = view.g.n
    pairs, place = np.unique(anchor.astype(np.int64) * n + vertex, return_inverse=True)
    heights = np.zeros(len(pairs), np.int64)
    np.add.at(heights, place, height)
    anchors, first = np.unique(pairs // n, return_index=True)
    for at, span in enumerate(map(slice, first, [*first[1:], None])):
        yield levels_step(view, anchors[at], pairs[span] % n, heights[span])


def levels_step(view: View, anchor: int, vertices: Costs, heights: Costs) -> tuple[str, list[int]]:
    numbers = np.column_stack([view.names[vertices], heights]).ravel().tolist()
    if view.shift:
        numbers[1::2] = [height << view.shift for height in numbers[1::2]]
    return "levels", [int(view.names[anchor]), *numbers]


def write(draft: Draft, plan: Plan) -> None:
    """Write `plan`, or as much of it as there is time for."""
    root = 0 if plan.root == NONE else int(plan.view.names[plan.root])
    root, steps = root if root in draft.case.terminals else 0, plan.steps()
    if draft.target < draft.case.aside:
        draft.write("aim", draft.target)
    if plan.view.g.m > FEW_EDGES and not (plan.view.shift or draft.overdue):
        if write_packing(draft, root, plan.scale, listed := list(steps)):
            return
        steps = iter(listed)
    draft.start_packing(root, plan.scale)
    for name, numbers in steps:
        if draft.overdue:
            draft.write("settle")
            break
        draft.write(name, *numbers)
    draft.finish_packing()


def write_if_useful(draft: Draft, plan: Plan) -> None:
    """Write a packing that deletes a fair part of the case, or raises the bound of the whole."""
    if plan.survivors() < PROGRESS or (draft.in_trunk and plan.bound > draft.lower):
        write(draft, plan)


def after_looking_for_trees(draft: Draft, plan: Plan) -> Plan:
    """Lower the target if the packing leads to a tree below it. No proof could reach it then."""
    view, case = plan.view, draft.case
    g = view.g if view.real == view.g.n else view.rooted(plan.root)
    steering = np.where(g.weight < INF, np.minimum(plan.left // plan.scale, INF >> 8), 0) + g.weight
    tree = shortest_path_tree(g, plan.root, draft.budget, steering)
    if tree is None:
        return plan
    ends = (tails(g), g.to) if isinstance(g, Arborescence) else (g.tail, g.head)
    tail, head = (end[tree][ends[1][tree] < view.real] for end in ends)
    pairs = list(zip(view.names[tail].tolist(), view.names[head].tolist(), strict=True))
    links = [(u, v) for u, v in pairs if u]
    held = {v for pair in pairs for v in pair if v}
    # Since the view was made, a `bound` may have deleted arcs and made terminals of prizes.
    is_tree = len(links) == len(held) - 1 and case.terminals <= held
    if is_tree and all(v in case.out[u] for u, v in links):
        cost = sum(case.out[u][v] for u, v in links) + sum(case.weights.get(v, 0) for v in held)
        draft.cheapest = min(draft.cheapest, case.spent + cost)
    return plan._replace(view=view._replace(goal=draft.target))
