"""Splits the smaller blocks off a case, so that their branches add up and do not multiply."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...graph.arrays import MAX_TOTAL_COST, Costs, Ids, flags, where
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance, with_costs
from ...graph.spanning import components, joins_terminals, singletons
from ...reductions.rules.blocks import split
from ...reductions.rules.decomposition import piece_of
from .checker import Refused
from .draft import Draft


def _peeled(g: Instance, blocks: list[Ids]) -> Iterator[tuple[Ids, int, Ids]]:
    """All blocks but the last, from the outside in: its edges, its gate and its other vertices."""
    members = [np.union1d(g.tail[edges], g.head[edges]) for edges in blocks]
    around: dict[int, list[int]] = {}
    for at, vertices in enumerate(members):
        for v in vertices.tolist():
            around.setdefault(v, []).append(at)
    order = [(len(blocks) - 1, -1)]
    for at, gate in order:
        for v in members[at][members[at] != gate].tolist():
            order += [(other, v) for other in around[v] if other != at]
    for at, gate in reversed(order[1:]):
        yield blocks[at], gate, members[at][members[at] != gate]


def split_blocks(draft: Draft, prove: Callable[[Draft], bool], share: float = 0) -> bool:
    """Write a `block` for each, and `prove` what it owes. If one fails, none is written.

    Together they must have that `share` of the edges.
    """
    view, cases = draft.view(), draft.checker.cases
    g = view.g
    if not isinstance(g, Instance) or not joins_terminals(g, singletons(g.m)):
        return False
    blocks, is_terminal = split(g)
    if len(blocks) < 2 or len(blocks[-1]) > (1 - share) * g.m:
        return False
    # A part without terminals goes with the vertex that it hangs from.
    idle = ~flags(g.m)
    idle[np.concatenate(blocks)] = False
    part = components(g.n, g.tail[idle], g.head[idle])
    depth, case, length = len(cases), draft.case.copy(), len(draft.lines)
    before, draft.in_trunk = (draft.in_trunk, draft.cheapest), False
    try:
        for edges, gate, inner in _peeled(g, blocks):
            piece, vertices = piece_of(g, edges, is_terminal)
            if (cost := _optimum(piece, view.names[vertices], draft)) is None:
                break
            inner = where(np.isin(part, part[inner])) if idle.any() else inner
            draft.write("block", cost, int(view.names[gate]), *view.names[inner].tolist())
            if not prove(draft):
                break
        else:
            return True
    except Refused:  # by the checker's limits
        pass
    finally:
        draft.in_trunk, draft.cheapest = before
    draft.checker.packing, cases[depth - 1 :] = None, [case]
    del draft.lines[length:]
    return False


def _optimum(g: Instance, names: Costs, draft: Draft) -> int | None:
    """A block is rounded less than its case, if at all. Then this may be a little too high, and
    its proof fails.
    """
    ends = zip(names[g.tail].tolist(), names[g.head].tolist(), strict=True)
    exact = [draft.case.arcs[u][v] for u, v in ends]
    if g.m == 1:
        return exact[0]
    shift = (sum(exact) // MAX_TOTAL_COST).bit_length()
    incumbent = Incumbent(with_costs(g, np.array([max(c >> shift, 1) for c in exact], np.int64)))
    with Context.within(draft.budget) as context:
        draft.handover.solve(incumbent, context)
    if not incumbent.solved or incumbent.tree is None:
        return None
    return sum(exact[e] for e in incumbent.tree.tolist())
