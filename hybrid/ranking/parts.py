"""Lawler's partition: a set of trees, and how to split it round one tree.

Each function that splits a part returns disjoint parts. Together they hold every tree of the part
that has no idle leaf, other than the tree that it is split round.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Flags, Ids, flags, ids, where
from ...graph.rooted import root_tree
from ...graph.spanning import components, spanning_forest
from ..variants.kinds.variant import Tree
from .space import Space


class Part(NamedTuple):
    """The trees that keep all of these decisions."""

    forced: Ids = ids(0)  # edges
    forbidden: Ids = ids(0)  # edges, the latest decision last
    required: Ids = ids(0)  # vertices
    barred: Ids = ids(0)  # vertices
    some_of: Ids | None = None  # vertices, of which a tree holds at least one

    def holds(self, space: Space, tree: Tree) -> bool:
        used, held = flags(space.g.m), space.holds(tree)
        used[tree.edges] = True
        return bool(
            not used[self.forbidden].any()
            and used[self.forced].all()
            and held[self.required].all()
            and not held[self.barred].any()
            and (self.some_of is None or held[self.some_of].any())
        )

    def pinned(self, space: Space) -> Ids:
        """The vertices that its decisions put into every tree."""
        return np.union1d(self.required, space.ends(self.forced))


def _with(first: Ids, more: Ids | int) -> Ids:
    return np.append(first, more).astype(np.int32)


def propagated(space: Space, part: Part, usable: Flags) -> tuple[Part, Flags] | None:
    """`part` with the edges that its decisions force, and those of `usable` that are left to it.

    None if it plainly has no tree. An edge goes if it would close a cycle, or be a second arc into
    a vertex. A forced path that ends where no leaf may be must go on, perhaps in one way only.
    """
    g, usable = space.g, usable.copy()
    usable[part.forbidden] = False
    if len(part.barred):
        usable &= ~(np.isin(g.tail, part.barred) | np.isin(g.head, part.barred))
    forced = np.unique(part.forced)
    while True:
        tail, head = g.tail[forced], g.head[forced]
        if not usable[forced].all() or len(spanning_forest(g.n, tail, head)) < len(forced):
            return None
        piece, free = components(g.n, tail, head), where(usable)
        useless = piece[g.tail[free]] == piece[g.head[free]]
        if space.problem.directed:
            entering = np.bincount(head, minlength=g.n)
            if entering.max(initial=0) > 1:
                return None
            useless |= entering[g.head[free]] > 0
        usable[free[useless]] = False
        degree, more = np.bincount(np.append(tail, head), minlength=g.n), []
        for v in where((degree == 1) & ~space.is_wanted & ~space.is_member).tolist():
            while degree[v] == 1 and not (space.is_wanted[v] or space.is_member[v]):
                ways = space.edges_at(v)
                if len(ways := ways[usable[ways]]) > 1:
                    break
                if len(ways) == 0:
                    return None
                more.append(e := int(ways[0]))
                usable[e] = False
                degree[[g.tail[e], g.head[e]]] += 1
                v = int(g.tail[e] + g.head[e]) - v
        forced = _with(forced, np.array(more, np.int32))
        usable[forced] = True
        if not more:
            return part._replace(forced=forced), usable


def _first_missing(part: Part, edges: Ids) -> Iterator[Part]:
    """The trees that lack one of `edges`, by the first that they lack."""
    edges = edges[~np.isin(edges, part.forced)]
    forced, count = _with(part.forced, edges), len(part.forced)
    for at, e in enumerate(edges.tolist()):
        yield part._replace(forced=forced[: count + at], forbidden=_with(part.forbidden, e))


def _first_used(part: Part, edges: Ids) -> Iterator[Part]:
    """The trees that use one of `edges`, by the first that they use."""
    forbidden, count = _with(part.forbidden, edges), len(part.forbidden)
    for at, e in enumerate(edges.tolist()):
        yield part._replace(forced=_with(part.forced, e), forbidden=forbidden[: count + at])


def _in_preorder(space: Space, tree: Tree, starts: Ids) -> Ids:
    """The edges, depth first. So the first few of them have at most one loose end."""
    g, order = space.g, [ids(0)]
    used, left = flags(g.m), flags(g.n)
    used[tree.edges] = left[space.ends(tree.edges)] = True
    while len(starts := starts[left[starts]]):
        hung = root_tree(g, used, int(starts[0]))
        order.append(hung.up[hung.order[1:]])
        left[hung.order] = False
    return np.concatenate(order)


def anchor_of(space: Space, tree: Tree) -> int:
    """The vertex of `tree` that other good trees are most likely to hold."""
    worth = space.prize[tree.vertices] + space.is_member[tree.vertices]
    return int(tree.vertices[worth.argmax()])


def round_tree(space: Space, part: Part, tree: Tree, usable: Flags) -> Iterator[Part]:
    """Split `part` round its `tree`, which may have idle leaves where the part pins them."""
    if space.has_cycles:
        yield from _round_vertices(space, part, tree)
        return
    idle = space.idle_leaves(tree)
    loose = idle[~space.is_member[idle] & np.isin(idle, space.ends(part.forced))]
    if len(loose):
        yield from _going_on(space, part, int(loose[0]), usable)
        return
    if not (len(space.problem.required) or len(part.required)):
        anchor = anchor_of(space, tree)
        yield part._replace(barred=_with(part.barred, anchor))
        part = part._replace(required=ids(1, anchor))
    starts = np.concatenate([space.problem.required, part.required])
    edges = space.named(_in_preorder(space, tree, starts))
    for v in np.setdiff1d(tree.vertices, np.append(space.ends(edges), starts)).tolist():
        yield part._replace(barred=_with(part.barred, v))  # a tree of one vertex, in a forest
        part = part._replace(required=_with(part.required, v))
    yield from _first_missing(part, edges)
    # What is left are the trees that hold all of this one, and more.
    part, held = part._replace(forced=np.union1d(part.forced, edges)), space.holds(tree)
    if len(idle):
        yield from _going_on(space, part, int(idle[0]), usable)
        return
    if len(prized := where(space.is_prized & ~held)):  # a new leaf needs a prize
        yield part._replace(some_of=prized)
    if len(tree.vertices) > len(edges) + 1 + space.problem.opens_trees:
        # Without a new leaf, a forest can only gain a path between two of its trees.
        touching = usable & (held[space.g.tail] | held[space.g.head])
        touching[edges] = False
        part = part._replace(barred=np.union1d(part.barred, prized))
        yield from _first_used(part, space.named(where(touching)))


def _round_vertices(space: Space, part: Part, tree: Tree) -> Iterator[Part]:
    """The subgraphs that lack a vertex of `tree`, by the first that they lack, or have more."""
    order = np.setdiff1d(tree.vertices, np.append(space.problem.required, part.required))
    required, count = _with(part.required, order), len(part.required)
    for at, v in enumerate(order.tolist()):
        yield part._replace(required=required[: count + at], barred=_with(part.barred, v))
    yield part._replace(required=required, some_of=where(~space.holds(tree)))


def _going_on(space: Space, part: Part, end: int, usable: Flags) -> Iterator[Part]:
    """The trees in which a forced path goes on from `end`, towards somewhere that it may stop."""
    g, forced = space.g, part.forced
    piece = components(g.n, g.tail[forced], g.head[forced])
    is_behind = piece == piece[end]
    beyond = where(usable & ~is_behind[g.tail] & ~is_behind[g.head])
    region, is_goal = components(g.n, g.tail[beyond], g.head[beyond]), flags(g.n)
    is_goal[region[space.is_wanted | space.is_member]] = is_goal[region[part.pinned(space)]] = True
    ways = space.named(space.edges_at(end))
    others = g.tail[ways] + g.head[ways] - end
    return _first_used(part, ways[usable[ways] & ~is_behind[others] & is_goal[region[others]]])


def with_forced_edges(space: Space, part: Part, tree: Tree) -> Tree:
    """`tree` with all forced edges, in place of those of its own that would close cycles."""
    edges = _with(part.forced, np.setdiff1d(tree.edges, part.forced))
    kept = edges[spanning_forest(space.g.n, space.g.tail[edges], space.g.head[edges])]
    return Tree(np.sort(kept), tree.vertices)


def round_cycle(space: Space, part: Part, tree: Tree) -> Iterator[Part]:
    """Split `part` round a `tree` that joins the ends of a forced edge by another path.

    No tree of the part holds all of that path.
    """
    g, used = space.g, flags(space.g.m)
    used[tree.edges] = True
    missing = part.forced[~used[part.forced]][0]
    hung, path, v = root_tree(g, used, int(g.tail[missing])), [], int(g.head[missing])
    while hung.up[v] != NONE:
        path.append(hung.up[v])
        v = hung.parent[v]
    assert v == g.tail[missing]
    return _first_missing(part, np.array(path, np.int32))
