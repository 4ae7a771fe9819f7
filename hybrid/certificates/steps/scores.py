"""Edge scores. A negative score is a cost. A positive one is a *gain*, and its edge is free.

The best subgraph on a set of vertices is a tree, with all positive edges between those vertices.
So a tree is paid the gain of each edge of which it holds both ends. A proof splits the trees into
cases. Each case becomes a graph of the core, in which no tree costs more, with a whole proof.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .. import checker
from ..checker import Checker, Graph, TooLarge, as_case, in_pairs, require, tree_cost
from .covering import CoveringChecker


class Scored(NamedTuple):
    """`graph` has all edges, the positive ones at no cost. Its `nodes` counts all vertices."""

    graph: Graph
    gains: Sequence[tuple[int, int, int]]  # the two ends, and a gain above 0

    def cost(self, ends: list[int]) -> int:
        """That of the tree with these `ends`, less the gains between its vertices."""
        case, held = as_case(self.graph, 1), set(ends)
        gained = sum(gain for u, v, gain in self.gains if u in held and v in held)
        return self.graph.fixed + tree_cost(case, self.graph, ends) - case.spent - gained


def case_graph(problem: Scored, held: int, gone: set[int], given: list[tuple[int, int]]) -> Graph:
    """A graph for the trees that avoid `gone`, and hold the vertex `held` unless that is 0.

    Each `u v` of `given` pays the gains between the two to any tree that holds `u`, even if it
    lacks `v`. That can only make a tree cheaper.
    """
    graph, gains = problem.graph, Counter[tuple[int, int]]()
    require(held <= graph.nodes and not graph.leaves, "a bad vertex, or the graph has leaves")
    for u, v, gain in problem.gains:
        if u not in gone and v not in gone:
            gains[min(u, v), max(u, v)] += gain
    weights = Counter(graph.weights)
    for u, v in given:
        require((pair := (min(u, v), max(u, v))) in gains, f"no gain is left between {u} and {v}")
        weights[u] -= gains.pop(pair)
    graph = graph._replace(
        edges=[edge for edge in graph.edges if gone.isdisjoint(edge[:2])],
        groups=[*graph.groups, {held}] if held else graph.groups,
        weights={v: weight for v, weight in weights.items() if weight},
    )
    return with_helpers(graph, gains) if gains else graph


def with_helpers(graph: Graph, gains: dict[tuple[int, int], int]) -> Graph:
    """`graph` as arcs. Each gain is paid in advance, and a tree that lacks an end pays it back.

    A gain gets a *helper*, which a hub reaches at the cost of the gain. Each of its ends gets a new
    terminal, which is reached for nothing from that end or from the helper. The hub is a terminal.
    If there is none, any vertex reaches a new one. A second new one keeps it from being the root.
    """
    arcs, groups, last = list(graph.edges), list(graph.groups), graph.nodes
    hub = min((min(group) for group in groups if len(group) == 1), default=0)
    root = graph.root if graph.directed else hub  # an undirected tree can hang from any terminal
    if not graph.directed:
        arcs += [(v, u, cost) for u, v, cost in graph.edges]
    if not hub:
        hub, last = last + 1, last + 2
        arcs += [(v, new, 0) for new in (hub, last) for v in range(1, hub)]
        groups += {hub}, {last}
    for ends, gain in sorted(gains.items()):
        helper, last = last + 1, last + 3
        arcs.append((hub, helper, gain))
        for new, end in enumerate(ends, helper + 1):
            arcs += (end, new, 0), (helper, new, 0)
            groups.append({new})
    fixed = graph.fixed - sum(gains.values())
    return graph._replace(edges=arcs, groups=groups, fixed=fixed, directed=True, root=root)


class ScoresChecker:
    """`hold v u w ...` starts the case of the trees that hold `v` and no earlier case's vertex.

    The pairs `u w` are given as in `case_graph`. A proof about that graph follows, from its line
    `tree` on. The last case is `hold 0`, for all trees that are left.
    """

    fixed, unit = 0, 1

    def __init__(self, problem: Scored, ends: list[int]) -> None:
        self.problem, self.gone, self.held, self.work = problem, set[int](), 0, 0
        self.goal = self.proven = problem.cost(ends)
        self.cases = [problem]
        self.graph: Graph | None = None
        self.inner: Checker | None = None

    def step(self, name: str, numbers: list[int]) -> None:
        require(self.cases, "all cases are closed already")
        if self.graph is None:
            require(name == "hold" and numbers, "expected 'hold' and a vertex")
            self.work += setup_work(self.problem)
            if self.work > checker.MAX_WORK:
                raise TooLarge("the step passes the checker's limits on work and memory")
            self.held = numbers[0]
            self.graph = case_graph(self.problem, self.held, self.gone, in_pairs(numbers[1:]))
        elif (inner := self.inner) is None:
            require(name == "tree", "expected a tree of the case's graph")
            self.inner = CoveringChecker(self.graph, numbers)
            self.inner.work += self.work
        else:
            inner.step(name, numbers)
            if not inner.cases:
                self.proven = min(self.proven, inner.fixed + inner.unit * inner.proven)
                self.graph, self.inner, self.work = None, None, inner.work
                self.gone.add(self.held)
                self.cases = self.cases if self.held else []


def setup_work(problem: Scored) -> int:
    """About the work of starting a case."""
    return 20 * (problem.graph.nodes + len(problem.graph.edges) + 3 * len(problem.gains))
