"""SCIP's model is not worked on past a stop, nor begun just before one."""

import threading

import networkx as nx
from steiner.hybrid import solve
from steiner.hybrid.portfolio.constrained import run
from steiner.mip.scip.driver import Driver

GRID = nx.grid_2d_graph(7, 7)
nx.set_edge_attributes(GRID, {edge: 1 + at * 7 % 5 for at, edge in enumerate(GRID.edges)}, "weight")
ASKED = {"root": (3, 3), "max_hops": 7, "max_degree": 3, "max_distance": 22, "threads": 1}


def test_no_more_cuts_are_added_once_it_is_interrupted(monkeypatch):
    add, counts = Driver._add, []

    def interrupted(driver, rows):
        driver.budget.stop()
        try:
            return add(driver, rows)
        finally:
            counts.append((len(rows.side), driver.cuts))

    monkeypatch.setattr(Driver, "_add", interrupted)
    best = solve(GRID, list(GRID)[::4], engine="scip", **ASKED)
    assert best.status == "feasible" and counts[0][0] > 1 == counts[-1][1]


def test_with_too_little_time_for_the_model_the_rest_goes_to_trees(monkeypatch):
    best, cancel = solve(GRID, list(GRID)[::4], **ASKED), threading.Event()
    is_late, answers = run._is_late_for_scip, []

    def noted(attempt):
        cancel.set()
        answers.append(is_late(attempt))
        return answers[-1]

    monkeypatch.setattr(run, "_is_late_for_scip", noted)
    monkeypatch.setattr(run, "SCIP_SECONDS_PER_PAIR", 1000)
    late = solve(GRID, list(GRID)[::4], time_limit=600, cancel=cancel, **ASKED)
    assert answers == [True] and (best.engine, late.engine) == ("scip", "heuristics")
    assert late.lower_bound <= best.cost <= late.cost
