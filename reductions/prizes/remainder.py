"""What reductions leave of a prize problem, and the way back from its trees."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Flags, Ids, flags, ids, where
from ...graph.incumbent import Incumbent
from ...graph.instance import build
from ...graph.network import Network, feasible_root, held_by
from ...graph.prize_graph import PrizeGraph, tree_of, vertices_of
from ...graph.spanning import singletons
from ...heuristics.prizes.pruning import Tree, tree_on
from .edits import Edits, edits_of, follow, rebuild


class Source(NamedTuple):
    """A problem, and its network before any reduction. They have the same vertices."""

    g: PrizeGraph
    net: Network
    link: Ids  # per arc that is present: its link in `g`
    total: int  # of the prizes. A tree's cost and its worth add up to this


def source_of(g: PrizeGraph) -> Source:
    links = where(g.tail != g.head)
    plain = build(g.n, g.tail[links], g.head[links], g.cost[links], ())
    absent = g.leaf[plain.to[plain.twin]]
    may_root = ~g.leaf
    if g.directed:
        absent |= plain.to == plain.tail[plain.edge]
        if g.root != NONE:
            may_root &= np.arange(g.n) == g.root
    arcs = plain.first, plain.to, plain.twin, np.where(absent, INF, plain.weight)
    raw = Network(g.n, g.directed, g.value, g.required, may_root, *arcs, ids(0))
    net, image = rebuild(Edits(raw, singletons(g.n + len(plain.to)), -INF))
    kept, link = where(image[g.n :] != NONE), ids(len(net.to), NONE)
    link[image[g.n + kept] - g.n] = links[plain.edge[kept]]
    return Source(g, net, link, int(np.maximum(g.value, 0).sum()))


class Remainder(NamedTuple):
    """A network whose trees are trees of the source, of the same worth.

    An undirected tree is known by its vertices, so only a directed remainder follows its arcs.
    """

    net: Network
    members: Ids  # the source's elements that have not been deleted, ascending
    owners: Ids  # per member: the element of `net` that it is a part of
    ceiling: int = INF  # none of its trees that beats the best known is worth more
    reduced_for: int | None = None  # the floor under which the reductions gave up on it

    @classmethod
    def whole(cls, source: Source) -> Remainder:
        net = source.net
        members = singletons(net.n + net.directed * len(net.to))
        return cls(net, members, members)

    @property
    def size(self) -> int:
        return self.net.n + len(self.net.pairs)

    @property
    def bare(self) -> Flags:
        """The vertices of a directed network that stand for one of the source, and nothing else."""
        n = self.net.n
        if not self.net.directed:
            return flags(n)
        return np.bincount(self.owners[self.owners < n], minlength=n) == 1

    def after(self, e: Edits, renumber: bool = False) -> Remainder:
        net, image = rebuild(e, renumber)
        owners = ids(len(self.owners))
        follow(e, image, self.owners, owners)
        kept = owners != NONE
        return Remainder(net, self.members[kept], owners[kept], self.ceiling)

    def capped(self, ceiling: int) -> Remainder:
        return self._replace(ceiling=min(self.ceiling, ceiling))

    def with_net(self, net: Network) -> Remainder:
        """The same elements under stricter rules."""
        return self._replace(net=net, reduced_for=None)

    def within(self, vertices: Flags) -> Remainder:
        """The same on `vertices` only, and on the required ones."""
        e = edits_of(self.net, -INF)
        e.owner[: self.net.n][~(vertices | self.net.required)] = NONE
        return self.after(e)


class BestTree:
    """The incumbent, in the terms of remainders."""

    def __init__(self, source: Source, incumbent: Incumbent[PrizeGraph]) -> None:
        self.source, self.incumbent = source, incumbent

    @property
    def floor(self) -> int:
        """The worth to beat."""
        upper = self.incumbent.upper
        return -INF if upper >= INF else self.source.total - upper

    def closes(self, r: Remainder) -> bool:
        """Whether `r` is known to have no better tree."""
        return r.ceiling <= self.floor

    def vertices_in(self, r: Remainder) -> Flags:
        """The vertices of `r` that have a part in the best tree."""
        g, liked = self.source.g, flags(r.net.n)
        if (tree := self.incumbent.tree) is not None:
            count = r.members.searchsorted(np.int32(g.n))
            owners = r.owners[:count][vertices_of(g, tree)[r.members[:count]]]
            liked[owners[owners < r.net.n]] = True
        return liked

    def arcs_in_source(self) -> Flags:
        """The arcs of the source's network whose links the best tree has."""
        used = flags(self.source.g.m + 1)  # the last is for NONE
        if (tree := self.incumbent.tree) is not None:
            used[tree[1:]] = True
        return used[self.source.link]

    def arcs_in(self, r: Remainder) -> Flags:
        """The arcs of a directed `r` that have a part in the best tree."""
        n, liked = self.source.g.n, flags(r.net.n + len(r.net.to))
        count = r.members.searchsorted(np.int32(n))
        liked[r.owners[count:][self.arcs_in_source()[r.members[count:] - n]]] = True
        return liked[r.net.n :]

    def offer(self, r: Remainder, tree: Tree) -> None:
        """Lift `tree`, if it is better."""
        if (lifted := self.lifted(r, tree)) is not None:
            self.incumbent.offer(lifted)

    def lifted(self, r: Remainder, tree: Tree) -> Ids | None:
        """`tree` as one of the whole problem; None unless it is better than the best."""
        if tree.worth <= self.floor:
            return None
        net, arcs = self.source.net, tree.links[1:]
        if r.net is net:
            return tree_of(tree.links[0], self.source.link[arcs])
        used = np.append(held_by(r.net, tree.links), flags(len(r.net.to)))
        used[r.net.n + arcs] = True
        if not net.directed:
            used[r.net.n + r.net.twin[arcs]] = True
        parts = flags(net.n + net.directed * len(net.to))
        parts[r.members[used[r.owners]]] = True
        held = parts[: net.n]
        if net.directed:
            held[net.to[parts[net.n :]]] = True  # a bare vertex comes with any arc into it
            # Every arc here is paid for, so any tree that spans them will do.
            net = net._replace(weight=np.where(parts[net.n :], net.weight, INF))
            root = feasible_root(net._replace(required=held, may_root=held & net.may_root))
        else:
            root = int((held & net.may_root).argmax())
        lifted = tree_on(net, held, root)
        if lifted.worth < tree.worth:
            raise AssertionError("a tree lost worth on its way back through the reductions")
        return tree_of(lifted.links[0], self.source.link[lifted.links[1:]])

    def offer_single_vertex(self, r: Remainder) -> None:
        net, required = r.net, np.count_nonzero(r.net.required)
        if required <= 1 and len(alone := where(net.may_root & (net.required == required))):
            v = alone[net.value[alone].argmax()]
            self.offer(r, Tree(int(net.value[v]), ids(1, v)))

    def offer_leaves_alone(self) -> None:
        """Try the trees that no network has: one leaf-only vertex, or an edge between two."""
        g = self.source.g
        if not g.leaf.any():
            return
        required = np.count_nonzero(g.required)
        if len(alone := where(g.leaf & (g.required == required))):
            self.incumbent.offer(tree_of(alone[g.value[alone].argmax()]))
        covered = g.required[g.tail].astype(np.int32) + g.required[g.head] == required
        edges = where(g.leaf[g.tail] & g.leaf[g.head] & (g.tail != g.head) & covered)
        if len(edges) and not g.directed:
            e = edges[(g.value[g.tail] + g.value[g.head] - g.cost)[edges].argmax()]
            self.incumbent.offer(tree_of(g.tail[e], [e]))
