"""Solves the problem under a part's decisions. This is all that a kind of problem must allow:

- An edge is left out by making it a loop, so that all ids and all other arguments stay.
- A vertex is required by making it a terminal, and one of several by making them a group.
- A forced edge has its ends required, and is paid for in advance where weights may change.

So the subproblem *relaxes* the part: its tree may join those ends in another way, or have an idle
leaf. Its bound always holds, and `parts` branches on either fault.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...graph.arrays import INF, Flags, Ids, ascending, flags, where
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.spanning import components
from ..model.problem import Problem
from ..model.rounding import refined
from ..model.weights import Weights, picked
from ..portfolio.forms import refusal, solve_form
from ..portfolio.settings import Settings
from ..variants.choice import transform
from ..variants.kinds import variants_of
from ..variants.kinds.variant import Tree
from ..variants.transformed import Infeasible, Transformed
from .parts import Part
from .space import ROUNDING_SHARE, Amount, Grid, Space


class Solved(NamedTuple):
    """No tree of the part costs less than `floor`. It is infinite if none is within the ceiling."""

    floor: Amount
    tree: Tree | None = None  # the subproblem's best, which is one of the whole problem
    cost: Amount = math.inf  # of that tree, in the subproblem
    finished: bool = True  # false if a limit came first


NOTHING = Solved(math.inf)


class Subproblems:
    """Any thread may call `solve`. Each solve runs on that thread alone."""

    def __init__(self, space: Space, settings: Settings, first_work: int) -> None:
        self.space, self.first_work = space, first_work  # the work of the whole problem's solve
        self._settings = replace(settings, threads=1, on_phase=lambda _: None)
        self.solves = 0
        self.gave_up = False  # whether one ended unproven within its budget, for want of memory
        self.is_exact = True  # whether integer arithmetic alone backs every bound so far

    def solve(
        self,
        part: Part,
        usable: Flags,
        ceiling: Amount,
        context: Context,
        on: Problem | None = None,
    ) -> Solved:
        """Seek the best tree of `part` on the `usable` edges, if it costs at most `ceiling`.

        `on` is the problem under other weights, if those are to count.
        """
        if context.stopped:
            return Solved(-math.inf, finished=False)
        problem = on or self.space.problem
        prepaid: Amount = 0
        if self.space.may_reweigh and len(part.forced):
            prepaid, free = (
                problem.weight_of(part.forced),
                _zeroed(problem.edge_weights, part.forced),
            )
            problem = replace(problem, **free._asdict())
        if (posed := self._demanding(problem, part)) is None:
            return NOTHING
        if self.space.has_cycles:
            is_cut = ~usable & (posed.tail != posed.head)
            is_cut[part.forbidden] = True  # a loop gains too
            gains = _zeroed(posed.others["edge_scores"], where(is_cut))
            posed = replace(posed, others={**posed.others, "edge_scores": gains})
        posed, origin = self._on_edges(posed, usable)
        solved = self._solve(posed, ceiling - prepaid, context)
        if solved.tree is None:
            return solved._replace(floor=solved.floor + prepaid)
        edges, vertices = solved.tree
        if np.isin(vertices, part.barred).any():
            # A vertex without edges is still a tree by itself, so ask for one of the others.
            others = np.setdiff1d(np.arange(problem.n, dtype=np.int32), part.barred)
            return self.solve(part._replace(some_of=others), usable, ceiling, context, on)
        tree = Tree(edges if origin is None else origin[edges], vertices)
        return Solved(solved.floor + prepaid, tree, solved.cost + prepaid, solved.finished)

    def _demanding(self, problem: Problem, part: Part) -> Problem | None:
        """`problem` with the part's demands on vertices. None if they cannot be met."""
        pinned, is_barred = part.pinned(self.space), flags(problem.n)
        is_barred[part.barred] = True
        groups = (*problem.groups, *([] if part.some_of is None else [part.some_of]))
        groups = tuple(group[~is_barred[group]] for group in groups)
        if is_barred[pinned].any() or is_barred[problem.required].any():
            return None
        if not all(map(len, groups)):
            return None
        if problem.forest is None:
            terminals = np.append(problem.terminals, np.setdiff1d(pinned, problem.terminals))
            return replace(problem, terminals=terminals, groups=groups)
        piece = components(problem.n, problem.tail[part.forced], problem.head[part.forced])
        pinned = pinned[ascending(piece[pinned])]
        sets = np.split(pinned, where(np.diff(piece[pinned]) != 0) + 1) if len(pinned) else []
        return replace(problem, forest=(*problem.forest, *sets))

    def _on_edges(self, problem: Problem, usable: Flags) -> tuple[Problem, Ids | None]:
        """`problem` on the `usable` edges, and their old ids if they have new ones."""
        problem = replace(problem, tail=np.where(usable, problem.tail, problem.head))
        if not (self.space.is_additive or self.space.may_reweigh):
            return problem, None  # its kinds may hold more for each edge than we know of
        origin = where(usable | (np.arange(problem.m) >= problem.own_edges))
        changes: dict[str, Any] = picked(problem.edge_weights, origin)._asdict()
        changes["lengths"] = problem.lengths and picked(problem.lengths, origin)
        changes |= {"tail": problem.tail[origin], "head": problem.head[origin]}
        return replace(problem, **changes, coordinates=None), origin

    def _solve(self, problem: Problem, ceiling: Amount, context: Context) -> Solved:
        """A grid that is too coarse for the tree in hand gives way to finer ones."""
        try:
            transformed = transform(problem)
        except Infeasible:
            return NOTHING
        solved = self._optimise(transformed, ceiling, context)
        grid = Grid(transformed.problem)
        if solved.tree is not None and not grid.is_exact and (paid := grid.size(solved.cost)):
            finer = refined(transformed.problem, float(paid))
            while solved.finished and solved.cost - solved.floor > ROUNDING_SHARE / 4 * paid:
                if (regridded := next(finer, None)) is None:
                    break
                again = self._optimise(transform(regridded), ceiling, context)
                better = again if again.cost < solved.cost else solved
                floor = max(solved.floor, again.floor)
                solved = better._replace(floor=floor, finished=again.finished)
        return solved

    def _optimise(self, transformed: Transformed, ceiling: Amount, context: Context) -> Solved:
        problem, grid = transformed.problem, Grid(transformed.problem)
        if (most := grid.most_paid(ceiling)) < 0:
            return NOTHING
        upper = min(most + transformed.offset + 1, INF) if most < INF else INF
        accepts = transformed.new_incumbent().admits if problem.side_constraints else None
        incumbent = Incumbent(transformed.form, upper, accepts)
        if not transformed.settle(incumbent) and not incumbent.solved:
            self.solves += 1
            with context.alone() as own:
                solve_form(incumbent, own, self._settings_for(transformed))
                self.gave_up |= not (incumbent.solved or own.exhausted)
        incumbent.check()
        lower, finished = incumbent.lower, incumbent.solved
        self.is_exact &= incumbent.proof.exact
        tree = None
        cost: Amount = math.inf
        if incumbent.tree is not None:
            tree = transformed.lift(incumbent.tree)
            transformed.paid_by(tree)
            shares = sum(variant.cost(tree) for variant in variants_of(problem))
            cost = problem.weight_of(tree.edges) + shares
        if lower >= upper:
            return Solved(math.inf, tree, cost)
        paid = max(lower - transformed.offset, 0)
        floor = grid.least_cost(paid, min(cost, problem.in_units(paid) - grid.credit))
        return Solved(min(floor, cost), tree, cost, finished)

    def _settings_for(self, transformed: Transformed) -> Settings:
        """A decision can change the form, to one that the engines asked for do not take."""
        settings, kinds = self._settings, transformed.problem.side_constraints
        named = settings.engines or (settings.engine,)
        if any(refusal(transformed.form, name, kinds) for name in named):
            settings = replace(settings, engine="auto", engines=None, options={})
        return replace(settings, rank=transformed.rank)


def _zeroed(weights: Weights, items: Ids) -> Weights:
    cost, unrounded = weights.cost.copy(), weights.unrounded
    cost[items] = 0
    if unrounded is not None:
        unrounded = unrounded.copy()
        unrounded[items] = 0
    return Weights(cost, weights.scale, unrounded)
