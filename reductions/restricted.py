"""An arborescence without the arcs that are ruled out: the directed counterpart of `Reduced`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..graph.arborescence import Arborescence, Graph, on_pairs, pairs_of, tails
from ..graph.arrays import INF, NONE, Ids, ids
from ..graph.edmonds import reachable
from ..graph.incumbent import Incumbent
from ..graph.reformulation import Reformulation
from ..graph.spanning import singletons
from .fixings import Fixings
from .lifting import Lifting
from .reduced import PROOF, Reduced


class Restricted(NamedTuple):
    """Trees and bounds offered to `incumbent` reach the original's."""

    instance: Arborescence
    incumbent: Incumbent
    image: Ids  # per original vertex: its vertex here, or NONE
    origin: Ids  # per arc: the original one
    original: Incumbent
    fixed_cost: int = 0

    def after(self, fixings: Fixings) -> Restricted:
        """Delete and promote, and drop what the root no longer reaches.

        The incumbent is closed if nothing is left, or no tree at all.
        """
        a, usable = self.instance, ~fixings.deleted[self.instance.edge]
        reached, is_terminal = reachable(a, usable), a.is_terminal | fixings.promoted
        if is_terminal.sum() == 1:
            self.incumbent.offer(ids(0))
        if is_terminal.sum() == 1 or not reached[is_terminal].all():
            self.incumbent.close(PROOF)
            return self
        kept = pairs_of(a, usable & reached[tails(a)] & (a.weight < INF))
        part, vertices, arcs = on_pairs(a, kept, is_terminal)
        number, origin = ids(a.n + 1, NONE), self.origin[arcs]
        number[vertices] = np.arange(part.n)
        incumbent = Reformulation(part, 0, Lifting(origin)).linked(self.original)
        return Restricted(part, incumbent, number[self.image], origin, self.original)


def unreduced(g: Graph, incumbent: Incumbent) -> Reduced | Restricted:
    """`g` itself, ready for fixings."""
    if isinstance(g, Arborescence):
        return Restricted(g, incumbent, singletons(g.n), singletons(2 * g.m), incumbent)
    return Reduced.start(g, incumbent)
