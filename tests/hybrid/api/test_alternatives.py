import itertools
import math
import pickle
import threading
from pathlib import Path

import networkx as nx
import pytest
from steiner.hybrid import InputError, alternatives, read, sensitivity, solve

GRID = Path(__file__).parents[3] / "instances" / "grid.stp"
SQUARE = [("a", "x", 1), ("x", "b", 1), ("a", "y", 1), ("y", "b", 1), ("a", "b", 3)]


def test_all_shortest_paths_of_a_grid_are_listed_and_one_fewer_is_not_complete():
    graph, ends = nx.grid_2d_graph(4, 4), [(0, 0), (3, 3)]
    found = alternatives(graph, ends, count=20, within=0)
    assert found.complete and len({tuple(tree.edge_indices) for tree in found}) == math.comb(6, 3)
    assert found.nodes[1, 1] == 12 / 20 and found.lower_bound > 6
    fewer = alternatives(graph, ends, count=19, within=0)
    assert (fewer.complete, fewer.ranked, fewer.lower_bound) == (False, 19, 6)


@pytest.mark.parametrize("weight", [0, 1, math.pi])
def test_endless_ties_end_at_the_count(weight):
    graph = nx.grid_2d_graph(14, 14)
    nx.set_edge_attributes(graph, weight, "weight")
    found = alternatives(graph, [(0, 0), (13, 13)], count=25, within=0, threads=1)
    assert (len(found), found.ranked, found.complete) == (25, 25, False)
    assert {tree.status for tree in found} == {"optimal"} and found.error_bound < 1e-6


def test_weights_that_only_rounding_ties_are_told_apart():
    edges = [("a", "b", math.pi + 1e-12), ("a", "b", math.pi), ("b", "c", math.e)]
    found = alternatives(edges, "ab")
    assert [tree.edge_indices for tree in found] == [[1], [0]] and found.complete
    assert len(alternatives(edges, "ab", within=0)) == 1


def test_the_margin_is_exact_and_includes_its_end():
    edges = [(0, 1, 100), (0, 1, 107), (0, 1, 108)]
    for within in 0.07, "7%":
        assert [tree.cost for tree in alternatives(edges, [0, 1], within=within)] == [100, 107]


def test_extra_costs_are_those_of_a_solve_without_each_piece():
    graph = nx.random_geometric_graph(45, 0.28, seed=3)
    for at, (*_, data) in enumerate(graph.edges(data=True)):
        data["weight"] = 1 + at * 7 % 9
    for request in {"terminals": range(6)}, {"prizes": dict.fromkeys(range(8), 7)}:
        found = sensitivity(graph, **request)
        for edge, extra in found.edges.items():
            other = solve(nx.restricted_view(graph, [], [edge]), **request).cost
            assert extra == (math.inf if other is None else other - found.result.cost)
        assert found.complete and any(found.edges.values())


def test_diverse_trees_are_further_apart_than_the_cheapest():
    def closest(found):
        pairs = itertools.combinations(({*tree.edge_indices} for tree in found), 2)
        return min(len(one ^ other) for one, other in pairs)

    problem = read(GRID)
    found = alternatives(problem, count=4, within=0.05, diverse=True, threads=1)
    assert len(found) == 4 and found[0].cost == 467 and found[-1].cost <= 467 * 1.05
    assert closest(found) > 4 * closest(alternatives(problem, count=4, threads=1))
    assert "within 1%" in alternatives(SQUARE, "ab", diverse=True).notes[0]


def test_a_limit_gives_bounds_and_says_so():
    (cancel := threading.Event()).set()
    found = sensitivity(read(GRID), cancel=cancel)
    assert (found.stopped, found.complete) == ("cancel", False)
    assert set(found.edges.values()) == {None}
    assert set(found.edge_bounds.values()) == {(0, math.inf)}
    listed = alternatives(read(GRID), time_limit=0)
    assert (listed.stopped, listed.complete, len(listed)) == ("time limit", False, 1)


@pytest.mark.parametrize("function", [alternatives, sensitivity])
def test_progress_ends_once_and_the_answer_pickles(function):
    seen = []
    found = function(SQUARE, "ab", progress=seen.append)
    assert [now.phase for now in seen].count("done") == 1 and seen[-1].phase == "done"
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_no_tree_and_a_tree_without_edges():
    apart = [("a", "b", 1), ("c", "d", 1)]
    assert not alternatives(apart, "ac") and not sensitivity(apart, "ac").edges
    for terminals in "", "a":
        found = alternatives(apart, list(terminals))
        assert found.complete and [tree.nodes for tree in found] == [list(terminals)]
        assert sensitivity(apart, list(terminals)).nodes == dict.fromkeys(terminals, math.inf)
    assert sensitivity(apart, prizes={"a": 9, "c": 2}).nodes == {"a": 7}


@pytest.mark.parametrize(
    "wrong",
    [
        *({"count": count} for count in (0, 2.5, None, True)),
        *({"within": within} for within in (-1, "much", math.nan)),
        *({name: 1} for name in ("heuristic", "gap", "certificate", "checkpoint", "scheduler")),
    ],
)
def test_an_argument_that_cannot_be_followed_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        alternatives(SQUARE, "ab", **wrong)


def test_unknown_arguments_and_pins_are_refused(tmp_path):
    with pytest.raises(TypeError, match=r"sensitivity.*count"):
        sensitivity(SQUARE, "ab", count=3)
    (pins := tmp_path / "pins.csv").write_text("x,y\n0,0\n4,1\n2,5\n")
    with pytest.raises(InputError, match="between pins"):
        alternatives(read(pins, rectilinear=True))
