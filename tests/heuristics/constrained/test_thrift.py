"""The first trees within a budget, against the obvious greedy."""

import random

import networkx as nx
import pytest
from steiner.graph.budget import Budget
from steiner.graph.incumbent import Incumbent
from steiner.heuristics.constrained.thrift import ThriftySearch
from steiner.hybrid.model.graphs import as_problem
from steiner.hybrid.variants.choice import transform


def first_cost(graph, **arguments):
    form = transform(as_problem(graph, "weight", False).reaching([], **arguments)).form
    ThriftySearch(incumbent := Incumbent(form)).begin(Budget())
    return incumbent.upper


def greedily_left_out(graph, prizes, money):
    tree = {0}
    while True:
        distance, path = nx.multi_source_dijkstra(graph, tree, cutoff=money)
        if not (offers := [v for v in prizes if v in distance and v not in tree]):
            return sum(prize for v, prize in prizes.items() if v not in tree)
        best = max(offers, key=lambda v: prizes[v] / distance[v])
        tree, money = tree | {*path[best]}, money - distance[best]


def test_the_greedy_by_value_for_money_never_wins_and_mostly_loses():
    wins = 0
    for seed in range(10):
        rng, graph = random.Random(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9))
        nx.set_edge_attributes(graph, {e: rng.randint(1000, 9000) for e in graph.edges}, "weight")
        prizes = {v: rng.randint(1, 1000) for v in rng.sample(range(1, 81), 30)}
        ours = first_cost(graph, root=0, prizes=prizes, budget=70_000)
        theirs = greedily_left_out(graph, prizes, 70_000)
        assert ours <= theirs
        wins += ours < theirs
    assert wins >= 5


@pytest.mark.parametrize("seed", range(3))
def test_without_a_root_it_does_as_well_as_the_star_on_a_hub(seed):
    rng, graph = random.Random(seed), nx.barabasi_albert_graph(400, 2, seed=seed)
    graph.add_edges_from((0, v) for v in rng.sample(range(1, 400), 200))
    nx.set_edge_attributes(graph, 1, "weight")
    prizes = {v: rng.randint(100, 200) for v in rng.sample(range(1, 400), 40)}
    star = sorted(prize for v, prize in prizes.items() if v in graph[0])[-9:]
    assert first_cost(graph, root=None, prizes=prizes, budget=9) <= sum(prizes.values()) - sum(star)
