import numpy as np
from directed_cases import arborescences, checked_cost, optimum
from hypothesis import given
from steiner.graph.arborescence import on_pairs, pairs_of, rooted_at, tails
from steiner.graph.arc_lists import from_arcs
from steiner.graph.arrays import INF, NONE, where
from steiner.graph.edmonds import tidy_arborescence
from steiner.graph.instance import build


def test_keeps_the_cheapest_arc_each_way_and_none_into_the_root():
    arcs = [(0, 1, 5), (0, 1, 4), (1, 0, 1), (1, 2, 0), (2, 1, 7), (2, 2, 1), (3, 2, 6)]
    a, origin = from_arcs(4, *zip(*arcs, strict=True), 0, [2])
    present = where(a.weight < INF)
    assert sorted(origin[present]) == [1, 3, 4, 6] and (origin[a.weight == INF] == NONE).all()
    for arc in present:
        assert (tails(a)[arc], a.to[arc], a.weight[arc]) == arcs[origin[arc]]
    assert a.terminals.tolist() == [0, 2]


def test_an_instance_lends_its_arrays():
    g = build(3, [0, 1], [1, 2], [4, 5], [0, 2])
    a = rooted_at(g, 2)
    assert a.root == 2 and a.weight is g.weight and a.to is g.to


@given(arborescences())
def test_edmonds_spans_all_vertices_at_the_least_cost(a):
    a = a._replace(k=a.n, is_terminal=np.ones(a.n, bool), terminals=np.arange(a.n, dtype=np.int32))
    tree = tidy_arborescence(a, np.arange(2 * a.m, dtype=np.int32))
    assert checked_cost(a, tree) == optimum(a)


@given(arborescences())
def test_a_tidy_tree_has_terminals_for_leaves_and_needs_each_of_its_arcs(a):
    tree = tidy_arborescence(a, np.arange(2 * a.m, dtype=np.int32))
    assert set(a.to[tree]) - set(tails(a)[tree]) <= set(a.terminals)
    assert tidy_arborescence(a, tree[1:]) is None
    part, vertices, arcs = on_pairs(a, pairs_of(a, tree))
    assert (vertices[part.to] == a.to[arcs]).all() and vertices[part.root] == a.root
    assert optimum(part) == checked_cost(a, tree)
