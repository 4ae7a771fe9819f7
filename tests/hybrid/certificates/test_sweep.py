"""The step `sweep` against brute force, and the prover's use of it."""

import random
from collections import Counter
from contextlib import suppress

import proof_cases
import pytest
from gap_cases import gap_case
from mid_cases import glued
from steiner.graph.budget import Budget
from steiner.hybrid import solve, verify
from steiner.hybrid.certificates import search, steps, sweeps
from steiner.hybrid.certificates.checker import NEXT_HEADER, Graph, Refused, TooLarge
from steiner.hybrid.certificates.draft import Draft
from steiner.hybrid.certificates.steps import sweep
from steiner.hybrid.certificates.steps.covering import CoveringChecker
from sweep_cases import mesh, random_plan, swept_proof

SQUARE = Graph([(1, 2, 1), (2, 3, 1), (3, 4, 1), (1, 4, 2)], [{1}, {3}])
PLAN = "sweep 1 2 2 3 0 3 4 0 1 4 0"


@pytest.fixture
def dropped(monkeypatch):
    """Thins even the smallest tables, and counts the entries that go."""
    counts, thinned = [], sweep.Sweep.thinned

    def counting(self, table):
        thin = thinned(self, table)
        counts.append(len(table.costs) - len(thin.costs))
        return thin

    monkeypatch.setattr(sweep, "FEW_ENTRIES", 0)
    monkeypatch.setattr(sweep.Sweep, "thinned", counting)
    return counts


@pytest.mark.parametrize("scans", [1, 6, 1000])
def test_any_plan_gives_the_value_however_short_the_searches(scans, dropped, monkeypatch):
    monkeypatch.setattr(sweep, "LEAST_SCANS", scans)
    monkeypatch.setattr(sweep, "SCANS_PER_ENTRY", 0)
    for seed in range(scans, scans + 120):
        graph = mesh(7 * seed + scans, 8)
        trees = sorted(proof_cases.trees(graph))
        checker = CoveringChecker(graph, proof_cases.ends(trees[-1][1]))
        checker.cases[0].aside += 1
        checker.step("sweep", random_plan(random.Random(seed), checker.cases[0]))
        assert checker.cases[0].lower * checker.unit == trees[0][0]
    assert sum(dropped) > 1000


@pytest.mark.parametrize("make", [proof_cases.messy_graph, proof_cases.posed_graph])
def test_after_random_steps_it_gives_the_value_or_refuses(make, dropped):
    seen = Counter()
    for seed in range(80):
        rng, (graph, trees) = random.Random(seed), proof_cases.any_graph(seed, make)
        checker = CoveringChecker(graph, rng.choice(trees)[1])
        for _ in range(rng.randint(0, 3)):
            with suppress(Refused):
                name, count = rng.choice([("branch", 1), ("close", 1), ("tidy", 0)])
                checker.step(name, [rng.randint(1, 9) * (name == "branch")] * count)
        if checker.cases and (case := checker.cases[-1]).size() < 50:
            try:
                checker.step("sweep", random_plan(rng, case))
            except Refused:
                seen["refused"] += 1
                reached = case.terminals and all(map(case.arcs.get, case.terminals))
                assert case.directed or case.weights or not reached
            else:
                seen["taken"] += 1
                assert case.lower == proof_cases.value(case)
    assert seen["refused"] and seen["taken"]


def test_no_changed_proof_or_problem_gives_a_false_bound(dropped):
    seen = Counter()
    for seed in range(60):
        rng, (graph, lines) = random.Random(seed), swept_proof(seed)
        optimum = proof_cases.optimum(graph)
        assert steps.check(graph, lines)[1] == optimum
        with pytest.raises(Refused, match="only show"):
            steps.check(graph, [*lines[:-1], f"close {int(lines[-1].split()[1]) + 1}"])
        changes = [(graph, proof_cases.changed_proof(rng, lines)) for _ in range(4)]
        changes += [(proof_cases.changed_graph(rng, graph), lines) for _ in range(4)]
        for other, proof in changes:
            try:
                cost, bound = steps.check(other, proof)
            except Refused:
                seen["refused"] += 1
            else:
                seen["accepted"] += 1
                assert bound <= proof_cases.optimum(other) <= cost
    assert min(seen["refused"], seen["accepted"]) > 30


@pytest.mark.parametrize(
    "line, cause",
    [
        ("sweep 1 2 2 3 0 3 4 0", "each edge once"),
        ("sweep 1 2 2 3 0 3 4 0 2 1 0", "each edge once"),
        (f"{PLAN} 1 4 0", "each edge once"),
        ("sweep 1 2 2 3 0 3 4 0 1 3 0", "no edge 1 3"),
        ("sweep 1 2 2 3 0 3 4 0 1 4", "join all"),
        (f"{PLAN} 0", "nothing to join"),
        ("sweep 1 2 2 3 0 3 4 1 0 4 0", "two ends"),
        (f"{PLAN} 1", "two ends"),
        (f"root 1 1\n{PLAN}", "sweep"),
        (f"close 0\n{PLAN}", "closed already"),
    ],
)
def test_a_faulty_plan_is_refused(line, cause):
    assert steps.check(SQUARE, [NEXT_HEADER, "tree 1 2 2 3", PLAN, "close 2"]) == (2, 2)
    with pytest.raises(Refused, match=cause):
        steps.check(SQUARE, [NEXT_HEADER, "tree 1 2 2 3", *line.split("\n"), "close 2"])


@pytest.mark.parametrize("limit", ["MAX_BITS", "MAX_BAG", "MAX_ENTRIES"])
def test_tables_past_the_limits_are_refused(limit, monkeypatch):
    monkeypatch.setattr(sweep, limit, 1)
    with pytest.raises(TooLarge):
        steps.check(SQUARE, [NEXT_HEADER, "tree 1 2 2 3", PLAN, "close 2"])


@pytest.fixture
def eager(monkeypatch):
    """The prover sweeps any case that it would branch on."""
    monkeypatch.setattr(search, "is_covering", lambda draft: False)
    for name in "DEAR_TABLE", "CHEAP_TABLE":
        monkeypatch.setattr(search, name, 0)
    for name, value in ("LEAST_EDGES", 2), ("SPARSE", 9), ("WORK_PER_EDGE", 10**6):
        monkeypatch.setattr(sweeps, name, value)


def twin_gaps(seed):
    parts = [gap_case(2 * seed + at, bases=[10, 100]) for at in range(2)]
    return glued(parts, random.Random(seed), 1)


def words_of_whole_proof(edges, terminals, path):
    assert solve(edges, terminals, certificate=path, threads=1).certified
    assert verify(edges, terminals, certificate=path)
    return Counter(line.split()[0] for line in path.read_text().splitlines())


@pytest.mark.parametrize("factor", [1, 10**12], ids=["exact", "rounded"])
def test_the_prover_sweeps_blocks_in_place_of_branching(factor, eager, tmp_path):
    words = Counter()
    for case in map(twin_gaps, range(4)):
        edges = [(u, v, cost * factor + (factor > 1)) for u, v, cost in case.edges]
        words += words_of_whole_proof(edges, case.terminals, tmp_path / "proof")
    assert words["sweep"] and not words["branch"]


def test_a_sweep_that_is_given_up_leaves_the_proof_as_it_was(eager, tmp_path, monkeypatch):
    monkeypatch.setattr(sweeps, "MAX_ENTRIES", 1)
    words = Counter()
    for case in map(twin_gaps, range(4)):
        words += words_of_whole_proof(case.edges, case.terminals, tmp_path / "proof")
    assert words["branch"] and not words["sweep"]


def test_the_provers_sweep_is_the_checkers_where_edges_are_free(eager):
    """A problem with node weights keeps its free edges, and a case of it may lose the weights."""
    written = 0
    for seed in range(60):
        rng, graph = random.Random(seed), mesh(seed, 9)
        edges = [(u, v, rng.choice([0, cost % 50])) for u, v, cost in graph.edges]
        trees = sorted(proof_cases.trees(graph))
        draft = Draft(graph, proof_cases.ends(trees[-1][1]), Budget(), Budget())
        case = draft.case
        for u, v, cost in edges:
            case.arcs[u][v] = case.arcs[v][u] = cost
        case.aside = 10**6
        value = proof_cases.value(case)
        if sweeps.may_sweep(draft) and sweeps.write_sweep(draft):
            assert case.lower == value
            written += 1
    assert written > 30
