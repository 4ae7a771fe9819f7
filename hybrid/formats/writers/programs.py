"""Writes a plain Steiner tree problem as an integer program, in SCIP's LP or MPS format.

The directed cut model has too many rows for a file, so these are flow models. Each edge is two
arcs, and `x_u_v` is 1 if the tree leads from node u to node v, away from the first terminal.
"""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.problem import Problem
from ...model.weights import FLOAT_DIGITS

PROGRAM_EXTENSIONS = ".lp", ".mps"
MOST_FLOWS = 2_000_000  # variables; SCIP needs about a kilobyte for each


def program_bytes(problem: Problem, extension: str, single_flow: bool = False) -> bytes:
    """Its optimum is the problem's, with the fixed cost. Vertex `v` is node `v + 1`.

    The graph must be simple. A flow for each terminal has the bound of the cut model. A single
    flow for all of them is much smaller, and much weaker.
    """
    root, *sinks = (problem.terminals + 1).tolist()
    if (flows := 2 * problem.m * (1 if single_flow else len(sinks))) > MOST_FLOWS:
        remedy = "write STP" if 2 * problem.m > MOST_FLOWS else "--single-flow needs fewer"
        raise InputError(
            f"the program would have {flows:,} flow variables, and the limit is {MOST_FLOWS:,}; "
            + remedy
        )
    largest = max(int(problem.cost.max(initial=0)), abs(int(problem.fixed_cost * problem.scale)))
    if largest >= 10**FLOAT_DIGITS or problem.in_units(largest) >= 10**FLOAT_DIGITS:
        raise InputError(
            f"these formats keep {FLOAT_DIGITS} digits, and the costs have more; write STP"
        )
    from pyscipopt import Model, quicksum

    model = Model("steiner")
    model.hideOutput()
    # Not every solver reads a constant in the objective.
    one = model.addVar("fixed", lb=1, ub=1, obj=float(problem.fixed_cost))
    model.addCons(one >= 1, "constant")
    chosen: dict[tuple[int, int], Any] = {}
    ends = (problem.tail + 1).tolist(), (problem.head + 1).tolist()
    for u, v, cost in zip(*ends, problem.cost.tolist(), strict=True):
        for tail, head in (u, v), (v, u):
            if head != root:
                price = float(problem.in_units(cost))
                chosen[tail, head] = model.addVar(f"x_{tail}_{head}", "B", obj=price)
    entering: dict[int, list[Any]] = {}
    for (_, head), arc in chosen.items():
        entering.setdefault(head, []).append(arc)
    for v, arcs in entering.items():
        model.addCons(quicksum(arcs) <= 1, f"enter_{v}")
    for name, served in {"": sinks}.items() if single_flow else ((t, [t]) for t in sinks):
        _add_flow(model, f"f{name}", chosen, root, set(served))
    with tempfile.TemporaryDirectory(prefix="steiner-") as folder:
        model.writeProblem(path := os.path.join(folder, "program" + extension), verbose=False)
        return Path(path).read_bytes()


def _add_flow(
    model: Any, name: str, chosen: dict[tuple[int, int], Any], root: int, sinks: set[int]
) -> None:
    """One unit from the root to each of `sinks`, over chosen arcs."""
    from pyscipopt import quicksum

    gained: dict[int, list[Any]] = {}
    for (u, v), arc in chosen.items():
        flow = model.addVar(f"{name}_{u}_{v}")
        model.addCons(flow <= len(sinks) * arc, f"use_{name}_{u}_{v}")
        gained.setdefault(v, []).append(flow)
        gained.setdefault(u, []).append(-flow)
    for v, terms in gained.items():
        if v != root:
            model.addCons(quicksum(terms) == int(v in sinks), f"keep_{name}_{v}")
