"""The search for small connected dominating sets, and the rates that steer it."""

import random

import naive
import networkx as nx
import pytest
from cases import Case, cases
from gap_cases import gap_cases, hypercube
from hypothesis import given, settings
from hypothesis import strategies as st
from steiner.graph.arrays import NONE, Costs, costs
from steiner.graph.budget import Budget
from steiner.graph.heap import Heap, new_heap
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import Instance, build
from steiner.graph.reformulation import Reformulation
from steiner.heuristics import cover_search
from steiner.heuristics.construction import restart_tree
from steiner.heuristics.cover_moves import BARE, PARTS, Cover, gain, rate_members, spanning_cost
from steiner.heuristics.cover_search import CoverSearch, suits
from steiner.heuristics.cover_swaps import UNIT
from steiner.runtime.jit import kernel


@kernel
def _rate(g: Instance, c: Cover, gains: Costs, heap: Heap) -> int:
    rate_members(g, c)
    for v in range(g.n):
        gains[v] = gain(g, c, v)
    return spanning_cost(g, c, heap) if c.state[PARTS] == 1 and c.state[BARE] == 0 else NONE


def priced(case, leaves):
    """Equal costs, or with `leaves` one step more for each terminal end."""
    ends = set(case.terminals) if leaves else ()
    return case._replace(
        edges=[(u, v, 3 + 3 * (u in ends) + 3 * (v in ends)) for u, v, _ in case.edges]
    )


@pytest.mark.parametrize("leaves", [False, True])
def test_each_rate_is_the_change_in_the_flaws(leaves):
    fired = set()

    @given(gap_cases(), st.integers(0, 99))
    def check(case, seed):
        g, rng, terminals = (
            priced(case, leaves).instance(),
            random.Random(seed),
            set(case.terminals),
        )
        graph = nx.Graph(zip(g.tail.tolist(), g.head.tolist(), strict=True))
        others = sorted(set(graph) - terminals)
        edges = [e for e in range(g.m) if rng.random() < 0.15]
        c = cover_search._start(g, g.edge[edges])
        inside = {v for v in others if c.link[v]}

        def flaws(chosen):
            joined = graph.subgraph(chosen | terminals if c.relays else chosen)
            if c.relays:
                return nx.number_connected_components(joined)
            bare = sum(chosen.isdisjoint(graph[t]) for t in terminals)
            return nx.number_connected_components(joined) + bare

        _rate(g, c, gains := costs(g.n), new_heap(2 * g.m))
        for v in others:
            rate = c.loss[v] if v in inside else -gains[v]
            assert rate == UNIT * (flaws(inside ^ {v}) - flaws(inside))
            fired.add((c.relays, v in inside, rate != 0))

    check()
    assert {(not leaves, True, True), (not leaves, False, True)} <= fired


@pytest.mark.parametrize("leaves", [False, True])
def test_a_set_without_flaws_costs_its_spanning_tree(leaves):
    cube, trees = hypercube(4, 1, 0), 0
    for seed in range(60):
        rng = random.Random(seed)
        terminals = set(rng.sample(range(cube.n), rng.randint(2, 7)))
        case = priced(Case(cube.n, cube.edges, sorted(terminals)), leaves)
        edges = [(u, v, 10 * cost + rng.randint(0, 3)) for u, v, cost in case.edges]
        g = case._replace(edges=edges).instance()
        c = cover_search._start(g, g.edge[rng.sample(range(2 * g.m), 12)])
        if (cost := _rate(g, c, costs(g.n), new_heap(2 * g.m))) == NONE:
            continue
        trees += c.relays != leaves
        inside = {v for v in range(g.n) if c.link[v]} | (terminals if c.relays else set())
        assert cost == naive.spanning_cost(inside, edges) + sum(
            min(weight for u, v, weight in edges if t in (u, v) and u + v - t in inside)
            for t in terminals - inside
        )
    assert trees > 10


def test_going_home_finds_cheaper_trees_than_roaming_alone(monkeypatch):
    monkeypatch.setattr(cover_search, "SPELL", 300_000)

    def best(temperature):
        monkeypatch.setattr(cover_search, "TEMPERATURE", temperature)
        incumbent = Incumbent(g := hypercube(7).instance())
        (search := CoverSearch(g, incumbent)).run(Budget(3_000_000))
        assert search.record >= incumbent.upper
        assert bool(search._search._homes) == bool(temperature)
        return incumbent.upper

    assert best(cover_search.TEMPERATURE) < best(0)


@settings(max_examples=40)
@given(gap_cases())
def test_finds_the_optimum_of_small_instances_with_equal_costs(case):
    case = priced(case, False)
    incumbent = Incumbent(g := case.instance())
    CoverSearch(g, incumbent).run(Budget(300_000))
    assert case.check_tree(incumbent.tree) == case.optimum()


@given(cases(max_nodes=12).filter(lambda case: len(set(case.terminals)) < case.n))
def test_whatever_the_costs_it_offers_only_trees(case):
    incumbent = Incumbent(g := case.instance())
    CoverSearch(g, incumbent).run(Budget(100_000))
    assert case.check_tree(incumbent.tree) >= case.optimum()


def test_reaches_the_published_optimum_of_the_8_cube():
    case = hypercube(8, 1, 0)
    incumbent = Incumbent(g := case.instance())
    CoverSearch(g, incumbent).run(Budget(10_000_000))
    assert case.check_tree(incumbent.tree) == 148


def test_beats_local_search_where_terminals_are_leaves():
    cube = hypercube(8, 1, 0)
    case = priced(Case(cube.n, cube.edges, random.Random(0).sample(range(cube.n), 40)), True)
    incumbent = Incumbent(g := case.instance())
    incumbent.offer(restart_tree(g, 0, Budget()))
    (search := CoverSearch(g, incumbent)).run(Budget(5_000_000))
    assert suits(g) and search.improved and not search._search.cover.relays
    assert case.check_tree(incumbent.tree) == incumbent.upper


def test_does_not_suit_costs_that_vary():
    assert not suits(hypercube(4, 1, 100).instance())


def test_it_ends_when_a_tree_lifts_to_a_dearer_one():
    dear, cheap = (build(3, [0, 1], [1, 2], [cost, cost], [0, 1, 2]) for cost in (100, 1))
    incumbent = Reformulation(cheap, 99, lambda tree: tree).linked(Incumbent(dear, upper=150))
    CoverSearch(cheap, incumbent).run(Budget(1000))
    assert (incumbent.tree_cost, incumbent.upper) == (2, 51)
