"""Chooses the families of steps for a problem with side constraints, and keeps the best proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ....graph.budget import WORK_PER_SECOND, Budget
from ..certify import Certificate, ending_early, part_of
from ..checker import NEXT_HEADER, Graph, TooLarge, in_pairs
from ..draft import line_of
from ..steps.limits import NO_TREE, Claim, Limited, without_limits
from .branching import Search
from .layers import ShareSearch
from .paths import PathSearch, Prices, has_paths
from .prices import Found, Pricing, Solver
from .script import NOTHING, Shown, is_over
from .sweeps import by_set_prices

# By the LP's variables: up to the first it goes alone, and beyond the second it is not tried.
TINY, HUGE, BYTES_PER_VARIABLE = 1000, 400_000, 2000
WORK_PER_VARIABLE, WORK_PER_SHARE = 3000, 300  # the least for an LP, and for `shares` with each set
WORK_PER_ARC, SECONDS_PER_ARC = 500, 2e-5  # to set up the network, which cannot be stopped
FEW_VERTICES, FEW_LAYERS = 1500, 12  # up to either, the LP goes before the prices
SHARE, TURN_WORK = 0.7, 100 * WORK_PER_SECOND  # for a family that another may follow
CORE_WORK = 4000  # per edge
LATE = 0.3  # a search that leaves less than this share of its time has run out of it


def tree_numbers(problem: Limited, tree: Found) -> list[int]:
    """`tree` as a proof names it."""
    graph, around = problem.graph, {v: list[tuple[int, int]]() for v in tree.vertices}
    between: dict[tuple[int, int], list[tuple[object, ...]]] = {}
    for e in tree.edges:
        u, v, _ = graph.edges[e]
        for tail, head in (u, v), (v, u):
            around[tail].append((head, e))
            between[tail, head] = []
    for u, v, cost, use in problem.arcs():
        between.get((u, v), []).append((cost, use))
    heads = {graph.edges[e][1] for e in tree.edges if graph.directed}
    numbers = []
    for top in sorted(around.keys() - heads, key=lambda v: (v != problem.root, v)):
        links = [(0, top, 0)] if top in around else []
        for _, u, _ in links:  # which grows
            for v, e in around.pop(u):
                if v in around:
                    own = graph.edges[e][2], problem.uses[e]
                    links.append((u, v, sorted(between[u, v]).index(own)))
        numbers += [number for link in links for number in link]
    return numbers


def relaxed(plain: Certificate, root: int) -> Certificate:
    """A proof about a tree that also keeps some limits, from one that knows nothing of them.

    The tree has edges. Of parallel ones, the lightest must take the least of each limit.
    """
    ends = [int(word) for word in plain.lines[1].split()[1:]]
    edges = [(u, v, 0) for u, v in in_pairs(ends)]
    alone = without_limits(Graph(edges, []))._replace(root=root)
    tree = line_of("tree", tree_numbers(alone, Found([*range(len(edges))], ends)))
    return replace(plain, lines=[NEXT_HEADER, tree, "relax 1 0", *plain.lines[1:]])


def _attempts(
    claim: Claim,
    tree: Found | None,
    solver: Solver,
    prices: Prices | None,
    enough: int,
    budget: Budget,
) -> Iterator[tuple[Callable[[Budget], Shown], bool]]:
    """Each search that suits the problem, and whether it is the last."""
    problem, parts = claim.problem, claim.problem.parts()
    edges = problem.graph.edges
    size = 2 * len(edges) * (1 + len(problem.demands)) * (len(parts) or 1)
    room = min(HUGE, budget.memory // BYTES_PER_VARIABLE, budget.work_left // WORK_PER_VARIABLE)
    # Without a tree there is no other way, and often the first `tidy` is enough.
    has_lp = size <= max(room if tree else budget.work_left // WORK_PER_ARC, TINY)

    lp_follows = has_lp and size * SECONDS_PER_ARC < (1 - SHARE) * budget.seconds_left

    def by_lp(budget: Budget) -> Shown:
        with ending_early(budget) as searching:
            return Search(claim, [min(part) for part in parts], searching, budget).run(enough)

    def by_shares(budget: Budget) -> Shown:
        with ending_early(budget) as searching:
            search = ShareSearch(claim, searching, budget)
            return search.run(enough) if search.fits else NOTHING

    def by_paths(budget: Budget) -> Shown:
        assert tree
        with ending_early(budget) as searching:
            return PathSearch(claim, tree, prices or Prices(), searching, budget).run(enough)

    def by_sweeps(budget: Budget) -> Shown:
        assert tree
        with ending_early(budget) as searching:
            return by_set_prices(claim, tree, searching, budget)

    def has_time() -> bool:
        """For the core to take in the graph."""
        return min(budget.seconds_left * WORK_PER_SECOND, budget.work_left) > CORE_WORK * len(edges)

    if tree is not None and size > TINY:
        pricing = Pricing(claim, tree, solver)
        is_small = has_lp and len({v for edge in edges for v in edge[:2]}) <= FEW_VERTICES
        is_small |= has_lp and min(problem.depths, default=FEW_LAYERS + 1) <= FEW_LAYERS
        work = min(budget.work_left, budget.seconds_left * WORK_PER_SECOND)
        has_work = size * len(parts) * WORK_PER_SHARE <= budget.work_left
        has_shares = len(parts) > 1 and has_work and ShareSearch(claim, budget, budget).fits
        is_priced = has_paths(problem) and (prices or any(use.rate for use in problem.uses))
        if is_priced:
            yield by_paths, not lp_follows
        if is_swept := len(parts) > 1 and not (
            has_shares and size * len(parts) * WORK_PER_SHARE <= work
        ):
            yield by_sweeps, not (lp_follows or has_shares)
        if has_shares:
            yield by_shares, not (has_lp and problem.ports())
        elif (is_priced or is_swept) and not has_time():
            return
        elif not is_small or len(parts) == 1 or pricing.is_slack(budget):
            yield (lambda budget: pricing.prove(budget, enough)), not lp_follows
    if has_lp and (size <= TINY or size * SECONDS_PER_ARC < budget.seconds_left):
        yield by_lp, True


def prove_limited(
    problem: Limited,
    tree: Found | None,
    budget: Budget,
    solver: Solver,
    enough: Fraction | None = None,
    prices: Prices | None = None,
) -> Certificate:
    """As `prove`. Without a `tree`, it is whole if it shows that there is none.

    `solver` finds trees in graphs without side constraints. `prices` are those of its bound.
    """
    numbers = NO_TREE if tree is None else tree_numbers(problem, tree)
    claim, best, scale = Claim(problem, numbers), NOTHING, problem.graph.scale
    goal, seconds = claim.goal, budget.seconds_left
    if enough is not None:
        goal = min(max(-((claim.fixed - enough * scale) // claim.unit), 0), goal)
    for search, is_last in _attempts(claim, tree, solver, prices, goal, budget) if goal else ():
        share = 1 if is_last else SHARE
        work = budget.work_left if is_last else min(share * budget.work_left, TURN_WORK)
        with suppress(TooLarge), part_of(budget, work, share * budget.seconds_left) as part:
            best = max(best, search(part), key=lambda shown: shown.bound)
        if best.bound >= goal or is_over(budget):
            break

    def in_units(cost: int) -> int | Fraction:
        value = Fraction(claim.fixed + claim.unit * cost, scale)
        return int(value) if value.denominator == 1 else value

    is_late = best.bound < goal and budget.seconds_left < LATE * seconds
    lines = [NEXT_HEADER, line_of("tree", numbers), *best.lines]
    stopped = "time limit" if is_late else None
    return Certificate(in_units(claim.goal), in_units(best.bound), lines, stopped)
