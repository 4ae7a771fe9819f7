"""The decisions of a search for a fixed-charge tree, and which to take next.

With rates, the vertices of a tree no longer decide its arcs. So a decision is about a vertex or,
if its number is n or more, about the arc with that number less n.
"""

from __future__ import annotations

import numpy as np

from ...graph.arborescence import tails
from ...graph.arrays import INF, NONE, Costs, Reals, flags, where
from ...graph.fixed_charge import FixedCharge, restricted
from ..node_queue import Decisions

LEAST_DOUBT = 0.05


def decided(f: FixedCharge, decisions: Decisions) -> FixedCharge:
    """`f` for the trees that agree with `decisions`, on the same ids."""
    a, gone, is_terminal = f.a, flags(2 * f.a.m), f.a.is_terminal.copy()
    for item, is_held in decisions:
        v = item if item < a.n else a.to[item - a.n]
        entering = a.twin[a.first[v] : a.first[v + 1]]
        if item < a.n and is_held:
            is_terminal[v] = True
        elif item < a.n:
            gone[entering] = True
        elif is_held:
            back = a.twin[item - a.n]
            gone[entering[entering != item - a.n]] = gone[back] = True
            is_terminal[v] = is_terminal[a.to[back]] = True
        else:
            gone[item - a.n] = True
    return restricted(f, gone, is_terminal)


def next_decision(f: FixedCharge, usage: Reals, breadth: Reals, reduced: Costs) -> int | None:
    """What the relaxation half buys, above all where many flows pass. None if no vertex has two
    arcs into it, which leaves one tree.
    """
    a, present = f.a, f.a.weight < INF
    entries = np.bincount(a.to[present], minlength=a.n)
    if len(arcs := where(present & (entries[a.to] > 1))) == 0:
        return None
    usage, weight = usage * present, np.sqrt(1 + breadth[a.edge])
    held = np.bincount(a.to, usage, a.n)
    doubt = np.minimum(held, 1 - held).clip(0)
    owners = where(f.collects != NONE)
    doubt[owners] = np.maximum(doubt[owners], held[owners] - usage[f.collects[owners]])
    doubt[a.is_terminal | (entries == 0)] = 0
    fed = np.bincount(tails(a), usage * weight, a.n) / np.maximum(held, LEAST_DOUBT)
    v = int((doubt * (1 + fed)).argmax())
    split = np.minimum(usage[arcs], 1 - usage[arcs])
    at = int((split * weight[arcs]).argmax())
    if doubt[v] >= LEAST_DOUBT and doubt[v] * (1 + fed[v]) >= split[at] * weight[arcs[at]]:
        return v
    if split[at] >= LEAST_DOUBT:
        return a.n + int(arcs[at])
    # The relaxation is a tree, so confirm it: take an arc that has the most rivals at no cost.
    rivals = np.bincount(a.to[present & (reduced == 0)], minlength=a.n)[a.to[arcs]]
    return a.n + int(arcs[(usage[arcs] * weight[arcs] * (1 + rivals)).argmax()])
