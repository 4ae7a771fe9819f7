"""The exact lower bound for a fixed-charge problem, and the dual ascent that raises it.

Divide each arc's weight into *shares*, one for each terminal, and a reduced cost, none negative.
A tree pays the weight of its arcs, and so each terminal's shares and surcharges along its path.
That is at least the terminal's *radius*: its distance from the root under just those. So

    cost of any tree >= the sum of the radii + the reduced costs of its arcs.

The best shares give the value of the multi-commodity flow LP. A terminal's *height* at a vertex is
its radius less the distance from there, and it needs a share only where its height rises by more
than its surcharge. Heights are positive only near the terminal's paths, and are stored only there.

If a terminal's surcharge on an arc exceeds that rise, any path over the arc is longer than the
radius by the difference. A tree's arc into a terminal is sure to be on that terminal's path, so for
such an arc the difference adds to the reduced cost.

Floats propose the heights. The shares and radii are then found by shortest paths in integers, and
are valid whatever was proposed.

The ascent is that of Balakrishnan, Magnanti and Wong (1989), with small cuts first as in Wong's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, MAX_TOTAL_COST, Costs, Ids, Reals, Singles, costs, ids
from ...graph.budget import Budget, spend
from ...graph.fixed_charge import FixedCharge
from ...graph.heap import Heap, new_heap, pop, push
from ...runtime.jit import kernel, step
from ..dual_ascent import dual_ascent
from ..flow_rounding import FINE

BYTES_PER_HEIGHT = 64  # with all that is made of them
WIDENING = 1.5  # each round of the ascent allows cuts so many times larger


class Heights(NamedTuple):
    """The heights of `terminals[i]`, in costs, are the entries `start[i] : start[i + 1]`."""

    start: Costs
    vertex: Ids
    height: Singles


class Shares(NamedTuple):
    """A dual solution, in units of 1 / `scale` of a cost."""

    scale: int
    total: int
    unused: Costs  # per arc: what the shares leave of its weight; INF if it is absent
    reduced: Costs  # per arc: that, and what its head pays there beyond the rise in its height
    heights: Heights  # as far as there was room
    is_complete: bool  # whether every terminal's search reached the root

    @property
    def bound(self) -> int:
        return -(-self.total // self.scale)


class _Sharing(NamedTuple):
    """Arcs are reversed here: entry v -> w is about the arc from w to v."""

    scale: int
    most: int  # no cost counts for more, which keeps all sums small
    widest: int  # the vertices that may wait at a search's rim, once it is past the proposal
    rate: Costs
    wanted: Reals  # per arc: the sum of the proposed shares, and then the factor that they get
    reserved: Costs  # per arc: the shares of the terminals that are still to come
    left: Costs  # per arc: the weight that is neither reserved nor used
    beyond: Costs  # per arc: its head's surcharge, less the rise in its head's height
    height: Reals  # per vertex: of the terminal that has the turn
    radius: Costs  # per terminal
    distance: Costs  # per vertex; INF between two searches
    seen: Ids
    heap: Heap


@step
def _proposed_shares(f: FixedCharge, s: _Sharing, given: Heights, at: int, is_due: bool) -> float:
    """Add one terminal's to `wanted`, or release them if it `is_due`. Returns its own height."""
    a, first, end = f.a, given.start[at], given.start[at + 1]
    demand = float(f.demand[a.terminals[at]])
    for entry in range(first, end):
        if given.height[entry] > 0:  # which no NaN is
            s.height[given.vertex[entry]] = min(given.height[entry], s.most)
    for v in given.vertex[first:end]:
        for arc in range(a.first[v], a.first[v + 1]):
            share = s.height[v] - s.height[a.to[arc]] - demand * s.rate[arc]
            if share > 0 and is_due:
                released = min(int(min(share * s.wanted[arc], INF)) + 1, s.reserved[arc])
                s.reserved[arc] -= released
                s.left[arc] += released
            elif share > 0:
                s.wanted[arc] += share
    own = s.height[a.terminals[at]]
    for v in given.vertex[first:end]:
        s.height[v] = 0
    return own


@step
def _search(f: FixedCharge, s: _Sharing, at: int, least: float) -> tuple[int, bool]:
    """Take the largest radius that what is left allows. Returns the number of vertices seen, and
    whether the radius can grow no more.
    """
    a, distance, demand = f.a, s.distance, f.demand[f.a.terminals[at]]
    s.seen[0], distance[a.terminals[at]] = a.terminals[at], 0
    size, count, radius, is_done = push(s.heap, 0, 0, a.terminals[at]), 1, s.most * s.scale, True
    while size and s.heap.key[0] < radius:
        length, v, size = pop(s.heap, size)
        if length > distance[v]:
            continue
        if size >= s.widest and length > least:
            radius, is_done = length, False
            break
        for arc in range(a.first[v], a.first[v + 1]):
            w, further = (
                a.to[arc],
                length + s.left[arc] + min(demand * s.rate[arc], s.most) * s.scale,
            )
            if further < distance[w] and further < radius:
                if distance[w] == INF:
                    s.seen[count], count = w, count + 1
                distance[w] = further
                if w == a.root:
                    radius = further
                else:
                    size = push(s.heap, size, further, w)
    for v in s.seen[:count]:
        for arc in range(a.first[v], a.first[v + 1] if distance[v] < radius else 0):
            rise = min(distance[a.to[arc]], radius) - distance[v]
            if rise > 0 and s.left[arc] < INF:
                s.left[arc] -= max(rise - min(demand * s.rate[arc], s.most) * s.scale, 0)
    for arc in range(a.first[s.seen[0]], a.first[s.seen[0] + 1]):
        surcharge = min(demand * s.rate[arc], s.most) * s.scale
        s.beyond[arc] = max(surcharge - min(distance[a.to[arc]], radius), 0)
    s.radius[at] = radius
    return count, is_done


@kernel
def _share_out(f: FixedCharge, s: _Sharing, given: Heights, out: Heights, meter: Costs) -> int:
    """Each terminal in turn may use its own shares, and all that the earlier ones have left.

    Returns how many searches were cut short, or -1 if the budget ends.
    """
    a, unfinished, degree = f.a, 0, 1 + 2 * f.a.m // f.a.n
    for at in range(a.k):
        _proposed_shares(f, s, given, at, False)
        if spend(meter, (given.start[at + 1] - given.start[at]) * degree):
            return -1
    for arc in range(2 * a.m):
        if s.left[arc] < INF and s.wanted[arc] > 0:
            factor = min(s.scale, s.left[arc] / s.wanted[arc])
            s.reserved[arc] = min(int(s.wanted[arc] * factor), s.left[arc])
            s.left[arc], s.wanted[arc] = s.left[arc] - s.reserved[arc], factor
    for at in range(a.k):
        end = out.start[at]
        if a.terminals[at] != a.root:
            least = _proposed_shares(f, s, given, at, True) * s.scale
            count, is_done = _search(f, s, at, least)
            unfinished += not is_done
            for v in s.seen[:count]:
                if s.distance[v] < s.radius[at] and end < len(out.vertex):
                    out.vertex[end], out.height[end] = v, (s.radius[at] - s.distance[v]) / s.scale
                    end += 1
                s.distance[v] = INF
            if spend(meter, count * (8 + 2 * degree)):
                return -1
        out.start[at + 1] = end
    return unfinished


def no_heights(k: int) -> Heights:
    return Heights(costs(k + 1, 0), ids(0), np.empty(0, np.float32))


def share_out(
    f: FixedCharge, proposal: Heights, most: int, budget: Budget, widest: int = INF
) -> Shares | None:
    """The dual solution nearest to `proposal`; None if the budget ends first.

    Weights, surcharges and radii are cut off at `most`, which loses nothing for trees below that.
    """
    a, most = f.a, min(most, 4 * MAX_TOTAL_COST)
    scale, inward = max(1, min(FINE, MAX_TOTAL_COST // max(most, 1))), a.weight[a.twin]
    left = np.where(inward < INF, np.minimum(inward, most) * scale, INF)
    per_arc = f.rate[a.twin], np.zeros(2 * a.m), costs(2 * a.m, 0), left, costs(2 * a.m, 0)
    scratch = np.zeros(a.n), costs(a.k, 0), costs(a.n, INF), ids(a.n), new_heap(2 * a.m + 1)
    s = _Sharing(scale, most, widest, *per_arc, *scratch)
    room = min(a.n * a.k, budget.memory // BYTES_PER_HEIGHT)
    out = Heights(costs(a.k + 1, 0), ids(room), np.empty(room, np.float32))
    budget.charge(4 * a.m + 5_000)
    if (unfinished := _share_out(f, s, proposal, out, budget.meter)) < 0:
        return None
    heights = Heights(out.start, out.vertex[: out.start[-1]], out.height[: out.start[-1]])
    unused = (s.left + s.reserved)[a.twin]
    reduced = np.minimum(unused + s.beyond[a.twin], INF)
    return Shares(scale, sum(s.radius.tolist()), unused, reduced, heights, not unfinished)


def plain_ascent(f: FixedCharge, budget: Budget) -> int:
    """A quick bound: Wong's, if each terminal pays its surcharge on its last arc alone."""
    weight = np.minimum(f.a.weight + f.demand[f.a.to] * f.rate, INF)
    return dual_ascent(f.a._replace(weight=weight), budget).bound


def ascend(f: FixedCharge, most: int, budget: Budget) -> Shares | None:
    """Grow all radii in rounds, each for as long as its cut stays small. If the budget ends, this
    is the last whole round.
    """
    best, widest = None, 1.0
    while not (best and best.is_complete):
        heights = best.heights if best else no_heights(f.a.k)
        if (found := share_out(f, heights, most, budget, int(widest))) is None:
            break
        best, widest = found, widest * WIDENING + 1
    return best
