"""Hands a forest, or a problem with limits, to the solver for them, and lifts its trees."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Flags, Ids, costs, flags, ids, where
from ...graph.constrained import ANY_DEGREE, collecting_arcs, free_root_arcs
from ...graph.edmonds import tidy_arborescence
from ...graph.incumbent import Incumbent, Proof
from ...graph.spanning import components
from ..model.errors import InputError
from ..model.problem import Problem
from .directing import direct
from .kinds.variant import BadTree, ConstrainedDraft, Draft, Tree, Variant
from .start import Start
from .transformed import Infeasible, Transformed, reason_for


class ConstrainedForm(Transformed):
    """A tree of the form is one of its arborescence."""

    may_be_brief = False

    def __init__(
        self, problem: Problem, variants: list[Variant], graph: Draft, pause: Callable[[], None]
    ) -> None:
        super().__init__(problem, variants, graph)
        draft = self._new_draft()
        for variant in variants:
            variant.constrain(draft)
        self._c, self._edge, self._prized, fixed = direct(problem, draft, pause)
        self.form, self.offset = self._formed(draft), -fixed
        if self._c.budget < 0:
            raise Infeasible([], reason_for(variants))

    def _new_draft(self) -> ConstrainedDraft:
        problem, nothing = self.problem, costs(self.problem.n, 0)
        return ConstrainedDraft(problem.cost, nothing, nothing, ids(problem.n, ANY_DEGREE))

    def _formed(self, draft: ConstrainedDraft) -> Any:
        return self._c

    @property
    def edges(self) -> int:
        return self._c.a.m

    @property
    def _is_rounded(self) -> bool:
        """Whether a tree may keep the form's constraints, and still break the problem's."""
        parts = self.problem.edge_weights, self.problem.lengths
        is_rounded = any(part and part.unrounded is not None for part in parts)
        return is_rounded and any(variant.rounds for variant in self.variants)

    def new_incumbent(self) -> Incumbent[Any]:
        return Incumbent(self.form, accepts=self._truly_fits if self._is_rounded else None)

    def _truly_fits(self, tree: Ids) -> bool:
        try:
            self.paid_by(self.lift(tree))
        except BadTree:
            return False
        return True

    def settle(self, incumbent: Incumbent) -> str | None:
        if self._c.a.k > 1:
            return None
        if self._truly_fits(ids(0)):
            incumbent.offer(ids(0))
        incumbent.close(Proof("trivial"))
        return "no edge is needed"

    def lift(self, tree: Ids) -> Tree:
        a, edges = self._c.a, self._edge[tree]
        vertices = np.append(a.to[tree], a.root).astype(np.int32)
        return Tree(np.unique(edges[edges != NONE]), np.sort(vertices[vertices < self.problem.n]))

    def _arcs_along(self, tree: Start) -> Flags:
        """The arcs between the ends of `tree`'s edges, and the helper arcs that make them whole."""
        problem, a, tail = self.problem, self._c.a, tails(self._c.a)
        u, v = problem.tail[tree.edges], problem.head[tree.edges]
        # An edge that gave way to a parallel one is found by its ends.
        lost = ~np.isin(tree.edges, self._edge)
        keys = tail.astype(np.int64) * a.n + a.to, u[lost].astype(np.int64) * a.n + v[lost]
        arcs = np.isin(self._edge, tree.edges) | np.isin(*keys)
        if not problem.directed:
            arcs |= arcs[a.twin]
        held = flags(a.n)
        held[tree.vertices] = held[a.root] = True
        arcs |= held[tail] & (a.to >= problem.n) & (self._edge == NONE)
        forgoing, collecting = free_root_arcs(self._c), collecting_arcs(self._c)
        arcs[forgoing] &= ~np.isin(a.to[forgoing], a.to[collecting[arcs[collecting]]])
        held[v] &= not problem.directed
        is_opening = (tail >= problem.n) & (a.to < problem.n) & (self._edge == NONE)
        opening = where(is_opening & held[a.to] & (a.weight < INF))
        part = components(problem.n, u, v)[a.to[opening]]
        arcs[opening[np.unique(part, return_index=True)[1]]] = True
        return arcs & (a.weight < INF)

    def lowered(self, start: Start) -> Ids:
        arcs = where(self._arcs_along(start))
        if self.new_incumbent().admits(arcs):
            return arcs
        tree = tidy_arborescence(self._c.a, arcs)
        try:
            self.paid_by(Tree(*start) if tree is None else self.lift(tree))
        except BadTree as error:
            raise InputError(f"the start is no answer: {error}") from None
        # It keeps the constraints, but hangs from a node without a prize, from which no arc starts.
        return ids(0)
