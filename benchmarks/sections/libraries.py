"""Our library calls beside those that they can replace: networkx, pcst_fast and GeoSteiner."""

from __future__ import annotations

import statistics
import subprocess
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import graphs
import networkx as nx
import numpy as np
from harness import ours, peers
from harness.rows import Row, Run
from harness.runner import Entrant
from harness.suites import Known
from harness.tables import by_instance, duration, markdown, megabytes, percent
from steiner.hybrid import Problem, pcst_fast, read, solve, solve_nets, steiner_tree
from steiner.runtime.processes import Worker

from .section import Choices, Section

REPEATS = 3  # of a short call, whose least time counts
PLAIN = (
    *("random(50, 120, 8)", "random(2500, 12500, 100)"),
    *("grid(60, 60, 12, 15)", "grid(150, 150, 40, 20)"),
    *("incidence(160, 640, 12)", "treewidth(2000, 6, 400)"),
)
PRIZED = {100: 50, 10_000: 3}  # how many graphs, by their number of nodes
FORESTS = "1 and 0", "1 and 0.02", "2 and 0.015", "5 and 0.03"  # tree cost and degree penalty
NETS = {3: 300_000, 5: 20_000, 9: 3000, 15: 1000, 30: 300}  # how many nets, by their pins
CHIP_NETS, CHIP_PINS = 1_000_000, 50


def _quickest(work: Callable[[], Run]) -> Run:
    return min((ours.clocked(work) for _ in range(REPEATS)), key=lambda run: run.seconds)


def _beside(peer: str, titles: tuple[str, str], rows: list[Row]) -> str:
    """Our time, the approximation's, and how much more its trees cost."""
    lines = []
    for names, runs in by_instance(rows).items():
        own, line = runs["ours"], {t: name for t, name in zip(titles, names, strict=True) if t}
        line |= own.details.get("cells", {})
        line["ours"] = duration(own.seconds) + ("" if own.status == "optimal" else ", not proven")
        if (theirs := runs.get(peer)) and theirs.cost is not None and own.cost:
            line[peer] = duration(theirs.seconds)
            line["its excess"] = percent(round(theirs.cost / own.cost - 1, 9))
        lines.append(line)
    return markdown(lines)


def _tree(exact: bool, known: Known, _: float) -> Run:
    made, graph = graphs.named(known.path.name), nx.Graph()
    graph.add_weighted_edges_from(sorted(made.edges, key=lambda edge: -edge[2]))  # cheapest stays
    call = partial(steiner_tree, threads=1) if exact else nx.approximation.steiner_tree
    status = "optimal" if exact else "feasible"
    run = _quickest(lambda: Run(status, call(graph, made.terminals).size("weight")))
    return replace(run, bound=run.cost if exact else None)


def _prized(known: Known) -> Iterator[tuple[Any, Any, Any]]:
    """Edges, prizes and costs.

    `retrieval` is a knowledge graph with hubs, equal costs, and prizes on the ten best matches.
    `network` has twice the edges, random costs, and prizes on a tenth of the nodes. `grid` has
    random lengths, and prizes on a fifth.
    """
    n = int(known.path.name)
    for rng in map(np.random.RandomState, range(PRIZED[n])):
        if known.suite == "grid":
            cell = np.arange(round(n**0.5) ** 2).reshape(round(n**0.5), -1)
            pairs = (cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])
            edges = np.concatenate([np.c_[u.ravel(), v.ravel()] for u, v in pairs])
            prizes = 6 * rng.random(cell.size) * (rng.random(cell.size) < 0.2)
            yield edges, prizes, 0.5 + rng.random(len(edges))
            continue
        later = np.arange(1, n).repeat(4 if known.suite == "network" else 2)
        edges = np.c_[(later * rng.random(len(later)) ** 2).astype(np.int64), later]
        if known.suite == "network":
            yield edges, 3 * rng.random(n) * (rng.random(n) < 0.1), 0.2 + rng.random(len(edges))
        else:
            prizes = np.zeros(n)
            prizes[rng.choice(n, 10, replace=False)] = np.arange(1, 11) / 2
            yield edges, prizes, np.full(len(edges), 0.5)


def _summed(status: str, known: Known, answers: list[Any]) -> Run:
    """The cost of all trees together, and the median time of a call."""
    cost = sum(
        costs[chosen].sum() + np.delete(prizes, nodes).sum()
        for (_, prizes, costs), (nodes, chosen, _) in zip(_prized(known), answers, strict=True)
    )
    return Run(status, float(cost), seconds=statistics.median(answer[2] for answer in answers))


def _our_prized(known: Known, limit: float) -> Run:
    answers = []
    with warnings.catch_warnings(record=True) as unproven:
        warnings.simplefilter("always")
        for graph in _prized(known):
            began = time.perf_counter()
            found = pcst_fast(*graph, -1, 1, "strong", 0, time_limit=limit, threads=1)
            answers.append((*found, time.perf_counter() - began))
    return _summed("feasible" if unproven else "optimal", known, answers)


def _their_prized(python: str, _: Worker, known: Known, limit: float) -> Run:
    calls = [[*(array.tolist() for array in graph), -1] for graph in _prized(known)]
    run = peers.in_package(python, "pcst_fast", calls, limit)
    return _summed(run.status, known, run.details["answers"]) if run.details else run


def _interactome(known: Known) -> tuple[Problem, float, float]:
    folder, (tree_cost, penalty) = known.path.parents[1], known.path.name.split(" and ")
    prizes = folder / "interactome.prizes.tsv"
    problem = read(folder / "interactome.tsv", prizes=prizes, skip_missing=True)
    return problem, float(tree_cost), float(penalty)


def _our_forest(known: Known, limit: float) -> Run:
    problem, tree_cost, penalty = _interactome(known)

    def work() -> Run:
        asked = {"tree_cost": tree_cost, "degree_penalty": penalty or None}
        found = solve(problem, **asked, time_limit=limit, threads=1)
        most = max(Counter(v for edge in found.edges for v in edge).values(), default=0)
        details = {"cells": {"most edges at a node": most}}
        return Run(str(found.status), found.cost, found.lower_bound, details=details)

    return ours.clocked(work)


def _their_forest(python: str, _: Worker, known: Known, limit: float) -> Run:
    """The true cost of the package's forest.

    As in Omics Integrator, an extra root is joined to each prized node. The package has no node
    weights, so a penalty comes off the prize, and half of any rest goes onto each edge of its node.
    """
    problem, tree_cost, penalty = _interactome(known)
    prizes = np.array(problem.prizes.numbers_of(np.arange(problem.n)))
    costs, edges = (
        np.array(problem.weights(np.arange(problem.m))),
        np.c_[problem.tail, problem.head],
    )
    net, root = prizes - penalty * problem.degrees(), problem.n
    hits, rest = np.flatnonzero(net > 0), np.maximum(-net, 0)
    links, opening = np.r_[edges, np.c_[hits, np.full(len(hits), root)]], [tree_cost] * len(hits)
    posed = links, np.r_[np.maximum(net, 0), 0], np.r_[costs + rest[edges].sum(axis=1) / 2, opening]
    run = peers.in_package(python, "pcst_fast", [[*(a.tolist() for a in posed), root]], limit)
    if not run.details:
        return run
    ((nodes, chosen, seconds),) = run.details["answers"]
    cost = np.r_[costs, opening][chosen].sum() + prizes.sum() - np.r_[net, 0][nodes].sum()
    return Run(run.status, float(cost), seconds=seconds)


def _nets_of(known: Known) -> tuple[Any, Any]:
    """The points, and the net of each. On a chip, a size's share falls as its power -2.7."""
    if known.suite == "chip":
        rng, size = np.random.default_rng(0), np.arange(2, CHIP_PINS + 1)
        pins = rng.choice(size, CHIP_NETS, p=size**-2.7 / (size**-2.7).sum())
        points = rng.integers(0, 3000, (pins.sum(), 2))
        points += rng.integers(0, 10**7, (CHIP_NETS, 2)).repeat(pins, axis=0)
        return points, np.arange(CHIP_NETS).repeat(pins)
    pins = int(known.path.name)
    points = np.random.default_rng(pins).integers(0, 100_000, (NETS[pins] * pins, 2))
    return points, np.arange(NETS[pins]).repeat(pins)


def _our_nets(known: Known, _: float) -> Run:
    points, net = _nets_of(known)

    def work() -> Run:
        trees = solve_nets(points, net, 1)
        status = "optimal" if trees.optimal.all() else "feasible"
        return Run(status, float(trees.lengths.sum()), details={"nets": len(trees.nets)})

    run = ours.clocked(work) if known.suite == "chip" else _quickest(work)
    return replace(run, bound=run.cost if run.status == "optimal" else None)


def _their_nets(program: str, _: Worker, known: Known, limit: float) -> Run:
    """It reads a net a line, and prints their lengths, and on standard error its CPU seconds."""
    nets = _nets_of(known)[0].reshape(NETS[int(known.path.name)], -1).tolist()
    text = "".join(f"{known.path.name} {' '.join(map(str, net))}\n" for net in nets)
    run = partial(subprocess.run, input=text, text=True, capture_output=True, check=True)
    try:
        runs = [run([program], timeout=limit) for _ in range(REPEATS)]
        length = sum(map(float, runs[0].stdout.split()))
        return Run("optimal", length, seconds=min(float(one.stderr) for one in runs))
    except (subprocess.SubprocessError, ValueError) as error:
        return Run("error", note=str(error))


def _nets(rows: list[Row]) -> str:
    lines, remarks = [], []
    for (suite, pins), runs in by_instance(rows).items():
        own = runs["ours"]
        if suite == "chip":
            used = f"{duration(own.seconds)} and {megabytes(own.peak_bytes)}"
            remarks.append(f"A chip's {CHIP_NETS:,} nets of up to {CHIP_PINS} pins take {used}.")
            continue
        line = {"pins": pins}
        for name, run in runs.items():
            each = duration(run.seconds / own.details["nets"])
            line[name] = each if run.cost == own.cost else "other lengths"
        lines.append(line)
    return "\n\n".join([markdown(lines), *remarks] if lines else remarks)


def _pair(
    own: Callable[[Known, float], Run],
    option: str,
    peer: str,
    theirs: Callable[[str, Worker, Known, float], Run],
    suites: tuple[str, ...] = (),
) -> Callable[[Choices], list[Entrant]]:
    """We, and the peer if its option is given."""

    def entrants(choices: Choices) -> list[Entrant]:
        program = choices.peers.get(option)
        others = [Entrant(peer, "peer", partial(theirs, program), suites)] if program else []
        return [ours.calling("ours", own, solves=max(PRIZED.values())), *others]

    return entrants


SECTIONS = {
    "networkx": Section(
        "`steiner_tree` beside networkx's approximation.",
        lambda choices: choices.made("generated", PLAIN),
        lambda _: [
            ours.calling("ours", partial(_tree, True)),
            ours.calling("networkx", partial(_tree, False), role="peer"),
        ],
        partial(_beside, "networkx", ("", "graph")),
        time_limit=None,
    ),
    "pcst-fast": Section(
        "Our `pcst_fast` beside the package of that name.",
        lambda c: [k for shape in ("retrieval", "network", "grid") for k in c.made(shape, PRIZED)],
        _pair(_our_prized, "pcst_fast", "pcst_fast", _their_prized),
        partial(_beside, "pcst_fast", ("graphs", "nodes")),
        peers=("pcst_fast",),
    ),
    "genes": Section(
        "Forests on a protein network, beside pcst_fast.",
        lambda choices: choices.from_real("interactome", FORESTS),
        _pair(_our_forest, "pcst_fast", "pcst_fast", _their_forest),
        partial(_beside, "pcst_fast", ("", "tree cost and degree penalty")),
        peers=("pcst_fast",),
    ),
    "pins": Section(
        "`solve_nets` on random nets, beside GeoSteiner.",
        lambda choices: choices.made("nets", NETS) + choices.made("chip", ["chip"]),
        _pair(_our_nets, "geosteiner", "GeoSteiner", _their_nets, ("nets",)),
        _nets,
        time_limit=None,
        peers=("geosteiner",),
    ),
}
