"""Carries the solver's hints over to the prover's cases, whose vertices have other numbers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...bounds.dual_solution import DualSolution
from ...graph.arrays import INF, NONE, Costs, Ids, ascending, costs, ids, where
from ...graph.context import Context
from ...graph.hints import Hint, Hints
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.paths import voronoi
from ...mip.cut_model import engine
from ...mip.cut_model.cuts import Cuts
from ...mip.node_queue import Decisions
from .chains import Chains, chains_of
from .checker import Case
from .view import View

KNOWN_SHARE = 0.6  # a hint serves a case if it speaks of this share of its vertices


def _branch_and_cut(incumbent: Incumbent, context: Context) -> None:
    engine.solve(incumbent.instance, incumbent, context)


def _preimages(image: Ids, theirs: Ids) -> tuple[Ids, Costs]:
    """In a row, all our vertices with each of `theirs` for their image; and how many each has."""
    order = ascending(image + 1)
    first, last = (image[order].searchsorted(theirs, side) for side in ("left", "right"))
    count = last - first
    return order[np.arange(count.sum()) + (last - count.cumsum()).repeat(count)], count


class Handover:
    """`image` has, for each vertex of the problem, the solver's. Duals and cuts serve just once.

    `solve` is the solver itself, which finds the optimum that a block is to show.
    """

    def __init__(
        self,
        hints: Hints | None = None,
        image: Ids | None = None,
        solve: Callable[[Incumbent, Context], object] = _branch_and_cut,
    ) -> None:
        self.solve, self.hints = solve, hints
        self._hints: dict[str, Hint] = {}
        for kind, (_, hint) in (hints.kept if hints and image is not None else {}).items():
            by_name = np.append(NONE, np.append(hint.image, NONE)[image]).astype(np.int32)
            self._hints[kind] = hint._replace(image=by_name)
        self._cost = hints.whole.upper if hints and hints.whole else 0  # in the solver's unit
        self.used: set[str] = set()

    def _fitted(self, kind: str, view: View) -> tuple[Hint, Ids, Ids, int] | None:
        """The hint; per vertex, the solver's own or nearest; per vertex of the solver's, one of
        ours; and our root.
        """
        hint, g = self._hints.get(kind), view.g
        if hint is None or kind in self.used or not isinstance(g, Instance) or view.shift:
            return None
        image = np.append(hint.image, NONE)[np.minimum(view.names, len(hint.image))]
        known = where(image != NONE)
        if len(np.unique(image[known])) < KNOWN_SHARE * g.n:
            return None
        ours, terminals = ids(max(hint.image.max(), hint.terminals.max()) + 2, NONE), g.terminals
        ours[image[known]] = known
        ours[image[terminals]] = terminals
        if (root := int(ours[hint.value[0]])) == NONE or not g.is_terminal[root]:
            return None
        self.used.add(kind)
        return hint, np.append(image, NONE)[voronoi(g, known).base], ours, root

    def dual(self, view: View) -> DualSolution | None:
        """The solver's potentials. They need not be feasible here, and lack reduced costs."""
        if (fitted := self._fitted("dual", view)) is None:
            return None
        (hint, image, ours, root), g = fitted, view.g
        dual, terminals = hint.value[1], ours[hint.terminals]
        columns = where((terminals != NONE) & g.is_terminal[terminals])
        potential = costs((g.n, g.k), 0)
        potential[:, np.searchsorted(g.terminals, terminals[columns])] = dual.potential[
            np.ix_(image, columns)
        ]
        return dual._replace(root=root, potential=potential)

    def root(self, case: Case) -> int:
        """The prize from which the solver hung its flows, or 0."""
        hint = self._hints.get("chains")
        names = where(hint.image == hint.value[0]).tolist() if hint else []
        return min(case.weights.keys() & names, key=case.weights.__getitem__, default=0)

    def chains(self, view: View, goal: int) -> Chains | None:
        """The solver's dual solution for prizes. `goal` is its tree's cost in the proof's unit."""
        hint = self._hints.get("chains")
        if hint is None or "chains" in self.used or not 0 < self._cost < INF or goal >= 1 << 900:
            return None
        g, names = view.g, view.names[: view.real]
        image = np.append(hint.image, NONE)[np.minimum(names, len(hint.image))]
        known = where(image != NONE)
        if len(known) < KNOWN_SHARE * len(names):
            return None
        self.used.add("chains")
        # A vertex that the solver has bypassed or deleted goes with the nearest that it has kept.
        base = voronoi(g, known, np.where(view.real_arcs, g.weight, INF)).base[: view.real]
        image = np.append(image, NONE)[base]
        _, terminal, theirs, height = hint.value
        vertex, count = _preimages(image, theirs)
        # Of the vertices that the solver has merged, a terminal or prize stands for them all.
        ours = ids(max(hint.image.max(), hint.terminals.max()) + 2, NONE)
        keys = np.intersect1d(view.vertices(view.names[g.terminals]), known)
        ours[image[known]], ours[image[keys]] = known, keys
        anchor, height = ours[terminal].repeat(count), height.repeat(count) * (goal / self._cost)
        kept = anchor != NONE
        return chains_of(names, anchor[kept], vertex[kept], height[kept])

    def cuts(self, view: View) -> tuple[int, Cuts] | None:
        """The root, and the cuts of the solver's last LP there. Some may be of no use."""
        if (fitted := self._fitted("cuts", view)) is None:
            return None
        hint, image, ours, root = fitted
        cuts = hint.value[1]
        vertex, count = _preimages(image, cuts.vertex)
        ends = np.append(0, count.cumsum())
        anchor = ours[np.minimum(cuts.anchor, len(ours) - 1)]
        return root, Cuts(ends[cuts.start], vertex, np.where(anchor == NONE, root, anchor))

    def branch(self, path: Decisions | None, case: Case) -> tuple[Decisions | None, int, int]:
        """Where the solver branched after `path`, passing what `case` has decided already.

        Returns the path to that branch, and its vertex by the solver's number and by the proof's.
        The path is None once the solver's tree has ended.
        """
        hint = self._hints.get("branches")
        while hint and path is not None and (v := hint.value.get(path)) is not None:
            names = [name for name in where(hint.image == v).tolist() if name in case.arcs]
            if names and case.terminals.isdisjoint(names):
                self.used.add("branches")
                return path, v, names[0]
            path = (*path, (v, bool(names)))
        return None, NONE, 0
