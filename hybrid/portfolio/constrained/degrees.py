"""Limits on degree, by a price on each port: see `bounds/port_prices.py`.

On a map few vertices exceed their limit, and the solver of the plain problem is fast. So there each
round solves the priced problem, and moves the prices by the degrees in its tree. Where many hubs
exceed their limits, hundreds of prices depend on each other. There the duals of an LP set them. The
LP has only a *core* of the arcs: those that dual ascents find cheapest.
"""

from __future__ import annotations

import numpy as np

from ....bounds.dual_ascent import dual_ascent
from ....bounds.flow_methods import is_long
from ....bounds.port_prices import Priced, priced_ports
from ....graph.arborescence import tails
from ....graph.arrays import INF, NONE, Costs, Flags, Ids, Reals, ascending, flags, ids, where
from ....graph.budget import WORK_PER_SECOND
from ....graph.constrained import HEAD, TAIL, Constrained, Side, arcs_of, narrowed
from ....graph.context import Context
from ....graph.edmonds import tidy_arborescence
from ....graph.incumbent import Proof
from ....graph.paths import voronoi
from ....graph.reformulation import Reformulation
from ....graph.spanning import components
from ....heuristics.constrained.thinning import loads, thinned_tree
from ....mip.constraints.port_lp import PortLP
from ....reductions.constrained.free import without_constraints
from ..settings import Report, Settings
from .attempt import Attempt, Route
from .telling import PORTS

PROOF = Proof("dual ascent with priced ports")
FIRST_WORK = 0.5 * WORK_PER_SECOND  # for thinning a first tree, where paths can easily mend it
FEW_CROWDED = 5  # if thinning leaves no more, it may be because no tree can spare them
REPAIR_MOVES = 2  # per terminal
ROUTE_WORK, ROUTE_TURNS = 30_000, 2.5  # per pair, and in turns: the most that the prices get
ROUNDS, PROGRESS = 12, 0.05  # rounds go on while one of the last two closes this share of the gap
FIRST_STEP = 0.15  # of a price, in mean costs of the tree's arcs
CORE, FEW_ARCS = 3, 100  # a round adds so many arcs for each on a saturated path, or of these
DIVES = 2  # in a round
BYTES_PER_PAIR = 400


def _splits_too_many(c: Constrained, v: int) -> bool:
    """Whether the terminals fall into more pieces without `v` than it has ports, and into several.

    A tree needs an arc between `v` and each piece, so then there is none.
    """
    a, tail, present = c.a, tails(c.a), c.a.weight < INF
    out, into = present & (tail == v), present & (a.to == v)
    if not (c.takes[TAIL, out].all() and c.takes[HEAD, into].all()):
        return False
    rest = present & ~(out | into)
    piece = components(a.n, tail[rest], a.to[rest])[a.terminals[a.terminals != v]]
    return len(np.unique(piece)) > max(int(c.ports[v]), 1)


def _repair(attempt: Attempt, start: Ids | None, context: Context) -> None:
    """Offer a tree near the arcs `start` that keeps the limits, if one is found."""
    is_urgent = attempt.incumbent.tree is None and not is_long(attempt.c.a)
    with context.part(FIRST_WORK if is_urgent else INF) as part:
        tree = thinned_tree(attempt.c, start, part)
    if tree is None:
        return
    if attempt.incumbent.admits(tree):
        attempt.incumbent.offer(tree)
        return
    crowded = where(loads(attempt.c, tree) > attempt.c.ports)
    if len(crowded) <= FEW_CROWDED and any(_splits_too_many(attempt.c, v) for v in crowded):
        attempt.incumbent.close(Proof("a cut vertex has too few ports"))
    else:
        used = flags(2 * attempt.c.a.m)
        used[tree] = True
        attempt.search.near(used, context, REPAIR_MOVES)


def _first_tree(attempt: Attempt) -> None:
    _repair(attempt, None, attempt.context)


def _has_stalled(attempt: Attempt, gaps: list[int]) -> bool:
    """Note the gap after a round."""
    gaps.append(attempt.incumbent.upper - attempt.incumbent.lower)
    return len(gaps) > 2 and gaps[-1] > (1 - PROGRESS) * gaps[-3]


def relaxed(c: Constrained, price: Reals) -> Reformulation:
    """`c` without its limits of more than one port, which have these prices instead."""
    weight, scale, refund = priced_ports(c, price * (c.ports > 1))
    how = without_constraints(c._replace(a=c.a._replace(weight=weight), entry=scale * c.entry))
    return how._replace(offset=how.offset - refund, scale=scale)


def _by_trees(attempt: Attempt, context: Context) -> None:
    """Each price has its own step, which grows while it keeps its direction and else halves."""
    c, gaps = attempt.c, list[int]()
    tree = None if attempt.guide is None else tidy_arborescence(c.a, attempt.guide)
    price, step = np.zeros(c.a.n), np.zeros(c.a.n)
    for _ in range(ROUNDS):
        if tree is not None:
            _repair(attempt, tree, context)
            first = FIRST_STEP * float(c.a.weight[tree].mean())
            way = np.sign(loads(c, tree) - c.ports)
            way[(way < 0) & (price == 0)] = 0
            size = np.where(step == 0, first, abs(step) * np.where(way * step > 0, 2, 0.5))
            step = np.where(way == 0, step, way * size)
            price = np.maximum(price + abs(way) * step, 0)
        if attempt.over or context.exhausted or _has_stalled(attempt, gaps):
            return
        with context.alone(attempt.turn) as part:
            own = attempt.solve_one_of_many(how := relaxed(c, price), part)
        links = None if own.tree is None else how.lift(own.tree)
        if links is None or (tree := tidy_arborescence(c.a, links)) is None:
            return


def _ascend(attempt: Attempt, priced: Priced, price: Reals, context: Context) -> Costs:
    """Raise the bound. Returns for each arc the least reduced cost of a path that it lies on."""
    a = attempt.c.a._replace(weight=priced.weight)
    _, bound, reduced, *_ = dual_ascent(a, context)
    attempt.bound_by(-((priced.refund - bound) // priced.scale), PROOF, PORTS, price)
    context.charge(30 * a.m)
    before = voronoi(a, ids(1, a.root), reduced).distance
    after = voronoi(a, a.terminals[a.terminals != a.root], reduced[a.twin]).distance
    return before[tails(a)] + reduced + after[a.to]


def _on_core(c: Constrained, core: Flags) -> tuple[Reformulation, Ids, Ids]:
    """The problem on the pairs `core`, and maps from its arcs and vertices to those of `c`.

    An absent arc maps to NONE.
    """
    arcs = where(core[c.a.edge])
    small, origin, vertices = narrowed(c, arcs_of(c).chosen(arcs))
    arcs = np.append(arcs, ids(1, NONE))[origin]
    return Reformulation(small, 0, lambda tree: arcs[tree], restricts=True), arcs, vertices


def _by_cores(attempt: Attempt, context: Context) -> None:
    c, incumbent, gaps = attempt.c, attempt.incumbent, list[int]()
    price, core, how = np.zeros(c.a.n), flags(c.a.m), None
    detour, breadth = _ascend(attempt, priced := priced_ports(c, price), price, context), CORE
    for turn in range(ROUNDS):
        if attempt.over or context.exhausted or _has_stalled(attempt, gaps):
            break
        cheapest = ascending(detour)[: breadth * max(int((detour == 0).sum()), FEW_ARCS)]
        core[c.a.edge[cheapest[detour[cheapest] < INF]]] = True
        if incumbent.tree is not None:
            core[c.a.edge[incumbent.tree]] = True
        how, arcs, vertices = _on_core(c, core)
        lp = PortLP(how.form, np.append(priced.weight, INF)[arcs], context)
        if not lp.solve(context):  # the core may have too few ports
            breadth *= CORE
            continue
        price[vertices] = lp.prices
        detour = _ascend(attempt, priced := priced_ports(c, price, strong=True), price, context)
        for seed in range(DIVES * turn, DIVES * turn + (DIVES if turn else 1)):
            tree = None if attempt.over else lp.dive(seed, incumbent.upper - 0.5, context)
            if tree is not None and incumbent.admits(arcs[tree]):
                incumbent.offer(arcs[tree])
    if attempt.settings.heuristic and how is not None and not attempt.over:
        with attempt.context.alone(attempt.turn) as part:
            attempt.solve(how.linked(incumbent), part, Settings("scip"))


def _by_prices(attempt: Attempt) -> Report | None:
    a = attempt.c.a
    if BYTES_PER_PAIR * a.m > attempt.context.memory:
        return None
    attempt.settings.on_phase("degree prices")
    with attempt.context.part(min(ROUTE_WORK * (a.m + 100), ROUTE_TURNS * attempt.turn)) as part:
        (_by_trees if is_long(a) else _by_cores)(attempt, part)
    return Report("degree prices", "each port has a price") if attempt.over else None


FLOOR = Route(Side.DEGREE, _first_tree)
DEGREES = Route(Side.DEGREE, _by_prices)
