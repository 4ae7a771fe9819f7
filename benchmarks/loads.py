"""Trees that carry loads, beside a compact flow model in HiGHS.

    python benchmarks/loads.py TABLE [PATTERN...] --instances FOLDER

The tables are `capacitated`, `district`, `large` (a generated district ten times the size) and
`shapes` (the workloads' graphs with capacities that bind, beside a greedy tree). A pattern picks
rows by their name. Each solve has one thread, and all times are CPU seconds of a warm process.
"""

from __future__ import annotations

import csv
import re
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import psutil
import workloads
from constraints import Clock
from realistic import streets
from scipy.sparse import bmat, coo_matrix, diags, identity
from scipy.sparse.csgraph import dijkstra
from steiner.hybrid import solve

LOAD_COSTS = 0.018, 0.2
COST_PER_METRE = 567


class Case(NamedTuple):
    """Nodes are numbered from 0. Those with a demand are required, unless `more` has prizes."""

    name: str
    tail: np.ndarray
    head: np.ndarray
    weight: np.ndarray
    length: np.ndarray
    root: int
    demand: dict[int, float]
    load_cost: float = 0
    capacity: Any = None  # one for all edges, or an array
    optimum: int | None = None
    more: dict[str, Any] | None = None  # further arguments of `solve`


class Answer(NamedTuple):
    cost: float | None
    bound: float
    seconds: float

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.cost if self.cost else 1.0

    def cells(self) -> list[str]:
        if self.cost is None:
            return ["no tree", "", f"{self.seconds:.1f}"]
        gap = "proven" if self.gap < 1e-9 else f"{self.gap:.2%}"
        return [f"{self.cost:,.0f}", gap, f"{self.seconds:.1f}"]


def capacitated(folder: Path) -> Iterator[Case]:
    with open(folder / "capacitated" / "known.csv", newline="") as file:
        for row in csv.DictReader(file):
            n, *numbers = map(int, (folder / "capacitated" / row["name"]).read_text().split())
            cost, (u, v) = np.reshape(numbers[n:], (n, n)), np.triu_indices(n, 1)
            weight, demand = np.minimum(cost, cost.T)[u, v], dict(enumerate(numbers[: n - 1]))
            name, limits = Path(row["name"]).stem, (int(row["capacity"]), int(row["upper"]))
            yield Case(f"{name}/{limits[0]}", u, v, weight, weight, n - 1, demand, 0, *limits)


def district(folder: Path) -> Iterator[Case]:
    pipes, homes = (
        np.loadtxt(folder / "real" / f"district.{name}.csv", delimiter=",", skiprows=1).T
        for name in ("pipes", "homes")
    )
    demand = dict(zip(homes[0].astype(int).tolist(), homes[1].tolist(), strict=True))
    for price in LOAD_COSTS:
        edges = *pipes[:2].astype(int), pipes[3], pipes[2]
        yield Case(f"district/{price}", *edges, 979, demand, price)


def large(folder: Path, n: int = 9800) -> Iterator[Case]:
    """As in the real district, each junction has a home, and one street in thirty closes a loop."""
    (u, v, centimetres), _ = streets(n, 1)
    rng = np.random.default_rng(0)
    parent = dijkstra(coo_matrix((centimetres, (u, v)), (n, n)), False, 0, True)[1]
    kept = (parent[u] == v) | (parent[v] == u)
    kept[rng.choice(np.flatnonzero(~kept), n // 30, replace=False)] = True
    u, v = np.r_[u[kept], 1:n], np.r_[v[kept], n : 2 * n - 1]
    metres = np.r_[centimetres[kept] // 2, rng.integers(500, 3000, n - 1)] / 100
    demand = dict(enumerate(rng.lognormal(2.4, 0.7, n - 1).round(1).tolist(), n))
    for price in LOAD_COSTS:
        edges = u, v, (COST_PER_METRE * metres).round(2), metres
        yield Case(f"ten districts/{price}", *edges, 0, demand, price)


def shapes(folder: Path) -> Iterator[Case]:
    """The capacities are a little above the loads of one tree, so there is a valid one."""
    for shape in workloads.SHAPES:
        (u, v, w), given = workloads.problem(shape, "budget")
        rng, n, root = np.random.default_rng(0), max(u.max(), v.max()) + 1, given["root"]
        demand = {t: int(rng.integers(1, 10)) for t in given["prizes"] if t != root}
        distance, parent = dijkstra(coo_matrix((w, (u, v)), (n, n)), False, root, True)
        load = np.bincount([*demand], [*demand.values()], n)
        least = load @ distance
        for node in np.argsort(-distance)[:-1]:
            load[parent[node]] += load[node]
        carried = np.where(parent[v] == u, load[v], load[u] * (parent[u] == v))
        even = int(max(9, 1.1 * sum(demand.values()) / ((u == root) | (v == root)).sum()))
        by_edge = np.maximum(1.2 * carried, rng.choice([10, 30, 100], len(u))).astype(int)
        case = Case(shape, u, v, w, w, root, demand)
        prizes = {"prizes": {t: 2 * prize for t, prize in given["prizes"].items()}}
        yield case._replace(name=f"{shape}/one capacity", capacity=even)
        yield case._replace(name=f"{shape}/by edge", capacity=by_edge)
        yield case._replace(name=f"{shape}/prizes", capacity=even // 2, more=prizes)
        price = float(f"{w[carried > 0].sum() / least / 4:.1g}")
        for kind in "hops", "distance", "degree", "budget":
            more = workloads.problem(shape, kind)[1]
            yield case._replace(name=f"{shape}/load cost, {kind}", load_cost=price, more=more)


def ours(case: Case, limit: float, **settings: Any) -> Answer:
    import pandas

    columns = {"source": case.tail, "target": case.head, "weight": case.weight}
    arguments = {"root": case.root, "demand": case.demand} | (case.more or {})
    if "prizes" not in arguments:
        arguments["terminals"] = [*case.demand]
    if case.load_cost:
        columns["length"] = case.length
        arguments |= {"load_cost": case.load_cost, "length": "length"}
    if case.capacity is not None:
        columns["capacity"] = case.capacity
        arguments["capacity"] = "capacity"
    table, clock = pandas.DataFrame(columns), Clock(limit)
    result = solve(table, **arguments, **settings, threads=1, time_limit=limit)
    return Answer(result.cost, result.lower_bound, clock.seconds)


def highs(case: Case, limit: float) -> Answer:
    """A whole x and a flow for each arc. An arc's flow lies between its head's demand times x, and
    x times its capacity less its tail's demand. One arc enters a terminal, and at most one others.
    """
    import highspy

    tail, head = np.r_[case.tail, case.head], np.r_[case.head, case.tail]
    arcs = np.flatnonzero(head != case.root)
    tail, head, m, n = tail[arcs], head[arcs], len(arcs), head.max() + 1
    demand = np.bincount([*case.demand], [*case.demand.values()], n)
    into, out_of = (coo_matrix((np.ones(m), (end, np.arange(m))), (n, m)) for end in (head, tail))
    most = (case.capacity or demand.sum()) - demand[tail]
    blocks = [[into, None], [None, into - out_of], [diags(most), -identity(m)]]
    matrix = bmat([*blocks, [diags(-demand[head]), identity(m)]], "csr")
    lower = np.r_[demand > 0, demand, np.zeros(2 * m)]
    lower[n + case.root] = -demand.sum()
    upper = np.r_[np.ones(n), lower[n : 2 * n], np.full(2 * m, np.inf)]
    cost = np.r_[np.tile(case.weight, 2)[arcs], case.load_cost * np.tile(case.length, 2)[arcs]]

    model, began, columns = highspy.Highs(), time.process_time(), np.arange(2 * m, dtype=np.int32)
    options = {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": 0.0}
    for name, value in options.items():
        model.setOptionValue(name, value)
    model.addVars(2 * m, np.zeros(2 * m), np.r_[np.ones(m), most])
    model.changeColsCost(2 * m, columns, cost)
    model.changeColsIntegrality(m, columns[:m], np.ones(m, np.uint8))
    model.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    model.run()
    info = model.getInfo()
    best = info.objective_function_value if np.isfinite(info.objective_function_value) else None
    return Answer(best, max(info.mip_dual_bound, 0), time.process_time() - began)


def greedy(case: Case) -> str:
    """Each terminal in turn, the nearest first, takes the cheapest path that has room for it."""
    if case.load_cost:
        return ""
    n, prizes = max(case.tail.max(), case.head.max()) + 1, (case.more or {}).get("prizes")
    u, v = np.r_[case.tail, case.head], np.r_[case.head, case.tail]
    w, room = (np.tile(np.broadcast_to(x, len(case.tail)), 2) for x in (case.weight, case.capacity))
    u, v, w, room = np.stack([u, v, w, room])[:, np.lexsort((v, u))].copy()
    arc = {ends: at for at, ends in enumerate(zip(u.tolist(), v.tolist(), strict=True))}
    matrix, held, used = coo_matrix((w / 1, (u, v))).tocsr(), np.zeros(n, bool), w < 0
    for t in sorted(case.demand, key=dijkstra(matrix, indices=case.root).__getitem__):
        free = (room >= case.demand[t]) & (used | ~held[v])
        matrix.data[:] = np.where(free, np.where(used, 1e-9, w), np.inf)
        distance, parent = dijkstra(matrix, indices=case.root, return_predecessors=True)
        if distance[t] == np.inf and not prizes:
            return "no tree"
        node = t if not prizes or distance[t] < prizes[t] else case.root
        while node != case.root:
            at = arc[parent[node], node]
            room[at], used[at], held[node] = room[at] - case.demand[t], True, True
            node = parent[node]
    forgone = sum(prize for t, prize in (prizes or {}).items() if not held[t] and t != case.root)
    return f"{w[used].sum() + forgone:,}"


def with_memory(run: Any, *arguments: Any) -> tuple[Answer, str]:
    """The answer, and how many megabytes the process grew at most. This needs Linux."""
    Path("/proc/self/clear_refs").write_text("5")
    before, answer = psutil.Process().memory_info().rss, run(*arguments)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return answer, str((int(peak) << 10) - before >> 20)


def summary(name: str, cases: list[Case], answers: list[Answer]) -> str:
    pairs = zip(cases, answers, strict=True)
    above = np.mean([(answer.cost or np.inf) / case.optimum - 1 for case, answer in pairs])
    gaps = np.array([answer.gap for answer in answers])
    proven = f"{(gaps < 1e-9).sum()} of {len(cases)} proven"
    return f"{name}: {above:.2%} above the optimum, a gap of {gaps.mean():.2%}, {proven}"


TABLES = {table.__name__: table for table in (capacitated, district, large, shapes)}


@click.command(help=__doc__)
@click.argument("table", type=click.Choice(list(TABLES)))
@click.argument("patterns", nargs=-1)
@click.option("--instances", type=click.Path(path_type=Path), default=".", help="Of the suites.")
@click.option("--time-limit", default=30.0, show_default=True)
@click.option("--alone", is_flag=True, help="Leave out HiGHS and the greedy tree.")
def main(table: str, patterns: list[str], instances: Path, time_limit: float, alone: bool) -> None:
    cases = TABLES[table](instances)
    cases = [one for one in cases if any(fnmatch(one.name, p) for p in patterns or "*")]
    solvers = {"ours": ours} | ({} if alone or table == "shapes" else {"HiGHS": highs})
    header = ["case", *["optimum"] * (table == "capacitated")]
    header += [cell for name in solvers for cell in (name, "gap", "seconds", "MB")]
    header += ["greedy"] * (table == "shapes" and not alone)
    click.echo(f"| {' | '.join(header)} |\n" + "| --- " * len(header) + "|")
    answers: dict[str, list[Answer]] = {name: [] for name in solvers}
    for case in cases[:1]:
        ours(case, min(time_limit, 2))
    for case in cases:
        row = [case.name, *[f"{case.optimum or 0:,}"] * ("optimum" in header)]
        for name, run in solvers.items():
            answer, megabytes = with_memory(run, case, time_limit)
            answers[name].append(answer)
            row += [*answer.cells(), megabytes]
        row += [greedy(case)] if "greedy" in header else []
        click.echo(f"| {' | '.join(row)} |")
    for name in solvers if "optimum" in header else ():
        click.echo(summary(name, cases, answers[name]))


if __name__ == "__main__":
    main()
