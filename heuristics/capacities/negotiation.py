"""Simulated annealing for any `Loaded` problem, in rounds that adjust its prices.

Excess load pays a penalty. It rises after a round without a valid tree and falls after one with
many, so that the search keeps crossing between valid and overloaded trees. An arc that stays
overloaded grows dearer than the others, as in the negotiated routing of McMurchie and Ebeling. The
price of money rises and falls likewise.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import finite_costs
from ...graph.arrays import INF, NONE, Ids, Reals, ascending, ids, where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent, tidied
from ...graph.loaded import Loaded, loads_of
from ...graph.paths import voronoi
from ..constrained.prizes import prizes_of
from .joining import new_labels
from .moves import BELOW, MOST_PIECES, anneal, grow
from .pieces import (
    COST,
    MONEY,
    MOVE,
    OVERLOADED,
    PENALTY,
    PRICE,
    RATE_PRICE,
    Ways,
    new_pieces,
    recount,
    ways_of,
)

HEAT = 0.25  # the first temperature, in costs per terminal
SLOW_MOVES = 300  # per terminal: a run with fewer starts cooler
LEAST_MOVES, ROUNDS_PER_SWEEP = 100, 8  # of a round; per move for each terminal
ROUNDS = 100  # a run has at least so many, even if each then has only a few moves
MILD, HARD = 0.02, 1e4  # penalties, in costs per terminal for a usual demand
RISE, HASTY_RISE, FALL, HISTORY = 1.3, 2.0, 0.85, 0.2
SURVEY_WORK, OFFER_WORK = 100, 300  # per pair: between two updates of `ahead`, and two offers
FINE = 1 << 16  # integer weights count a usual arc as this


class Negotiation:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Loaded]) -> None:
        self._incumbent, self._loaded, self._a = (
            incumbent,
            incumbent.instance,
            incumbent.instance.c.a,
        )
        loaded, a, self._prizes = self._loaded, self._a, prizes_of(self._loaded.c)
        self._ways = w = ways_of(loaded, self._prizes)
        self._pieces, self._labels = new_pieces(w), new_labels(w)
        self._wanted = where(w.wanted & (np.arange(a.n) != a.root))
        self._usual_demand = max(1.0, float(w.drawn.sum()) / max(1, len(self._wanted)))
        length = finite_costs(a) + loaded.c.money + loaded.rate + loaded.money_rate + 1
        self._paths = voronoi(a, ids(1, a.root), np.where(self._prizes.is_way, length, INF))
        self._order = self._wanted[ascending(self._paths.distance[self._wanted])]
        ways = w.cost[w.cost < np.inf]
        stake = max(w.prize.sum() / 2, ways.sum() / (len(ways) + 1) * len(self._wanted), 1e-9)
        money = max(loaded.c.budget, w.prize_money.sum() / 2) + 1
        self._price = float(stake / money) if w.budget < np.inf else 0.0

    def _set(self, tree: Ids) -> None:
        w, p, is_way = self._ways, self._pieces, self._prizes.is_way[tree]
        heads, up = w.to[tree[is_way]], w.twin[tree[is_way]]
        p.up[:], p.parent[:], p.load[:], p.history[:] = NONE, NONE, NONE, 1
        p.up[heads], p.parent[heads] = up, w.to[up]
        p.load[heads], p.load[w.root] = loads_of(self._loaded, tree)[is_way], w.drawn[heads].sum()
        p.dials[PRICE], p.dials[RATE_PRICE] = self._price, self._price if w.pays_money else 1
        self._labels.ahead[:] = 0
        recount(w, p)

    def _tree(self, up: Ids) -> Ids:
        held = up != NONE
        ways, held[self._a.root] = self._a.twin[up[held]], True
        return self._prizes.completed(ways, held)

    def _offered(self, tree: Ids) -> Ids:
        if self._incumbent.admits(tree):
            self._incumbent.offer(tree)
        return tree

    def shortest_paths(self, budget: Budget) -> Ids | None:
        """The tree of shortest paths to the required vertices, which may break any limit."""
        a, up = self._a, where(self._paths.via[self._a.to] == self._a.edge)
        budget.charge(10_000 + 10 * a.m)
        needed = a._replace(terminals=where(self._ways.required))
        if (found := tidied(needed, up)) is None:
            return None
        held = np.isin(np.arange(a.n), np.append(a.to[found[0]], a.root))
        return self._offered(self._prizes.completed(found[0], held))

    def _grow(
        self, w: Ways, order: Ids, penalty: float, patience: int, budget: Budget
    ) -> Ids | None:
        """None if ports or depths have blocked a terminal."""
        self._set(ids(0))
        self._pieces.dials[PENALTY] = penalty / self._usual_demand
        budget.charge(10_000 + 10 * self._a.m)
        if not grow(w, self._pieces, self._labels, order, patience, budget.meter):
            return None
        return self._offered(self._tree(self._pieces.up))

    def grown(self, budget: Budget, x: Reals | None = None) -> Ids | None:
        """A tree that joins the terminals in turn, the nearest first, and cares little for the
        capacities. An arc costs less the more `x` uses it.
        """
        w = self._ways
        if x is not None:
            share = np.clip(1 - x - x[w.twin], 0.01, 1)
            w = w._replace(cost=w.cost * share, rate=w.rate * share)
        return self._grow(w, self._order, MILD, self._labels.patience, budget)

    def greedy(self, budget: Budget) -> Ids | None:
        """Likewise, without prizes. It overloads an arc only where there is no other way."""
        required = self._order[self._ways.required[self._order]]
        return self._grow(self._ways, required, HARD**2, INF, budget)

    def _survey(self) -> None:
        w, p = self._ways, self._pieces
        cost = np.minimum((w.cost + BELOW * self._price * w.money) * FINE, 1 << 38)[w.twin]
        distance = voronoi(self._a, where(p.load != NONE), cost.astype(np.int64)).distance
        self._labels.ahead[:] = distance / FINE

    def run(
        self,
        start: Ids,
        work: float,
        budget: Budget,
        strict: bool = False,
        until_valid: bool = False,
    ) -> None:
        """Anneal from the tree `start`, which need keep only the ports and depths.

        A `strict` run keeps the highest penalty. Where very many capacities bind, a tree that is
        allowed to exceed them seldom comes to fit them all again.
        """
        w, p, count, m = self._ways, self._pieces, len(self._wanted), self._a.m
        self._set(start)
        best, record = ids(self._a.n), np.full(1, np.inf)
        state = w, p, self._labels, self._wanted, ids(MOST_PIECES), best, record
        unit, moves = self._cost_per_terminal(), max(LEAST_MOVES, count // ROUNDS_PER_SWEEP)
        penalty, heat, stride, first_move = HARD if strict else MILD, 0.0, 0.0, int(p.counts[MOVE])
        offered, offered_at, surveyed_at = np.inf, -INF, -INF
        with budget.part(work) as part:
            work = part.work_left + 1
            while count and not (part.exhausted or self._incumbent.solved):
                if part.work > surveyed_at + SURVEY_WORK * m:
                    self._survey()
                    part.charge(5000 + 10 * m)
                    surveyed_at = part.work
                p.dials[PENALTY], before = penalty * unit / self._usual_demand, p.counts[MOVE]
                how = moves, heat * unit * (1 - part.work / work) ** 2, self._price
                with part.part(work / ROUNDS + 20_000) as turn:
                    valid = anneal(*state, *how, turn.meter) / max(1, p.counts[MOVE] - before)
                if not until_valid:
                    foreseen = (p.counts[MOVE] - first_move) * work / part.work
                    heat = HEAT * min(1, foreseen / count / SLOW_MOVES)
                if p.totals[OVERLOADED] and not valid:
                    penalty = min(penalty * (RISE if record[0] < np.inf else HASTY_RISE), HARD)
                    held = where(p.up != NONE)
                    p.history[p.up[held[p.load[held] > w.capacity[p.up[held]]]]] += HISTORY
                elif not p.totals[OVERLOADED] and valid > 0.25 and not strict:
                    penalty = max(penalty * FALL, MILD / count)
                stride = self._adjust_price(stride)
                recount(w, p)
                part.charge(5000 + self._a.n)
                if record[0] < offered and part.work > offered_at + OFFER_WORK * m:
                    self._offered(self._tree(best))
                    offered, offered_at = record[0], part.work
                    if until_valid and self._incumbent.tree is not None:
                        break
        if record[0] < offered:
            self._offered(self._tree(best))

    def _adjust_price(self, stride: float) -> float:
        """By a power of two that grows while it goes the same way. Returns that power."""
        way = 1 if self._pieces.totals[MONEY] > self._ways.budget else -1
        stride = way * (min(1.5 * abs(stride), 0.5) if way * stride > 0 else 0.03)
        if self._price:
            self._price = min(max(self._price * 2**stride, 1e-30), 1e9)
        return stride

    def _cost_per_terminal(self) -> float:
        """Of the present tree, without its prizes and what its loads pay in any case."""
        w, p = self._ways, self._pieces
        held = p.up != NONE
        arcs, terminals = p.up[held], max(1, np.count_nonzero(held & w.wanted))
        cost = w.cost[arcs].sum() + self._price * w.money[arcs].sum()
        if not w.pays_money:
            least = (w.drawn * w.floor)[held].sum()
            cost = max(cost, p.totals[COST] + w.prize[held].sum() - least)
        return float(cost / terminals) or 1.0
