"""Better forests from the solver of single trees, with one call for any number of trees.

Divide the graph into *regions* that split no set, drop the edges between them, and merge one
terminal of each region into a common root. A tree of that graph is one tree for each region.
"""

from __future__ import annotations

import numpy as np

from ....graph.arborescence import rooted_among, tails
from ....graph.arrays import INF, NONE, Ids, ids, where
from ....graph.constrained import ANY_DEGREE, Constrained, arcs_of, narrowed
from ....graph.incumbent import Incumbent
from ....graph.instance import Instance
from ....graph.paths import voronoi
from ....graph.reformulation import Reformulation
from ....graph.spanning import components
from ....heuristics.constrained.forest_pruning import pruned_forest
from ....heuristics.construction import restart_tree
from ....reductions.constrained.free import without_constraints
from .attempt import Attempt


def _parts(c: Constrained, arcs: Ids) -> Ids:
    """Per vertex: its component under `arcs`, without the root."""
    a = c.a
    arcs = arcs[tails(a)[arcs] != a.root]
    return components(a.n, tails(a)[arcs], a.to[arcs])


def whole_regions(c: Constrained) -> Ids:
    """Per vertex: its region, if these are as large as they can be."""
    return _parts(c, where(c.a.weight < INF))


def regions_around(c: Constrained, forest: Ids) -> Ids:
    """Per vertex: the nearest tree of `forest`, or NONE."""
    nearest = voronoi(c.a, c.a.to[forest]).base
    return np.where(nearest == NONE, np.int32(NONE), _parts(c, forest)[nearest])


def one_tree_each(c: Constrained, region: Ids) -> Reformulation:
    """The problem of a tree in each region. Of the limits on degree, only leaves are left."""
    a, members, tail = c.a, where(c.set_of != NONE), tails(c.a)
    roots = members[np.unique(region[members], return_index=True)[1]]
    image, ports = np.arange(a.n, dtype=np.int32), c.ports.copy()
    image[roots], ports[a.root] = a.root, ANY_DEGREE
    inside = np.isin(region[tail], region[roots]) & (region[tail] == region[a.to])
    inside = where(inside & (a.weight < INF) & (tail != a.root))
    arcs = arcs_of(c).chosen(inside)
    arcs = arcs._replace(tail=image[arcs.tail], head=image[arcs.head])
    merged = rooted_among(a, np.unique(image[members]), a.root)
    whole = c._replace(a=merged, ports=ports, set_of=ids(a.n, NONE))
    single, origin, _ = narrowed(whole, arcs)
    how = without_constraints(single)

    def lift(tree: Ids) -> Ids:
        return pruned_forest(c, a.edge[inside[origin[how.lift(tree)]]])

    return Reformulation(how.form, how.offset, lift, restricts=True)


def regrow(attempt: Attempt, region: Ids, work: float) -> int:
    """Offer what `work` finds in these regions. Returns a lower bound on one tree for each."""
    how, incumbent = one_tree_each(attempt.c, region), attempt.incumbent
    attempt.context.charge(60 * attempt.c.a.m)
    # It is not linked, since a tree that is dearer than the best forest may be pruned to a better.
    own, seen = Incumbent(how.form), [INF]

    def pass_on() -> None:
        if own.tree is not None and own.tree_cost < seen[0]:
            seen[0] = own.tree_cost
            if (forest := how.lift(own.tree)) is not None and incumbent.admits(forest):
                incumbent.offer(forest)

    own.listeners.append(pass_on)
    if isinstance(how.form, Instance) and not attempt.over:  # the solver would reduce first
        own.offer(restart_tree(how.form, 0, attempt.context))
    if not attempt.over:
        with attempt.context.alone(work) as part:
            attempt.solve(own, part, attempt.quiet)
    own.check()
    return own.lower + how.offset if own.proof.exact and own.lower < INF else 0
