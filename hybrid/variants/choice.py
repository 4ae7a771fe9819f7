"""Lets each kind of a problem transform it, and chooses the form for what comes out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...graph.arrays import Flags, costs, flags
from ...graph.spanning import components
from ..model.problem import Problem
from ..model.rounding import with_finer_grid
from .kinds import variants_of
from .kinds.sources import rooted
from .kinds.variant import Draft, Variant
from .plain import PlainForm
from .transformed import Infeasible, Transformed


def transform(
    problem: Problem, pause: Callable[[], None] = lambda: None, seed: int | None = None
) -> Transformed:
    """`problem` as a solver takes it. Raises Infeasible if it is plain that no tree exists.

    `pause` is called between long steps, and may end the work by raising an exception. A `seed`
    shuffles the form.
    """
    problem.refuse_incomplete()
    problem = rooted(problem)
    variants_of(problem)  # a bad argument is reported even if there is no tree
    usable = _usable_vertices(problem)
    if seed is not None:
        from .shuffled import Shuffled

        return Shuffled(problem, seed, lambda shuffled: transform(shuffled, pause))
    if problem.side_constraints and _asks_for_a_node(problem):
        return _constrained(problem, usable, pause)
    return _unconstrained(with_finer_grid(problem), usable)


def plain_form(problem: Problem) -> PlainForm:
    """That of an undirected problem without node values. Raises Infeasible."""
    transformed = transform(problem)
    assert isinstance(transformed, PlainForm)
    return transformed


def _constrained(problem: Problem, usable: Flags, pause: Callable[[], None]) -> Transformed:
    from .constrained import ConstrainedForm
    from .prize_collecting import fitted

    sizes = sum((abs(part.cost) for part in problem.node_values.values()), costs(problem.n, 0))
    draft = Draft(problem.n, problem.tail, problem.head, problem.cost, problem.terminals, usable)
    # A negative value counts once for each edge at its node, which is the worst case here too.
    only_prizes = problem.node_values.keys() == {"prizes"}
    problem = fitted(problem, replace(draft, value=sizes if only_prizes else -sizes))
    if not {"load_cost", "capacity", "supply"}.isdisjoint(problem.others):
        from ..model.loads import priced
        from .loaded import LoadedForm

        problem = priced(problem)
        return LoadedForm(problem, variants_of(problem), draft, pause)
    return ConstrainedForm(problem, variants_of(problem), draft, pause)


def _unconstrained(problem: Problem, usable: Flags) -> Transformed:
    variants, draft = _drafted(problem, usable)
    if not draft.directed and draft.value is None:
        return PlainForm(problem, variants, draft)
    from .prize_collecting import PrizeForm, fitted

    if (coarser := fitted(problem, draft)) is not problem:
        return PrizeForm(coarser, *_drafted(coarser, usable))
    return PrizeForm(problem, variants, draft)


def _drafted(problem: Problem, usable: Flags) -> tuple[list[Variant], Draft]:
    variants = variants_of(problem)
    draft = Draft(problem.n, problem.tail, problem.head, problem.cost, problem.terminals, usable)
    if _asks_for_a_node(problem):
        for variant in variants:
            variant.transform(draft)
    return variants, draft


def _asks_for_a_node(problem: Problem) -> bool:
    """If not, the best tree is empty."""
    collects = problem.n and (problem.prizes is not None or problem.scores is not None)
    return bool(collects or len(problem.terminals) or problem.groups or problem.forest)


def _usable_vertices(problem: Problem) -> Flags:
    """The vertices of the components that hold every terminal and meet every group, if any."""
    if len(problem.terminals) == 0 and not problem.groups:
        return flags(problem.n)
    part = components(problem.n, problem.tail, problem.head)
    allowed = problem.parts_reaching_all(part)
    if len(allowed) == 0:
        parts: dict[int, list[object]] = {}
        named = np.concatenate(
            [problem.head[problem.own_edges :], problem.terminals, *problem.groups]
        )
        for v in dict.fromkeys(
            named[named != problem.root if problem.virtual_edges else ...].tolist()
        ):
            parts.setdefault(int(part[v]), []).append(problem.labels[v])
        raise Infeasible(list(parts.values()))
    is_allowed = flags(problem.n)
    is_allowed[allowed] = True
    return is_allowed[part]
