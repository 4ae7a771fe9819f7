"""An approximate Cholesky factor of a graph's Laplacian, by Kyng's sampled Gaussian elimination.

Take the edges as conductances. Eliminating a vertex replaces its star by a clique on its
neighbours. Here each neighbour keeps only a few of its edges in that clique, drawn so that their
expected conductance is the true one. The factor then has a few entries for each edge, and a solve
with it spreads a vertex's excess over the whole graph in one sweep each way.

Nothing that is proven rests on the factor. It only steers the flow relaxation.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence
from ..graph.arrays import NONE, Costs, CostTable, Ids, Singles, SingleTable, costs, ids
from ..graph.budget import Budget, spend
from ..graph.ties import scramble
from ..runtime.jit import inline, kernel, step
from ..runtime.simd import LANES, load, splat, store
from ..runtime.thread_pool import ALONE, ThreadPool

# Up to these degrees a neighbour draws 3 edges, or 2, and beyond them 1. A solve then overshoots by
# about twofold at worst. With 1 throughout it is sevenfold, and with 3 the fill runs away.
SMALL_STAR, LARGE_STAR = 20, 40
MAX_DEGREE = 128  # a graph that leaves only larger stars has no sparse factor
# Per arc of the graph: the entries of the factor, and of the lists, beyond which it is too dense.
FILL, LIST_ROOM = 4, 24
_BEGIN, _END, _ROOM = range(3)  # columns of `_Lists.span`
_FREE, _FULL = range(2)  # fields of `_Star.room`


class Factor(NamedTuple):
    """The stars of some vertices at their elimination. Star `i` is `start[i] : start[i + 1]`."""

    vertex: Ids
    resistance: Singles  # per star: one over its total conductance
    start: Costs
    neighbour: Ids
    share: Singles  # of that conductance


def _new_factor(stars: int, entries: int) -> Factor:
    resistance, share = np.empty(stars, np.float32), np.empty(entries, np.float32)
    return Factor(ids(stars), resistance, costs(stars + 1, 0), ids(entries), share)


NO_FACTOR = _new_factor(0, 0)


class _Lists(NamedTuple):
    """The graph that is left. A vertex's list moves to a larger place when it is full."""

    span: CostTable
    to: Ids
    conductance: Singles


class _Star(NamedTuple):
    """One thread's scratch space."""

    room: Costs  # its part of the lists' space
    waiting: Ids  # the vertices to eliminate
    place: Costs  # per vertex: where it is in the list at hand, if it is
    clique: SingleTable  # between the neighbours of the star at hand


@step
def _take_star(h: _Lists, v: int, f: Factor, at: int) -> None:
    """Make the list of `v` star `at`, by rising conductance."""
    first, end, total = f.start[at], f.start[at], np.float32(0)
    for entry in range(h.span[v, _BEGIN], h.span[v, _END]):
        conductance, i = h.conductance[entry], end
        while i > first and f.share[i - 1] > conductance:
            f.neighbour[i], f.share[i] = f.neighbour[i - 1], f.share[i - 1]
            i -= 1
        f.neighbour[i], f.share[i] = h.to[entry], conductance
        end, total = end + 1, total + conductance
    f.vertex[at], f.start[at + 1], f.resistance[at] = v, end, 1 / total if total else 0
    for i in range(first, end):
        f.share[i] *= f.resistance[at]


@step
def _draw_clique(f: Factor, at: int, clique: SingleTable) -> None:
    """Join each neighbour to all the heavier ones, or to a few of them at even strides."""
    first, degree, rest = f.start[at], f.start[at + 1] - f.start[at], 1.0
    samples = 3 if degree <= SMALL_STAR else 2 if degree <= LARGE_STAR else 1
    for i in range(degree - 1):
        own, rest = f.share[first + i] / f.resistance[at], rest - f.share[first + i]
        stride = rest / samples
        ahead = stride * (scramble(first + i) & 1023) / 1024
        for j in range(i + 1, degree):
            share = f.share[first + j] + 0.0
            if degree - i > samples + 1:
                ahead, share = ahead - share, 0.0
                while ahead < 0:
                    ahead, share = ahead + stride, share + stride
            clique[i, j] = clique[j, i] = own * share


@step
def _join(h: _Lists, s: _Star, f: Factor, at: int, i: int) -> bool:
    """Swap neighbour `i`'s edge to the centre for its clique edges. False if there is no room."""
    first, degree = f.start[at], f.start[at + 1] - f.start[at]
    u = f.neighbour[first + i]
    begin, end = h.span[u, _BEGIN], h.span[u, _END]
    if end + degree - 2 > h.span[u, _ROOM]:
        old, begin = begin, s.room[_FREE]
        s.room[_FREE] += 3 * (end - old + degree) // 2
        if s.room[_FREE] > s.room[_FULL]:
            return False
        for entry in range(end - old):
            h.to[begin + entry] = h.to[old + entry]
            h.conductance[begin + entry] = h.conductance[old + entry]
        h.span[u, _BEGIN], h.span[u, _ROOM], end = begin, s.room[_FREE], begin + end - old
    for entry in range(begin, end):
        s.place[h.to[entry]] = entry
    entry, end = s.place[f.vertex[at]], end - 1
    h.to[entry], h.conductance[entry], s.place[h.to[end]] = h.to[end], h.conductance[end], entry
    for j in range(degree):
        if j != i and s.clique[i, j] > 0:
            w = f.neighbour[first + j]
            if begin <= s.place[w] < end and h.to[s.place[w]] == w:
                h.conductance[s.place[w]] += s.clique[i, j]
            else:
                h.to[end], h.conductance[end] = w, s.clique[i, j]
                end += 1
    h.span[u, _END] = end
    return True


@kernel
def _eliminate(h: _Lists, s: _Star, f: Factor, most: int, meter: Costs) -> int:
    """Sweep the waiting vertices for ever larger stars, up to the degree `most`.

    Returns how many still wait, or NONE if room or the budget ends.
    """
    at, left, limit = 0, len(s.waiting), 2
    while left and limit <= most:
        waiting, left, work = left, 0, 0
        for v in s.waiting[:waiting]:
            degree = h.span[v, _END] - h.span[v, _BEGIN]
            if degree > limit:
                s.waiting[left] = v
                left += 1
                continue
            if f.start[at] + degree > len(f.neighbour):
                return NONE
            _take_star(h, v, f, at)
            _draw_clique(f, at, s.clique)
            for i in range(degree):
                if not _join(h, s, f, at, i):
                    return NONE
            at, work = at + 1, work + degree * (4 + degree) // 2
        limit += 1 + limit // 8
        if spend(meter, work + waiting // 4):
            return NONE
    return left


@kernel
def _reorder(f: Factor, sweep: Ids, star: Ids, waits: Ids, stack: Ids, out: Factor) -> None:
    """List each star as soon as all that feed it are, so that a solve finds its rows in the cache.

    `sweep` has the vertices of `f` in rising order. Per vertex, `star` is NONE and `waits` zero.
    """
    for at in range(len(f.vertex)):
        star[f.vertex[at]] = at
    for w in f.neighbour[: f.start[-1]]:
        waits[w] += 1
    at = 0
    for v in sweep:
        stack[0], size = v, int(waits[v] == 0 and star[v] != NONE)
        while size:
            size -= 1
            old, end = star[stack[size]], out.start[at]
            out.vertex[at], out.resistance[at] = stack[size], f.resistance[old]
            star[stack[size]] = NONE
            for entry in range(f.start[old], f.start[old + 1]):
                w = f.neighbour[entry]
                out.neighbour[end], out.share[end] = w, f.share[entry]
                waits[w], end = waits[w] - 1, end + 1
                if waits[w] == 0 and star[w] != NONE:
                    stack[size] = w
                    size += 1
            at += 1
            out.start[at] = end


def factorised(
    g: Arborescence,
    conductance: Singles,
    last: Ids,
    apart: Sequence[Ids],
    budget: Budget,
    pool: ThreadPool = ALONE,
) -> list[Factor] | None:
    """The factor for a positive `conductance` on each edge, in parts: for `last`, and for each set
    in `apart`. These hold all vertices, and no two sets in `apart` may touch or share a neighbour.

    The first part also takes over their largest stars. None if the factor would be dense, or if the
    budget ends.
    """
    degree, arcs = np.diff(g.first), 2 * g.m
    sizes = [int(degree[vertices].sum()) + MAX_DEGREE**2 for vertices in (last, *apart)]
    sizes[0] += arcs // 2 if apart else 0
    ends = arcs + LIST_ROOM * np.cumsum([0, *sizes])
    span = np.stack((g.first[:-1], g.first[1:], g.first[1:]), axis=1).astype(np.int64)
    h = _Lists(span, ids(ends[-1]), np.empty(ends[-1], np.float32))
    h.to[:arcs], h.conductance[:arcs] = g.to, conductance[g.edge]

    def part(at: int, vertices: Ids, most: int) -> tuple[Factor, Ids] | None:
        """The factor for those of `vertices` that get small enough stars, and the others."""
        f = _new_factor(len(vertices), FILL * sizes[at])
        clique = np.empty((most, most), np.float32)
        scratch = _Star(ends[at : at + 2].copy(), vertices.copy(), costs(g.n, 0), clique)
        if (left := _eliminate(h, scratch, f, most, budget.meter)) == NONE:
            return None
        stars = len(vertices) - left
        f = f._replace(vertex=f.vertex[:stars], start=f.start[: stars + 1])
        out = _new_factor(stars, f.start[-1])
        _reorder(f, vertices, ids(g.n, NONE), ids(g.n, 0), ids(stars + 1), out)
        return out, scratch.waiting[:left]

    found = pool.map(lambda at: part(1 + at, apart[at], SMALL_STAR), range(len(apart)))
    if len(parts := [each for each in found if each]) < len(apart):
        return None
    rest = part(0, np.sort(np.concatenate([last, *(left for _, left in parts)])), MAX_DEGREE)
    return [f for f, _ in (rest, *parts)] if rest and not len(rest[1]) else None


@inline
def _add(table: SingleTable, row: int, other: int, share: float) -> None:
    for t in range(0, table.shape[1], LANES):
        store(table, row, t, load(table, row, t) + splat(share) * load(table, other, t))


@inline
def forward(f: Factor, table: SingleTable) -> None:
    """The first sweep of a solve: each star passes its centre's row on to its neighbours."""
    for at in range(len(f.vertex)):
        v = f.vertex[at]
        for entry in range(f.start[at], f.start[at + 1]):
            _add(table, f.neighbour[entry], v, f.share[entry])


@inline
def backward(f: Factor, table: SingleTable) -> None:
    """The second sweep, after those of all parts that were eliminated later. It leaves the
    potentials at which the conductances would carry off what the rows held.
    """
    for at in range(len(f.vertex) - 1, -1, -1):
        v, resistance = f.vertex[at], splat(f.resistance[at])
        for t in range(0, table.shape[1], LANES):
            store(table, v, t, resistance * load(table, v, t))
        for entry in range(f.start[at], f.start[at + 1]):
            _add(table, v, f.neighbour[entry], f.share[entry])
