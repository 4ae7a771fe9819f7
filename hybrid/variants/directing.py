"""Writes a `ConstrainedDraft` as the arcs of a `Constrained` problem, which describes them.

Nothing is contracted or merged on the way: an edge of weight zero still takes a hop and two ports.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...graph.arrays import NONE, Flags, Ids, ascending, costs, flags, ids, where
from ...graph.constrained import (
    ANY_DEGREE,
    HEAD,
    MONEY,
    TAIL,
    Arcs,
    Constrained,
    concatenated,
    on_arcs,
)
from ..model.problem import Problem
from ..model.weights import Weights
from .kinds.variant import ConstrainedDraft, Money


class Directed(NamedTuple):
    """The problem's vertices keep their numbers, and helpers follow."""

    c: Constrained
    edge: Ids  # per arc: the problem's edge, or NONE
    prized: Ids  # the vertices that have a terminal of their own, in the order of those
    fixed: int  # what every tree pays beyond its cost here


def direct(problem: Problem, draft: ConstrainedDraft, pause: Callable[[], None]) -> Directed:
    """`problem` gives the graph, its root and its terminals. It must ask for at least one node.

    `pause` is called between the long steps.
    """
    n, sets, required = problem.n, draft.sets, flags(problem.n)
    required[np.concatenate([problem.terminals, *sets])] = True
    prize, weight = draft.prize.copy(), draft.weight.copy()
    fixed = int(weight[required].sum())
    prize[required] = weight[required] = 0
    groups = [group for group in draft.groups if not required[group].any()]
    money = draft.money or Money(0 * draft.cost, 0 * weight, 0)
    is_prized = prize > 0 if money.forgone is None else money.forgone >= 0
    prized = where((is_prized if draft.draws is None else is_prized | draft.draws) & ~required)
    split = _shorter_parallels(problem, draft)
    starts = _starts(problem, draft, groups, prized)
    if len(starts) and not (groups or required.any()):
        groups = [starts]  # or no node at all would be a tree
    total = n + len(prized) + len(groups) + len(split) + bool(len(starts))
    sinks, ends = n + np.arange(len(prized)), n + len(prized) + np.arange(len(groups))
    root = total - 1 if len(starts) else _own_root(problem, draft)

    ports = ids(total, ANY_DEGREE)
    ports[:n] = draft.ports
    may_start = flags(total)
    may_start[starts] = may_start[root] = True
    middles = n + len(prized) + len(groups) + np.arange(len(split), dtype=np.int32)
    edge, tail, head, is_whole = _arcs(problem, draft, split, middles)
    # A source gets a port for its virtual edge. Any other arc into it takes that one too.
    takes, is_source = ids((2, len(edge)), 1), flags(total)
    is_source[problem.head[problem.own_edges :]] = True
    is_source &= ports < ANY_DEGREE
    ports[is_source] += 1
    takes[HEAD] += is_source[head] & (edge < problem.own_edges)
    # The search for forests walks both ways, so they keep both arcs of each edge.
    usable = (ports[head] >= takes[HEAD]) & (ports[tail] > ~may_start[tail] * (not sets))
    usable &= ~np.isin(tail, draft.dead_ends)
    if not usable.all():
        columns = edge, tail, head, takes, is_whole
        edge, tail, head, takes, is_whole = (one.compress(usable, axis=-1) for one in columns)
    if not sets:
        ports[(ports < 2) & ~may_start] = ANY_DEGREE  # their arcs now see to that
        ports[n:][may_start[n:]] = 1

    pause()
    entry = costs((2, total), 0)
    entry[:, :n] = weight, money.vertices
    budget, entry[:, root] = money.limit - int(entry[MONEY, root]), 0
    uses = [(use.take(edge) * is_whole, limit) for use, limit in draft.depths]
    depths = [(use, limit) for use, limit in uses if use.any()]
    use = np.array([use for use, _ in depths], np.int64).reshape(len(depths), len(edge))
    pause()

    def helpers(tail: ArrayLike, head: ArrayLike, cost: ArrayLike) -> Arcs:
        tail, head, cost = np.broadcast_arrays(tail, head, cost)
        size = len(tail)
        return Arcs(tail, head, cost, ids((2, size), 0), costs((len(use), size), 0), costs(size, 0))

    opening = helpers(root, starts, weight[starts])
    opening.takes[TAIL], opening.money[:] = not sets, entry[MONEY, starts]
    forgoing = helpers(root, sinks, prize[prized])
    forgoing.money[:] = 0 if money.forgone is None else money.forgone[prized].clip(0)
    cost, spent = (
        own.take(edge) * is_whole + at.take(head) if own.any() or at.any() else costs(len(edge), 0)
        for own, at in zip((draft.cost, money.edges), entry, strict=True)
    )
    pause()
    arcs = concatenated(
        Arcs(tail, head, cost, takes, use, spent),
        opening,
        helpers(prized, sinks, 0),
        forgoing,
        *(helpers(group, end, 0) for group, end in zip(groups, ends, strict=True)),
    )
    set_of = ids(total, NONE)
    for number, members in enumerate(sets):
        set_of[members] = number
    terminals = np.concatenate([where(required), sinks, ends])
    pause()
    fields, origin = on_arcs(arcs, root, terminals, total)
    fields |= {"limit": np.array([limit for _, limit in depths], np.int64), "budget": budget}
    turnable = not draft.directed and draft.draws is None
    c = Constrained(**fields, ports=ports, entry=entry, set_of=set_of, turnable=turnable)
    edge = np.append(edge, ids(len(arcs.tail) - len(edge) + 1, NONE))[origin]
    return Directed(c, edge, prized, fixed)


def _own_root(problem: Problem, draft: ConstrainedDraft) -> int:
    """Without a root, an undirected tree hangs from any terminal: best from one with ports."""
    if problem.root is not None:
        return problem.root
    return int(problem.terminals[draft.ports[problem.terminals].argmax()])


def _starts(problem: Problem, draft: ConstrainedDraft, groups: list[Ids], prized: Ids) -> Ids:
    """The vertices that a helper root has arcs to; none if a terminal can be the root."""
    if draft.sets:
        return np.array([members[0] for members in draft.sets], np.int32)
    if draft.root_supply is not None:
        return np.array([problem.root], np.int32)
    if problem.root is not None or (len(problem.terminals) and not draft.directed):
        return ids(0)
    if draft.directed:
        return np.arange(problem.n, dtype=np.int32)
    if groups:
        return min(groups, key=len)
    # A tree without a prize is no better than the lightest node alone.
    weights = problem.node_weights
    lightest = _lightest_first(weights)[0] if weights else draft.weight.argmin()
    return np.union1d(prized, [lightest]).astype(np.int32)


def _lightest_first(weights: Weights) -> Ids:
    if weights.given is None:
        return ascending(weights.cost if weights.unrounded is None else weights.unrounded)
    exact = weights.exact(np.arange(len(weights.cost), dtype=np.int32))
    return np.array(sorted(range(len(exact)), key=exact.__getitem__), np.int32)


def _shorter_parallels(problem: Problem, draft: ConstrainedDraft) -> Ids:
    """The edges that use less of some resource than the lightest between the same ends."""
    if not (draft.has_lengths or draft.rivals):
        return ids(0)
    edge = _lightest_first(problem.edge_weights)
    ends = np.stack([problem.tail[edge], problem.head[edge]]).astype(np.int64)
    low, high = ends if draft.directed else np.sort(ends, axis=0)
    _, first, pair = np.unique(low * problem.n + high, return_index=True, return_inverse=True)
    uses = [*draft.rivals, *(use for use, _ in draft.depths)]
    uses += [] if draft.rate is None else [draft.rate]
    if draft.has_lengths and (lengths := problem.lengths):  # rounding ties lengths that differ
        uses += [
            lengths.cost if lengths.unrounded is None else np.argsort(_lightest_first(lengths))
        ]
    is_better = flags(len(edge))
    for use in uses:
        is_better |= use[edge] < use[edge[first[pair]]]
    return edge[is_better & (low != high)]


def _arcs(
    problem: Problem, draft: ConstrainedDraft, split: Ids, middles: Ids
) -> tuple[Ids, Ids, Ids, Flags]:
    """The edge, tail and head of each arc, and whether it bears the edge's costs and uses.

    Two vertices have room for one edge only, so those to `split` pass through `middles`.
    """
    edge, head = _lightest_first(problem.edge_weights), problem.head.copy()
    head[split] = middles
    tail = np.append(problem.tail[edge], middles).astype(np.int32)
    head, edge = np.append(head[edge], problem.head[split]), np.append(edge, split)
    is_whole = np.arange(len(edge)) < problem.m
    if draft.directed:
        return edge, tail, head, is_whole
    ends = np.column_stack([tail, head])
    return edge.repeat(2), ends.ravel(), ends[:, ::-1].ravel(), is_whole.repeat(2)
