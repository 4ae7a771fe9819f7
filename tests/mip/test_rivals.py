"""The searches stay exact while another thread moves the incumbent's bounds."""

import random
from collections import Counter
from functools import partial

import pytest
from gap_cases import gap_case, hypercube
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent, Proof
from steiner.mip.ascent import engine as branch_and_bound
from steiner.mip.covering import counting
from steiner.mip.covering.sizes import size_search
from steiner.mip.cut_model import engine
from steiner.mip.options import ALL
from steiner.mip.scip.driver import optimise
from steiner.mip.scip.node_model import NodeModel

BARE = ALL._replace(vertex_searches=False, heuristics=False)


class Rivalled(Incumbent):
    """Between any two reads, `upper` may fall towards `floor`. The rival keeps its trees."""

    def __init__(self, g, floor, seed):
        super().__init__(g, floor + 2 * int(g.cost.max()))
        self.floor, self.rng, self.falls = floor, random.Random(seed), 0
        self.chance = self.rng.choice([0.03, 0.1, 0.5])

    @property
    def upper(self):
        if self.rng.random() < self.chance:
            before = super().upper
            self._upper = (self._upper + 3 * self.floor) // 4
            self.falls += super().upper < before
        return super().upper


def by_size(g, incumbent, _):
    search = size_search(incumbent, Counter())
    while not incumbent.solved:
        search.run(Context(3 * (g.m + 2 * g.n)))


def node_model(g, incumbent, budget):
    optimise(NodeModel(g, incumbent, budget), incumbent, budget, Counter())


@pytest.mark.parametrize(
    ("search", "shape"),
    [
        (by_size, {}),
        (partial(engine.solve, techniques=BARE), {}),
        (partial(engine.solve, techniques=BARE, scip=True), {"bases": [20, 100]}),
        (node_model, {"spreads": [0]}),
        (branch_and_bound.solve, {}),
        (partial(branch_and_bound.solve, flow=True), {}),
    ],
    ids=["sizes", "cuts", "arc model", "node model", "ascent", "flows"],
)
def test_a_falling_upper_bound_never_hides_the_optimum(search, shape):
    falls = 0
    for seed in range(30):
        case = gap_case(seed, **shape)
        g, optimum = case.instance(), case.optimum()
        incumbent = Rivalled(g, optimum + 1, seed)
        search(g, incumbent, Context())
        assert incumbent.lower == case.check_tree(incumbent.tree) == optimum
        falls += incumbent.falls
    assert falls > 15


@pytest.mark.parametrize("exact", [True, False])
def test_a_rival_bound_between_two_sizes_is_rounded_up_and_keeps_its_proof(exact, monkeypatch):
    monkeypatch.setattr(counting, "PAIRS_PER_EDGE", 0)  # or counting alone would meet it
    incumbent, proof = Incumbent(hypercube(6, 3, 0).instance()), Proof("rival", exact)
    incumbent.raise_lower(3 * 39 - 2, proof)
    size_search(incumbent, Counter()).run(Context())
    assert incumbent.lower == incumbent.tree_cost == 3 * 39 and incumbent.proof == proof
