"""The kernels that build a tree and move its subtrees."""

from __future__ import annotations

import math

from ...graph.arrays import INF, NONE, Costs, Flags, Ids
from ...graph.budget import spend
from ...graph.ties import scramble
from ...runtime.jit import inline, kernel, step
from .forest import COST, LOGGED, OVERLOAD, WORK, Forest, hang, in_order, release, take_back
from .joining import Search, join

MOST_CUTS = 12  # in one move


@inline
def _is_over(t: Forest, meter: Costs) -> bool:
    work, t.state[WORK] = t.state[WORK], 0
    return spend(meter, 2 * work + 1)


@kernel
def grow(t: Forest, s: Search, order: Ids, loads: Costs, meter: Costs) -> bool:
    """Join each loose terminal in `order` as if it drew its entry of `loads`. False if the budget
    ends first.
    """
    for at in range(len(order)):
        if t.up[order[at]] == NONE:
            join(t, s, order[at], loads[at], INF)
        t.state[LOGGED] = 0
        if _is_over(t, meter):
            return False
    return True


@kernel
def prune(t: Forest, forgoes: Ids, order: Ids, depth: Costs, gain: Costs, lost: Flags) -> None:
    """Cut off the branches that cost more than to forgo all their terminals. This is exact, since
    what one terminal pays in surcharges does not depend on the others.
    """
    a, count = t.f.a, in_order(t, order)
    depth[a.root], lost[a.root] = 0, False
    for v in order[1:count]:
        depth[v], gain[v] = depth[t.parent[v]] + t.f.rate[t.up[v]], -a.weight[t.up[v]]
        arc = forgoes[v]
        if arc != NONE:
            gain[v] += a.weight[arc] + t.f.demand[v] * (t.f.rate[arc] - depth[v])
        elif a.is_terminal[v]:
            gain[v] = INF
    for at in range(count - 1, 0, -1):
        v, u = order[at], t.parent[order[at]]
        lost[v] = gain[v] <= 0 and t.f.collects[u] != t.up[v]
        if not lost[v]:
            gain[u] = min(gain[u] + gain[v], INF)
    for v in order[1:count]:
        lost[v] |= lost[t.parent[v]]
        if lost[v]:
            hang(t, v, forgoes[v])
    t.state[LOGGED] = 0


@inline
def _is_key(t: Forest, v: int) -> bool:
    return (t.up[v] != NONE) & (t.f.a.is_terminal[v] | (t.children[v] > 1))


@step
def _stripped(t: Forest, top: int) -> int:
    """Take away the path from `top` down to its first key vertex. Returns that, or NONE."""
    a = t.f.a
    while t.children[top] == 1 and not a.is_terminal[top]:
        arc = a.first[top] + 0
        while t.up[a.to[arc]] != arc:
            arc += 1
        top = a.to[arc] + 0
        hang(t, top, NONE)
    return top if t.children[top] or a.is_terminal[top] else NONE


@step
def _rejoin(t: Forest, s: Search, cuts: Ids, boost: int, most: int) -> bool:
    """Cut above all `cuts`, and join the parts in that order, the first as if it drew `boost`
    more. Keep the new tree if it costs less than `most`.
    """
    overload, fits = t.state[OVERLOAD], True
    for v in cuts:
        release(t, v)
    for v in cuts:
        top = _stripped(t, v) if fits and t.up[v] == NONE else NONE
        if top != NONE:
            limit = INF if boost else most - t.state[COST]
            fits = t.state[LOGGED] + 5 * t.f.a.n <= len(t.changed)
            fits = fits and join(t, s, top, t.load[top] + boost, limit)
            boost = 0
    if fits and t.state[OVERLOAD] <= overload and t.state[COST] < most:
        t.state[LOGGED] = 0
        return True
    take_back(t)
    return False


@kernel
def descend(t: Forest, s: Search, cuts: Ids, meter: Costs) -> None:
    """Move each subtree to its best place, until none moves."""
    v = quiet = 0
    while quiet < t.f.a.n and not _is_over(t, meter):
        v, quiet = (v + 1) % t.f.a.n, quiet + 1
        if _is_key(t, v):
            cuts[0] = v
            if _rejoin(t, s, cuts[:1], 0, t.state[COST]):
                quiet = 0


@step
def _key_vertices_near(t: Forest, s: Search, centre: int, cuts: Ids, seed: int) -> int:
    """Fill `cuts` with the first that a search meets, which at times keeps to the tree."""
    a, at, end, count, is_free = t.f.a, 0, 1, 0, seed & 1
    s.number[0] += 1
    s.stack[0], s.reached[centre], s.reached[a.root] = centre, s.number[0], s.number[0]
    while at < end and count < len(cuts):
        pick = at + scramble(seed + at) % (end - at) // 2
        v, s.stack[pick], at = s.stack[pick] + 0, s.stack[at], at + 1
        if _is_key(t, v):
            cuts[count], count = v, count + 1
        for arc in range(a.first[v], a.first[v + 1]):
            w = a.to[arc]
            if s.reached[w] != s.number[0] and (is_free or t.parent[w] == v or t.parent[v] == w):
                s.reached[w], s.stack[end], end = s.number[0], w, end + 1
    t.state[WORK] += 4 * end
    return count


@kernel
def shake(
    t: Forest, s: Search, cuts: Ids, moves: int, heat: float, seed: int, meter: Costs
) -> None:
    """Make so many `moves`, each of which rejoins a few subtrees that lie close together. A move
    that costs more is kept as in annealing, and the `heat` falls to nothing.
    """
    a, draw = t.f.a, scramble(seed)
    for move in range(moves):
        draw = scramble(draw)
        centre = a.terminals[draw % a.k] + 0
        for _ in range(scramble(draw + 1) % 4):
            centre = t.parent[centre] + 0 if t.parent[centre] not in (NONE, a.root) else centre
        wanted = 2 + scramble(draw + 2) % (MOST_CUTS - 1) * (scramble(draw + 3) % 4) // 3
        count = _key_vertices_near(t, s, centre, cuts[:wanted], scramble(draw + 4))
        for at in range(count):
            other = scramble(draw + 8 + at) % (at + 1)
            cuts[at], cuts[other] = cuts[other], cuts[at]
        chance = (1 + scramble(draw + 5) % 1024) / 1024
        most = t.state[COST] + 1 - int(heat * (1 - move / moves) * math.log(chance))
        if count:
            spare = t.load[a.root] - t.load[cuts[0]]
            boost = min(t.load[cuts[count - 1]], spare) * (scramble(draw + 6) % 4 == 0)
            _rejoin(t, s, cuts[:count], boost, most)
        if _is_over(t, meter):
            return
