"""Chooses the two halves of a swap in a `Cover`, and moves the weights that steer the choice.

A terminal that stays bare grows in weight until some vertex covers it, as in weighting methods for
set covering (Gao and others).
"""

from __future__ import annotations

from typing import NamedTuple

from ..graph.arrays import INF, NONE, Costs
from ..graph.instance import Instance
from ..graph.ties import scramble
from ..runtime.jit import inline, step
from .cover_moves import BARE, MEMBERS, PARTS, SMALLEST, SMALLEST_END, SPLIT, Cover, flip, gain

UNIT = 1 << 16  # the cost of one more vertex
NOISE = UNIT // 25
RISE = UNIT // 600  # of a bare terminal's weight, and of a split's, at each move
LEAST_WEIGHT, MOST_MEAN_WEIGHT, SPLIT_PERCENT = UNIT // 2, 6 * UNIT // 5, 60
STAYS_IN, STAYS_OUT = 5, 8  # a vertex that has moved is tabu for up to so many moves

TURN, WEIGHTS = range(2)  # fields of `Swaps.state`: the moves so far, and the sum of the weights


class Swaps(NamedTuple):
    free_at: Costs  # per vertex: the turn from which it may move
    rated_at: Costs
    state: Costs


@step
def _best_next_to(
    g: Instance, c: Cover, w: Swaps, u: int, best: int, choice: int
) -> tuple[int, int]:
    turn = w.state[TURN]
    for v in g.to[g.first[u] : g.first[u + 1]]:
        if not (g.is_terminal[v] or c.link[v] or w.rated_at[v] == turn or w.free_at[v] > turn):
            w.rated_at[v] = turn
            merit = gain(g, c, v) + scramble(turn * g.n + v) % NOISE
            if merit > best:
                best, choice = merit, v
    return best, choice


@step
def add_best(g: Instance, c: Cover, w: Swaps) -> None:
    """Add the best vertex that mends a flaw drawn at random: a bare terminal, or a split."""
    s, best, choice, draw = c.state, -INF, NONE, scramble(-w.state[TURN])
    flaw = (draw >> 8) % max(1, s[BARE] + s[PARTS] - 1)
    if flaw < s[BARE]:
        best, choice = _best_next_to(g, c, w, c.bare[flaw], best, choice)
    elif s[PARTS] > 1:
        for u in c.order[s[SMALLEST] : s[SMALLEST_END]]:
            best, choice = _best_next_to(g, c, w, u, best, choice)
            for t in g.to[g.first[u] : g.first[u + 1] if c.relays else 0]:
                if c.link[t] == 1:
                    best, choice = _best_next_to(g, c, w, t, best, choice)
    else:
        best, choice = _best_next_to(g, c, w, g.terminals[(draw >> 8) % g.k], best, choice)
    if choice != NONE:
        flip(g, c, choice, 1)
        w.free_at[choice] = w.state[TURN] + 1 + draw % STAYS_IN


@step
def drop_best(g: Instance, c: Cover, w: Swaps) -> None:
    turn, best, choice = w.state[TURN], INF, NONE
    for v in c.members[c.fixed : c.state[MEMBERS]]:
        if c.loss[v] < best and w.free_at[v] <= turn:
            loss = c.loss[v] + scramble(turn * g.n + v) % NOISE
            if loss < best:
                best, choice = loss, v
    if choice != NONE:
        flip(g, c, choice, -1)
        w.free_at[choice] = turn + 2 + scramble(turn) % STAYS_OUT


@inline
def reweigh(g: Instance, c: Cover, w: Swaps, is_tree: bool) -> None:
    """Weights rise at flaws. They all sink a little at each tree, and more once they are high."""
    s = c.state
    for t in c.bare[: s[BARE]]:
        c.weight[t] += RISE
    w.state[WEIGHTS] += RISE * s[BARE]
    if is_tree or w.state[WEIGHTS] > MOST_MEAN_WEIGHT * g.k:
        w.state[WEIGHTS] = 0
        for t in g.terminals:
            c.weight[t] -= (c.weight[t] - LEAST_WEIGHT) >> (6 if is_tree else 2)
            w.state[WEIGHTS] += c.weight[t]
    usual = w.state[WEIGHTS] // g.k * SPLIT_PERCENT // 100
    s[SPLIT] += RISE if s[PARTS] > 1 else (usual - s[SPLIT]) // 8


@step
def drop_any(g: Instance, c: Cover, w: Swaps) -> None:
    """Drop a member drawn at random, and keep it out for longer than `drop_best` would."""
    turn, movable = w.state[TURN], c.state[MEMBERS] - c.fixed
    if movable:
        v = c.members[c.fixed + scramble(turn * g.n) % movable] + 0
        flip(g, c, v, -1)
        w.free_at[v] = turn + 2 + STAYS_OUT
