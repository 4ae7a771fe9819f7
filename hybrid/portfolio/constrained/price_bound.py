"""Bounds a node of the search within a budget by the best price on money.

At that price a tree below the budget ties with one above it, and the search branches on a vertex
that only one of them holds. Each price that `price_search` asks for gets a dual ascent, whose
reduced costs also shrink the node. On request the solver gets a turn too. Whatever it has when the
turn ends will do, since a price needs only a bound and a tree.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....graph.arborescence import finite_costs
from ....graph.arrays import INF, Bytes, Flags, Ids, flags
from ....graph.budget import Budget
from ....graph.constrained import COST, MONEY, Constrained
from ....graph.context import Context
from ....graph.edmonds import reachable, tidy_arborescence
from ....graph.incumbent import Proof
from ....heuristics.constrained.prizes import prizes_of
from ....heuristics.constrained.rejoining import Rejoining, passes_a_leaf, vertices_on
from ....mip.node_queue import Node
from ....mip.tree_search import Bounded
from ....reductions.constrained.domain import Domain, View, freed
from ....reductions.constrained.prices import Priced, ascend, at_price, by_money
from .attempt import Attempt
from .price_search import PROGRESS, Line, PriceSearch, lowest_on_each_side

# The solver's first turn: so much work per pair, and one more for each terminal, within limits.
TURN_PER_PAIR, MOST_PER_PAIR, LEAST_TURN, GROWTH = 400, 4000, 30_000_000, 1.7
# It is asked if it may close this share of the gap. Each turn that adds nothing to the ascent's
# bound raises the share by a step, and any other takes it back.
WEAKNESS, WEAKNESS_STEP, MOST_WEAKNESS = 0.4, 0.25, 0.9
KEPT_LINES = 4  # that a node passes on, on each side of the budget


Follower = Callable[[View, Line, list[Line], float, Budget], None]


class _Warm(NamedTuple):
    open: Bytes  # the flags of a `Domain`, packed
    held: Bytes
    price: float
    lines: list[Line]
    paused: PriceSearch | None  # if this is for the node's own next turn


class PriceBound:
    """A `Relaxation` for one thread. It passes promising trees to the heuristic `follow`.

    `follow` also gets the other trees that the node knows. If a node has no vertex left to branch
    on, this sets `is_stuck` and stops the budget.
    """

    queue_bytes = 512 << 20

    def __init__(self, attempt: Attempt, price: float, follow: Follower) -> None:
        self._attempt, self._c, self._follow = attempt, attempt.c, follow
        c, self._prizes = attempt.c, prizes_of(attempt.c)
        self._most, self._guess = int(finite_costs(c.a).sum()), price
        too_dear = self._prizes.is_way & (c.money > c.budget)
        self.root = Domain(c, (c.a.weight < INF) & ~too_dear, flags(c.a.n))
        self.price, self.is_stuck, self.stats = price, False, Counter[str]()
        self._weakness = WEAKNESS
        self.proof = Proof("branch-and-bound with a price on money")

    def replica(self) -> PriceBound:
        return self

    @property
    def _target(self) -> int:
        """The most that a tree may cost if it is to be of use."""
        return min(self._attempt.incumbent.upper - 1, self._most)

    def bound(self, node: Node, warm: _Warm | None, budget: Budget) -> Bounded:
        """Try prices until the node is pruned, must branch, or should wait.

        Turns of the solver are dear, and should go to the node with the weakest bound. So a node
        whose bound has risen goes back into the queue before it takes one.
        """
        domain = self._domain(node, warm, budget)
        lines, height = warm.lines if warm else [], Fraction(node.bound)
        prices = PriceSearch(warm.price if warm else self.price, self._guess)
        prices, v = (warm and warm.paused) or prices, None
        while height <= (target := self._target) and (view := domain.view()):
            lines = [line for line in lines if self._is_left(line, domain)]
            if budget.exhausted:
                break
            if prices.goes_on(lines, float(height), target, self._weakness):
                if prices.effort and height > node.bound:
                    break
                least, found, is_exact = self._try(domain, view, prices, lines, budget)
                prices.note(is_exact, least > height)
                lines, height = lines + found, max(height, least)
                if not node.decisions:
                    self.price = prices.price
                    self._attempt.incumbent.raise_lower(math.ceil(height), self.proof)
                for line in found:
                    is_better = line.excess <= 0 and line.cost <= self._target
                    if is_better or (prices.effort and line is found[-1]):
                        self._follow(view, line, lines, prices.price, budget)
                continue
            for line in (tied := lowest_on_each_side(lines, prices.price, 1)):
                self._follow(view, line, lines, prices.price, budget)
            if self._target < target:
                continue
            if not (prices.is_thorough or self._free(domain, view)[view.prizes.vertices].any()):
                prices = PriceSearch(prices.price, self._guess, is_thorough=True)
                continue
            if (v := self._branching_vertex(domain, view, tied, prices.price)) is None:
                self.is_stuck = True
                budget.stop()
            break
        else:
            return Bounded()
        lines = lowest_on_each_side(lines, prices.price, KEPT_LINES)
        packed = np.packbits(domain.open), np.packbits(domain.held)
        warm = _Warm(*packed, prices.price, lines, prices if v is None else None)
        nbytes = packed[0].nbytes + sum(line.tree.nbytes for line in lines)
        return Bounded(math.ceil(height), v, warm, nbytes, float(height))

    def _domain(self, node: Node, warm: _Warm | None, budget: Budget) -> Domain:
        if not node.decisions:
            return self.root
        domain = Domain(self._c, self.root.open.copy(), self.root.held.copy())
        if warm:
            domain.open &= np.unpackbits(warm.open, count=len(domain.open)).view(np.bool_)
            domain.held |= np.unpackbits(warm.held, count=len(domain.held)).view(np.bool_)
        for v, kept in node.decisions[-1 if warm else 0 :]:
            domain.decide(v, kept)
        # With one more vertex to reach, the money left may not stretch to others.
        if node.decisions[-1][1] and not (warm and warm.paused) and (view := domain.view()):
            if view.c.money[view.prizes.is_way].any():
                self._ascend(domain, view, by_money(view.c), None, budget)
        return domain

    def _is_left(self, line: Line, domain: Domain) -> bool:
        ways = line.tree[self._prizes.is_way[line.tree]]
        is_open = domain.open[ways] | domain.open[self._c.a.twin[ways]]
        return bool(is_open.all() and vertices_on(self._c, line.tree)[domain.held].all())

    def _try(
        self, domain: Domain, view: View, prices: PriceSearch, known: list[Line],
        budget: Budget,
    ) -> tuple[Fraction, list[Line], bool]:  # fmt: skip
        """A bound at the next price, the trees met, and whether no higher bound holds at it."""
        price, effort = prices.price, prices.effort
        priced, guide = at_price(view.c, price), min(known, key=lambda k: k.at(price), default=None)
        least, tree = self._ascend(domain, view, priced, guide, budget)
        bound = Fraction(least + priced.offset) / priced.scale
        if tree is not None and passes_a_leaf(view.c, tree):
            tree = self._around_leaves(view, tree, price, budget)
        is_exact = tree is not None and priced.c.a.weight[tree].sum() == least
        if bound > self._target or budget.exhausted:
            return bound, [], False
        if tree is not None and not (is_exact or effort or self._is_known(view, tree, known)):
            join = Rejoining(view.c, view.prizes, price or self._guess)
            bare = join.shortened(tree[view.prizes.is_way[tree]], budget)
            tree = view.prizes.completed(bare, vertices_on(view.c, bare))
        lines = self._lines(view, tree)
        if is_exact or not effort:
            return bound, lines, is_exact
        if (smaller := domain.view()) is None:
            return Fraction(INF), [], True
        view, priced = smaller, at_price(smaller.c, price)
        work = min(TURN_PER_PAIR + view.c.a.k, MOST_PER_PAIR) * view.c.a.m
        work = int(max(work, LEAST_TURN) * GROWTH ** (effort - 1))
        ascended = bound
        for c in priced.c, domain.only_open(priced.c, view)._replace(turnable=False):
            least, tree, is_exact = self._solve(c, view, priced, work, budget)
            bound = max(bound, Fraction(least + priced.offset) / priced.scale)
            # An undirected tree may need an arc that presolve has removed.
            if tree is not None or bound > self._target or not is_exact:
                break
        lines += self._lines(view, tree)
        stake = min((line.at(price) for line in known + lines), default=self._target) - ascended
        has_paid = is_exact or bound - ascended > PROGRESS * stake
        raised = min(self._weakness + WEAKNESS_STEP, MOST_WEAKNESS)
        self._weakness = WEAKNESS if has_paid else raised
        return bound, lines, is_exact

    def _around_leaves(self, view: View, tree: Ids, price: float, budget: Budget) -> Ids | None:
        """An ascent lets its tree pass a leaf that may be the root, but the solver does not."""
        join = Rejoining(view.c, view.prizes, price or self._guess)
        bare = join.mended(tree[view.prizes.is_way[tree]], budget)
        held = vertices_on(view.c, bare)
        return view.prizes.completed(bare, held) if held[view.prizes.required].all() else None

    def _is_known(self, view: View, tree: Ids, known: list[Line]) -> bool:
        """Whether one of the `known` has the same prizes."""
        prized = self._prizes.vertices
        own = vertices_on(self._c, view.arcs[tree])[prized]
        return any((vertices_on(self._c, line.tree)[prized] == own).all() for line in known)

    def _ascend(
        self, domain: Domain, view: View, priced: Priced, guide: Line | None, budget: Budget
    ) -> tuple[int, Ids | None]:
        self.stats["ascents"] += 1
        most = priced.scale * self._target // 1 - priced.offset
        ways = None if guide is None else view.lowered(guide.tree)
        c, seed = domain.only_open(priced.c, view), self.stats["ascents"]
        least, tree, excluded, held = ascend(c, view.prizes, most, budget, ways, seed)
        domain.open[view.arcs[excluded]], domain.held[view.vertices[held]] = False, True
        return least, tree

    def _solve(
        self, c: Constrained, view: View, priced: Priced, work: int, budget: Budget
    ) -> tuple[int, Ids | None, bool]:
        self.stats["subproblems"] += 1
        free = freed(c, view.prizes)
        how = free._replace(offset=free.offset + priced.offset, scale=priced.scale, restricts=True)
        with Context.within(budget, work) as context:
            how = how._replace(lift=lambda tree: view.arcs[free.lift(tree)])
            own = self._attempt.solve_one_of_many(how, context)
        if not own.proof.exact:
            self.proof = self.proof._replace(exact=False)
        links = None if own.tree is None else free.lift(own.tree)
        tree = None if links is None else tidy_arborescence(c.a, links)
        return own.lower + free.offset, tree, own.solved

    def _lines(self, view: View, tree: Ids | None) -> list[Line]:
        if tree is None:
            return []
        cost, money = view.c.a.weight[tree].sum(), view.c.money[tree].sum()
        return [Line(view.arcs[tree], int(cost), int(money) - self._c.budget)]

    def _free(self, domain: Domain, view: View) -> Flags:
        return reachable(view.c.a, domain.open[view.arcs]) & ~view.c.a.is_terminal

    def _branching_vertex(
        self, domain: Domain, view: View, lines: list[Line], price: float
    ) -> int | None:
        """The most valuable in which `lines` differ. A prize goes before any other vertex."""
        c, p = view.c, view.prizes
        held = np.array([vertices_on(self._c, line.tree) for line in lines], np.bool_)
        held = held.reshape(-1, self._c.a.n)[:, view.vertices]
        is_free = self._free(domain, view)
        differs = held.any(axis=0) & ~held.all(axis=0)
        value = abs(p.cost - c.entry[COST]) + price * abs(p.money - c.entry[MONEY])
        for chosen in differs & (value > 0), value > 0, differs, is_free:
            if (chosen := chosen & is_free).any():
                return int(view.vertices[np.where(chosen, value, -1).argmax()])
        return None
