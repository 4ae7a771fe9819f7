"""An arborescence problem whose trees must also keep side constraints.

- **Ports** are limits on degree. A vertex has only so many ports, and an arc may take one at its
  tail and one at its head.
- **Depths.** Each arc uses so much of a *resource*, such as hops or metres, and each path from the
  root may use only so much. There is a row for each resource that is limited.
- **Money** is likewise limited, by the budget, but over the whole tree.
- **Sets.** The terminals of a set must hang from the same arc of the root. Without the root, the
  tree is then a forest that joins each set.

An arc that stands for one of the user's edges takes a port at both ends. All other arcs are
helpers, of four kinds:

| arc | from | to | port |
| --- | --- | --- | --- |
| collects a prize, or serves a group | a vertex | a terminal that no arc leaves | none |
| forgoes a prize | the root | that terminal | none |
| chooses the user's root | a root with one port | a vertex | at the tail |
| opens a tree of a forest | the root | one terminal of each set | none |

Cutting a branch without terminals off a tree never breaks a constraint.
"""

from __future__ import annotations

from enum import Flag, auto
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from ..runtime.jit import kernel
from .arborescence import Arborescence, tails
from .arc_lists import from_arcs
from .arrays import INF, NONE, Costs, CostTable, Flags, Ids, IdTable, costs, flags, ids, where
from .incumbent import tidied
from .paths import voronoi
from .spanning import components

COST, MONEY = range(2)
TAIL, HEAD = range(2)
ANY_DEGREE = 1 << 30


class Side(Flag):
    """The families of side constraints."""

    DEGREE = auto()
    DEPTH = auto()
    MONEY = auto()
    SETS = auto()


class Constrained(NamedTuple):
    a: Arborescence
    ports: Ids  # per vertex
    takes: IdTable  # per end and arc: 1 if it takes a port there
    use: CostTable  # per resource and arc
    limit: Costs  # per resource
    money: Costs  # per arc
    budget: int
    entry: CostTable  # per vertex: the COST and the MONEY that it adds to each arc into it
    set_of: Ids  # per vertex: its set, or NONE
    turnable: bool  # whether a tree can hang from any of its vertices that may be the user's root


_PER_VERTEX = "ports", "entry", "set_of"


class Arcs(NamedTuple):
    """A list of arcs. The last index of each array is the arc."""

    tail: Ids
    head: Ids
    cost: Costs
    takes: IdTable
    use: CostTable
    money: Costs

    def chosen(self, which: Ids | Flags) -> Arcs:
        return Arcs._make(column[..., which] for column in self)


def concatenated(*lists: Arcs) -> Arcs:
    return Arcs(*(np.concatenate(columns, axis=-1) for columns in zip(*lists, strict=True)))


def arcs_of(c: Constrained) -> Arcs:
    """All arcs, the absent ones too."""
    return Arcs(tails(c.a), c.a.to, c.a.weight, c.takes, c.use, c.money)


def on_arcs(arcs: Arcs, root: int, terminals: Ids, n: int) -> tuple[dict[str, Any], Ids]:
    """The fields of a problem that come from `arcs`, and for each of its arcs the given one, or
    NONE if it is absent.

    Of parallel arcs the first of the cheapest stays, so that must use the least too.
    """
    a, origin = from_arcs(n, arcs.tail, arcs.head, arcs.cost, root, terminals)
    fields: dict[str, Any] = {"a": a}
    for name in Arcs._fields[3:]:
        column = getattr(arcs, name)
        taken = (
            column.take(origin, axis=-1)
            if column.shape[-1]
            else np.zeros((*column.shape[:-1], len(origin)), column.dtype)
        )
        fields[name] = np.multiply(taken, origin != NONE, out=taken)
    return fields, origin


def narrowed(c: Constrained, arcs: Arcs) -> tuple[Constrained, Ids, Ids]:
    """`c` on other `arcs` between its vertices, the origin of its arcs as for `on_arcs`, and the
    vertices that are left.
    """
    used = c.a.is_terminal.copy()
    used[arcs.tail] = used[arcs.head] = True
    number, vertices = np.cumsum(used, dtype=np.int32) - 1, where(used)
    arcs = arcs._replace(tail=number[arcs.tail], head=number[arcs.head])
    fields, origin = on_arcs(arcs, int(number[c.a.root]), number[c.a.terminals], len(vertices))
    for name in _PER_VERTEX:
        fields[name] = np.ascontiguousarray(getattr(c, name)[..., vertices])
    return c._replace(**fields), origin, vertices


def sides_of(c: Constrained) -> Side:
    """The families of which `c` has a constraint that some tree could break."""
    present = {
        Side.DEGREE: short_of_ports(c).any(),
        Side.DEPTH: len(c.limit),
        Side.MONEY: c.money.any(),
        Side.SETS: is_forest(c),
    }
    return reduce(or_, (side for side in present if present[side]), Side(0))


def is_forest(c: Constrained) -> bool:
    return bool((c.set_of != NONE).any())


def short_of_ports(c: Constrained) -> Flags:
    """The vertices at which a tree could take more ports than there are."""
    a = c.a
    pair = np.maximum(c.takes[TAIL], c.takes[HEAD][a.twin])
    return np.bincount(tails(a), pair, a.n) > c.ports


def free_root_arcs(c: Constrained) -> Ids:
    """The arcs that forgo prizes, or open the trees of a forest."""
    arcs = np.arange(c.a.first[c.a.root], c.a.first[c.a.root + 1], dtype=np.int32)
    return arcs[(c.takes[TAIL, arcs] == 0) & (c.a.weight[arcs] < INF)]


def collecting_arcs(c: Constrained) -> Ids:
    """The arcs that collect prizes or serve groups, other than from the root."""
    return where((c.takes[TAIL] == 0) & (c.a.weight < INF) & (tails(c.a) != c.a.root))


def least_use(c: Constrained, use: Costs, to_terminals: bool = False) -> Costs:
    """Per vertex: the least that a path from the root uses, or one to another terminal."""
    a = c.a
    use = np.where(a.weight < INF, use, INF)
    if to_terminals:
        return voronoi(a, a.terminals[a.terminals != a.root], use[a.twin]).distance
    return voronoi(a, ids(1, a.root), use).distance


@kernel
def _fits(c: Constrained, up: Ids, order: Ids, used: CostTable, load: Ids) -> bool:
    a, count, money = c.a, 1, 0
    order[0] = a.root
    for at in range(a.n):
        if at == count:
            break
        v = order[at] + 0
        for arc in range(a.first[v], a.first[v + 1]):
            w = a.to[arc]
            if up[w] == arc:
                order[count], count = w, count + 1
                load[v] += c.takes[TAIL, arc]
                load[w] += c.takes[HEAD, arc]
                money += c.money[arc]
                for resource in range(len(c.limit)):
                    used[resource, w] = used[resource, v] + c.use[resource, arc]
                    if used[resource, w] > c.limit[resource]:
                        return False
        if load[v] > c.ports[v] or money > c.budget:
            return False
    return True


def keeps_constraints(c: Constrained, tree: Ids) -> bool:
    """Whether `tree`, which must be a tree from the root, keeps all of them."""
    a, up = c.a, ids(c.a.n, NONE)
    up[a.to[tree]] = tree
    if not _fits(c, up, ids(a.n), costs((len(c.limit), a.n), 0), ids(a.n, 0)):
        return False
    if len(members := where(c.set_of != NONE)) == 0:
        return True
    inner = tree[a.to[a.twin[tree]] != a.root]
    part, one = components(a.n, a.to[a.twin[inner]], a.to[inner])[members], ids(a.n)
    one[c.set_of[members]] = part
    return bool((one[c.set_of[members]] == part).all())


@tidied.register(Constrained)
def _within_constraints(c: Constrained, arcs: Ids) -> tuple[Ids, int] | None:
    a, found = c.a, tidied(c.a, arcs)
    if found and len(forgone := found[0][c.takes[TAIL, found[0]] == 0]):
        # A prize on the way is never forgone.
        held, is_forgone, collecting = flags(a.n), flags(a.n), collecting_arcs(c)
        held[a.to[found[0]]] = is_forgone[a.to[forgone[a.to[a.twin[forgone]] == a.root]]] = True
        passed = collecting[held[a.to[a.twin[collecting]]] & is_forgone[a.to[collecting]]]
        if len(passed):
            kept = found[0][~np.isin(a.to[found[0]], a.to[passed])]
            found = tidied(a, np.append(kept, passed))
    return found if found and keeps_constraints(c, found[0]) else None
