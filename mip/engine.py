"""The engine `mip`: branch-and-cut on the directed cut model."""

from __future__ import annotations

from collections import Counter

from ..bounds.shortest_path_heuristic import shortest_path_tree
from ..graph.arrays import INF, NONE
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from ..graph.instance import Instance
from ..graph.outcome import Ending, Outcome
from ..reductions.schedule import Effort, shrink
from .cut_loop import CutLoop, Node, best_root
from .cuts import mapped
from .domain import live_edges, narrowed
from .options import Techniques
from .search import Search

ROOT_PROOF = Proof("cut LP")


def _tighten_root(loop: CutLoop, node: Node) -> bool:
    """Run the cut loop at the root. Returns whether enough is fixed to reduce the graph again."""
    g, t, objectives = loop.g, loop.techniques, []
    for _ in loop.rounds(node):
        loop.incumbent.raise_lower(node.bound, ROOT_PROOF)
        objectives.append(node.model.objective)
        if t.heuristics:
            loop.heuristics.follow(node.model.x, loop.budget)
        if t.restarts and live_edges(g, node.domain).sum() < t.early * g.m and g.m > t.small:
            return True
        gap = loop.target + 1 - objectives[-1]
        if (
            len(objectives) > t.window
            and objectives[-1] - objectives[-1 - t.window] < t.root_tailing * gap
        ):
            break
    loop.incumbent.raise_lower(node.bound, ROOT_PROOF)
    if loop.incumbent.solved or loop.budget.exhausted:
        return False
    if t.heuristics:
        loop.heuristics.recombine(node.model.x, loop.budget)
    node.domain = narrowed(
        g, node.model.root, node.domain, node.model.bound(node.domain), loop.target
    )
    return t.restarts and live_edges(g, node.domain).sum() < t.late * g.m


def _branch_and_cut(
    g: Instance, incumbent: Incumbent, budget: Budget, t: Techniques, stats: Counter[str]
) -> None:
    root, cuts = best_root(g, budget, t.root_choice), None
    while True:
        loop = CutLoop(g, incumbent, budget, t, stats)
        node = loop.start(root, cuts)
        restart = _tighten_root(loop, node)
        if incumbent.solved or budget.exhausted:
            return
        if not restart:
            break
        stats["restarts"] += 1
        fixed = ~live_edges(g, node.domain), node.domain.required & ~g.is_terminal
        reduced = shrink(g, incumbent, budget, Effort(t.effort), *fixed)
        if incumbent.solved or budget.exhausted:
            return
        g, incumbent, root = reduced.instance, reduced.incumbent, int(reduced.image[root])
        if root == NONE or not g.is_terminal[root]:
            root = int(g.terminals[0])
        node.model.retire(1)
        cuts = mapped(node.model.cuts, reduced.image, g, root)
    if t.scip:
        from .scip.arc_model import ArcModel
        from .scip.session import trusted, optimise

        if trusted(incumbent.upper // loop.step):
            return optimise(ArcModel(loop, node), incumbent, budget, stats)
    Search(loop).run(node)


def solve(g: Instance, incumbent: Incumbent, budget: Budget, **techniques) -> Outcome:
    """Find a tree cheaper than `incumbent.upper`, or prove that there is none."""
    stats: Counter[str] = Counter()
    if incumbent.upper >= INF:
        tree = shortest_path_tree(g, g.terminals[0], budget)
        assert tree is not None
        incumbent.offer(tree)
    try:
        t = Techniques(**techniques)
        if t.node_model:
            from .scip.node_model import NodeModel
            from .scip.session import optimise

            optimise(NodeModel(g, incumbent, budget), incumbent, budget, stats)
        else:
            _branch_and_cut(g, incumbent, budget, t, stats)
    except MemoryError:
        return Outcome(Ending.MEMORY, "the LP would outgrow the memory limit", dict(stats))
    return Outcome(Ending.SOLVED if incumbent.solved else Ending.BUDGET, stats=dict(stats))
