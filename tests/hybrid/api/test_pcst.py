import itertools
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from steiner.hybrid import InputError, pcst_fast
from steiner.hybrid.api import clusters, running
from steiner.instances.generators import hypercube
from variant_cases import NUMBERS, posed

PATH = [[0, 1], [1, 2], [2, 3]], [5, 0, 0, 5], [1, 1, 1]


def cost_of(edges, prizes, costs, nodes, chosen, count):
    forest = nx.MultiGraph([edges[e] for e in chosen])
    assert set(forest) <= set(nodes) and len(set(nodes)) == len(nodes)
    forest.add_nodes_from(nodes)
    assert nx.number_connected_components(forest) == len(nodes) - len(chosen) == count
    return sum(costs[e] for e in chosen) + sum(p for v, p in enumerate(prizes) if v not in forest)


def optimum(edges, prizes, costs, root, count):
    """On each set of nodes, Kruskal's algorithm stops at `count` trees."""
    totals = []
    for held in itertools.product([False, True], repeat=len(prizes)):
        trees, parts = sum(held), nx.utils.UnionFind()
        total = sum(prize for prize, inside in zip(prizes, held, strict=True) if not inside)
        for cost, (u, v) in sorted(zip(costs, edges, strict=True)):
            if trees > count and held[u] and held[v] and parts[u] != parts[v]:
                parts.union(u, v)
                trees, total = trees - 1, total + cost
        if trees == count and (root < 0 or held[root]):
            totals.append(total)
    return min(totals)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nodes_searched", [1, 64])
def test_any_number_of_clusters_agrees_with_brute_force(monkeypatch, nodes_searched):
    monkeypatch.setattr(clusters, "MOST_NODES", nodes_searched)
    if nodes_searched == 1:
        monkeypatch.setattr(clusters, "MOST_BYTES", 0)
    kinds, solve = Counter(), running.Run.solve

    def counted(run, problem, *rest):
        kinds[len(problem.kinds)] += 1
        return solve(run, problem, *rest)

    monkeypatch.setattr(running.Run, "solve", counted)
    for seed, numbers in enumerate(50 * [*NUMBERS]):
        rng, case = random.Random(seed), posed(seed, ["prizes"], numbers, most=9, edges_per_node=1)
        edges, costs = [edge[:2] for edge in case.edges], [edge[2] for edge in case.edges]
        prizes = [case.arguments["prizes"].get(v, 0) for v in range(case.n)]
        root, count = rng.choice([(0, 1), *((-1, count) for count in (0, 1, 2, 2, 2, 3, 3, 4, 10))])
        nodes, chosen = pcst_fast(edges, prizes, costs, root, count, "strong", 0)
        count = min(count, case.n)
        assert root < 0 or root in nodes
        cost = cost_of(edges, prizes, costs, nodes.tolist(), chosen.tolist(), count)
        tolerance = 1e-6 if isinstance(cost, float) else 0
        assert cost <= optimum(edges, prizes, costs, root, count) * (1 + tolerance), seed
    assert len(kinds) == 2 or nodes_searched > 1, (
        "prices alone solved every case, so the limit was never posed"
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cycles", [0, 2])
def test_trees_and_near_trees_with_infinite_numbers_agree_with_brute_force(cycles, monkeypatch):
    """Prizes behind a bare hub gain only if they all part, which no price can tell."""
    branched, rooted = [], clusters._Forests.rooted
    spy = lambda self, price, node: branched.append(node.paid) or rooted(self, price, node)  # noqa: E731
    monkeypatch.setattr(clusters._Forests, "rooted", spy)
    for seed in range(80):
        rng, n, count = random.Random(seed), 8, 1 + seed % 4
        edges = [(rng.randrange(min(v, 3)), v) for v in range(1, n)]
        edges += [tuple(rng.sample(range(n), 2)) for _ in range(cycles)]
        costs = rng.choices([0, 1, 1, 1, 2, 2, 7, np.inf], k=len(edges))
        prizes = [0, 0, 0, *rng.choices([0, 3, 9, 9, np.inf], k=n - 3)]
        nodes, chosen = pcst_fast(edges, prizes, costs, -1, count)
        finite = edges, np.minimum(prizes, 1000).tolist(), costs
        cost = cost_of(*finite, nodes.tolist(), chosen.tolist(), count)
        assert cost == optimum(*finite, -1, count), seed
    assert any(branched) if cycles else not branched


def test_a_missed_infinite_prize_makes_the_cost_infinite(capsys):
    assert len(pcst_fast([[0, 1]], [np.inf, np.inf], [np.inf], -1, 1, "gw", 1)[0]) == 1
    assert capsys.readouterr().out == "optimal: cost inf, lower bound inf\n"


def test_it_returns_ascending_arrays_of_int64_and_prints_only_if_asked(capsys):
    edges, prizes, costs = np.array(PATH[0]), np.float32(PATH[1]), np.array(PATH[2], float)
    nodes, chosen = pcst_fast(edges, prizes, costs, np.int64(-1), 1, "GW", 0)
    assert (nodes.tolist(), chosen.tolist()) == ([0, 1, 2, 3], [0, 1, 2])
    assert nodes.dtype == chosen.dtype == np.int64 and capsys.readouterr().out == ""
    assert pcst_fast(*PATH, -1, 2, "gw", 1)[0].tolist() == [0, 3]
    assert capsys.readouterr().out == "optimal: cost 0, lower bound 0\n"
    assert [part.tolist() for part in pcst_fast([], [], [])] == [[], []]
    with pytest.warns(UserWarning, match="pruning='none' has no effect"):
        pcst_fast(*PATH, -1, 1, "none", 0)


@pytest.mark.parametrize("count", [1, 3])
def test_a_time_limit_gives_a_valid_answer_and_a_warning(count):
    cube = hypercube(7)
    nodes = sorted({v for edge in cube.edges for v in edge[:2]})
    edges = [(nodes.index(u), nodes.index(v)) for u, v, _ in cube.edges]
    given = edges, [3 * (v in cube.terminals) for v in nodes], [1] * len(edges)
    with pytest.warns(RuntimeWarning, match="not proven optimal.*gap"):
        nodes, chosen = pcst_fast(*given, -1, count, time_limit=0)
    assert cost_of(*given, nodes.tolist(), chosen.tolist(), count) < sum(given[1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"prizes": [5, 0, -1, 5]}, "node 2: the prize -1.0 is negative"),
        ({"prizes": [5, np.nan, 0, 5]}, "node 1: the prize nan is not a number"),
        ({"prizes": [5, 0, 0]}, r"edge 2 is \(2, 3\), but the 3 prizes"),
        ({"prizes": {0: 1}}, "prizes must be an array"),
        ({"costs": [1, -1, 1]}, "edge 1: the cost -1.0 is negative"),
        ({"costs": [1, 1]}, "each of 3 edges"),
        ({"edges": np.array(PATH[0]).T}, r"shape \(2, 3\)"),
        ({"edges": np.array(PATH[0]) / 2}, "float64"),
        ({"root": 4}, "the root is 4"),
        ({"root": None}, "root must be a whole number"),
        ({"root": 0, "num_clusters": 2}, "1 if there is a root"),
        ({"num_clusters": -1}, "0 or more"),
        ({"pruning": "best"}, "pruning must be one of"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        pcst_fast(**dict(zip(["edges", "prizes", "costs"], PATH, strict=True)) | change)
