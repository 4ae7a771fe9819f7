"""The directed problem that every bound and every LP works on.

It asks for a cheapest tree of arcs that reaches all terminals from the root, which counts as a
terminal. Arcs come in pairs of opposite directions, stored as those of an `Instance` are, so that
a search can walk backwards. Each has its own cost, which may be zero. An arc of cost INF is absent:
it only holds the place of its twin. The dearer arcs of the pairs add up to at most MAX_TOTAL_COST.

A tree is an array of arc ids.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from .arrays import INF, Costs, Flags, Ids, costs, flags, where
from .instance import Instance, build


class Arborescence(NamedTuple):
    """A Steiner arborescence problem with `n` vertices, `m` pairs of arcs and `k` terminals."""

    n: int
    m: int
    k: int
    root: int
    tail: Ids  # per pair: one end
    head: Ids  # per pair: the other end
    is_terminal: Flags  # per vertex
    terminals: Ids  # ascending
    first: Ids  # per vertex, and one more: its first arc
    to: Ids  # per arc: its head
    edge: Ids  # per arc: its pair
    twin: Ids  # per arc: the opposite arc
    weight: Costs  # per arc: its cost, or INF


# What engines and incumbents take. A tree of an `Instance` lists edges, and is the same from any
# root. Its costs are symmetric, so more reductions, heuristics and engines apply to it.
Graph: TypeAlias = Instance | Arborescence


def rooted_at(g: Graph, root: int, weight: Costs | None = None) -> Arborescence:
    """`g` with its trees oriented from the terminal `root`, under any other costs. No copy."""
    arcs = g.first, g.to, g.edge, g.twin, g.weight if weight is None else weight
    return Arborescence(g.n, g.m, g.k, int(root), g.tail, g.head, g.is_terminal, g.terminals, *arcs)


def rooted_among(a: Arborescence, terminals: Ids, root: int | None = None) -> Arborescence:
    """`a` with other `terminals`, which ascend. The root is by default the first of them."""
    is_terminal = flags(a.n)
    is_terminal[terminals] = True
    root = int(terminals[0] if root is None else root)
    return a._replace(k=len(terminals), root=root, is_terminal=is_terminal, terminals=terminals)


def tails(g: Graph) -> Ids:
    """The tail of each arc."""
    return g.to[g.twin]


def orientations(g: Graph, count: int) -> list[Arborescence]:
    """`g` from up to `count` roots, if it leaves the choice."""
    if isinstance(g, Arborescence):
        return [g]
    return [rooted_at(g, root) for root in g.terminals[:: -(-g.k // count)]]


def finite_costs(g: Graph) -> Costs:
    """The cost of each arc, with zero for an absent one."""
    return g.weight if isinstance(g, Instance) else np.where(g.weight < INF, g.weight, 0)


def total_cost(g: Graph) -> int:
    """No tree costs more: the sum over the pairs of the dearer arc that is present."""
    if isinstance(g, Instance):
        return int(g.cost.sum())
    present = finite_costs(g)
    return int(np.maximum(present, present[g.twin]).sum()) // 2


def tree_cost(g: Graph, tree: Ids) -> int:
    """The total cost of the edges or arcs `tree`."""
    return int((g.cost if isinstance(g, Instance) else g.weight)[tree].sum())


def links_of(g: Graph, arcs: Ids) -> Ids:
    """`arcs` in the form in which `g` lists its trees."""
    return arcs if isinstance(g, Arborescence) else g.edge[arcs]


def on_pairs(
    a: Arborescence, pairs: Flags, is_terminal: Flags | None = None
) -> tuple[Arborescence, Ids, Ids]:
    """The problem on the flagged `pairs` and the terminals, and the vertex and the arc of `a`
    behind each of its own. `is_terminal` may name more terminals.
    """
    is_terminal = a.is_terminal if is_terminal is None else is_terminal
    tail, head, used = a.tail[pairs], a.head[pairs], is_terminal.copy()
    used[tail] = used[head] = True
    vertices, number = where(used), np.cumsum(used) - 1
    ends = number[tail], number[head]
    g = build(len(vertices), *ends, costs(len(tail), 0), where(is_terminal[vertices]))
    arcs = where(pairs[a.edge])  # both graphs list a vertex's arcs in the order of their pairs
    return rooted_at(g, number[a.root], a.weight[arcs]), vertices, arcs


def pairs_of(g: Graph, arcs: Flags | Ids) -> Flags:
    """The pairs with one of `arcs`."""
    pairs = flags(g.m)
    pairs[g.edge[arcs]] = True
    return pairs
