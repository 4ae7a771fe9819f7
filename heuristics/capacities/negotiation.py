"""Simulated annealing for any `Loaded` problem, in rounds that adjust its prices.

Excess load pays a penalty. It rises after a round without a valid tree and falls after one with
many, so that the search keeps crossing the border. An arc that stays overloaded grows dearer than
the others, as in the negotiated routing of McMurchie and Ebeling. The price of money rises and
falls likewise.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import finite_costs
from ...graph.arrays import INF, NONE, Ids, Reals, ascending, ids, where
from ...graph.budget import Budget
from ...graph.incumbent import Incumbent
from ...graph.loaded import Loaded, loads_of
from ...graph.paths import voronoi
from ..constrained.prizes import prizes_of
from .joining import new_labels
from .moves import MOST_PIECES, PATIENCE, anneal, grow
from .pieces import (
    COST,
    MONEY,
    OVERLOADED,
    PENALTY,
    PRICE,
    RATE_PRICE,
    held_by,
    new_pieces,
    recount,
    ways_of,
)

HEAT = 0.25  # the first temperature, in costs per terminal
SLOW_MOVES = 300  # per terminal: a run with fewer starts cooler
LEAST_MOVES, ROUNDS_PER_SWEEP = 100, 8  # of a round; per move for each terminal
MILD, HARD = 0.02, 1e4  # penalties, in costs per terminal for a usual demand
RISE, FALL, HISTORY = 1.3, 0.85, 0.2


class Negotiation:
    """Offers the incumbent each better tree."""

    def __init__(self, incumbent: Incumbent[Loaded]) -> None:
        self._incumbent, self._loaded = incumbent, incumbent.instance
        self._prizes = prizes_of(self._loaded.c)
        self._ways = w = ways_of(self._loaded, self._prizes)
        self._pieces, self._labels = new_pieces(w), new_labels(w)
        a = w.c.a
        self._wanted = where(w.wanted & (np.arange(a.n) != a.root))
        self._usual_demand = max(1.0, float(w.drawn.sum()) / max(1, len(self._wanted)))
        length = np.where(w.is_way, finite_costs(a) + w.c.money + self._loaded.rate, INF)
        distance = voronoi(a, ids(1, a.root), np.minimum(length + 1, INF)).distance
        self._order = self._wanted[ascending(distance[self._wanted])]
        worth = (w.cost[w.is_way].mean() if w.is_way.any() else 0) * len(self._wanted)
        stake = max(w.prize.sum() / 2, worth, 1e-9)
        self._price = stake / (max(w.c.budget, w.prize_money.sum() / 2) + 1) * (w.budget < np.inf)

    def _set(self, tree: Ids) -> None:
        w, p, is_way = self._ways, self._pieces, self._ways.is_way[tree]
        heads = w.c.a.to[tree[is_way]]
        p.up[:], p.load[:], p.history[:] = NONE, NONE, 1
        p.up[heads], p.load[heads] = tree[is_way], loads_of(self._loaded, tree)[is_way]
        p.load[w.c.a.root] = w.drawn[heads].sum()
        p.dials[PRICE], p.dials[RATE_PRICE] = self._price, self._price if w.pays_money else 1
        recount(w, p)

    def _tree(self, up: Ids) -> Ids:
        return self._prizes.completed(up[up != NONE], held_by(self._ways, up))

    def _offer(self, up: Ids) -> None:
        if self._incumbent.admits(tree := self._tree(up)):
            self._incumbent.offer(tree)

    def grown(self, budget: Budget, is_greedy: bool, x: Reals | None = None) -> Ids | None:
        """A tree that joins the terminals in turn, the nearest first. It may overload arcs.

        If `is_greedy`, it does so only where it finds no other way. An arc costs less the more `x`
        uses it. None if ports or depths have blocked a terminal.
        """
        w, p = self._ways, self._pieces
        self._set(ids(0))
        p.dials[PENALTY] = (HARD**2 if is_greedy else MILD) / self._usual_demand
        if x is not None:
            w = w._replace(cost=w.cost * np.clip(1 - x - x[w.c.a.twin], 0.01, 1))
        order = self._order[w.required[self._order]] if w.pays_money and is_greedy else self._order
        patience = INF if is_greedy else PATIENCE
        budget.charge(10_000 + 10 * w.c.a.m)
        if not grow(w, p, self._labels, order, patience, budget.meter):
            return None
        self._offer(p.up)
        return self._tree(p.up)

    def run(self, start: Ids, work: float, budget: Budget, until_valid: bool = False) -> None:
        """Anneal from the tree `start`, which need keep only the ports and depths."""
        w, p, count = self._ways, self._pieces, len(self._wanted)
        self._set(start)
        best, record, tops = ids(w.c.a.n), np.full(1, np.inf), ids(MOST_PIECES)
        per_terminal = self._cost_per_terminal()
        penalty, moves = MILD, max(LEAST_MOVES, count // ROUNDS_PER_SWEEP)
        heat, made, offered, offered_at, stride = 0.0, 0, np.inf, -INF, 0.0
        with budget.part(work) as part:
            work = part.work_left + 1
            while count and not (part.exhausted or self._incumbent.solved):
                p.dials[PENALTY] = penalty * per_terminal / self._usual_demand
                how = moves, heat * per_terminal * (1 - part.work / work) ** 2, self._price
                valid = anneal(
                    w, p, self._labels, self._wanted, tops, best, record, *how, part.meter
                )
                made += moves
                heat = (
                    HEAT * min(1, made * work / part.work / count / SLOW_MOVES) * (not until_valid)
                )
                if p.totals[OVERLOADED] and not valid:
                    penalty = min(penalty * RISE, HARD)
                    held = where(p.up != NONE)
                    p.history[p.up[held[p.load[held] > w.capacity[p.up[held]]]]] += HISTORY
                elif not p.totals[OVERLOADED] and valid > moves / 4:
                    penalty = max(penalty * FALL, MILD / count)
                way = 1 if p.totals[MONEY] > w.budget else -1
                stride = way * (min(1.5 * abs(stride), 0.5) if way * stride > 0 else 0.03)
                self._price = float(
                    np.clip(self._price * 2**stride, 1e-30 * bool(self._price), 1e9)
                )
                recount(w, p)
                part.charge(3000 + w.c.a.n)
                if record[0] < offered and part.work > offered_at + 300 * w.c.a.m:
                    self._offer(best)
                    offered, offered_at = record[0], part.work
                    if until_valid and self._incumbent.tree is not None:
                        break
        if record[0] < offered:
            self._offer(best)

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
