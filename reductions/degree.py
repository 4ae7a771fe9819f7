"""The degree and terminal tests, run from a work list to a fixed point.

- A non-terminal of degree 0 or 1 is deleted: no optimal tree has such a leaf.
- A non-terminal of degree 2 is replaced by one edge: a tree uses both its edges or neither.
- A terminal's only edge is contracted: every tree needs it.
- A terminal's cheapest edge is contracted if it leads to a terminal: a tree without it can swap it
  for the first edge of its path between the two.

These act one at a time on the current graph, so ties do no harm. Each costs the degree of the
vertex. Source: the thesis, sections 3.3.2 and 3.3.3.
"""

from __future__ import annotations

from ..graph.arrays import NONE
from ..graph.editable import NEXT, Editable, head_of
from ..graph.jit import step
from .log import Log
from .surgery import TERMINALS, Table, contract, dequeue, replace


@step
def _forced_edge(h: Editable, terminal: int) -> int:
    """An edge at `terminal` that some optimal tree uses, or NONE."""
    best = arc = h.first[terminal]
    while arc != NONE:
        cost, least = h.cost[arc >> 1], h.cost[best >> 1]
        if cost < least or (cost == least and h.is_terminal[head_of(h, arc)]):
            best = arc
        arc = h.arcs[arc, NEXT]
    forced = best != NONE and (h.degree[terminal] == 1 or h.is_terminal[head_of(h, best)])
    return best >> 1 if forced else NONE


@step
def run_degree_tests(h: Editable, t: Table, log: Log) -> None:
    """Test the queued vertices, and those that this changes."""
    while t.state[TERMINALS] > 1:
        v = dequeue(t)
        if v == NONE:
            return
        if h.is_terminal[v]:
            e = _forced_edge(h, v)
            if e != NONE:
                contract(h, t, log, e)
        elif 0 < h.degree[v] <= 2:
            replace(h, t, log, v)
