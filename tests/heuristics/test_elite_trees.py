import threading

import numpy as np
import pytest
from cases import cases
from gap_cases import hypercube
from hypothesis import given
from steiner.graph.budget import Budget
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import build
from steiner.heuristics import vertex_searches
from steiner.heuristics.construction import restart_tree
from steiner.heuristics.elite_trees import EliteTrees
from steiner.heuristics.vertex_searches import VertexSearches
from steiner.mip.ascent.flow_bound import search_union

# Three terminals in a row. Each two are joined by three paths, which cost 2, 4 and 6.
PATHS = build(
    9,
    tail=[0, 3, 0, 4, 0, 5, 1, 6, 1, 7, 1, 8],
    head=[3, 1, 4, 1, 5, 1, 6, 2, 7, 2, 8, 2],
    cost=[1, 1, 2, 2, 3, 3, 1, 1, 2, 2, 3, 3],
    terminals=[0, 1, 2],
)


def along(first, second):
    return np.array([2 * first, 2 * first + 1, 6 + 2 * second, 7 + 2 * second], np.int32)


def recombined(*trees):
    elite = EliteTrees(PATHS, incumbent := Incumbent(PATHS), search_union)
    for tree in trees:
        incumbent.offer(tree)
        elite.add(tree)
    return elite.recombine(Budget()), incumbent.upper, incumbent.lower


def test_it_takes_the_best_part_of_each_tree_and_claims_no_bound():
    assert recombined(along(0, 2), along(2, 1)) == (True, 6, 0)
    assert recombined(along(1, 1), along(2, 2)) == (False, 8, 0)


def test_a_tree_that_comes_twice_is_kept_once():
    elite = EliteTrees(PATHS, Incumbent(PATHS), search_union)
    elite.add(along(0, 0))
    elite.add(along(0, 0))
    assert not elite.recombine(Budget())


@given(cases(max_nodes=12, max_terminals=7))
def test_the_child_is_a_tree_no_dearer_than_its_parents(case):
    if (g := case.instance()).k < 2:
        return
    elite = EliteTrees(g, incumbent := Incumbent(g), search_union)
    trees = [restart_tree(g, seed, Budget()) for seed in range(3)]
    for tree in trees:
        elite.add(tree)
    if elite.recombine(Budget()):
        best_parent = min(case.check_tree(tree) for tree in trees)
        assert case.optimum() <= case.check_tree(incumbent.tree) <= best_parent
    assert incumbent.lower == 0


def test_recombinations_are_paid_from_the_share_beside_an_exact_search(monkeypatch):
    monkeypatch.setattr(vertex_searches, "DELAY", 1000)
    monkeypatch.setattr(vertex_searches, "TURN", 200)
    g, budget, calls, exact_work = hypercube(5).instance(), Budget(), [], 0

    def exact(child, part):
        calls.append(child.instance.n)
        part.charge(part.work_left)

    incumbent = Incumbent(g)
    search = VertexSearches(g, incumbent, EliteTrees(g, incumbent, exact))
    for _ in range(100):
        search.keep_up(budget)
        budget.charge(1000 * (g.m + g.n))
        exact_work += 1000 * (g.m + g.n)
    assert calls and budget.work - exact_work < exact_work / vertex_searches.EAGER


def test_each_thread_walks_from_a_tree_of_its_own(monkeypatch):
    seeds, case, together = [], hypercube(5, spread=0), threading.Barrier(2, timeout=60)

    def restart(g, seed, budget):
        seeds.append(seed)
        together.wait()
        return restart_tree(g, seed, budget)

    monkeypatch.setattr("steiner.heuristics.cover_search.restart_tree", restart)
    incumbent = Incumbent(g := case.instance())
    with Context(3_000_000).on_threads(2) as context:
        VertexSearches(g, incumbent).run_together(context)
    assert sorted(seeds) == [0, 1] and case.check_tree(incumbent.tree) == incumbent.upper


def test_an_error_on_one_thread_stops_the_others(monkeypatch):
    def restart(g, seed, budget):
        if seed:
            raise MemoryError
        return restart_tree(g, seed, budget)

    monkeypatch.setattr("steiner.heuristics.cover_search.restart_tree", restart)
    g = hypercube(5, spread=0).instance()
    with Context(10**9).on_threads(2) as context:
        with pytest.raises(MemoryError):
            VertexSearches(g, Incumbent(g)).run_together(context)
        assert context.work < 10**9 and not context.stopped
