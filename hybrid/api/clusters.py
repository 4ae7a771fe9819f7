"""The prize-collecting forest with a given number of trees.

A new root gets an edge to each node with a prize. A forest of c trees is then one tree in which the
root has degree c. One tree more never costs more, so "at most c" is as good as "exactly c".

A limit on a degree needs SCIP, and rules out most reductions. So we first drop the limit and put a
price on the root's edges, a Lagrange multiplier. Each price gives a lower bound, and a forest that
is optimal for its own number of trees. The next price is the slope between the nearest forests with
too few and too many (Eisner and Severance 1976). If no price closes the gap, the search branches on
an edge that only one of these two has. Only if that goes on too long is the limit itself posed.

A graph without cycles needs none of this: see `dp.subforest`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from ...dp.subforest import BYTES_PER_ENTRY, best_subforest
from ...graph.arrays import Ids, ascending, flags, where
from ...graph.spanning import components, spanning_forest
from ..model.problem import Problem
from ..model.result import Result, Status
from ..model.weights import to_costs

NOISE = 1e-9  # costs within this share are equal, as on the grid to which floats are rounded
MOST_NODES = 64  # of the search on edges
MOST_BYTES = 1 << 29  # for the program on a graph without cycles


class Forest(NamedTuple):
    nodes: list[int]
    edges: list[int]
    cost: float

    @property
    def trees(self) -> int:
        return len(self.nodes) - len(self.edges)


class _Node(NamedTuple):
    """The forests without the edges `banned`, and with those that are `paid` for in any case."""

    bound: float
    banned: tuple[int, ...] = ()
    paid: tuple[int, ...] = ()


def best_forest(
    problem: Problem, count: int, solve: Callable[[Problem, Any], Result]
) -> tuple[Forest, float, bool]:
    """The best forest of `count` trees, a lower bound, and whether that proves it optimal."""
    forests = _Forests(problem, min(count, problem.n))
    singles = forests.of(forests.prizes > 0, [])
    best = forests.fitted(singles)
    if not 0 < count < singles.trees:
        return best, best.cost, True
    if (exact := forests.without_cycles()) is not None:
        return exact, exact.cost, True
    search = _Pricing(forests, count, solve, singles, best)
    bound, best = search.run(), search.best
    if search.proves(bound):
        return best, best.cost, True
    if search.stopped:
        return best, bound, False
    limited = forests.rooted(0, _Node(0)).reaching(max_degree={problem.n: count})
    result = solve(limited, forests.as_start(best))
    best = min(best, forests.fitted(forests.behind(result)), key=lambda forest: forest.cost)
    bound = min(max(bound, result.lower_bound or 0), best.cost)
    return best, bound, result.status == Status.OPTIMAL


class _Pricing:
    """Branch-and-bound on edges, with the best price for a bound."""

    def __init__(
        self, forests: _Forests, count: int, solve: Callable[[Problem, Any], Result],
        singles: Forest, best: Forest,
    ) -> None:  # fmt: skip
        self._forests, self._count, self._solve, self._singles = forests, count, solve, singles
        self.best, self.stopped = best, False

    def proves(self, bound: float) -> bool:
        return self.best.cost - bound <= NOISE * self.best.cost

    def run(self) -> float:
        """Returns a bound on all forests."""
        nodes = [_Node(0.0)]
        for _ in range(MOST_NODES):
            if self.proves(nodes[0].bound) or self.stopped:
                break
            node, edge = self._bounded(heappop(nodes))
            if self.proves(node.bound) or edge is None:
                heappush(nodes, node)
                if not self.proves(node.bound):
                    break
            else:
                heappush(nodes, node._replace(banned=(*node.banned, edge)))
                heappush(nodes, node._replace(paid=(*node.paid, edge)))
        return min(nodes[0].bound, self.best.cost)

    def _bounded(self, node: _Node) -> tuple[_Node, int | None]:
        """`node` with its bound, and the dearest edge on which its last two forests differ."""
        forests, count, bound = self._forests, self._count, node.bound
        few, many = forests.of(flags(len(forests.prizes)), []), self._singles
        fixed = math.fsum(forests.costs[list(node.paid)])
        while True:
            price = max(few.cost - many.cost, 0) / (many.trees - few.trees)
            result = self._solve(forests.rooted(price, node), None)
            found, self.stopped = forests.behind(result), bool(result.stopped)
            self.best = min(self.best, forests.fitted(found), key=lambda forest: forest.cost)
            # Rounding errs by a share of the whole sum, which a high price could make up alone.
            lower = fixed + (result.lower_bound or 0) - price * count
            slack = result.error_bound + NOISE * price * count
            bound = max(bound, lower if slack <= 1000 * NOISE * self.best.cost else lower - slack)
            if self.proves(bound) or self.stopped:
                return node._replace(bound=bound), None
            spared = math.fsum(forests.costs[np.intersect1d(found.edges, node.paid).astype(int)])
            found = found._replace(cost=found.cost - spared)
            is_new = found.cost + price * found.trees < (few.cost + price * few.trees) * (1 - NOISE)
            if not (is_new and few.trees < found.trees < many.trees):
                break
            few, many = (found, many) if found.trees <= count else (few, found)
        edges = np.setdiff1d(np.setxor1d(few.edges, many.edges), node.paid).astype(int)
        edges = edges[forests.costs[edges] > 0]
        edge = int(edges[forests.costs[edges].argmax()]) if len(edges) else None
        return node._replace(bound=bound), edge


class _Forests:
    """Goes between the problem's forests and the trees of the graph with the new root."""

    def __init__(self, problem: Problem, count: int) -> None:
        assert problem.prizes is not None
        self._problem, self._count = problem, count
        self.costs = np.array(problem.weights(np.arange(problem.m, dtype=np.int32)), np.float64)
        self.prizes = np.array(
            problem.prizes.numbers_of(np.arange(problem.n, dtype=np.int32)), np.float64
        )

    def of(self, held: Any, edges: Any) -> Forest:
        edges = np.asarray(edges, np.int32)
        cost = math.fsum([*self.costs[edges].tolist(), *self.prizes[~held].tolist()])
        return Forest(where(held).tolist(), edges.tolist(), cost)

    def without_cycles(self) -> Forest | None:
        """The best forest, if the graph has no cycle but loops and parallel edges."""
        p, order = self._problem, ascending(self.costs)
        edges = order[spanning_forest(p.n, p.tail[order], p.head[order])]
        pairs = np.minimum(p.tail, p.head).astype(np.int64) * p.n + np.maximum(p.tail, p.head)
        has_cycle = len(np.unique(pairs[p.tail != p.head])) > len(edges)
        if has_cycle or BYTES_PER_ENTRY * p.n * (self._count + 1) > MOST_BYTES:
            return None
        forest = p.tail[edges], p.head[edges], self.costs[edges]
        held, chosen = best_subforest(*forest, self.prizes, self._count)
        return self.fitted(self.of(held, np.sort(edges[chosen])))

    def rooted(self, price: float, node: _Node) -> Problem:
        problem, prized = self._problem, where(self.prizes > 0)
        root = np.full(len(prized), problem.n, np.int32)
        costs = np.append(self.costs, np.full(len(prized), price))
        head = np.append(problem.head, prized)
        costs[list(node.paid)], head[list(node.banned)] = 0, problem.tail[list(node.banned)]
        weights = to_costs(costs, "edge {}".format)
        return replace(
            problem,
            n=problem.n + 1,
            labels=range(problem.n + 1),
            tail=np.append(problem.tail, root),
            head=head,
            root=problem.n,
            terminals=root[:1],
            prizes=to_costs(np.append(self.prizes, 0), "node {}".format),
            **weights._asdict(),
        ).settled()

    def behind(self, result: Result) -> Forest:
        held = flags(self._problem.n + 1)
        held[result.nodes] = True
        return self.of(held[:-1], [e for e in result.edge_indices if e < self._problem.m])

    def as_start(self, forest: Forest) -> list[tuple[int, int]]:
        problem, part = self._problem, self._parts(forest.edges)
        anchors = {part[v]: v for v in forest.nodes if self.prizes[v] > 0}
        kept = [e for e in forest.edges if part[problem.tail[e]] in anchors]
        edges = zip(problem.tail[kept].tolist(), problem.head[kept].tolist(), strict=True)
        return [*edges, *((problem.n, v) for v in (*anchors.values(), problem.n))]

    def fitted(self, forest: Forest) -> Forest:
        """`forest` with the right number of trees, by the greedy choice.

        The least profitable trees go. New ones come from cutting edges, or from nodes left out.
        """
        n, tail = self._problem.n, self._problem.tail
        held, edges = flags(n), np.array(forest.edges, np.int32)
        held[forest.nodes] = True
        if (spare := forest.trees - self._count) > 0:
            part = self._parts(edges)
            profit = np.bincount(part[held], self.prizes[held], n)
            profit -= np.bincount(part[tail[edges]], self.costs[edges], n)
            trees = np.unique(part[held])
            held &= ~np.isin(part, trees[profit[trees].argsort(kind="stable")[:spare]])
            return self.of(held, edges[held[tail[edges]]])
        outside = where(~held)
        gains = np.append(self.prizes[outside], self.costs[edges])
        chosen = flags(len(gains))
        chosen[(-gains).argsort(kind="stable")[:-spare]] = True
        held[outside[chosen[: len(outside)]]] = True
        return self.of(held, edges[~chosen[len(outside) :]])

    def _parts(self, edges: Any) -> Ids:
        problem = self._problem
        return components(problem.n, problem.tail[edges], problem.head[edges])
