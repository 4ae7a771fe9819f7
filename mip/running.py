"""What the branching engines share before and after their search."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from ..graph.arborescence import Graph, tree_cost
from ..graph.arrays import INF, Ids
from ..graph.budget import Budget
from ..graph.incumbent import Incumbent, Proof
from ..graph.outcome import Ending, Outcome
from ..heuristics.local_search import improve
from ..heuristics.shortest_path_heuristic import shortest_path_tree


class ScipFailure(RuntimeError):
    """SCIP ended with an error of its own."""


def offer_if_cheaper(incumbent: Incumbent, tree: Ids) -> None:
    """Spare the incumbent the check of a tree that cannot lower `upper`."""
    if tree_cost(incumbent.instance, tree) < incumbent.upper:
        incumbent.offer(tree)


def ending_of(search: Callable[[Counter[str]], None], incumbent: Incumbent) -> Outcome:
    """Run `search`, which counts its figures in the statistics that it is given."""
    stats = Counter[str]()
    try:
        search(stats)
    except MemoryError:
        if not incumbent.solved:
            return Outcome(Ending.MEMORY, "its search would outgrow the memory limit", dict(stats))
    except ScipFailure as error:
        return Outcome(Ending.REFUSED, f"SCIP failed: {error}", dict(stats))
    return Outcome(Ending.SOLVED if incumbent.solved else Ending.BUDGET, stats=dict(stats))


def outcome_of(
    search: Callable[[Counter[str]], None],
    g: Graph,
    incumbent: Incumbent,
    budget: Budget,
    admits: Callable[[Ids], bool] = lambda tree: True,
) -> Outcome:
    """As `ending_of`, with a first tree to beat. `search` runs only if there is a choice."""

    def from_first_tree(stats: Counter[str]) -> None:
        tree = shortest_path_tree(g, g.terminals[0], budget)
        if tree is not None and (incumbent.upper >= INF or g.k == 1):
            if admits(tree := improve(g, tree, budget) if g.k > 1 else tree):
                incumbent.offer(tree)
        if tree is None or g.k == 1:
            incumbent.close(Proof("trivial"))
        else:
            search(stats)

    return ending_of(from_first_tree, incumbent)
