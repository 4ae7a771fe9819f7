"""A bound for forests from a price for each set, with one cheap dual solution for each.

The sets are ranked, and each tree is *led* by the first set in it. The aim is prices such that no
tree costs less than the prices of the sets in it.

*Layer* j shows this for the trees that set j leads. It is a dual solution whose root is a terminal
of set j. Each of its cuts counts for one set k >= j, and holds a terminal of that set. Let the cuts
of set k weigh w[j, k] together. A tree that j leads, hung from that root, enters all cuts of its
own sets, so it costs at least their w. That covers their prices if

    price[j] <= w[j, j] - the sum over k > j of max(price[k] - w[j, k], 0).

If that holds in every layer, the sum of all prices bounds every forest. A *sweep* fixes the prices
from the last set to the first: each gets its target, or what its layer allows if that is less.
Everything is in integers, and any targets give a true bound.

These are the dual solutions of `forest_flows`, found one layer at a time, so memory does not grow
with the layers. The targets come from a *base*: a dual solution for the trees of a good forest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence, rooted_among
from ..graph.arrays import INF, NONE, Costs, CostTable, Ids, ascending, costs, ids, where
from ..graph.budget import Budget, clock, spend
from ..runtime.jit import kernel
from .capped_ascent import CappedAscent, Wants
from .dual_ascent import dual_ascent


class Base(NamedTuple):
    """The dual solution that the layers start from: a chain of cuts around each terminal.

    It lists the positive potentials of a `DualSolution`. Entries for the same terminal and vertex
    add up.
    """

    terminal: Ids
    vertex: Ids
    potential: Costs
    reduced: Costs  # per arc


class Way(NamedTuple):
    """How to build a layer."""

    keeps_base: bool  # whether it starts from the base's cuts, or from none
    favour: int  # as in `Wants`
    root: int  # the place of the root among its set's terminals, by their base's weight


class Layer(NamedTuple):
    """How a layer was built, so that a proof can repeat it."""

    root: int
    level: Costs | None  # per chain of the base: the potential above which its cuts were kept
    phases: CostTable  # the terminal and the radius of each that was grown after those
    work: int


# The base's cuts serve best on maps. Where all paths pass a few hubs, a layer must leave those to
# its leader, and so starts afresh. The first of each kind is tried, and then the better kind.
WAYS = {
    True: [Way(True, 1, root) for root in range(4)],
    False: [Way(False, *how) for how in ((3, 0), (3, 1), (5, 3), (2, 2), (8, 0), (4, 2), (2, 0))],
}
# The budget to hold back for each layer still to come, in mean layers: early ranks cost more.
RESERVE = 1.8
ALL_WAYS = 1 + max(map(len, WAYS.values()))


class _Chains(NamedTuple):
    """Chain `i` has the entries from `start[i]` to before `start[i + 1]`, by falling potential."""

    start: Costs
    vertex: Ids
    potential: Costs


@kernel
def _charge(
    a: Arborescence, chains: _Chains, level: Costs, height: Costs, inward: Costs, meter: Costs
) -> None:
    """Take each chain's cuts above its `level` out of `inward`. `height` is zero, and stays so."""
    for chain in range(len(level)):
        end = first = chains.start[chain]
        while end < chains.start[chain + 1] and chains.potential[end] > level[chain]:
            height[chains.vertex[end]] = chains.potential[end] - level[chain]
            end += 1
        work = 1
        for v in chains.vertex[first:end]:
            work += a.first[v + 1] - a.first[v]
            for arc in range(a.first[v], a.first[v + 1]):
                if inward[arc] < INF:
                    inward[arc] -= max(height[v] - height[a.to[arc]], 0)
        for v in chains.vertex[first:end]:
            height[v] = 0
        spend(meter, work // 2)


def ranking(a: Arborescence, sets: Sequence[Ids], base: Base, budget: Budget) -> Ids:
    """The sets, from the one that loses least when it takes over the root of the base.

    The early layers are the tight ones, since their trees can collect almost every price.
    """
    radius, gain = _radii(a, base), costs(len(sets), 0)
    left = a._replace(weight=np.where(a.weight < INF, base.reduced, INF))
    for at, members in enumerate(sets):
        if budget.exhausted:
            break
        root = members[radius[members].argmin()]
        gain[at] = dual_ascent(rooted_among(left, members, root), budget).bound - radius[root]
        budget.charge(a.m)
    return ascending(-gain)


def _radii(a: Arborescence, base: Base) -> Costs:
    """Per vertex: the weight of its chain."""
    radius, own = costs(a.n, 0), base.terminal == base.vertex
    np.add.at(radius, base.terminal[own], base.potential[own])
    return radius


class SetPrices:
    """Builds the layers, and finds the prices that they allow.

    `sets` are in the order of their ranks, and each lies in one component of `a`. No terminal may
    have a node weight in `a`, and the base's cuts must fit into its costs.

    If asked to `record`, it keeps each set's best layer in `layers`, by rank.
    """

    def __init__(
        self, a: Arborescence, sets: Sequence[Ids], base: Base, record: bool = False
    ) -> None:
        radius = _radii(a, base)
        self._a, self._sets = a, [members[ascending(radius[members])] for members in sets]
        self._members, sizes = np.concatenate(self._sets), list(map(len, sets))
        self._first, self._radius = np.cumsum([0, *sizes[:-1]]), radius[self._members]
        self._rank, place = ids(a.n, NONE), ids(a.n)
        self._rank[self._members] = np.arange(len(sets)).repeat(sizes)
        place[self._members] = np.arange(len(self._members))
        keys = place[base.terminal].astype(np.int64) * a.n + base.vertex
        keys, entry = np.unique(keys, return_inverse=True)
        np.add.at(potential := costs(len(keys), 0), entry, base.potential)
        order = np.lexsort((-potential, keys // a.n))
        self._chain, vertex = np.divmod(keys[order], a.n)
        start = np.searchsorted(self._chain, np.arange(len(self._members) + 1))
        self._chains = _Chains(start, vertex.astype(np.int32), potential[order])
        self._at_terminals = where(self._rank[vertex] != NONE)
        self._inward, self._ascent = a.weight[a.twin], CappedAscent(a)
        self._keeps_base = True  # the kind of way that won last: neighbouring layers are alike
        self._built, self._work, self._seconds = 0, 1, 1e-9  # the layers so far
        self._best: list[Costs | None] = [None] * len(sets)  # per layer j: w[j, j:]
        self._record, self.layers = record, dict[int, Layer]()
        self.base = self._members, self._radius, self._chains  # each chain's terminal and weight
        self.weights = np.add.reduceat(self._radius, self._first)  # per set, in the base
        self.allowed = costs(len(sets), 0)  # per set: the most that the last sweep allowed

    def _kept_cuts(self, j: int, root: int, price: Costs, inward: Costs, budget: Budget) -> Costs:
        """Charge the base's cuts that layer j can use, and return the level of each chain.

        A set with more than its price gives up its outer cuts, which are in the way of the others.
        """
        spare = np.clip(1 - price / np.maximum(self.weights, 1), 0, 1)
        spare[j], rank = 0, self._rank[self._members]
        level = np.minimum((self._radius * spare[rank]).astype(np.int64), self._radius)
        level[rank < j] = self._radius[rank < j]
        at_root = self._at_terminals[self._chains.vertex[self._at_terminals] == root]
        np.maximum.at(level, self._chain[at_root], self._chains.potential[at_root])
        _charge(self._a, self._chains, level, costs(self._a.n, 0), inward, budget.meter)
        return level

    def _layer(self, j: int, price: Costs, way: Way, budget: Budget) -> tuple[Costs, Layer]:
        """w[j, j:] of a new layer, and that layer. It holds even if the budget ends on the way."""
        work, began = budget.work, clock()
        root, inward = int(self._sets[j][way.root % len(self._sets[j])]), self._inward.copy()
        level = self._kept_cuts(j, root, price, inward, budget) if way.keeps_base else None
        weight = 0 * price if level is None else np.add.reduceat(self._radius - level, self._first)
        members = self._members[self._first[j] :]
        rank = self._rank[members]
        growing = members[(rank == j) | (weight[rank] < price[rank])]
        wants = Wants(self._rank, price, weight, j, way.favour)
        phases = self._ascent.run(inward, root, growing, wants, budget)
        budget.charge(5000 + self._a.m)
        self._built, self._work = self._built + 1, self._work + budget.work - work
        self._seconds += clock() - began
        return weight[j:].copy(), Layer(root, level, phases, budget.work - work)

    def _affordable(self, budget: Budget) -> float:
        """Roughly how many more layers the budget allows."""
        return self._built * min(budget.work_left / self._work, budget.seconds_left / self._seconds)

    def _highest_price(self, j: int, price: Costs, ways: int, budget: Budget) -> int | None:
        """What layer j allows. Up to so many `ways` are tried, until that is its target."""

        def allows(weight: Costs | None) -> int:
            if weight is None:
                return -INF
            return int(weight[0] - np.maximum(price[j + 1 :] - weight[1:], 0).sum())

        most, newest = allows(self._best[j]), -INF
        tries = [WAYS[self._keeps_base][0], WAYS[not self._keeps_base][0]]
        for turn in range(ways):
            if turn == 2:
                tries += WAYS[self._keeps_base][1:]
            if (most >= price[j] and j > 0) or turn == len(tries) or budget.exhausted:
                break
            if turn and self._affordable(budget) < RESERVE * (j + 1) * turn**0.5:
                break  # a sweep is worth nothing unless it ends
            weight, layer = self._layer(j, price, tries[turn], budget)
            if (found := allows(weight)) > newest:
                newest, self._keeps_base = found, tries[turn].keeps_base
            if found > most:
                self._best[j], most = weight, found
                if self._record:
                    self.layers[j] = layer._replace(phases=layer.phases.copy())
        return None if self._best[j] is None else most

    def sweep(self, target: Costs, ways: int, budget: Budget) -> int | None:
        """A bound on every forest. None if the budget ends before each set has had a layer.

        The targets must add up to less than INF / 4.
        """
        price = target.copy()
        for j in reversed(range(len(price))):
            if (most := self._highest_price(j, price, ways, budget)) is None:
                return None
            self.allowed[j], price[j] = most, min(most, price[j]) if j else most
        return sum(price.tolist())
