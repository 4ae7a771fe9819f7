"""Trees that carry loads: districts beside a compact flow model in HiGHS, and capacities."""

from __future__ import annotations

import statistics
from typing import Any, NamedTuple

import graphs
import numpy as np
from harness import ours
from harness.rows import Row, Run
from harness.suites import Known
from harness.tables import by_instance, markdown, outcome, percent, score
from scipy.sparse import bmat, coo_matrix, diags, identity
from scipy.sparse.csgraph import dijkstra

from .section import Choices, Section

LOAD_COSTS = 0.018, 0.2
COST_PER_METRE = 567
PLANT = 979  # in the real district
JUNCTIONS = 9800  # in the generated one


class District(NamedTuple):
    """Nodes are numbered from 0, and those with a demand are required."""

    tail: Any
    head: Any
    weight: Any
    length: Any
    root: int
    demand: dict[int, float]


def _district(known: Known) -> District:
    if known.suite == "district":
        files = (known.path.parents[1] / f"district.{name}.csv" for name in ("pipes", "homes"))
        pipes, homes = (np.loadtxt(file, delimiter=",", skiprows=1).T for file in files)
        demand = dict(zip(homes[0].astype(int).tolist(), homes[1].tolist(), strict=True))
        return District(*pipes[:2].astype(int), pipes[3], pipes[2], PLANT, demand)
    # As in the real district, each junction has a home, and one street in thirty closes a loop.
    n, rng = JUNCTIONS, np.random.default_rng(0)
    (u, v, centimetres), _ = graphs.streets(n, 1)
    parent = dijkstra(coo_matrix((centimetres, (u, v)), (n, n)), False, 0, True)[1]
    kept = (parent[u] == v) | (parent[v] == u)
    kept[rng.choice(np.flatnonzero(~kept), n // 30, replace=False)] = True
    u, v = np.r_[u[kept], 1:n], np.r_[v[kept], n : 2 * n - 1]
    metres = np.r_[centimetres[kept] // 2, rng.integers(500, 3000, n - 1)] / 100
    demand = dict(enumerate(rng.lognormal(2.4, 0.7, n - 1).round(1).tolist(), n))
    return District(u, v, (COST_PER_METRE * metres).round(2), metres, 0, demand)


def _solve_district(known: Known, limit: float) -> Run:
    import pandas

    tail, head, weight, length, root, demand = _district(known)
    table = pandas.DataFrame({"source": tail, "target": head, "weight": weight, "length": length})
    loads = {"demand": demand, "load_cost": float(known.path.name), "length": "length"}
    return ours.solving(table, terminals=[*demand], root=root, **loads, time_limit=limit)


def _highs(known: Known, limit: float) -> Run:
    """A whole x and a flow for each arc. An arc's flow lies between its head's demand times x, and
    x times all demand but its tail's. One arc enters a terminal, and at most one any other node.
    """
    import highspy

    case = _district(known)
    tail, head = np.r_[case.tail, case.head], np.r_[case.head, case.tail]
    arcs = np.flatnonzero(head != case.root)
    tail, head, m, n = tail[arcs], head[arcs], len(arcs), head.max() + 1
    demand = np.bincount([*case.demand], [*case.demand.values()], n)
    into, out_of = (coo_matrix((np.ones(m), (end, np.arange(m))), (n, m)) for end in (head, tail))
    most = demand.sum() - demand[tail]
    blocks = [[into, None], [None, into - out_of], [diags(most), -identity(m)]]
    matrix = bmat([*blocks, [diags(-demand[head]), identity(m)]], "csr")
    lower = np.r_[demand > 0, demand, np.zeros(2 * m)]
    lower[n + case.root] = -demand.sum()
    upper = np.r_[np.ones(n), lower[n : 2 * n], np.full(2 * m, np.inf)]
    per_load = float(known.path.name) * np.tile(case.length, 2)[arcs]

    model, columns = highspy.Highs(), np.arange(2 * m, dtype=np.int32)
    options = {"output_flag": False, "threads": 1, "time_limit": float(limit), "mip_rel_gap": 0.0}
    for name, value in options.items():
        model.setOptionValue(name, value)
    model.addVars(2 * m, np.zeros(2 * m), np.r_[np.ones(m), most])
    model.changeColsCost(2 * m, columns, np.r_[np.tile(case.weight, 2)[arcs], per_load])
    model.changeColsIntegrality(m, columns[:m], np.ones(m, np.uint8))
    model.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def work() -> Run:
        model.run()
        info = model.getInfo()
        if not np.isfinite(cost := info.objective_function_value):
            return Run("stopped")
        status = "optimal" if info.mip_gap < 1e-9 else "feasible"
        return Run(status, cost, max(info.mip_dual_bound, 0))

    return ours.clocked(work)


def _districts(rows: list[Row]) -> str:
    lines = []
    for (suite, price), runs in by_instance(rows).items():
        line = {"graph": suite, "load cost": price}
        for name, run in runs.items():
            line[f"{name}: cost"] = "" if run.cost is None else f"{run.cost:,.0f}"
            line[f"{name}: proof or gap"] = outcome(run)
        lines.append(line)
    return markdown(lines)


def _capacitated(choices: Choices) -> list[Known]:
    """Each file at each of its capacities, named FILE@CAPACITY."""
    suite = "capacitated"
    return [
        Known(choices.folder(suite) / name, "", int(row["lower"]), int(row["upper"]))
        for row in choices.listed(suite)
        if choices.wants(suite, name := f"{row['file']}@{row['capacity']}")
    ]


def _solve_capacitated(known: Known, limit: float) -> Run:
    """A file has n, then n demands, then the n by n costs. The last node is the root."""
    file, _, capacity = known.path.name.partition("@")
    n, *numbers = map(int, known.path.with_name(file).read_text().split())
    cost, (u, v) = np.reshape(numbers[n:], (n, n)), np.triu_indices(n, 1)
    edges, demand = (u, v, np.minimum(cost, cost.T)[u, v]), dict(enumerate(numbers[: n - 1]))
    loads = {"demand": demand, "capacity": int(capacity)}
    return ours.solving(edges, terminals=[*demand], root=n - 1, **loads, time_limit=limit)


def _capacities(rows: list[Row]) -> str:
    gaps = [row.run.gap for row in rows]
    excess = statistics.fmean((row.run.cost or np.inf) / row.best_known - 1 for row in rows)
    line = {"files": len(rows), "ours": score(rows), "mean gap": percent(statistics.fmean(gaps))}
    excess_cell = percent(excess) if excess < np.inf else "a tree is missing"
    return markdown([line | {"largest gap": percent(max(gaps)), "mean excess": excess_cell}])


SECTIONS = {
    "loads": Section(
        "Heat networks whose pipes cost what they carry, beside HiGHS.",
        lambda c: c.from_real("district", LOAD_COSTS) + c.made("ten districts", LOAD_COSTS),
        lambda _: [
            ours.calling("ours", _solve_district),
            ours.calling("HiGHS", _highs, role="peer"),
        ],
        _districts,
    ),
    "capacities": Section(
        "The OR-Library's capacitated spanning trees.",
        _capacitated,
        lambda _: [ours.calling("ours", _solve_capacitated)],
        _capacities,
    ),
}
