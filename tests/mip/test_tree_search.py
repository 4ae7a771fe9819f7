"""Nodes are plain data: a search goes on from its open nodes alone, with any relaxation."""

import json
from collections import Counter

import pytest
from gap_cases import gap_case
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.mip.ascent.ascent_bound import AscentBound
from steiner.mip.ascent.flow_bound import FlowBound
from steiner.mip.cut_model.cut_loop import CutLoop
from steiner.mip.cut_model.lp_bound import LpBound, solved_root
from steiner.mip.options import ALL
from steiner.mip.tree_search import Node, TreeSearch


def lp_bound(incumbent):
    bare = ALL._replace(heuristics=False, restarts=False)
    loop = CutLoop(incumbent, incumbent.instance.terminals[0], Context(), bare, Counter())
    sub, model = solved_root(loop, None)
    return LpBound(loop, sub.domain, model)


class OneNode:
    """Bounds one node in full, and then ends the budget."""

    def __init__(self, relaxation):
        self.inner, self.proof, self.queue_bytes = relaxation, relaxation.proof, 1 << 30

    def bound(self, node, warm, budget):
        budget.stop()
        return self.inner.bound(node, warm, Context())


@pytest.mark.parametrize(
    "kinds",
    [[AscentBound], [FlowBound], [lp_bound], [AscentBound, lp_bound, FlowBound]],
    ids=["ascent", "flows", "cuts", "in turns"],
)
def test_a_new_search_for_each_node_finds_the_optimum(kinds):
    deepest = 0
    for case in map(gap_case, range(12)):
        incumbent, nodes, turn = Incumbent(case.instance(), case.optimum() + 1), [Node()], 0
        while not incumbent.solved:
            relaxation = OneNode(kinds[(turn := turn + 1) % len(kinds)](incumbent))
            search = TreeSearch(relaxation, incumbent, Counter(), nodes)
            search.run(Context())
            stored = json.loads(json.dumps(search.open_nodes))
            nodes = [Node(bound, tuple(map(tuple, path))) for bound, path in stored]
            deepest = max(deepest, *(len(node.decisions) for node in nodes), 0)
            assert incumbent.lower <= case.optimum()
        assert case.check_tree(incumbent.tree) == case.optimum()
    assert deepest >= 1


@pytest.mark.parametrize("queue_bytes", [-1, 1 << 30], ids=["depth first", "best first"])
def test_a_node_that_fails_stays_open(queue_bytes, monkeypatch):
    honest, calls = AscentBound.bound, Counter()

    def failing(*arguments):
        found = honest(*arguments)
        calls["all"] += 1
        if calls["all"] % 2:
            raise MemoryError
        return found

    monkeypatch.setattr(AscentBound, "bound", failing)
    monkeypatch.setattr(AscentBound, "queue_bytes", queue_bytes)
    for case in map(gap_case, range(12)):
        incumbent = Incumbent(case.instance(), case.optimum() + 1)
        search = TreeSearch(AscentBound(incumbent), incumbent, Counter())
        while not incumbent.solved:
            try:
                search.run(Context())
            except MemoryError:
                calls["failed"] += 1
        assert case.check_tree(incumbent.tree) == incumbent.lower == case.optimum()
    assert calls["failed"] > 12
