"""Ruin and recreate on subtrees: cut off a few that lie close together, and join them again.

A piece may come back turned and on another branch, so a move can also exchange subtrees between
branches. A piece without required vertices may be dropped, and a free prize may be taken up.
"""

from __future__ import annotations

import math

import numpy as np

from ...graph.arrays import NONE, Costs, Ids, Reals
from ...graph.budget import spend
from ...graph.heap import pop, push
from ...runtime.jit import inline, kernel, step
from .joining import Labels, join, key_of, list_piece
from .pieces import (
    COST,
    EXCESS,
    MONEY,
    NOISE,
    OVERLOADED,
    PENALTY,
    PRICE,
    RATE_PRICE,
    SEARCH,
    SHUNNED,
    WORK,
    Pieces,
    Ways,
    begin_move,
    building,
    carrying,
    cut,
    draw,
    put,
    undo,
    worth,
)

MOST_PIECES = 24
BALL_WORK = 300  # per piece, to find them
BELOW, ABOVE = 0.7, 1.3  # the factors on the price of money, below the budget and above it


@inline
def _is_key(w: Ways, p: Pieces, v: int) -> bool:
    return w.wanted[v] or p.kids[v] > 1


@step
def _centre(w: Ways, p: Pieces, wanted: Ids) -> int:
    """A wanted vertex or a fork above one: by preference below an arc whose load is too high."""
    v = at = wanted[draw(p, len(wanted))] + 0
    for _ in range(6 * (p.totals[OVERLOADED] > 0) * draw(p, 2)):
        while p.up[at] != NONE and p.load[at] <= w.capacity[p.up[at]]:
            at = p.parent[at] + 0
            p.counts[WORK] += 1
        if p.up[at] == NONE:
            v = at = wanted[draw(p, len(wanted))] + 0
    at, steps = v, draw(p, 2) * draw(p, 1 << draw(p, 3) * draw(p, 5))
    while steps and p.up[at] != NONE and p.up[p.parent[at]] != NONE:
        at = p.parent[at] + 0
        if _is_key(w, p, at):
            v, steps = at, steps - 1
    return v


@step
def _choose(w: Ways, p: Pieces, s: Labels, centre: int, tops: Ids) -> int:
    """The vertices to cut off or take up: `centre`, some near it, and perhaps its children."""
    count, wanted = 0, 1 + draw(p, 1 << draw(p, 4))
    p.counts[SEARCH] += 1
    stamp, size, last = 2 * p.counts[SEARCH], push(s.heap, 0, 0, centre), p.counts[WORK]
    while size and count < wanted:
        key, v, size = pop(s.heap, size)
        if s.met_in[v] < stamp and v != w.root:
            s.met_in[v] = stamp
            if _is_key(w, p, v):
                tops[count], count = v, count + 1
            if count < wanted and p.counts[WORK] < last + BALL_WORK * wanted:
                p.counts[WORK] += 4 * (w.first[v + 1] - w.first[v])
                for arc in range(w.first[v], w.first[v + 1]):
                    if w.cost[arc] < np.inf and s.met_in[w.to[arc]] < stamp:
                        length = key_of(building(w, p, arc) + w.rate[arc]) >> 10
                        size = push(s.heap, size, key + length + draw(p, 256), w.to[arc] + 0)
    for arc in range(w.first[centre], w.first[centre + draw(p, 2)]):
        v = w.to[arc] + 0
        if (
            p.parent[v] == centre
            and count < len(tops)
            and not (s.met_in[v] == stamp and _is_key(w, p, v))
        ):
            tops[count], count = v, count + 1
    return count


@step
def _trim(w: Ways, p: Pieces, v: int) -> int:
    """Free the path from the top `v` down to the first key vertex. Returns that, or NONE."""
    while v != NONE and not _is_key(w, p, v):
        below = NONE
        for arc in range(w.first[v], w.first[v + 1]):
            if p.parent[w.to[arc]] == v:
                below = w.to[arc] + 0
                put(w, p, below, NONE, p.load[below])
        put(w, p, v, NONE, NONE)
        v = below
        p.counts[WORK] += 8
    return v


@inline
def _priced(p: Pieces) -> float:
    return p.totals[COST] + p.dials[PRICE] * p.totals[MONEY] + p.dials[PENALTY] * p.totals[EXCESS]


@step
def _settle(w: Ways, p: Pieces, s: Labels, top: int, room: float, is_forced: bool) -> bool:
    """Join the piece for less than `room`, or drop it if that is better. False if neither works."""
    count, gain = 0, np.inf
    if not w.required[top]:
        count, gain = list_piece(w, p, s, top, 2 + 4 * MOST_PIECES), 0.0
        for v in s.order[:count]:
            gain += np.inf if w.required[v] or count > 4 * MOST_PIECES else worth(w, p, v + 0)
            arc = p.up[v] + 0
            if arc != NONE:
                gain -= building(w, p, arc) + carrying(w, p, arc, p.load[v])
    reach = 32 if draw(p, 4) else 32 << draw(p, 12)
    patience = s.patience << draw(p, 2) * draw(p, 4)
    if join(w, p, s, top, reach, room if is_forced else min(room, gain), patience):
        return True
    if gain == np.inf:
        return False
    for v in s.order[: list_piece(w, p, s, top, len(p.up) + 1)]:
        put(w, p, v + 0, NONE, NONE)
    return True


@step
def _move(w: Ways, p: Pieces, s: Labels, wanted: Ids, tops: Ids, rise: float) -> bool:
    """Returns whether it made a tree again, within about `rise` of the one before."""
    centre, limit = _centre(w, p, wanted), _priced(p) + rise
    count, up = _choose(w, p, s, centre, tops), p.up[centre]
    p.counts[SHUNNED] = up if draw(p, 4) == 0 else NONE
    p.dials[NOISE] = draw(p, 2) * draw(p, 100) / 100_000
    for at in range(count):
        other = draw(p, at + 1)
        tops[at], tops[other] = tops[other], tops[at]
    for v in tops[:count]:
        if p.up[v] != NONE:
            cut(w, p, v + 0)
        elif w.wanted[v] and p.load[v] == NONE:
            limit += worth(w, p, v + 0)
    for at in range(count):
        if p.load[tops[at]] != NONE or not w.wanted[tops[at]]:
            tops[at] = _trim(w, p, tops[at] + 0)
    forced = draw(p, 2) * draw(p, count + 1)
    for is_last in False, True:  # a piece may be shut in by another at first
        for at in range(count):
            v = tops[at] + 0
            if v != NONE and p.up[v] == NONE:
                if p.load[v] == NONE:
                    put(w, p, v, NONE, w.drawn[v])
                room = (limit - _priced(p)) * (1 + 255 * p.dials[NOISE]) + 1e-6
                if _settle(w, p, s, v, room, at < forced):
                    tops[at] = NONE
                elif is_last or count == 1:
                    return False
    return True


@inline
def _energy(w: Ways, p: Pieces, price: float) -> float:
    money = BELOW * p.totals[MONEY] + (ABOVE - BELOW) * max(0.0, p.totals[MONEY] - w.budget)
    return p.totals[COST] + price * money + p.dials[PENALTY] * p.totals[EXCESS]


@kernel
def anneal(
    w: Ways,
    p: Pieces,
    s: Labels,
    wanted: Ids,
    tops: Ids,
    best: Ids,
    record: Reals,
    moves: int,
    temperature: float,
    price: float,
    meter: Costs,
) -> int:
    """Keep in `best` each valid tree below the cost `record[0]`. Returns how many were valid."""
    valid = 0
    for _ in range(moves):
        t = p.totals
        if t[OVERLOADED] == 0 and t[MONEY] <= w.budget:
            valid += 1
            if t[COST] < record[0] - 1e-9:
                record[0] = t[COST]
                for v in range(len(best)):
                    best[v] = p.up[v]
        p.dials[PRICE] = price * (BELOW if t[MONEY] <= w.budget else ABOVE)
        p.dials[RATE_PRICE] = p.dials[PRICE] if w.pays_money else 1.0
        rise = -temperature * math.log((1 + draw(p, 1 << 20)) / (1 << 20))
        limit, before = _energy(w, p, price) + rise + 1e-9, (t[0], t[1], t[2], t[3])
        begin_move(p)
        if not (_move(w, p, s, wanted, tops, rise) and _energy(w, p, price) <= limit):
            undo(w, p)
            t[0], t[1], t[2], t[3] = before
        work, p.counts[WORK] = p.counts[WORK], 0
        if spend(meter, 400 + 2 * work):
            break
    return valid


@kernel
def grow(w: Ways, p: Pieces, s: Labels, order: Ids, patience: int, meter: Costs) -> bool:
    """Join the vertices `order` in turn: an optional one only if it pays. Says if all went well."""
    p.counts[SHUNNED], p.dials[NOISE] = NONE, 0.0
    for v in order:
        if p.load[v] == NONE:
            begin_move(p)
            put(w, p, v + 0, NONE, w.drawn[v])
            limit = np.inf if w.required[v] else worth(w, p, v + 0)
            if not join(w, p, s, v + 0, 1, limit, patience):
                put(w, p, v + 0, NONE, NONE)
            work, p.counts[WORK] = p.counts[WORK], 0
            if spend(meter, 100 + 2 * work) or (w.required[v] and p.load[v] == NONE):
                return False
    return True
