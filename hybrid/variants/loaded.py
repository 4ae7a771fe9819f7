"""Hands a problem with loads to the solver for them."""

from __future__ import annotations

from collections.abc import Callable

from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Costs, costs
from ...graph.loaded import ANY_LOAD, Loaded
from ..model.loads import units
from ..model.problem import Problem
from .constrained import ConstrainedForm
from .kinds.capacities import Capacity, Supply
from .kinds.variant import ConstrainedDraft, Draft, Variant
from .transformed import Infeasible


class LoadedForm(ConstrainedForm):
    """Its trees are those of the `Constrained` problem within it."""

    def __init__(
        self, problem: Problem, variants: list[Variant], graph: Draft, pause: Callable[[], None]
    ) -> None:
        self._units = units(problem)
        self._limits = [one for one in variants if isinstance(one, Capacity | Supply)]
        for limit in self._limits:
            if reason := limit.obstacle():
                raise Infeasible([], reason)
        super().__init__(problem, variants, graph, pause)

    def _new_draft(self) -> ConstrainedDraft:
        draft = super()._new_draft()
        draft.draws = self._units.demand > 0
        return draft

    def _formed(self, draft: ConstrainedDraft) -> Loaded:
        problem, c, edge = self.problem, self._c, self._edge
        a, tail, own = c.a, tails(c.a), self._units.demand
        demand = costs(a.n, 0)
        demand[problem.terminals] = own[problem.terminals]
        demand[problem.n :][: len(self._prized)] = own[self._prized]
        demand[a.root] = 0
        # Of an edge that passes through a helper, the half at its tail bears all.
        bears = edge != NONE
        first = problem.tail[edge[bears]]
        bears[bears] = (tail[bears] == first) | (a.to[bears] == first)

        def on_arcs(values: Costs | None, otherwise: int) -> Costs:
            result = costs(2 * a.m, otherwise)
            if values is not None:
                result[bears] = values[edge[bears]]
            return result

        rate, capacity = on_arcs(draft.rate, 0), on_arcs(draft.capacity, ANY_LOAD)
        if draft.root_supply is not None:
            capacity[(tail == a.root) & (a.to == problem.root)] = draft.root_supply
        capacity[(capacity >= demand.sum()) | (a.weight >= INF)] = ANY_LOAD
        if problem.budget is not None:
            return Loaded(c, demand, 0 * rate, capacity, rate)
        return Loaded(c, demand, rate, capacity, 0 * rate)

    @property
    def _is_rounded(self) -> bool:
        return super()._is_rounded or (bool(self._limits) and not self._units.is_exact)
