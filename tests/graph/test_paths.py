import math

import numpy as np
from cases import cases
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.arrays import INF, NONE
from steiner.graph.paths import nearest_terminals, voronoi


def relaxed(g, weight, source, closed=()):
    """Bellman and Ford's distances, over paths that pass no `closed` vertex."""
    distance = [0 if v == source else math.inf for v in range(g.n)]
    arcs = list(zip(g.to[g.twin].tolist(), g.to.tolist(), weight.tolist(), strict=True))
    for _ in range(g.n):
        for u, v, cost in arcs:
            if u == source or u not in closed:
                distance[v] = min(distance[v], distance[u] + cost)
    return distance


def one_way_weights(g, seed):
    return np.random.default_rng(seed).integers(0, 4, 2 * g.m) if seed else g.weight


@given(cases())
def test_regions_hold_the_nearest_source_and_a_shortest_path_to_it(case):
    g = case.instance()
    regions = voronoi(g, g.terminals)
    table = {t: relaxed(g, g.weight, t) for t in case.terminals}
    for v in range(g.n):
        assert regions.distance[v] == table[regions.base[v]][v] == min(d[v] for d in table.values())
        if v in table:
            assert regions.via[v] == NONE
        else:
            a, b, cost = case.edges[regions.via[v]]
            assert regions.distance[a + b - v] + cost == regions.distance[v]
            assert regions.base[a + b - v] == regions.base[v]


@given(cases(), st.integers(0, 20), st.sampled_from([1, 3, 50, INF]))
def test_paths_follow_arc_weights_and_stop_at_the_limit(case, seed, limit):
    g = case.instance()
    weight = one_way_weights(g, seed)
    expected = relaxed(g, weight, g.terminals[0])
    regions = voronoi(g, g.terminals[:1], weight, limit)
    assert regions.distance.tolist() == [d if d < limit else INF for d in expected]
    assert ((regions.base == NONE) == (regions.distance == INF)).all()


@given(cases(max_nodes=16), st.integers(1, 4), st.integers(0, 5), st.integers(0, 1))
def test_nearest_terminals_are_distinct_and_reached_without_passing_one(case, count, seed, skip):
    g = case.instance()
    weight, sources = one_way_weights(g, seed), g.terminals[skip:]
    nearest = nearest_terminals(g, count, weight, sources)
    table = {t: relaxed(g, weight, t, case.terminals) for t in sources.tolist()}
    for v in range(g.n):
        reach = {
            t: d[v] for t, d in table.items() if d[v] < INF and (t == v or not g.is_terminal[v])
        }
        expected = sorted(reach.values())[:count]
        padding = count - len(expected)
        listed = nearest.source[v, : len(expected)].tolist()
        assert nearest.distance[v].tolist() == expected + [INF] * padding
        assert nearest.source[v].tolist() == listed + [NONE] * padding
        assert [reach[t] for t in listed] == expected and len(set(listed)) == len(listed)
