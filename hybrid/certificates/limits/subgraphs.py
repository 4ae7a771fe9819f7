"""Proofs for edge scores: which gains become prizes, and which vertices get a case of their own.

With a free root the bound on the helpers is weak, since a little of the root can stand everywhere.
So the strongest vertices are held in turn, until the trees without them are plainly too poor.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from fractions import Fraction
from typing import NamedTuple

from ....graph.budget import Budget
from .. import checker
from ..certify import Certificate, part_of, prove
from ..checker import NEXT_HEADER, Graph, in_pairs
from ..draft import line_of
from ..steps.scores import Scored, case_graph, setup_work
from .script import is_over

FREE_SHARE, HELD_SHARE = 0.3, 0.7  # of the time and work left, for a case that others may follow
FREE_WORK, LEAST_FREE_WORK = 50, 3_000_000  # for a try with a free root; the first in setups


def spanning_ends(graph: Graph, subgraph: list[int], top: int) -> list[int]:
    """A tree from `top` on the edges `subgraph`. It has all that cost, which form a forest."""
    edges, out = [graph.edges[e] for e in subgraph], defaultdict(list)
    paid = {v for _, v, cost in edges if cost and graph.directed}
    for u, v, cost in edges:
        for tail, head in [(u, v)] if graph.directed else [(u, v), (v, u)]:
            if cost or head not in paid:
                out[tail].append((tail, head, cost))
    waiting, reached, ends = deque([(0, top, 0)]), set(), list[int]()
    while waiting:
        u, v, _ = waiting.popleft()
        if v not in reached:
            reached.add(v)
            ends += u, v
            for arc in out[v]:
                (waiting.appendleft if arc[2] else waiting.append)(arc)
    return ends[2:] or [top]


def _given(problem: Scored, held: int, gone: set[int]) -> list[tuple[int, int]]:
    """The gains that become prizes without loss: a tree with one end may as well hold the other."""
    graph, gains = problem.graph, Counter[frozenset[int]]()
    before = defaultdict[int, set[int]](set)  # per vertex: those that reach it for nothing
    sure = {held, *(min(group) for group in graph.groups if len(group) == 1)}
    for u, v, gain in problem.gains:
        if u not in gone and v not in gone:
            gains[frozenset((u, v))] += gain
            before[v].add(u)
            if u in sure or not graph.directed:
                before[u].add(v)
    weights, given = Counter(graph.weights), [(v, v) for v in before if v in before[v]]
    for v, _ in given:
        weights[v] -= gains.pop(frozenset([v]))
    welcome = [v for v in before if v in sure or weights[v] <= 0]
    for v in welcome:  # which grows
        for u in sorted(before.pop(v, ())):
            if gain := gains.pop(frozenset((u, v)), 0):
                given.append((u, v))
                weights[u] -= gain
                welcome += [u] if weights[u] <= 0 else []
    return given


def _tree_in(graph: Graph, is_turned: bool, ends: list[int]) -> list[int]:
    """The tree with these `ends`, continued to the new terminals of a case's `graph`."""
    pairs = in_pairs(ends) if len(ends) > 1 else []
    parent, v = {head: tail for tail, head in pairs}, graph.root
    if is_turned and v:
        way = [v]
        while way[-1] in parent:
            way.append(parent.pop(way[-1]))
        parent |= dict(zip(way[1:], way, strict=False))
    held, wanted = set(ends), {v for group in graph.groups for v in group if v > graph.nodes}
    new = [(u, v) for u, v, _ in graph.edges if v > graph.nodes]
    parent |= {v: u for u, v in new if u in held and v in wanted}
    hubs = {v: u for u, v in new if v not in wanted}
    for u, v in new:
        if u in hubs and v not in parent:
            parent[v], parent[u] = u, hubs[u]
    return [end for v, u in parent.items() for end in (u, v)] or ends


class _Case(NamedTuple):
    bound: int | Fraction
    lines: list[str]
    work: int
    stopped: str | None = None


class _Search:
    def __init__(self, problem: Scored, ends: list[int], known: Fraction | None) -> None:
        self._problem, self._ends, self._known, self.gone = problem, ends, known, set[int]()

    def strongest(self) -> list[int]:
        """The ends of gains by falling promise. The best of those in the tree goes first."""
        worth = Counter[int]()
        for u, v, gain in self._problem.gains:
            worth.update({u: gain, v: gain})
        weights, held = self._problem.graph.weights, set(self._ends)
        order = sorted(worth, key=lambda v: 2 * weights.get(v, 0) - worth[v])
        return [*dict.fromkeys([v for v in order if v in held][:1] + order)]

    def has_helpers(self) -> bool:
        problem, gone = self._problem, self.gone
        left = {frozenset(gain[:2]) for gain in problem.gains if gone.isdisjoint(gain[:2])}
        return len(left) > len(_given(problem, 0, gone))

    def case(self, held: int, enough: Fraction, budget: Budget) -> _Case:
        problem, ends = self._problem, self._ends
        given = _given(problem, held, self.gone)
        graph = case_graph(problem, held, self.gone, given)
        budget.charge(5 * setup_work(problem))
        if not self.gone.isdisjoint(ends) or (held and held not in ends):
            ends = [held or ends[0]]
        ends = _tree_in(graph, not problem.graph.directed, ends)
        inner = prove(graph, ends, budget, self._known, enough)
        opening = line_of("hold", [held, *(v for pair in given for v in pair)])
        work = inner.work + setup_work(problem)
        return _Case(inner.bound, [opening, *inner.lines[1:]], work, inner.stopped)


def prove_scored(
    problem: Scored,
    ends: list[int],
    budget: Budget,
    known: Fraction | None = None,
    enough: Fraction | None = None,
) -> Certificate:
    """As `prove`. The `ends` list the tree's edges away from its root."""
    graph, search = problem.graph, _Search(problem, ends, known)
    cost = Fraction(problem.cost(ends), graph.scale)
    target = cost if enough is None else min(enough, cost)
    order = [] if graph.groups or graph.directed else search.strongest()
    held, best = _Case(cost, [], 0), None
    while True:
        is_last = not (order and search.has_helpers())
        work = (share := 1 if is_last else FREE_SHARE) * budget.work_left
        if not is_last:
            work = min(work, max(FREE_WORK * setup_work(problem), LEAST_FREE_WORK))
        with part_of(budget, work, share * budget.seconds_left) as part:
            rest = search.case(0, Fraction(min(target, held.bound)), part)
        both = _joined(held, rest)
        if best is None or (both.bound > best.bound and both.work <= checker.MAX_WORK):
            best = both
        if is_last or rest.bound >= min(target, held.bound) or is_over(budget):
            break
        for v in order[: (count := len(search.gone) // 2 + 1)]:
            if not is_over(budget):
                left = HELD_SHARE * budget.work_left, HELD_SHARE * budget.seconds_left
                with part_of(budget, *left) as part:
                    held = _joined(held, search.case(v, Fraction(min(target, held.bound)), part))
                search.gone.add(v)
        del order[:count]
        if is_over(budget) or held.bound <= best.bound or held.work > checker.MAX_WORK:
            break
    stopped = "time limit" if both.stopped or held.stopped or not budget.seconds_left else None
    lines = [NEXT_HEADER, line_of("tree", ends), *best.lines]
    return Certificate(cost, best.bound, lines, stopped if best.bound < target else None)


def _joined(one: _Case, other: _Case) -> _Case:
    bound, stopped = min(one.bound, other.bound), one.stopped or other.stopped
    return _Case(bound, one.lines + other.lines, one.work + other.work, stopped)
