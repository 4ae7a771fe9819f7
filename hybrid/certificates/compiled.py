"""The checker's `Packing` once more, as kernels, for the prover's own use.

Most of a proof's numbers are in its packings, and the checker takes longer over one than the
prover does to find it. So the prover carries them out here, from the very numbers that it writes.
The case must come out just as the checker would leave it, which the tests hold it to. `verify`
never runs this file. Directed cases stay with the checker, and so do numbers past 64 bits.
"""

from __future__ import annotations

from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, flags, ids, where
from ...graph.heap import Heap, new_heap, pop, push
from ...runtime.jit import kernel, step
from .checker import MAX_LINE, Case, TooLarge
from .draft import Draft, line_of
from .view import Arrays, arrays_of

_LEVELS, _GROW, _BALANCE, _SETTLE = range(4)
_KINDS = {"levels": _LEVELS, "grow": _GROW, "balance": _BALANCE, "settle": _SETTLE}
_LARGEST = 1 << 59  # a few of these add up in 64 bits


class _Packing(NamedTuple):
    """Vertices go by ascending name, and `first[v]` begins the arcs into `v`."""

    root: int
    first: Costs
    tail: Ids
    twin: Ids
    is_terminal: Flags
    is_end: Flags
    left: Costs  # per arc
    toll: Costs
    start: Costs  # it counts only for the vertices where a tree may start
    height: Costs  # 0 between two steps
    distance: Costs  # INF between two searches
    ball: Ids
    in_ball: Flags
    heap: Heap


@step
def _search(p: _Packing, length: Costs, size: int, limit: int, ties: int) -> int:
    """`distances` from the labels on the heap. Returns the length of `ball`.

    With the number of vertices for `ties`, equal distances go by name, as they do in the checker.
    """
    count = 0
    while size:
        _, v, size = pop(p.heap, size)
        if not p.in_ball[v]:
            p.ball[count], p.in_ball[v] = v, True
            count += 1
            for arc in range(p.first[v], p.first[v + 1]):
                u, further = p.tail[arc], p.distance[v] + length[arc]
                if further < min(p.distance[u], limit) and not p.in_ball[u]:
                    p.distance[u] = further
                    size = push(p.heap, size, further * ties + u % ties, u)
    for v in p.ball[:count]:
        p.in_ball[v] = False
    return count


@step
def _charge(p: _Packing, count: int) -> int:
    """Charge the heights of `ball`. Returns the checker's work."""
    work = 0
    for v in p.ball[:count]:
        work += p.first[v + 1] - p.first[v] + 2
        p.start[v] -= p.height[v]
        for arc in range(p.first[v], p.first[v + 1]):
            p.left[arc] -= max(p.height[v] - p.height[p.tail[arc]], 0)
    for v in p.ball[:count]:
        p.height[v] = 0
    return work


@step
def _grow(p: _Packing, centre: int, radius: int) -> int:
    """Returns the checker's work, or NONE if overdrawn arcs could make a sum overflow."""
    if radius == 0:
        return 0
    p.distance[centre] = 0
    count = _search(p, p.left, push(p.heap, 0, 0, centre), radius, len(p.toll))
    rest = radius = radius if p.root == NONE else min(radius, p.distance[p.root])
    is_open = True
    for v in p.ball[:count]:
        if p.distance[v] < 0:
            return NONE
        is_open = is_open and 0 < rest <= radius - p.distance[v]
        if is_open:
            share = rest if p.is_terminal[v] else min(rest, max(-p.toll[v], 0))
            p.toll[v], rest = p.toll[v] + share, rest - share
        p.height[v], p.distance[v] = max(radius - p.distance[v], 0), INF
    return 2 * _charge(p, count)


@step
def _settle(p: _Packing) -> int:
    for v in range(len(p.toll)):
        least = INF if p.first[v] < p.first[v + 1] else 0
        for arc in range(p.first[v], p.first[v + 1]):
            least = min(least, p.left[arc])
        shift = least if p.is_terminal[v] else min(least, -p.toll[v])
        p.toll[v] += shift
        p.start[v] -= shift
        for arc in range(p.first[v], p.first[v + 1]):
            p.left[arc] -= shift
    return len(p.toll) + len(p.left)


@kernel
def _carry_out(p: _Packing, kinds: Ids, begins: Costs, vertex: Ids, amount: Costs) -> int:
    """Returns the checker's work, or NONE at a step that is better left to it.

    Each step has some pairs of a vertex and an amount. The first of `levels` names its anchor.
    """
    work = 0
    for line in range(len(kinds)):
        begin, end = begins[line], begins[line + 1]
        if kinds[line] == _SETTLE:
            work += _settle(p)
        elif kinds[line] == _LEVELS:
            count = 0
            for at in range(begin + 1, end):
                if not p.in_ball[vertex[at]]:
                    p.ball[count], p.in_ball[vertex[at]] = vertex[at], True
                    count += 1
                p.height[vertex[at]] = amount[at]
            for v in p.ball[:count]:
                p.in_ball[v] = False
            p.toll[vertex[begin]] += p.height[vertex[begin]]
            work += _charge(p, count)
        else:
            for at in range(begin, end):
                v = vertex[at] + 0
                if kinds[line] == _GROW:
                    grown = _grow(p, v, amount[at])
                    if grown == NONE:
                        return NONE
                    work += grown
                elif p.is_end[v]:
                    return NONE
                else:
                    p.toll[v] += amount[at]
                    work += p.first[v + 1] - p.first[v]
                    for arc in range(p.first[v], p.first[v + 1]):
                        p.left[p.twin[arc]] -= amount[at]
    return work


@kernel
def _spread(p: _Packing, length: Costs, limit: int) -> None:
    """Lower the labels in `distance` to the distances from them, as far as `limit`."""
    size = 0
    for v in range(len(p.distance)):
        if p.distance[v] < limit:
            size = push(p.heap, size, p.distance[v], v)
    _search(p, length, size, limit, 1)


class _Steps(NamedTuple):
    """As `_carry_out` takes them, but with the vertices' names."""

    kinds: Ids
    begins: Costs
    named: Costs
    amount: Costs


def _as_arrays(steps: list[tuple[str, list[int]]]) -> _Steps | None:
    """None if a number is too long."""
    pairs = [[*row[:1], 0, *row[1:]] if name == "levels" else row for name, row in steps]
    try:
        numbers = np.fromiter(chain.from_iterable(pairs), np.int64)
    except OverflowError:
        return None
    kinds = np.array([_KINDS[name] for name, _ in steps], np.int32)
    return _Steps(kinds, np.cumsum([0, *map(len, pairs)]) // 2, numbers[::2], numbers[1::2].copy())


def _fits(case: Arrays, scale: int, steps: _Steps) -> bool:
    """A `levels` moves a number by its greatest height at most, and a `settle` doubles it."""
    if case.cost.dtype == object or not len(case.cost):
        return False
    lengths, amount = np.diff(steps.begins), steps.amount
    kind = steps.kinds.repeat(lengths)
    peaks = np.maximum.reduceat(amount, steps.begins[:-1][lengths > 0]) if len(amount) else amount
    most = (int(case.cost.max()) + int(abs(case.weight).max())) * scale
    most += sum(peaks.tolist()) + sum(amount[kind != _LEVELS].tolist())
    key = int(amount[kind == _GROW].max(initial=0)) * len(case.names)
    return max(most << int((steps.kinds == _SETTLE).sum()), key) < _LARGEST


def _new_packing(case: Arrays, root: int, scale: int) -> _Packing:
    names, tail, head, cost, weight, is_terminal = case
    n, twin = len(names), ids(len(cost))
    twin[np.lexsort((tail, head))] = np.lexsort((head, tail))
    first = head.searchsorted(np.arange(n + 1))
    cheapest = np.minimum.reduceat(np.append(cost, INF), first[:-1]) * (np.diff(first) > 0)
    is_end = is_terminal | ((weight < 0) & (cheapest < -weight))
    amounts = cost * scale, weight * scale, costs(n, 0), costs(n, 0), costs(n, INF)
    scratch = ids(n), flags(n), new_heap(len(cost) + n)
    root = int(names.searchsorted(root)) if root else NONE
    return _Packing(root, first, tail, twin, is_terminal, is_end, *amounts, *scratch)


def _prune(case: Case, arrays: Arrays, p: _Packing, before: Costs, room: int) -> None:
    """`before` has what it costs extra to start at each vertex."""
    names, tail, head, cost, *_ = arrays
    after = np.where(p.is_end & (np.arange(len(names)) != p.root), 0, INF)
    _spread(p._replace(distance=before), p.left[p.twin], room)
    _spread(p._replace(distance=after), p.left, room)
    kept = before.clip(max=room)[tail] + p.left + after.clip(max=room)[head] < room
    kept &= head != p.root
    left = where(kept | kept[p.twin])
    arcs = list(zip(names[tail[left]].tolist(), cost[left].tolist(), strict=True))
    spans = zip(names.tolist(), pairwise(left.searchsorted(p.first).tolist()), strict=True)
    case.arcs = case.out = {v: dict(arcs[begin:end]) for v, (begin, end) in spans}
    for v in names[-p.toll >= room].tolist() if room else ():
        case.demand(v)


def write_packing(draft: Draft, root: int, scale: int, steps: list[tuple[str, list[int]]]) -> bool:
    """Write a whole packing, from `root` to `bound`. False if it is left to the checker."""
    case = draft.case
    if case.directed or (listed := _as_arrays(steps)) is None:
        return False
    arrays, (kinds, begins, named, amount) = arrays_of(case), listed
    if not (_fits(arrays, scale, listed) and np.isin(named, arrays.names).all()):
        return False
    p, n = _new_packing(arrays, root, scale), len(arrays.names)
    work = _carry_out(p, kinds, begins, arrays.names.searchsorted(named).astype(np.int32), amount)
    starts = np.array([p.root]) if root else where(p.is_end)
    if work == NONE or p.left.min() < 0 or not len(starts):
        return False
    least = int(p.start[starts].min())
    total = sum(p.toll[(p.toll < 0) | p.is_terminal].tolist()) + least
    claim = case.spent - (-total // scale)
    if claim < 0 or (case.aside - case.spent) * scale - total >= _LARGEST:
        return False
    lines = [line_of("root", [root, scale]), *(line_of(*step) for step in steps), f"bound {claim}"]
    if max(map(len, lines)) + 1 >= MAX_LINE:
        raise TooLarge("the line is too long")
    work += 6 * (n + len(p.left)) + 10 * len(lines) + 5 * (3 + sum(len(row) for _, row in steps))
    draft.checker.charge(work)
    draft.budget.charge(2 * work)
    for v in case.arcs if len(case.terminals) < 2 else ():
        case.set_aside(v)
    before, case.lower = costs(n, INF), max(case.lower, claim)
    before[starts] = p.start[starts] - least
    _prune(case, arrays, p, before, max((case.aside - 1 - case.spent) * scale - total + 1, 0))
    draft.lines += lines
    return True
