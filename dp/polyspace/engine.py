"""The `polyspace` engine: chooses a method as the paper does, and turns its answer into a tree."""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from fractions import Fraction

from ...graph.arrays import where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, Proof
from ...graph.instance import Instance, vertices_of
from ...graph.outcome import Ending, Outcome
from ...graph.spanning import tidy_tree
from . import counting
from .branching import Variant, smaller_trees
from .closure import Exhausted, Method, distances, edges_of, enumeration
from .separators import PERFECT_BASE, perfect, rough, shrinking


def _by_separators(g: Instance, limit: int, budget: Budget) -> frozenset[int] | None:
    found = shrinking(distances(g, budget), g.terminals.tolist(), limit, budget)
    if found is None:
        return None
    return frozenset(where(vertices_of(g, tidy_tree(g, edges_of(g, found.vertices)))).tolist())


_WEIGHTED: dict[str, Method] = {"rough": rough, "perfect": perfect, "enumerate": enumeration}
_BRANCHING = {
    "branch": Variant(Fraction(2, 7), 3, _by_separators),
    "branch-count": Variant(Fraction(3, 7), 5, counting.smallest_tree),
}
# As the type of an option, this gets its value checked before the solve.
MethodName = StrEnum(
    "MethodName", ["auto", "rough", "perfect", "enumerate", "branch", "branch-count", "count"]
)
METHODS = tuple(map(str, MethodName))


def choose(g: Instance) -> str:
    """The method with the best bound: the paper's Theorem 5 and Corollary 2."""
    if g.cost.min() == g.cost.max():
        return "branch-count"
    return "perfect" if PERFECT_BASE < g.k < g.n / 3 else "enumerate"


def memory_needed(g: Instance) -> int:
    """A bound on the bytes that any method takes: three tables of n^2 words for each halving."""
    return 24 * g.n * g.n * (g.k.bit_length() + 1)


def _solutions(g: Instance, method: str, upper: int, budget: Budget) -> Iterator[frozenset[int]]:
    if method in _WEIGHTED:
        if found := _WEIGHTED[method](distances(g, budget), g.terminals.tolist(), upper, budget):
            yield found.vertices
        return
    limit = -(-upper // int(g.cost[0]))
    if method in _BRANCHING:
        yield from smaller_trees(g, limit, _BRANCHING[method], budget)
    elif vertices := counting.smallest_tree(g, limit, budget):
        yield vertices


def solve(
    g: Instance, incumbent: Incumbent, budget: Budget, *, method: str = MethodName.auto
) -> Outcome:
    """Solve by one of METHODS. The last three need equal costs."""
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    method = choose(g) if method == "auto" else method
    stats = {"method": method}
    if method not in _WEIGHTED and g.cost.min() != g.cost.max():
        note = f"the method {method} needs equal costs; reductions can make them unequal"
        return Outcome(Ending.REFUSED, note, stats)
    if memory_needed(g) > budget.memory:
        note = f"polyspace needs {memory_needed(g) >> 20} MB for {g.n} vertices"
        return Outcome(Ending.REFUSED, note, stats)
    incumbent.offer(edges_of(g, frozenset(g.terminals.tolist())))
    try:
        for vertices in _solutions(g, method, incumbent.upper, budget):
            incumbent.offer(edges_of(g, vertices))
    except Exhausted:
        return Outcome(Ending.BUDGET, stats=stats)
    except counting.TooManyTerminals as error:
        return Outcome(Ending.REFUSED, str(error), stats)
    incumbent.close(Proof(f"polynomial-space search ({method})"))
    return Outcome(Ending.SOLVED, stats=stats)
