"""The models that SCIP solves, and how a run of SCIP ends."""

import threading
from collections import Counter
from functools import partial

import numpy as np
import pyscipopt
import pytest
from cases import random_case
from gap_cases import gap_case, hypercube
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.mip.cut_model.cut_loop import CutLoop
from steiner.mip.cut_model.engine import solve
from steiner.mip.options import Techniques
from steiner.mip.scip import driver
from steiner.mip.scip import engine as scip
from steiner.mip.scip.arc_model import ArcModel
from steiner.mip.scip.driver import optimise
from steiner.mip.scip.node_model import NodeModel

PLAIN = Techniques(vertex_searches=False, heuristics=False)


def unit(case):
    return case._replace(edges=[(u, v, 7) for u, v, _ in case.edges])


def run_node_model(case, budget, upper):
    g, stats = case.instance(), Counter()
    incumbent = Incumbent(g, upper)
    optimise(NodeModel(g, incumbent, budget), incumbent, budget, stats)
    return incumbent


@pytest.fixture
def freed(monkeypatch):
    """The models that have been freed."""
    models = []

    class Model(pyscipopt.Model):
        def free(self):
            models.append(self)
            super().free()

    monkeypatch.setattr(pyscipopt, "Model", Model)
    return models


@pytest.mark.parametrize("above", [0, 1, 70])
def test_the_node_model_agrees_with_brute_force(above):
    others = (random_case(seed, 14, 5, min_nodes=8) for seed in range(15))
    for case in map(unit, [*map(gap_case, range(10)), *others]):
        incumbent = run_node_model(case, Context(), case.optimum() + above)
        assert incumbent.lower == incumbent.upper == case.optimum()
        assert not above or case.check_tree(incumbent.tree) == case.optimum()


def test_node_rows_hold_for_the_optimum_and_cut_off_the_point_they_came_from():
    found = 0
    for seed in range(60):
        case = unit(random_case(seed, 16, 5, min_nodes=8))
        g = case.instance()
        best = Incumbent(g)
        solve(g, best, Context())
        used = np.isin(np.arange(g.n), [g.tail[best.tree], g.head[best.tree]])[~g.is_terminal]
        model = NodeModel(g, best, Context())
        point = np.random.default_rng(seed).choice([0, 0.25, 0.6, 1], g.n - g.k)
        cuts = model.separate(point)
        for rows in (model.rows, cuts):
            for i, side in enumerate(rows.side):
                at = slice(rows.start[i], rows.start[i + 1])
                assert rows.value[at] @ used[rows.column[at]] >= side
                assert rows is not cuts or rows.value[at] @ point[rows.column[at]] < side
        found += len(cuts.side)
    assert found > 10


@pytest.mark.parametrize("base", [100, 10**6, 10**10, 2**48])
@pytest.mark.parametrize("run", [scip.solve, partial(solve, scip=True)], ids=["scip", "mip"])
def test_scip_tells_apart_trees_one_unit_apart_at_any_size_of_cost(run, base):
    total = Counter()
    for seed in range(10):
        case = gap_case(seed, bases=[base], spreads=[1, 9])
        g = case.instance()
        incumbent = Incumbent(g, case.optimum() + 1)
        total.update(run(g, incumbent, Context(), PLAIN).stats)
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
        assert incumbent.proof.source in ("SCIP", "dual ascent")
    assert total["scip_nodes"] > 10 and total["scip_propagated"] and not total["nodes"]


@pytest.mark.parametrize(("rows", "pricing"), [(0, "q"), (10**6, "l")])
def test_only_large_lps_start_from_estimated_weights(rows, pricing, monkeypatch):
    seen = set()

    class Model(pyscipopt.Model):
        def free(self):
            if self.getNLPIterations():
                seen.add(self.getParam("lp/pricing"))
            super().free()

    monkeypatch.setattr(pyscipopt, "Model", Model)
    monkeypatch.setattr(driver, "EXACT_WEIGHT_ROWS", rows)
    for case in map(gap_case, range(6)):
        g = case.instance()
        incumbent = Incumbent(g, case.optimum() + 1)
        scip.solve(g, incumbent, Context(), PLAIN)
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
    assert seen == {pricing}


@pytest.mark.parametrize("model", [NodeModel, ArcModel])
def test_without_an_lp_pseudo_solutions_are_enforced(model, monkeypatch):
    monkeypatch.setattr(model, "review", lambda *_: 1 / 0)
    nodes = 0
    for seed in range(8):
        case = unit(random_case(seed, 7, 4, min_nodes=6))
        g, budget, stats = case.instance(), Context(), Counter()
        incumbent = Incumbent(g, case.optimum() + 15)
        if model is NodeModel:
            formulation = NodeModel(g, incumbent, budget)
        else:
            loop = CutLoop(incumbent, case.terminals[0], budget, PLAIN, stats)
            formulation = ArcModel(loop)
        formulation.parameters = {"lp/solvefreq": -1}
        optimise(formulation, incumbent, budget, stats)
        assert incumbent.lower == case.check_tree(incumbent.tree) == case.optimum()
        nodes += stats["scip_nodes"]
    assert nodes > 8


@pytest.mark.parametrize("callback", ["separate", "offer", "guess"])
def test_an_error_in_a_callback_reaches_the_caller_and_proves_nothing(callback, monkeypatch, freed):
    monkeypatch.setattr(NodeModel, callback, lambda *_: 1 / 0)
    g = hypercube(6, 1, 0).instance()
    incumbent = Incumbent(g, 60)
    with pytest.raises(ZeroDivisionError):
        optimise(NodeModel(g, incumbent, Context()), incumbent, Context(), Counter())
    assert incumbent.lower <= 39 <= incumbent.upper and not incumbent.solved
    assert len(freed) == 1


@pytest.mark.parametrize("delay", [0, 0.01, 0.2])
def test_a_stop_keeps_a_true_bound_and_prints_nothing(delay, freed, capfd):
    budget = Context()
    threading.Timer(delay, budget.stop).start()
    incumbent = run_node_model(hypercube(8, 1, 0), budget, 200)
    assert incumbent.lower <= 148 <= incumbent.upper and not incumbent.solved
    assert len(freed) == 1 and capfd.readouterr() == ("", "")


def test_a_work_limit_repeats():
    budgets = Context(5_000_000), Context(5_000_000)
    first, second = (run_node_model(hypercube(7, 1, 0), budget, 100) for budget in budgets)
    assert budgets[0].exhausted and budgets[0].work == budgets[1].work
    assert 0 < first.lower == second.lower <= 77 <= first.upper == second.upper
