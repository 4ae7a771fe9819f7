"""Bounds a forest of many sets by `bounds/forest_prices.py`: chooses the base and the targets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...bounds.dual_ascent import Ascent, dual_ascent
from ...bounds.dual_solution import BYTES_PER_ENTRY, dual_of
from ...bounds.flow_methods import is_long, method_for
from ...bounds.flow_relaxation import FlowRelaxation
from ...bounds.forest_prices import ALL_WAYS, Base, Layer, SetPrices, ranking
from ...graph.arborescence import Arborescence
from ...graph.arrays import INF, NONE, Costs, Ids, ascending, costs, flags, where
from ...graph.budget import WORK_PER_SECOND, Budget
from ...graph.constrained import Constrained, free_root_arcs
from ...graph.incumbent import Incumbent, Proof
from ...heuristics.constrained.forest_pruning import pruned_forest
from ...heuristics.construction import fractional_tree
from ...reductions.tightening import COLD_START, GLOBAL_STEPS, expected_work, suits

PROOF = Proof("prices of the sets")
# The last cuts of an ascent are huge, and no set could grow them again in another layer. So the
# targets are what the sets had when the ascent had reached this share of its bound.
EARLY = 0.996
FEW_WAYS = 2  # in the first sweep; the others have all
PROGRESS = 0.03  # with all ways, sweeps go on while one closes this share of the gap
LAYER_WORK = 8  # per pair, at least
TREND = 0.8  # this share of how slack grows with the rank is put down to the rank itself


class Sweep(NamedTuple):
    """What a sweep has shown, by rank and in 1 / `scale` of a cost."""

    order: Ids  # the set of each rank
    price: Costs
    allowed: Costs
    scale: int
    source: SetPrices | None = None  # with the base of the `layers`, if they were recorded
    layers: tuple[Layer, ...] = ()

    @property
    def bound(self) -> int:
        return -(-sum([int(self.allowed[0]), *self.price[1:].tolist()]) // self.scale)

    def bounds_of(self, masks: Costs) -> Costs:
        """A tree that holds the sets of a mask costs at least what the layer of its leader allows,
        and the prices of the others.
        """
        total, is_led = costs(len(masks), 0), flags(len(masks))
        for k, price, allowed in zip(self.order, self.price, self.allowed, strict=True):
            has = (masks >> int(k) & 1) == 1
            total += has * np.where(is_led, price, allowed)
            is_led |= has
        return -(-total // self.scale)


def sets_of(c: Constrained) -> list[Ids]:
    """The terminals of each set, ascending."""
    members = where(c.set_of != NONE)
    members = members[ascending(c.set_of[members])]
    return np.split(members, where(np.diff(c.set_of[members]) != 0) + 1)


def bound_by_prices(
    incumbent: Incumbent[Constrained], budget: Budget, record: bool = False
) -> list[Sweep]:
    """Raise the lower bound, if there is a forest to go by and time and room for the layers.

    A prover asks it to `record` them.
    """
    c, forest = incumbent.instance, incumbent.tree
    count, seconds = int(c.set_of.max()) + 1, budget.seconds_left
    work = min(budget.work_left, seconds * WORK_PER_SECOND)
    if forest is None or count * LAYER_WORK * c.a.m > work or 8 * count**2 > budget.memory:
        return []
    if BYTES_PER_ENTRY * 8 * (c.a.n + c.a.m) > budget.memory:
        return []
    weight = c.a.weight.copy()
    weight[np.setdiff1d(free_root_arcs(c), forest)] = INF
    g = c.a._replace(weight=weight)  # only the forest's own trees may open
    ascent = dual_ascent(g, budget, record=True)
    if not ascent.complete or (cuts := ascent.cuts) is None:
        return []
    if not (is_long(g) and suits(g, budget) and 2 * expected_work(g) < work):
        owner = cuts.terminal.repeat(np.diff(cuts.start))
        reached = np.minimum(cuts.depth[cuts.start[:-1]].cumsum(), int(EARLY * ascent.bound))
        target = costs(count, 0)
        np.add.at(target, c.set_of[cuts.terminal], np.diff(reached, prepend=0))
        base = Base(owner, cuts.vertex, cuts.depth, ascent.reduced)
        return list(_sweeps(incumbent, g, base, 1, target, budget, record))
    start = dual_of(g, ascent) if g.n < COLD_START * g.k else Ascent(g.root, 0, g.weight, False)
    relaxation = FlowRelaxation(g, start, method_for(g))
    while relaxation.steps < GLOBAL_STEPS and not budget.exhausted:
        relaxation.advance(budget)
    if not budget.exhausted:
        tree = fractional_tree(g, g.root, relaxation.usage(), budget)
        if incumbent.admits(forest := pruned_forest(c, g.edge[tree])):
            incumbent.offer(forest)
    if not budget.exhausted and (found := relaxation.chains(budget)):
        dual, terminal, vertex, potential = found
        base = Base(terminal, vertex, potential, dual.reduced)
        return list(_sweeps(incumbent, g, base, dual.scale, None, budget, record))
    return []


def _sweeps(
    incumbent: Incumbent[Constrained],
    g: Arborescence,
    base: Base,
    scale: int,
    target: Costs | None,
    budget: Budget,
    record: bool,
) -> Iterator[Sweep]:
    """`base` counts in 1 / `scale` of a cost. Without a `target`, its own weights serve."""
    c, sets = incumbent.instance, sets_of(incumbent.instance)
    is_edge, leads = g.weight < INF, flags(len(sets))
    opening = free_root_arcs(c)
    leads[c.set_of[g.to[opening]]], is_edge[opening] = is_edge[opening], False
    a = g._replace(weight=np.where(is_edge, np.where(is_edge, g.weight, 0) * scale, INF))
    order = ranking(a, sets, base, budget)
    order = order[ascending(~leads[order])]
    if budget.exhausted:
        return
    prices = SetPrices(a, [sets[k] for k in order], base, record)
    target, ways, best = prices.weights if target is None else target[order], FEW_WAYS, 0
    while not incumbent.solved and (total := prices.sweep(target, ways, budget)) is not None:
        incumbent.bound_every_tree(-(-total // scale), PROOF)
        layers = tuple(layer for _, layer in sorted(prices.layers.items()))
        allowed, source = prices.allowed.copy(), prices if record else None
        yield Sweep(order, np.minimum(allowed, target), allowed, scale, source, layers)
        upper = incumbent.upper * scale
        if budget.exhausted or (ways == ALL_WAYS and total - best <= PROGRESS * (upper - best)):
            return
        slack, short = prices.allowed - target, upper - int(target.sum())
        lost, room = int(target.sum()) - total, np.maximum(slack, 0)
        if short > 2 * lost and room.any():
            # In the base a terminal may hang from any tree's root, so its prices can be too low.
            target = target + (room * min(1, short / room.sum(dtype=float))).astype(np.int64)
        elif ways == FEW_WAYS:
            better = _by_slack(slack, int(leads.sum()))
            order, target = order[better], target[better]
            prices = SetPrices(a, [sets[k] for k in order], base, record)
        ways, best = ALL_WAYS, max(best, total)


def _by_slack(slack: Costs, leaders: int) -> Ids:
    """New ranks: after the leaders, the sets whose layers had much to spare for their rank."""
    ranks, merit = np.arange(len(slack)), slack.astype(np.float64)
    if len(slack) > leaders + 1:
        merit -= TREND * np.polyfit(ranks[leaders:], merit[leaders:], 1)[0] * ranks
    merit[:leaders] = np.inf
    return ascending(-merit)
