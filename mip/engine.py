"""The engine `mip`: branch-and-cut on the directed cut model."""

from __future__ import annotations

from collections import Counter

from ..bounds.shortest_path_heuristic import shortest_path_tree
from ..graph.arrays import INF
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance
from ..graph.outcome import Ending, Outcome
from .cut_loop import CutLoop, best_root
from .options import Techniques
from .search import Search

ROOT_PROOF = Proof("cut LP")


def _branch_and_cut(
    g: Instance, incumbent: Incumbent, budget: Budget, t: Techniques, stats: Counter[str]
) -> None:
    loop = CutLoop(g, incumbent, budget, t, stats)
    node = loop.start(best_root(g, budget, t.root_choice))
    history = []
    for _ in loop.rounds(node):
        incumbent.raise_lower(node.bound, ROOT_PROOF)
        if t.heuristics:
            loop.heuristics.follow(node.model.x, budget)
        history.append(node.model.objective)
        if len(history) > 10 and history[-1] - history[-11] < t.root_tailing * (
            loop.target + 1 - history[-1]
        ):
            break
    incumbent.raise_lower(node.bound, ROOT_PROOF)
    if not incumbent.solved:
        Search(loop).run(node)


def solve(g: Instance, incumbent: Incumbent, budget: Budget, **techniques) -> Outcome:
    """Find a tree cheaper than `incumbent.upper`, or prove that there is none."""
    stats: Counter[str] = Counter()
    if incumbent.upper >= INF:
        tree = shortest_path_tree(g, g.terminals[0], budget)
        assert tree is not None
        incumbent.offer(tree)
    try:
        _branch_and_cut(g, incumbent, budget, Techniques(**techniques), stats)
    except MemoryError:
        return Outcome(Ending.MEMORY, "the LP would outgrow the memory limit", dict(stats))
    return Outcome(Ending.SOLVED if incumbent.solved else Ending.BUDGET, stats=dict(stats))
