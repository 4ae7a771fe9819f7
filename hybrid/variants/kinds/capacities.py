"""Limits on loads: the capacity of an edge, and the supply of a source or of the root.

A supply is the capacity of the source's virtual edge. So it also covers the source's own demand.
"""

from __future__ import annotations

from fractions import Fraction
from typing import ClassVar

import numpy as np

from ....graph.arrays import INF, Costs, Ids, costs, ids, where
from ...model.ceilings import Ceilings
from ...model.errors import InputError, listed, shown
from ...model.loads import demands, units
from ...model.node_values import true_values
from ...model.problem import Problem
from ...model.side_constraints import figure
from .loads import Demand, true_loads, whole
from .variant import BadTree, ConstrainedDraft, Tree


class _Ceiling(Demand):
    per_path = True
    argument: ClassVar[str]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._given: Fraction | Ceilings = problem.others[self.argument]

    def _exact(self, items: Ids) -> list[Fraction | None]:
        given = self._given
        return given.exact(items) if isinstance(given, Ceilings) else [given] * len(items)

    def _in_units(self, items: Ids) -> Costs:
        """Loads that keep within these keep within the true limits, if the units are exact."""
        given, scale = self._given, units(self.problem).scale
        if isinstance(given, Ceilings):
            return given.in_units(scale)[items]
        return costs(len(items), min(given * scale // 1, INF))

    def _drawn(self, vertices: Ids) -> Fraction:
        drawn, scale = whole(demands(self.problem), vertices)
        return Fraction(sum(drawn), scale)

    def _name(self, v: int) -> str:
        return shown(self.problem.labels[v])


class Capacity(_Ceiling):
    argument = "capacity"

    def constrain(self, draft: ConstrainedDraft) -> None:
        own = np.arange(self.problem.own_edges, dtype=np.int32)
        draft.limit_loads(own, self._in_units(own))
        if isinstance(self._given, Ceilings):
            draft.rivals += [-np.append(self._given.ranks(), costs(self.problem.virtual_edges, 0))]

    def check(self, tree: Tree) -> int:
        problem = self.problem
        (loads, scale), own = true_loads(problem, tree.edges), where(tree.edges < problem.own_edges)
        for at, most in zip(own.tolist(), self._exact(tree.edges[own]), strict=True):
            if most is not None and loads[at] * most.denominator > most.numerator * scale:
                load, e = Fraction(loads[at], scale), tree.edges[at]
                ends = f"({self._name(problem.tail[e])}, {self._name(problem.head[e])})"
                limit = f"its capacity is {figure(most)}"
                raise BadTree(f"the edge {ends} carries {figure(load, most)}, and {limit}")
        return 0

    def obstacle(self) -> str | None:
        problem = self.problem
        own = where((problem.tail != problem.head)[: problem.own_edges])
        tail, head, most = problem.tail[own], problem.head[own], self._in_units(own)
        feeding = np.append(problem.head[problem.own_edges :], np.int32(problem.root or 0))
        served = np.setdiff1d(problem.terminals, feeding)
        widest, demand = costs(problem.n, 0), units(problem).demand
        for end in (head,) if problem.directed else (head, tail):
            np.maximum.at(widest, end, most)
        for v in served[demand[served] > widest[served]].tolist():
            there = own[(head == v) | ((tail == v) & (not problem.directed))]
            if len(there):
                best, drawn = (
                    max(filter(None, self._exact(there)), default=0),
                    self._drawn(ids(1, v)),
                )
                cause = f"no edge{'' if widest[v] == most.max() else ' to it'} carries more than"
                return f"{self._name(v)} draws {figure(drawn, best)}, and {cause} {figure(best)}"
        out, back = np.isin(tail, feeding), np.isin(head, feeding)
        leaving = (out & ~back) | (back & ~out & (not problem.directed))
        if leaving.any() and sum(most[leaving].tolist()) < demand[served].sum():
            best, drawn = sum(filter(None, self._exact(own[leaving]))), self._drawn(served)
            origin = "the sources" if problem.virtual_edges else "the root"
            cause = f"the edges from {origin} carry at most {figure(best)} together"
            return f"the terminals draw {figure(drawn, best)}, and {cause}"
        return None


class Supply(_Ceiling):
    argument = "supply"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._sources = problem.head[problem.own_edges :]
        if problem.sources is not None:
            self._sources = problem.sources.vertices
        elif not problem.virtual_edges:
            self._sources = np.array([problem.root], np.int32)
        if isinstance(self._given, Ceilings):
            giving = where(true_values(self._given.amounts)[0] > 0)
            if len(strays := np.setdiff1d(giving, self._sources)):
                names = listed(problem.named(strays))
                raise InputError(f"supply is for the sources or the root, and not for {names}")

    def constrain(self, draft: ConstrainedDraft) -> None:
        problem, most = self.problem, self._in_units(self._sources)
        if problem.virtual_edges:
            draft.limit_loads(np.arange(problem.own_edges, problem.m, dtype=np.int32), most)
        else:
            draft.root_supply = int(most[0])

    def check(self, tree: Tree) -> int:
        problem = self.problem
        sources, given = self._sources, [self._drawn(tree.vertices)]
        if problem.virtual_edges:
            (loads, scale), is_opened = (
                true_loads(problem, tree.edges),
                tree.edges >= problem.own_edges,
            )
            sources = problem.head[tree.edges[is_opened]]
            given = [Fraction(loads[at], scale) for at in where(is_opened).tolist()]
        for v, load, most in zip(sources.tolist(), given, self._exact(sources), strict=True):
            if most is not None and load > most:
                limit = f"its supply is {figure(most)}"
                raise BadTree(f"{self._name(v)} gives {figure(load, most)}, and {limit}")
        return 0

    def obstacle(self) -> str | None:
        problem, supplies = self.problem, self._exact(self._sources)
        if None in supplies:
            return None
        limits = [one for one in supplies if one is not None]
        hungriest = problem.terminals[units(problem).demand[problem.terminals].argmax()]
        if len(limits) > 1 and (drawn := self._drawn(ids(1, hungriest))) > (best := max(limits)):
            cause = f"no source gives more than {figure(best)}"
            return f"{self._name(hungriest)} draws {figure(drawn, best)}, and {cause}"
        if (drawn := self._drawn(problem.terminals)) > (best := sum(limits, Fraction(0))):
            givers = (
                "the sources give" if len(limits) > 1 else f"{self._name(self._sources[0])} gives"
            )
            return f"the terminals draw {figure(drawn, best)}, and {givers} at most {figure(best)}"
        return None
