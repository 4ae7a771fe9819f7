"""Branch-and-cut in SCIP for a `Constrained` problem."""

from __future__ import annotations

from ...graph.constrained import Constrained, is_forest
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.outcome import Ending, Outcome
from ...heuristics.constrained.search import ConstrainedSearch
from ..options import ALL
from ..scip import engine as scip
from .forest_rows import ForestRows
from .tree_rows import TreeRows

# The cut model's own heuristics know no side constraints. `ConstrainedSearch` takes their place.
TECHNIQUES = ALL._replace(heuristics=False)


def solve(
    c: Constrained, incumbent: Incumbent, search: ConstrainedSearch, context: Context
) -> Outcome:
    """Find a valid tree that beats `incumbent.upper`, or prove that there is none."""
    try:
        side = (ForestRows if is_forest(c) else TreeRows)(c, search, context)
    except MemoryError:
        return Outcome(Ending.MEMORY, "its model would outgrow the memory limit")
    return scip.solve(c.a, incumbent, context, TECHNIQUES, side)
