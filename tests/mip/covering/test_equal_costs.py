"""The searches for instances whose edges all cost the same."""

from collections import Counter

import networkx as nx
import numpy as np
from cases import cases
from gap_cases import gap_case, gap_cases, hypercube
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.mip.covering import turns
from steiner.mip.covering.sizes import size_search
from steiner.mip.cut_model.engine import solve
from steiner.mip.scip import engine as scip
from steiner.mip.scip import node_model
from steiner.mip.scip.node_model import NodeModel


def unit(case):
    return case._replace(edges=[(u, v, 3) for u, v, _ in case.edges])


@given(st.one_of(cases(), gap_cases()).map(unit))
def test_counting_agrees_with_brute_force_however_often_it_is_stopped(case):
    g = case.instance()
    incumbent = Incumbent(g)
    counting = size_search(incumbent, Counter())
    while not incumbent.solved:
        counting.run(Context(4 * (g.m + g.n)))
    assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()


def test_counting_proves_the_published_optimum_of_the_6_cube():
    g = hypercube(6, 1, 0).instance()
    incumbent = Incumbent(g)
    size_search(incumbent, Counter()).run(Context())
    assert incumbent.lower == incumbent.tree_cost == 39


def test_dearer_edges_are_split_and_their_trees_lifted():
    split = 0
    for seed in range(20):
        case = unit(gap_case(seed))
        case.edges[:3] = [(u, v, 6) for u, v, _ in case.edges[:3]]
        g = case.instance()
        incumbent = Incumbent(g)
        if covering := turns.as_covering(g, incumbent):
            h = covering.instance
            assert h.n == g.n + 3 and (h.cost == 3).all()
            assert nx.is_connected(nx.Graph(np.column_stack((h.tail, h.head)).tolist()))
            size_search(covering, Counter()).run(Context())
            assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
            split += 1
    assert split > 10


def test_the_engine_gives_the_node_model_its_turn(monkeypatch):
    monkeypatch.setattr(turns, "FEW_VERTICES", 0)
    g = hypercube(6, 1, 0).instance()
    incumbent = Incumbent(g)
    stats = solve(g, incumbent, Context(10_000_000)).stats
    assert stats["scip_nodes"] and incumbent.lower <= 39 == incumbent.tree_cost


def test_the_engine_scip_lets_the_node_model_lead(monkeypatch):
    built = []
    monkeypatch.setattr(node_model, "NodeModel", lambda *a: built.append(1) or NodeModel(*a))
    g = hypercube(6, 1, 0).instance()
    incumbent = Incumbent(g)
    scip.solve(g, incumbent, Context(20_000_000))
    assert built and incumbent.lower <= 39 == incumbent.tree_cost
