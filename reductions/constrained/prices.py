"""The Lagrangian relaxation of a budget: one dual ascent's bound, and what it rules out.

Put a price on money, and let each arc weigh its cost + price * its money. A tree within the budget
costs at least its weight - price * budget. So a bound on the weight of all trees gives a bound for
the problem, and the ascent's reduced costs rule out arcs.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...bounds.prize_ascent import prize_ascent
from ...graph.arborescence import finite_costs, tails
from ...graph.arrays import INF, NONE, Flags, Ids, flags, ids, where
from ...graph.budget import Budget
from ...graph.constrained import COST, MONEY, Constrained, free_root_arcs
from ...graph.network import Network, distances, held_by, prices_of
from ...heuristics.constrained.prizes import Prizes
from ...heuristics.prizes.construction import grow, saturated_tree
from .free import priced

MOST_TOTAL = 1 << 48  # of all weights: the solver needs room for offsets of its own
PRECISION = 1 << 14  # a price is rounded to about this many steps, or to the root of their number


class Priced(NamedTuple):
    """A tree within the budget that costs x weighs at most scale * x - offset in `c`."""

    c: Constrained
    scale: int | Fraction
    offset: int


def _combined(c: Constrained, scale: int, factor: int) -> Priced:
    weight = np.where(c.a.weight < INF, scale * finite_costs(c.a) + factor * c.money, INF)
    entry = np.stack([scale * c.entry[COST] + factor * c.entry[MONEY], c.entry[MONEY]])
    return Priced(c._replace(a=c.a._replace(weight=weight), entry=entry), scale, -factor * c.budget)


def by_money(c: Constrained) -> Priced:
    """At an infinite price."""
    return _combined(c, 0, 1)


def at_price(c: Constrained, price: float) -> Priced:
    """At a fraction close to `price`. Small whole weights keep their ties, which proofs need.

    Weights that leave no room for that are rounded down, and the budget up.
    """
    entry = c.entry.sum(axis=1, dtype=np.float64)  # a vertex keeps its own when its arcs close
    money = c.money.sum(dtype=np.float64) + entry[MONEY]
    total = finite_costs(c.a).sum(dtype=np.float64) + entry[COST] + price * money + 1
    steps = math.ceil(PRECISION / price) if price else 1
    if total * steps < MOST_TOTAL and price * c.budget * steps < MOST_TOTAL:
        close = Fraction(price).limit_denominator(steps)
        return _combined(c, close.denominator, close.numerator)
    scale = Fraction(2) ** math.floor(math.log2(MOST_TOTAL / total))
    factor = price * float(scale)
    return Priced(priced(c, scale, factor), scale, -math.ceil(Fraction(factor) * c.budget))


class Ascended(NamedTuple):
    least: int  # no tree weighs less
    tree: Ids | None  # a light one
    excluded: Flags  # per arc
    held: Flags  # per vertex


def ascend(
    c: Constrained, prizes: Prizes, most: int, budget: Budget, guide: Ids | None, seed: int
) -> Ascended:
    """Bound the trees of `c`, whatever their constraints, and fix for those that weigh at most
    `most`. `prizes` are those of `c` under any weights.

    A tree weighs the bound, plus the reduced costs of its root and its ways, plus what is left of
    the prizes that it lacks. With a way it has a path from the root to it, and one onwards to a
    prize or a terminal. Any prize counts as such an end, also one that does not pay at this price.
    """
    a, entry, tail = c.a, c.entry[COST], tails(c.a)
    value, required, roots = -entry, prizes.required.copy(), flags(a.n)
    value[prizes.vertices] += a.weight[prizes.forgoing]
    weight = np.where(prizes.is_way & (a.weight < INF), a.weight - entry[a.to], INF)
    openings = prizes.openings[a.weight[prizes.openings] < INF]
    weight[prizes.openings], required[a.root] = INF, not len(prizes.openings)
    forgoing = free_root_arcs(c)
    lost = forgoing[prizes.is_way[forgoing]]  # the prizes of vertices that are gone
    weight[lost], required[a.to[lost]] = INF, False
    roots[a.to[openings]], roots[a.root] = True, required[a.root]
    anchor = a.root if required[a.root] else int(np.append(where(required), NONE)[0])
    # The ascent and the growth need neither the list of pairs nor arcs in order of cost.
    net = Network(a.n, True, value, required, roots, a.first, a.to, a.twin, weight, ids(0))
    prices = prices_of(net)
    guide = None if guide is None else np.append(a.root, guide).astype(np.int32)
    ascent = prize_ascent(net, prices, roots, anchor, budget, guide, seed)
    budget.charge(30_000 + 30 * a.m)
    least = int(a.weight[forgoing].sum()) - ascent.ceiling
    if least > most or ascent.ceiling <= -INF:
        return Ascended(min(least, INF), None, ~flags(2 * a.m), flags(a.n))

    slack, ends = min(most - least, INF // 4), np.where(required, 0, INF)
    ends[prizes.vertices] = 0
    before = distances(net, ascent.reduced, ascent.entry.copy(), slack + 1)
    after = distances(net, ascent.reduced[a.twin], ends, slack + 1)
    excluded = prizes.is_way & (before[tail] + ascent.reduced + after[a.to] > slack)
    excluded[lost] = False
    excluded[openings] = (ascent.entry + after)[a.to[openings]] > slack

    links, tree = saturated_tree(net, prices, ascent, budget).links, None
    start = links if len(links) else int(ascent.entry.argmin())
    if len(links := grow(net, prices.cost, prices.wanted, start, budget).links):
        ways = np.concatenate([links[1:], openings[a.to[openings] == links[0]], lost])
        tree = prizes.completed(ways, held_by(net, links))
    return Ascended(least, tree, excluded, ascent.left > slack)
