"""The routes for a limit on hops, distance or length.

Where paths have few edges, the layered graph gives the bound and guides the trees. On a map it
would be too large, so there the length of each terminal's path gets a price.
"""

from __future__ import annotations

from itertools import cycle

import numpy as np

from ....bounds.averaged_ascents import AveragedAscents
from ....bounds.dual_ascent import Ascent, dual_ascent
from ....bounds.dual_solution import DualSolution
from ....bounds.flow_methods import method_for
from ....bounds.surcharges import SurchargedFlows
from ....graph.arborescence import total_cost
from ....graph.arc_lists import from_arcs
from ....graph.arrays import INF, Ids, Reals, ids, where
from ....graph.budget import clock
from ....graph.constrained import Side, free_root_arcs
from ....graph.edmonds import reachable, tidy_arborescence
from ....graph.incumbent import Proof
from ....graph.prize_graph import tree_of
from ....graph.reformulation import Reformulation
from ....heuristics.constrained.exchange import KeyPathExchange, shallowest_tree, use_with_prizes
from ....heuristics.construction import ascent_tree
from ....reductions.constrained.free import without_constraints
from ....reductions.constrained.layers import layered
from ....reductions.constrained.presolve import LARGE, on_these_arcs
from ....reductions.constrained.schedules import on_schedule
from ....reductions.rules.reduced_costs import excluded_arcs
from ....reductions.tightening import suits
from ..settings import Report
from .attempt import Attempt, Route
from .telling import IN_LAYERS, LENGTHS

MOST_COPIES = 12  # of an arc, on average: with more layers, SCIP's jumps are the faster way
COARSE_COPIES, BYTES_PER_COPY = 10, 700
LARGE_LAYERS = 50_000  # arcs
ASCENT_WORK = 100  # per pair, for a first bound
STALL, STALL_ROUNDS = 0.02, 16  # the ascents end once so many close less than this share of the gap
MEMORY = 0.7  # of their earlier trees, in the guide for ours
# A pass of the priced exchange raises the penalties by this share of the cost, which then falls.
FIRST_STEP, STEP_DECAY = 0.003, 0.96
PASSES, MENDING, PATIENCE = 45, 3, 3  # in a round; between two trees; rounds without a better one
LATENESS, WINDOW_WORK = (
    (0.5, 1.0, 0.2, 0.8),
    1500,
)  # of the windows in turn; for each of their pairs
WINDOW_PATIENCE, LEAST_GAIN = 2, 1e-4  # they end after so many that each save less than this share
FIRST_PRICE = 0.005  # a new surcharge on the whole limit is worth this share of the cost
WARM_UP, FIRST_LOOK, LOOK_GROWTH = 50, 120, 1.5  # steps of the flows before prices, and a bound
PROGRESS, SHRINKING = 0.08, 0.5  # of the gap, for another look; of the arcs, for a new start
LAST_LOOK = 4  # epochs that a bound and its tree take, at most


def _polish(attempt: Attempt, exchange: KeyPathExchange, tree: Ids | None) -> None:
    if tree is not None:
        if attempt.incumbent.admits(tree := exchange.improved(tree, attempt.context)):
            attempt.incumbent.offer(tree)


def _follow(attempt: Attempt, exchange: KeyPathExchange, usage: Reals) -> None:
    _polish(attempt, exchange, attempt.search.grown_near(usage, attempt.context))


def _follow_arcs(attempt: Attempt, exchange: KeyPathExchange, arcs: Ids) -> None:
    used = np.zeros(2 * attempt.c.a.m)
    used[arcs] = 1
    _follow(attempt, exchange, used)


def _shallowest(attempt: Attempt) -> None:
    """The pruned shortest-path tree, and then one that is grown from the farthest terminals."""
    c, incumbent = attempt.c, attempt.incumbent
    if incumbent.admits(arcs := shallowest_tree(c)):
        incumbent.offer(arcs)
    if c.a.m > LARGE and not attempt.over:  # here the next bound is seconds away
        with attempt.context.part(ASCENT_WORK * c.a.m) as part:
            incumbent.bound_every_tree(dual_ascent(c.a, part).bound, Proof("dual ascent"))
    if not attempt.over:
        exchange = KeyPathExchange(c)
        if len(free_root_arcs(c)):
            _polish(attempt, exchange, incumbent.tree)
        if not attempt.over:
            _follow_arcs(attempt, exchange, ids(0))


def _search_windows(attempt: Attempt, exchange: KeyPathExchange) -> None:
    """Solve the windows around the best tree, while that pays."""
    incumbent, failures = attempt.incumbent, 0
    for lateness in cycle(LATENESS):
        if failures == WINDOW_PATIENCE or incumbent.tree is None or attempt.over:
            return
        upper, window = (
            incumbent.upper,
            on_schedule(attempt.c, incumbent.tree, lateness).linked(incumbent),
        )
        with attempt.context.alone(WINDOW_WORK * window.instance.a.m) as part:
            attempt.solve(without_constraints(window.instance).linked(window), part, attempt.quiet)
        if incumbent.upper < upper:
            _polish(attempt, exchange, incumbent.tree)
        failures = 0 if incumbent.upper < upper * (1 - LEAST_GAIN) else failures + 1


def _priced_exchange(attempt: Attempt) -> None:
    """Let the prices of depth pull the guide within the limit, and mend the trees on the way."""
    c, a, context, incumbent = attempt.c, attempt.c.a, attempt.context, attempt.incumbent
    attempt.settings.on_phase("improving")
    exchange, limit, failures = KeyPathExchange(c), max(int(c.limit[0]), 1), 0
    guide = None if attempt.guide is None else tidy_arborescence(a, attempt.guide)
    if attempt.guide is not None:
        _follow_arcs(attempt, exchange, attempt.guide)
    price, passes = np.zeros(a.n), min(PASSES, a.k)
    while failures < PATIENCE and not attempt.over:
        _search_windows(attempt, exchange)
        upper, tree = incumbent.upper, incumbent.tree if guide is None else guide
        if tree is None:
            return
        price /= 2
        for turn in range(passes):
            tree, depth = exchange.priced(tree, price, context)
            if attempt.over:
                return
            excess = np.clip(depth / limit - 1, -0.02, 0.2)
            step = FIRST_STEP * STEP_DECAY**turn * upper / limit / max(excess.clip(0).sum(), 0.5)
            price[a.terminals] = np.maximum(price[a.terminals] + step * excess, 0)
            if turn % MENDING == MENDING - 1 or excess.max() <= 0:
                _polish(attempt, exchange, attempt.search.mended(tree, context))
        failures = 0 if incumbent.upper < upper else failures + 1


def _with_surcharges(attempt: Attempt) -> Report | None:
    c, a, context, incumbent = attempt.c, attempt.c.a, attempt.context, attempt.incumbent
    if not suits(a, context) or incumbent.upper >= INF or not reachable(a, a.weight < INF).all():
        return None
    attempt.settings.on_phase("surcharges")
    use, limit = use_with_prizes(c), int(c.limit[0])
    start = Ascent(a.root, 0, a.weight, False)
    flows, exchange = SurchargedFlows(a, use, limit, start, method_for(a)), KeyPathExchange(c)
    look, epochs, gaps = float(FIRST_LOOK), 0, [float(INF)] * 2
    while not attempt.over:
        began = clock()
        flows.advance(context)
        epochs, epoch = epochs + 1, clock() - began
        if flows.steps > WARM_UP:
            flows.reprice(2 / (1 + epochs**0.5), FIRST_PRICE * incumbent.upper / max(limit, 1))
        if flows.steps < look and not LAST_LOOK * epoch > context.seconds_left > epoch:
            continue
        look = LOOK_GROWTH * flows.steps
        if (dual := flows.bound(context)) is None:
            break
        price = np.zeros(a.n)
        price[a.terminals] = flows.price
        attempt.bound_by(dual.bound, Proof("flow relaxation with surcharges"), LENGTHS, price)
        _follow(attempt, exchange, flows.usage())
        if attempt.over:
            break
        if (report := _without_excluded(attempt, dual)) is not None:
            return report
        gaps.append(incumbent.upper - dual.total / dual.scale)
        if gaps[-1] > (1 - PROGRESS) * gaps[-3]:
            break
    return Report("surcharges", "their bound met the tree") if incumbent.solved else None


def _without_excluded(attempt: Attempt, dual: DualSolution) -> Report | None:
    """Solve what the reduced costs leave, if that is much less."""
    a = attempt.c.a
    slack = min(attempt.incumbent.upper - 1, total_cost(a)) * dual.scale - dual.total
    kept = ~excluded_arcs(a, a.root, dual.reduced, min(slack, INF // 2))
    if kept.sum() > SHRINKING * np.count_nonzero(a.weight < INF):
        return None
    rest = on_these_arcs(attempt.c, kept).linked(attempt.incumbent)
    return attempt.solve(rest, attempt.context, attempt.settings)


def _layers(attempt: Attempt, copies: float, coarse: bool = False) -> Reformulation | None:
    arcs = np.count_nonzero(attempt.c.a.weight < INF) + 1
    return layered(attempt.c, min(copies, attempt.context.memory / BYTES_PER_COPY / arcs), coarse)


def _ascend_in_layers(attempt: Attempt) -> None:
    """For a layered graph that is too large to solve soon, or too coarse to prove anything."""
    context, incumbent, exact = attempt.context, attempt.incumbent, _layers(attempt, MOST_COPIES)
    how = exact or _layers(attempt, COARSE_COPIES, coarse=True)
    if how is None or attempt.over or (exact and how.form.m < LARGE_LAYERS):
        return
    attempt.settings.on_phase("ascents in layers")
    g, exchange = how.form, KeyPathExchange(attempt.c)
    a, origin = from_arcs(g.n, g.tail, g.head, g.cost, g.root, where(g.required))
    ascents, tree, usage = AveragedAscents(a), None, np.zeros(2 * attempt.c.a.m)
    gaps, best = [INF] * STALL_ROUNDS, 0
    while not attempt.over:
        ascent, best = ascents.advance(tree, context), max(best, ascents.bound)
        attempt.bound_by(best, Proof("dual ascent on the layered graph"), IN_LAYERS)
        if attempt.over or not ascent.complete:
            return
        tree = ascent_tree(a, ascent, context)
        usage *= MEMORY
        usage[how.lift(tree_of(g.root, origin[tree]))] += 1 - MEMORY
        _follow(attempt, exchange, usage)
        gaps.append(incumbent.upper - best)
        if gaps[-1] >= (1 - STALL) * gaps[-STALL_ROUNDS]:
            return


def _in_layers(attempt: Attempt) -> Report | None:
    if (how := _layers(attempt, MOST_COPIES)) is None or attempt.over:
        return None
    if attempt.tell:
        attempt.tell(IN_LAYERS, None)
    report = attempt.solve(own := how.linked(attempt.incumbent), attempt.context, attempt.proving)
    own.check()
    stats = {"layered_nodes": how.form.n, "layered_arcs": how.form.m}
    why = f"on the layered graph: {report.why}"
    return Report(report.engine, why, stats) if attempt.over else None


SHALLOWEST = Route(Side.DEPTH, _shallowest)
EXCHANGE = Route(Side.DEPTH, _priced_exchange)
SURCHARGES = Route(Side.DEPTH, _with_surcharges)
ASCENTS = Route(Side.DEPTH, _ascend_in_layers)
LAYERS = Route(Side.DEPTH, _in_layers)
