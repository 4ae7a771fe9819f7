"""The steps for capacities that only graphs of some size reach."""

import networkx as nx
import numpy as np
from spanning_cases import Spanning
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.hybrid import solve
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.portfolio.loads import improving
from steiner.hybrid.variants.choice import transform


def test_exact_solves_of_a_few_subtrees_improve_the_savings(monkeypatch):
    monkeypatch.setattr(improving, "WINDOW_SIZE", 9)
    improver = improving.Improver(incumbent := Incumbent(Spanning(1, 30, range(1, 99), [1]).form()))
    improver.search.begin(Budget())
    before = incumbent.upper
    improver.solve_subtrees(2e7, Budget())
    assert incumbent.upper < before and incumbent.lower == 0


def test_a_grid_whose_root_needs_all_its_edges_gets_a_tree_by_way_of_a_sketch(monkeypatch):
    monkeypatch.setattr(improving, "SKETCHED", (0, 0))
    grid, rng = (
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(41, 41)),
        np.random.default_rng(0),
    )
    for *_, data in grid.edges(data=True):
        data["weight"] = int(rng.integers(5, 15))
    asked = {"terminals": rng.choice(800, 24, replace=False).tolist(), "root": 840, "capacity": 6}
    loaded = transform(posed_problem(grid, "weight", False, asked, False)).form
    improver = improving.Improver(incumbent := Incumbent(loaded))
    improver.search.begin(Budget())
    first = incumbent.upper
    with (budget := Budget()).part(5e7) as part:
        improver.to_the_end(part)
    assert incumbent.upper < first and budget.work < 6e7


def test_a_spanning_tree_is_proven_among_its_branches():
    case = Spanning(3, 9, range(1, 30), range(1, 6))
    result = solve(case.graph, **case.arguments, threads=1)
    assert (result.status, result.cost) == ("optimal", case.optimum)
    assert "branches" in result.stats and max(result.loads) <= case.capacity
