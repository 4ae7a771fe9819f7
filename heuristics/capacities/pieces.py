"""A tree with loads while it is cut up and joined again.

It consists of the part that hangs from the root, and of loose *pieces*, whose top has no arc into
it. Prizes sit at their vertices here, and the arcs that collect or forgo them are left out. Loads
may pass their capacities and money its budget, at a price. Ports and depths are always kept.

Costs are floats, since they only steer: the incumbent checks each tree in integers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arborescence import finite_costs
from ...graph.arrays import INF, NONE, Costs, CostTable, Flags, Ids, IdTable, Reals, costs, ids
from ...graph.constrained import HEAD, TAIL, least_use
from ...graph.loaded import Loaded
from ...graph.ties import scramble
from ...runtime.jit import inline, kernel, step
from ..constrained.prizes import Prizes

COST, MONEY, EXCESS, OVERLOADED = range(4)  # the totals
PRICE, RATE_PRICE, PENALTY, NOISE = range(4)  # the dials
MOVE, CHANGED, DRAWS, SEARCH, WORK, SHUNNED = range(6)  # the counts


class Ways(NamedTuple):
    """A `Loaded` problem, laid out for the moves. Costs are in units of a typical arc's cost.

    All searches run towards the root. So the arc v -> u stores the figures of u -> v, which puts
    those of all arcs into v side by side in memory. A vertex's `up` is the arc to its parent.
    """

    root: int
    first: Ids
    to: Ids
    twin: Ids
    cost: Reals  # infinite if the arc is no way
    money: Reals
    rate: Reals
    pays_money: bool  # whether `rate` counts as money, and not as cost
    capacity: Costs
    takes: IdTable
    use: CostTable
    limit: Costs
    ports: Ids  # per vertex
    drawn: Costs
    prize: Reals  # the cost that a tree saves by holding it
    prize_money: Reals
    required: Flags
    wanted: Flags  # it is required or has a prize
    floor: Reals  # the least rate of a path from the root
    least_use: CostTable
    budget: float  # for a tree's money less that of its prizes


class Pieces(NamedTuple):
    up: Ids  # per vertex, or NONE
    parent: Ids
    load: Costs  # the demand of its subtree, or NONE if it is free
    kids: Ids
    taken: Ids  # ports
    totals: Reals
    dials: Reals
    counts: Costs
    history: Reals  # per arc: a factor on the penalty for its excess load
    # For `undo`: the vertices that this move has changed, and what they were.
    changed: Ids
    changed_in: Costs
    old_up: Ids
    old_load: Costs


def ways_of(loaded: Loaded, prizes: Prizes) -> Ways:
    c, a, is_way, back = loaded.c, loaded.c.a, prizes.is_way, loaded.c.a.twin
    drawn, wanted = loaded.demand.copy(), prizes.required.copy()
    np.add.at(drawn, prizes.vertices, loaded.demand[a.to[prizes.collecting]])
    wanted[prizes.vertices] = True
    cost = (finite_costs(a) + loaded.rate * loaded.demand.max()) * is_way
    usual = cost[cost > 0] if cost.any() else prizes.cost[prizes.cost > 0]
    unit = float(np.median(usual)) if len(usual) else 1.0
    rate, pays_money = loaded.rate + loaded.money_rate, bool(loaded.money_rate.any())
    floor = least_use(c, np.where(is_way, rate, INF)) if rate.any() else costs(a.n, 0)
    rate_unit = 1.0 if pays_money else unit
    least = np.array([least_use(c, use) for use in c.use], np.int64).reshape(len(c.use), a.n)
    has_budget = c.money.any() or pays_money
    return Ways(
        *(a.root, a.first, a.to, back),
        cost=np.where(is_way, a.weight / unit, np.inf)[back],
        money=c.money[back] / 1,
        rate=rate[back] / rate_unit,
        pays_money=pays_money,
        capacity=loaded.capacity[back],
        takes=c.takes.take(back, axis=1),
        use=c.use.take(back, axis=1),
        limit=c.limit,
        ports=c.ports,
        drawn=drawn,
        prize=prizes.cost / unit,
        prize_money=prizes.money / 1,
        required=prizes.required,
        wanted=wanted,
        floor=floor % INF / rate_unit,
        least_use=least,
        budget=float(c.budget - int(prizes.money.sum())) if has_budget else np.inf,
    )


def new_pieces(w: Ways) -> Pieces:
    n, state = len(w.drawn), (np.zeros(4), np.zeros(4), costs(6, 0), np.ones(len(w.to)))
    journal = ids(n), costs(n, NONE), ids(n), costs(n)
    return Pieces(ids(n, NONE), ids(n), costs(n, NONE), ids(n), ids(n), *state, *journal)


@inline
def draw(p: Pieces, bound: int) -> int:
    """A random number below `bound`."""
    p.counts[DRAWS] += 1
    return scramble(p.counts[DRAWS]) % bound


@inline
def carrying(w: Ways, p: Pieces, arc: int, load: int) -> float:
    """What `arc` pays for `load`, at the present prices."""
    excess = max(0, load - w.capacity[arc]) * p.history[arc]
    return p.dials[RATE_PRICE] * w.rate[arc] * load + p.dials[PENALTY] * excess


@inline
def building(w: Ways, p: Pieces, arc: int) -> float:
    return w.cost[arc] + p.dials[PRICE] * w.money[arc]


@inline
def worth(w: Ways, p: Pieces, v: int) -> float:
    return w.prize[v] + p.dials[PRICE] * w.prize_money[v]


@inline
def _count_load(w: Ways, p: Pieces, v: int, sign: int) -> None:
    arc = p.up[v]
    paid = sign * w.rate[arc] * p.load[v]
    if w.pays_money:
        p.totals[MONEY] += paid
    else:
        p.totals[COST] += paid
    if p.load[v] > w.capacity[arc]:
        p.totals[EXCESS] += sign * p.history[arc] * (p.load[v] - w.capacity[arc])
        p.totals[OVERLOADED] += sign


@inline
def _count(w: Ways, p: Pieces, v: int, sign: int) -> None:
    if p.load[v] != NONE:
        p.totals[COST] -= sign * w.prize[v]
        p.totals[MONEY] -= sign * w.prize_money[v]
    arc = p.up[v]
    if arc != NONE:
        above = p.parent[v] + 0
        p.kids[above] += sign
        p.taken[above] += sign * w.takes[TAIL, arc]
        p.taken[v] += sign * w.takes[HEAD, arc]
        p.totals[COST] += sign * w.cost[arc]
        p.totals[MONEY] += sign * w.money[arc]
        _count_load(w, p, v, sign)


@inline
def _note(p: Pieces, v: int) -> None:
    if p.changed_in[v] != p.counts[MOVE]:
        p.changed_in[v], p.old_up[v], p.old_load[v] = p.counts[MOVE], p.up[v], p.load[v]
        p.changed[p.counts[CHANGED]] = v
        p.counts[CHANGED] += 1


@step
def put(w: Ways, p: Pieces, v: int, arc: int, load: int) -> None:
    """Give `v` another arc and load. The loads above it are the caller's to change."""
    p.counts[WORK] += 8
    _note(p, v)
    _count(w, p, v, -1)
    p.up[v], p.parent[v], p.load[v] = arc, NONE if arc == NONE else w.to[arc], load
    _count(w, p, v, 1)


@step
def add_load(w: Ways, p: Pieces, v: int, load: int) -> None:
    """At `v` and all above it."""
    while p.up[v] != NONE:
        _note(p, v)
        _count_load(w, p, v, -1)
        p.load[v] += load
        _count_load(w, p, v, 1)
        v = p.parent[v] + 0
        p.counts[WORK] += 2
    _note(p, v)
    p.load[v] += load


@step
def cut(w: Ways, p: Pieces, v: int) -> None:
    """Make the subtree of `v` a piece, and free the path that led only to it."""
    above = p.parent[v] + 0
    put(w, p, v, NONE, p.load[v])
    add_load(w, p, above, -p.load[v])
    while above != NONE and p.kids[above] == 0 and not w.wanted[above]:
        v, above = above, p.parent[above] + 0
        put(w, p, v, NONE, NONE)


@inline
def begin_move(p: Pieces) -> None:
    p.counts[MOVE] += 1
    p.counts[CHANGED] = 0


@step
def undo(w: Ways, p: Pieces) -> None:
    """All but the totals, which the caller restores so that no rounding errors gather."""
    for v in p.changed[: p.counts[CHANGED]]:
        if p.up[v] != p.old_up[v]:
            put(w, p, v + 0, p.old_up[v] + 0, p.old_load[v])
        p.load[v] = p.old_load[v]


@kernel
def recount(w: Ways, p: Pieces) -> None:
    """Compute all else from `up`, `parent`, `load` and `history`."""
    p.totals[:] = 0
    p.kids[:] = 0
    p.taken[:] = 0
    for v in range(len(p.up)):
        if p.load[v] != NONE:
            _count(w, p, v, 1)
