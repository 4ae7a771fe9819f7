"""Orbits of vertices under the automorphisms that map a chosen set onto itself.

Colour refinement and individualisation (McKay) give every vertex a colour of its own, once starting
from v and once from w. Matching the colours proposes a map that takes v to w. Colours are hashes
and the search never backtracks, so a map counts only after each arc has been checked. An orbit can
thus come out too small, but never too large.
"""

from __future__ import annotations

from typing import NamedTuple

from ...graph.arrays import INF, NONE, Costs, Flags, Ids, costs, ids
from ...graph.budget import spend
from ...graph.instance import Instance
from ...graph.spanning import find
from ...graph.ties import scramble
from ...runtime.jit import inline, step

MOST_CHOICES = 24  # vertices singled out for one map; graphs with many twins would need more
MOST_FAILURES = 4  # vertices that only look like v, before the rest of them are given up
_COLOURS = (1 << 31) - 1  # so few that the sum over a vertex's neighbours cannot overflow


class Orbits(NamedTuple):
    """The arrays are per vertex, but for the last three."""

    sets: Ids  # the orbits, as disjoint sets
    base: Costs  # colours before any vertex is singled out
    source: Costs  # colours, starting from v
    target: Costs  # colours, starting from w
    fresh: Costs
    image: Ids
    mark: Ids
    slots: Ids  # a hash table of vertices by colour, never more than half full
    maps: Ids  # the images under the automorphisms that were found, as far as there is room
    filled: Ids  # the length of `maps`


def new_orbits(n: int, maps: int = 0) -> Orbits:
    colours = costs(n), costs(n), costs(n), costs(n)
    return Orbits(ids(n), *colours, ids(n), ids(n), ids(2 << n.bit_length()), ids(maps * n), ids(1))


@inline
def _slot(o: Orbits, colour: Costs, wanted: int) -> int:
    at = wanted & len(o.slots) - 1
    while o.slots[at] != NONE and colour[o.slots[at]] != wanted:
        at = at + 1 & len(o.slots) - 1
    return at


@step
def _refine(g: Instance, o: Orbits, colour: Costs, meter: Costs) -> int:
    """Mix in the neighbours' colours until no class splits, and leave the classes in `slots`.

    Returns a vertex with the least colour that several share, or NONE.
    """
    before = 0
    while True:
        for v in range(g.n):
            total = colour[v] << 30
            for w in g.to[g.first[v] : g.first[v + 1]]:
                total += colour[w]
            o.fresh[v] = scramble(total) & _COLOURS
        for at in range(len(o.slots)):
            o.slots[at] = NONE
        classes, least, shared = 0, INF, NONE
        for v in range(g.n):
            colour[v] = o.fresh[v]
            at = _slot(o, colour, colour[v])
            if o.slots[at] == NONE:
                o.slots[at] = v
                classes += 1
            elif colour[v] < least:
                least, shared = colour[v], v
        if spend(meter, g.m + 2 * g.n) or classes <= before or shared == NONE:
            return shared
        before = classes


@step
def _tell_apart(g: Instance, o: Orbits, v: int, colour: Costs, meter: Costs) -> bool:
    """Single out `v`, and then others. Returns whether all colours differ in the end."""
    for w in range(g.n):
        colour[w] = o.base[w]
    for _ in range(MOST_CHOICES):
        colour[v] ^= 1
        v = _refine(g, o, colour, meter)
        if v == NONE:
            return True
    return False


@step
def _is_automorphism(g: Instance, chosen: Flags, o: Orbits) -> bool:
    """Fill `image` by equal colours. No two vertices share one, so the map is one to one."""
    for v in range(g.n):
        o.image[v], o.mark[v] = o.slots[_slot(o, o.target, o.source[v])], NONE
        if o.image[v] == NONE or chosen[o.image[v]] != chosen[v]:
            return False
    for v in range(g.n):
        for w in g.to[g.first[o.image[v]] : g.first[o.image[v] + 1]]:
            o.mark[w] = v
        for w in g.to[g.first[v] : g.first[v + 1]]:
            if o.mark[o.image[w]] != v:
                return False
    return True


@step
def find_orbit(g: Instance, chosen: Flags, v: int, o: Orbits, meter: Costs) -> None:
    """Join `v` in `o.sets` with the vertices to which it can be mapped. Costs play no part."""
    for w in range(g.n):
        o.sets[w], o.base[w] = w, scramble(chosen[w]) & _COLOURS
    _refine(g, o, o.base, meter)
    started, failures, o.filled[0] = False, 0, 0
    for w in range(g.n):
        if o.base[w] != o.base[v] or find(o.sets, w) == find(o.sets, v):
            continue
        if failures == MOST_FAILURES or not (started or _tell_apart(g, o, v, o.source, meter)):
            return
        started = True
        if _tell_apart(g, o, w, o.target, meter) and _is_automorphism(g, chosen, o):
            for u in range(g.n):
                o.sets[find(o.sets, u)] = find(o.sets, o.image[u])
                if o.filled[0] < len(o.maps):
                    o.maps[o.filled[0]] = o.image[u]
                    o.filled[0] += 1
        else:
            failures += 1
