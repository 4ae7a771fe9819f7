"""A caller's variables and rows in the engine `scip`, against all trees of small graphs."""

from itertools import product

import numpy as np
import pytest
from directed_cases import arborescences, checked_cost
from hypothesis import example, given, settings
from hypothesis import strategies as st
from steiner.graph.arborescence import tails
from steiner.graph.arc_lists import from_arcs
from steiner.graph.arrays import INF
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.outcome import Ending
from steiner.mip.scip import plugins
from steiner.mip.scip.engine import solve
from steiner.mip.scip.side_constraints import SideConstraints
from steiner.mip.simplex.sparse import Rows


def rows_of(rows):
    """From pairs of {column: value} and the least that the row may be."""
    start = np.cumsum([0, *(len(terms) for terms, _ in rows)]).astype(np.int32)
    column = np.array([c for terms, _ in rows for c in terms], np.int32)
    value = np.array([v for terms, _ in rows for v in terms.values()], float)
    return Rows(start, column, value, np.array([side for _, side in rows], float))


class FewForks(SideConstraints):
    """At most `forks` vertices have several children. A variable for each says whether it may."""

    def __init__(self, a, forks, how):
        self.forks = forks
        self.a, self.upper, self.whole = a, np.ones(a.n), np.ones(a.n, bool)
        own = 2 * a.m + a.n
        self.all = [({own + v: -1 for v in range(a.n)}, -forks)]
        for v in range(a.n):
            out = dict.fromkeys(range(a.first[v], a.first[v + 1]), -1)
            self.all.append((out | {2 * a.m + v: 1, own + v: a.n}, 0))
        self.lazy = self.all if how == "separated" else []
        self.rows = rows_of(self.all if how == "written" else [])

    def admits(self, tree):
        return (np.bincount(tails(self.a)[tree]) > 1).sum() <= self.forks

    def separate(self, values, budget):
        def violated(terms, side):
            return sum(values[c] * v for c, v in terms.items()) < side - 1e-6

        return rows_of([row for row in self.lazy if violated(*row)])


def costs_of_all_trees(a):
    entering = [[None, *np.flatnonzero((a.to == v) & (a.weight < INF))] for v in range(a.n)]
    for choice in product(
        *(arcs[int(a.is_terminal[v]) :] or [None] for v, arcs in enumerate(entering))
    ):
        tree = np.array([arc for arc in choice if arc is not None], np.int32)
        try:
            yield tree, checked_cost(a, tree)
        except (AssertionError, KeyError):
            continue


@pytest.mark.parametrize("how", ["written", "separated", "only checked"])
def test_the_best_admitted_tree_is_found_or_none_is(how):
    bound = []

    # Without rows SCIP meets the trees one by one, so it gets smaller graphs.
    @settings(max_examples=50)
    @example(from_arcs(3, [0, 0, 1], [1, 2, 2], [1, 1, 5], 0, [1, 2])[0], 0)
    @example(from_arcs(3, [0, 0], [1, 2], [1, 1], 0, [1, 2])[0], 0)
    @given(arborescences(most=5 if how == "only checked" else 6), st.sampled_from([0, 0, 1]))
    def check(a, forks):
        side, trees = FewForks(a, forks, how), list(costs_of_all_trees(a))
        admits = side.admits
        best = min((cost for tree, cost in trees if admits(tree)), default=INF)
        outcome = solve(a, incumbent := Incumbent(a), Context(), side=side)
        assert outcome.ending is Ending.SOLVED and incumbent.lower == incumbent.upper == best
        assert best == INF or (admits(incumbent.tree) and checked_cost(a, incumbent.tree) == best)
        bound.append(best > min(cost for _, cost in trees))

    check()
    assert sum(bound) >= 2


def test_scip_hears_of_a_first_cut_that_cannot_hold(monkeypatch):
    answers, callback = [], plugins._Connectivity.consinitlp
    monkeypatch.setattr(
        plugins._Connectivity,
        "consinitlp",
        lambda *given: answers.append(callback(*given)) or answers[-1],
    )
    a = from_arcs(3, [0, 1, 0], [1, 2, 2], [1, 1, 3], 0, [2])[0]
    side = FewForks(a, 1, "written")
    side.first_cuts, side.admits = rows_of([({0: 1}, 2)]), lambda tree: False
    solve(a, incumbent := Incumbent(a), Context(), side=side)
    assert answers[0] == {"infeasible": True} and incumbent.lower == INF
