"""The trees that are left at a node of a search on a `Constrained` problem."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...graph.arborescence import on_pairs, pairs_of, rooted_among, tails
from ...graph.arrays import INF, Flags, Ids, flags, where
from ...graph.constrained import HEAD, Constrained, collecting_arcs
from ...graph.edmonds import reachable
from ...graph.reformulation import Reformulation
from ...heuristics.constrained.prizes import Prizes, prizes_of
from .free import deciding, without_constraints

SHRUNK = 0.8  # a view is built anew once less than this share of its ways is open


class View(NamedTuple):
    """A subgraph, with maps from its vertices and arcs to those of the whole graph.

    It has both arcs of an edge, and the prizes of all its vertices, so that `without_constraints`
    can still read it as an undirected graph with prizes.
    """

    c: Constrained
    prizes: Prizes
    vertices: Ids
    arcs: Ids

    def lowered(self, tree: Ids) -> Ids:
        """The arcs of `tree` that are here."""
        return where(np.isin(self.arcs, tree, kind="table"))

    @property
    def as_part(self) -> Reformulation:
        """For the trees that it has."""
        return Reformulation(self.c, 0, self.arcs.__getitem__, restricts=True)


class Domain:
    """The trees that use only `open` arcs, and hold all `held` vertices.

    A tree collects each prize that it passes, so a prize is decided by its vertex and never by
    closing one of its arcs.
    """

    def __init__(self, c: Constrained, is_open: Flags, held: Flags) -> None:
        self._c, self.open, self.held = c, is_open, held
        self._view: View | None = None
        self._ways = 0

    def decide(self, v: int, kept: bool) -> None:
        a = self._c.a
        arcs = np.arange(a.first[v], a.first[v + 1])
        self.held[v] |= kept
        self.open[arcs] &= kept
        self.open[a.twin[arcs]] &= kept

    def view(self) -> View | None:
        """None if no tree is left."""
        if self._view is None or np.count_nonzero(self.open) < SHRUNK * self._ways:
            self._view = self._narrowed()
        if (view := self._view) is None:
            return None
        held, required = self.held[view.vertices], view.prizes.required
        if not reachable(view.c.a, self.open[view.arcs])[held | required].all():
            return None
        c = deciding(view.c, held, flags(view.c.a.n))
        if not c.turnable:
            c = self.only_open(c, view)
        return view._replace(c=c, prizes=view.prizes._replace(required=held | required))

    def only_open(self, c: Constrained, view: View) -> Constrained:
        """`c`, which is `view` under any weights, without the closed ways."""
        closed = view.prizes.is_way & ~self.open[view.arcs]
        return c._replace(a=c.a._replace(weight=np.where(closed, INF, c.a.weight)))

    def _narrowed(self) -> View | None:
        c, a = self._c, self._c.a
        reached = reachable(a, self.open)
        if (self.held & ~reached).any():
            return None
        self.open &= reached[tails(a)]
        self._ways = int(np.count_nonzero(self.open))
        helpers = where((c.takes[HEAD] == 0) & (a.weight < INF))
        usable = (reached | a.is_terminal)[a.to[helpers]] & reached[a.to[a.twin[helpers]]]
        pairs = pairs_of(a, self.open) | pairs_of(a, helpers[usable])
        if not _touches(c, pairs):
            return None
        part, vertices, arcs = on_pairs(a, pairs)
        by_arc = {name: getattr(c, name).take(arcs, -1) for name in ("takes", "use", "money")}
        by_vertex = {
            name: getattr(c, name).take(vertices, -1) for name in ("ports", "entry", "set_of")
        }
        fields: dict[str, Any] = by_arc | by_vertex
        own = c._replace(a=part, **fields)
        return View(own, prizes_of(own), vertices, arcs)


def freed(c: Constrained, prizes: Prizes) -> Reformulation:
    """`without_constraints`, and without any group that each possible root serves.

    Beside a held vertex such a group would make the form directed, and so its leaves passable.
    """
    a, arcs = c.a, collecting_arcs(c)
    arcs = arcs[np.isin(tails(a)[arcs], a.to[prizes.openings]) & prizes.is_way[arcs]]
    is_idle = np.bincount(a.to[arcs], minlength=a.n) == (len(prizes.openings) or -1)
    rest = rooted_among(a, where(a.is_terminal & ~is_idle), a.root)
    rest = rest._replace(weight=np.where(is_idle[a.to], INF, a.weight))
    how, idle = without_constraints(c._replace(a=rest)), arcs[is_idle[a.to[arcs]]]

    def lift(tree: Ids) -> Ids | None:
        return None if (links := how.lift(tree)) is None else np.append(links, idle)

    return how._replace(lift=lift)


def _touches(c: Constrained, pairs: Flags) -> bool:
    """Whether each terminal is an end of one of `pairs`."""
    touched = flags(c.a.n)
    touched[c.a.tail[pairs]] = touched[c.a.head[pairs]] = True
    return bool(touched[c.a.terminals].all())
