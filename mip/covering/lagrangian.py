"""A Lagrangian bound on the cost of completing a chosen set with `least` to `most` more vertices.

Orient the tree away from a root. Then two things hold, and each gets a multiplier:

- Every chosen vertex but the root is entered once.
- Every component of the chosen set but the root's has a top vertex. Its parent is a further vertex,
  whose own parent lies outside that component.

What is left falls apart by vertex. A further vertex pays for its cheapest entering arc, and earns
the multipliers of the neighbours and components that it can feed, other than its parent's. So each
has a cost of its own, as in the node model, and the cheapest are taken. Subgradient steps move the
multipliers. These are integers, so the bound is exact wherever they stand.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Costs, CostTable, Flags, Ids, Reals, costs, flags, ids
from ...graph.budget import spend
from ...graph.instance import Instance, degrees
from ...runtime.jit import inline, step
from ..simplex.sparse import unsigned
from .merging import Parts

DEFLECTION = 0.8  # the share of a step's direction that the next one keeps
STRIDE = 1.2  # the first step, in Polyak's lengths; longer ones spoil inherited multipliers
PATIENCE = 10  # steps without a record, plus a tenth of all steps, before the stride halves
OVERSHOOT = 0.05  # steps aim this share of an edge above the target, or they would never pass it
_BARRED = 1 << 60  # the toll of a vertex that cannot be a parent


class Multipliers(NamedTuple):
    """A multiplier's index is its vertex, or `n` plus its component."""

    root: int
    ceiling: Costs  # per multiplier: a penalty, or else so much that no sum overflows
    overshoot: float
    bans: bool  # whether every step bans, or only a bound of a single step
    saved: CostTable  # per depth: the best multipliers, with a component's at each of its vertices
    price: Costs
    slope: Ids  # the subgradient
    drift: Reals  # the direction of the last step
    priced: Ids  # the indices of the multipliers that move
    inner: Ids  # the edges between chosen vertices
    free: Ids  # the vertices that are neither chosen nor banned
    counts: Ids  # the lengths of these three lists
    leads: Flags  # per arc of a free vertex: it is the first into its component
    toll: Costs  # per vertex: the multiplier of its component
    value: Costs  # per free vertex: what taking it adds to the bound
    parent: Ids  # per free vertex: the arc to its best parent
    taken: Ids  # the free vertices of least value, in order
    usage: Ids  # per free vertex: how often it was taken at this node
    visitor: Ids  # per component: the last free vertex seen next to it


_PRICED, _INNER, _FREE = range(3)


def new_multipliers(g: Instance, depths: int, penalty: Costs | None = None) -> Multipliers:
    """`penalty` is what it costs to leave out each terminal; INF if it is required."""
    n, ceiling = g.n, costs(2 * g.n, (1 << 58) // (g.m + g.n))
    roots = g.terminals
    if penalty is not None:
        roots, ceiling[:n] = roots[penalty[roots] == INF], np.minimum(ceiling[:n], penalty)
    root = int(roots[degrees(g)[roots].argmax()])
    saved = costs((depths + 1, 2 * n), 0)
    saved[0, :n] = np.minimum(np.minimum.reduceat(g.weight, g.first[:-1]), ceiling[:n])
    return Multipliers(
        root=root,
        ceiling=ceiling,
        overshoot=OVERSHOOT * float(g.cost.mean()),
        bans=True,
        saved=saved,
        price=costs(2 * n),
        slope=ids(2 * n),
        drift=np.zeros(2 * n),
        priced=ids(2 * n),
        inner=ids(g.m),
        free=ids(n),
        counts=ids(3),
        leads=flags(2 * g.m),
        toll=costs(n),
        value=costs(n),
        parent=ids(n),
        taken=ids(n + 1),
        usage=ids(n),
        visitor=ids(n),
    )


@inline
def _note(s: Multipliers, items: Ids, which: int, item: int) -> None:
    items[s.counts[which]] = item
    s.counts[which] += 1


@step
def _prepare(g: Instance, p: Parts, banned: Ids, s: Multipliers, depth: int) -> None:
    """List what takes part at this node, and load its multipliers."""
    n = g.n
    s.counts[_PRICED] = s.counts[_INNER] = s.counts[_FREE] = 0
    for i in range(2 * n):
        s.price[i], s.slope[i], s.drift[i] = 0, 0, 0.0
    for v in range(n):
        s.toll[v], s.visitor[v] = _BARRED * (banned[v] != NONE), NONE
        if p.part[v] != NONE:
            s.slope[n + p.part[v]] += 1
            s.price[n + p.part[v]] += s.saved[depth, n + v]
            if v != s.root:
                s.price[v] = s.saved[depth, v]
                _note(s, s.priced, _PRICED, v)
    for i in range(n, 2 * n):
        # Around a lone vertex, the two conditions say the same.
        if s.slope[i] > 1 and i != n + p.part[s.root]:
            s.price[i] //= s.slope[i]
            _note(s, s.priced, _PRICED, i)
        else:
            s.price[i] = 0
    for v in range(n):
        if p.part[v] != NONE:
            for arc in range(g.first[v], g.first[v + 1]):
                if p.part[g.to[arc]] != NONE and g.to[arc] < v:
                    _note(s, s.inner, _INNER, g.edge[arc])
        elif banned[v] == NONE:
            s.usage[v] = 0
            _note(s, s.free, _FREE, v)
            for arc in range(g.first[v], g.first[v + 1]):
                part = p.part[g.to[arc]]
                s.leads[arc] = part != NONE and s.visitor[part] != v
                if part != NONE:
                    s.visitor[part] = v


@step
def _value_chosen(g: Instance, p: Parts, s: Multipliers) -> int:
    """The multipliers, less what edges between chosen vertices earn. Each feeds one end at most."""
    total = 0
    for i in s.priced[: s.counts[_PRICED]]:
        total += s.price[i]
        s.slope[i] = 1
        if i < g.n:
            s.toll[i] = s.price[g.n + p.part[i]]
    for e in s.inner[: s.counts[_INNER]]:
        v = g.tail[e] if s.price[g.tail[e]] > s.price[g.head[e]] else g.head[e]
        earned = max(0, s.price[v] - g.cost[e])
        total -= earned
        s.slope[v] -= earned > 0
    return total


@step
def _value_free(g: Instance, s: Multipliers, least: int, most: int) -> tuple[int, int]:
    """Fill `value` and `parent`, and take the vertices of negative value, but `least` to `most`.

    Returns how many are taken, and the work.
    """
    count, work = 0, 0
    for v in s.free[: s.counts[_FREE]]:
        earned, entry, parent = 0, _BARRED, 0
        for arc in range(unsigned(g.first[v]), unsigned(g.first[v + 1])):
            w, cost = unsigned(g.to[arc]), g.weight[arc]
            gain = max(0, s.price[w] - cost)
            earned += gain + s.toll[w] * s.leads[arc]
            if cost + gain + s.toll[w] < entry:
                entry, parent = cost + gain + s.toll[w], int(arc)
        work += 4 + g.first[v + 1] - g.first[v]
        s.value[v], s.parent[v] = entry - earned, parent
        at = count
        if at >= least and s.value[v] >= 0 and (at == 0 or s.value[v] >= s.value[s.taken[at - 1]]):
            continue
        while at and s.value[s.taken[at - 1]] > s.value[v]:
            s.taken[at] = s.taken[at - 1]
            at -= 1
        s.taken[at] = v
        work += count - at
        count += count < most and (count < least or s.value[s.taken[count]] < 0)
    return count, work


@step
def _take(g: Instance, p: Parts, s: Multipliers, v: int) -> None:
    """Count in `slope` what `v` feeds."""
    parent = g.to[s.parent[v]]
    for arc in range(g.first[v], g.first[v + 1]):
        w = g.to[arc]
        s.slope[w] -= w != parent and s.price[w] > g.weight[arc]
        if s.leads[arc] and p.part[w] != p.part[parent]:
            s.slope[g.n + p.part[w]] -= 1


@step
def _move(s: Multipliers, rise: float) -> None:
    """Polyak's step towards a bound that is higher by `rise`, deflected by the last step."""
    norm = 1e-9
    for i in s.priced[: s.counts[_PRICED]]:
        s.drift[i] = DEFLECTION * s.drift[i] + s.slope[i]
        if s.price[i] == 0:
            s.drift[i] = max(s.drift[i], 0.0)
        if s.price[i] == s.ceiling[i]:
            s.drift[i] = min(s.drift[i], 0.0)
        norm += s.drift[i] ** 2
    length = rise / max(norm, 1.0)
    for i in s.priced[: s.counts[_PRICED]]:
        moved = int(min(2.0**59, max(0.0, s.price[i] + length * s.drift[i])))
        s.price[i] = min(s.ceiling[i], moved)


@step
def _save(g: Instance, s: Multipliers, depth: int) -> None:
    """Keep the multipliers. A free vertex gets the one at which choosing it changes least."""
    for i in s.priced[: s.counts[_PRICED]]:
        if i < g.n:
            s.saved[depth, i], s.saved[depth, g.n + i] = s.price[i], s.toll[i]
    for v in s.free[: s.counts[_FREE]]:
        entry = max(g.weight[s.parent[v]], s.price[g.to[s.parent[v]]])
        s.saved[depth, v], s.saved[depth, g.n + v] = min(s.ceiling[v], entry), 0


@step
def _ban(s: Multipliers, banned: Ids, depth: int, limit: int) -> None:
    free, s.counts[_FREE] = s.counts[_FREE], 0
    for v in s.free[:free]:
        if s.value[v] > limit:
            banned[v], s.toll[v] = depth, _BARRED
        else:
            _note(s, s.free, _FREE, v)


@step
def lagrangian_bound(
    g: Instance,
    p: Parts,
    banned: Ids,
    s: Multipliers,
    depth: int,
    sizes: tuple[int, int],
    target: int,
    steps: int,
    meter: Costs,
) -> int:
    """The best bound of `steps` steps, for at least one more vertex. Stops above `target`.

    Bans, from `depth` on, each vertex that would lift the bound above `target`. So the bound holds
    for the trees up to that cost.
    """
    least, most = sizes
    _prepare(g, p, banned, s, depth)
    best, stride, stalled = -INF, STRIDE, 0
    for _ in range(steps):
        bound = _value_chosen(g, p, s)
        count, work = _value_free(g, s, least, most)
        if count < least or (count and s.value[s.taken[count - 1]] > _BARRED // 2):
            return INF
        for v in s.taken[:count]:
            bound += s.value[v]
            s.usage[v] += 1
            _take(g, p, s, v)
        if bound > target:
            spend(meter, work // 2)
            return bound
        stalled += 1
        if bound > best:
            best, stalled = bound, 0
            _save(g, s, depth)
        elif stalled > PATIENCE + steps // 10:
            stride, stalled = stride / 2, 0
        # Another vertex takes the place of the dearest one, or joins it.
        spared = s.value[s.taken[count - 1]] if count else 0
        limit = target - bound + (spared if count == most else max(spared, 0))
        if s.bans or steps == 1:
            _ban(s, banned, depth, limit)
        _move(s, stride * (target - bound + s.overshoot))
        if spend(meter, work // 2 + 3 * s.counts[_PRICED]):
            break
    return best


@step
def favourite(g: Instance, p: Parts, s: Multipliers) -> int:
    """The vertex to branch on after `priced_bound`: often taken, and next to many components."""
    best, choice = NONE, NONE
    for v in s.free[: s.counts[_FREE]]:
        score = s.usage[v] * p.touches[v] ** 2
        if score > best:
            best, choice = score, v
    return choice
