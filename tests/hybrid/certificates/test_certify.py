import collections
import math
import random
from fractions import Fraction

import networkx as nx
import proof_cases
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from steiner.graph.budget import Budget
from steiner.hybrid import InputError, solve
from steiner.hybrid.api.verify import verify
from steiner.hybrid.certificates import certify, checker, packings, search
from steiner.hybrid.certificates.certify import prove
from steiner.hybrid.certificates.checker import Refused, check

seeds = st.integers(0, 2**32)
fewer = settings(max_examples=settings.default.max_examples // 3)


def checked(graph, pairs, budget=None, **aims):
    """A certificate whose text shows just what it says that it does."""
    named = proof_cases.ends(pairs) if pairs and isinstance(pairs[0], tuple) else pairs
    proof = prove(graph, named, budget or Budget(), **aims)
    assert check(graph, proof.text().splitlines()) == (
        proof.cost * graph.scale,
        proof.bound * graph.scale,
    )
    return proof


def steps(proof):
    return {line.split()[0] for line in proof.lines}


@given(seeds)
def test_an_optimal_tree_gets_a_whole_proof(seed):
    graph = proof_cases.messy_graph(seed)
    cost, pairs = min(proof_cases.trees(graph))
    proof = checked(graph, pairs)
    assert proof.complete
    assert proof.cost == cost


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, {"grow", "levels", "exact", "tidy", "merge"}),
        ({"CHEAP_TABLE": 0, "DEAR_TABLE": 0, "CROWDED": 0}, {"levels", "branch"}),
        ({"CHEAP_TABLE": 0, "DEAR_TABLE": 0, "FEW_FLOWS": 0, "MAX_FLOWS": 0}, {"levels", "branch"}),
    ],
    ids=["default", "flows", "lp"],
)
def test_each_method_closes_gaps(monkeypatch, limits, expected):
    for name, limit in limits.items():
        monkeypatch.setattr(search, name, limit)
    used = set()

    @fewer
    @given(seeds)
    def run(seed):
        graph = proof_cases.gapped_graph(seed)
        proof = checked(graph, min(proof_cases.trees(graph))[1])
        assert proof.complete
        used.update(steps(proof))

    run()
    assert used >= expected


def test_witnesses_alone_shrink_a_graph(monkeypatch):
    monkeypatch.setattr(packings, "WORTHWHILE", -1)
    monkeypatch.setattr(search, "TABLE_PER_ARC", 0)
    used = collections.Counter()

    @given(seeds)
    def run(seed):
        graph = proof_cases.messy_graph(seed)
        proof = checked(graph, min(proof_cases.trees(graph))[1])
        assert proof.complete
        used.update(steps(proof))

    run()
    assert used["drop"] > 10 < used["merge"]


@fewer
@given(seeds, st.sampled_from([proof_cases.messy_graph, proof_cases.gapped_graph]))
def test_a_dearer_tree_gets_the_optimum_as_its_bound(seed, make):
    graph = make(seed)
    trees = sorted(proof_cases.trees(graph))
    cost, pairs = random.Random(seed).choice(trees)
    proof = checked(graph, pairs)
    assert (proof.cost, proof.bound) == (cost, trees[0][0])


@pytest.mark.parametrize("limit", ["budget", "checker"])
def test_a_search_that_is_cut_short_leaves_a_checkable_bound(monkeypatch, limit):
    monkeypatch.setattr(search, "CHEAP_TABLE", 0)
    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    graphs = (proof_cases.gapped_graph(seed, terminals=10, hubs=8) for seed in range(100))
    solved = ((graph, min(proof_cases.trees(graph))[1]) for graph in graphs)
    graph, pairs = next(case for case in solved if "branch" in steps(checked(*case)))
    proofs = []
    for share in (*range(0, 30, 2), 40, 60, 99):
        if limit == "checker":
            monkeypatch.setattr(checker, "MAX_WORK", 5 * share**2)
        proofs.append(checked(graph, pairs, Budget(5 * share**4) if limit == "budget" else None))
    assert any(0 < proof.bound < proof.cost for proof in proofs)
    assert proofs[-1].complete


def test_the_search_stops_before_its_budget_does(monkeypatch):
    monkeypatch.setattr(certify, "RESERVE_SHARE", 2)
    monkeypatch.setattr(certify, "RESERVE_SECONDS", 2000)
    budget = Budget(seconds=1000)
    with certify.ending_early(budget) as searching:
        pass
    assert searching.stopped
    assert not budget.stopped


def test_a_changed_proof_or_instance_passes_only_if_its_claim_is_true(monkeypatch):
    monkeypatch.setattr(search, "DEAR_TABLE", 0)
    outcomes = collections.Counter()

    @fewer
    @given(seeds, st.sampled_from([proof_cases.messy_graph, proof_cases.gapped_graph]))
    def run(seed, make):
        rng, graph = random.Random(seed), make(seed)
        trees = sorted(proof_cases.trees(graph))
        proof = checked(graph, rng.choice(trees[:2])[1])
        forged = [f"close {proof.cost}" if "close" in line else line for line in proof.lines]
        attempts = [(graph, proof_cases.changed_proof(rng, proof.lines)) for _ in range(25)]
        attempts += [(proof_cases.changed_graph(rng, graph), proof.lines) for _ in range(5)]
        for other, lines in [*attempts, (graph, forged)]:
            try:
                cost, bound = check(other, lines)
            except Refused:
                outcomes["refused"] += 1
            else:
                assert (
                    bound <= (trees[0][0] if other is graph else proof_cases.optimum(other)) <= cost
                )
                outcomes["passed"] += 1

    run()
    assert outcomes["refused"] > 100 < outcomes["passed"]


@pytest.mark.parametrize("seed", range(4))
def test_floats_are_proven_without_rounding(tmp_path, seed):
    rng, grid = random.Random(seed), nx.grid_2d_graph(7, 7)
    nx.set_edge_attributes(grid, {edge: math.sqrt(1 + rng.random()) for edge in grid.edges}, "w")
    terminals, path = rng.sample(sorted(grid), 12), tmp_path / "proof"
    result = solve(grid, terminals, "w", certificate=path)
    verdict = verify(grid, terminals, "w", certificate=path)
    assert result.certified
    assert verdict.optimal
    assert verdict.cost == sum(Fraction(str(grid.edges[edge]["w"])) for edge in result.edges)


def test_a_tree_that_is_optimal_only_after_rounding_is_not_proven(tmp_path):
    edges = [(1, 2, 0.1), (2, 3, 0.2), (1, 3, 0.1 + 0.2)]
    path = tmp_path / "proof"
    path.write_text(f"{checker.HEADER}\ntree 1 3\nexact\nclose {3 * 10**16 // 4}\n")
    verdict = verify(edges, [1, 3], certificate=path)
    assert not verdict
    assert verdict == (Fraction("0.30000000000000004"), Fraction("0.3"))


@pytest.mark.parametrize(
    ("wanted", "cost"),
    [
        ({"terminals": []}, 0),
        ({"terminals": ["a"]}, 0),
        ({"terminals": ["a", "d"]}, Fraction(5, 6)),
        ({"groups": [["a", "d"]]}, 0),
        ({"groups": [["a", "b"], ["b", "x"]]}, 0),
        ({"groups": [["a", "x"], ["d", "y"]]}, Fraction(5, 6)),
        ({"terminals": ["b"], "groups": [["a", "d"]]}, Fraction(1, 3)),
    ],
)
def test_the_proof_is_about_the_users_own_graph(tmp_path, wanted, cost):
    edges = [("a", "b", 2), ("b", "a", Fraction(1, 3)), ("b", "c", 0), ("c", "c", 0)]
    edges += [("c", "d", Fraction(1, 2)), ("x", "y", 7)]
    assert solve(edges, **wanted, certificate=tmp_path / "proof").certified
    assert verify(edges, **wanted, certificate=tmp_path / "proof") == (cost, cost)


def test_verify_raises_the_users_error(tmp_path):
    with pytest.raises(InputError, match="cannot read it"):
        verify([(1, 2, 1)], [1, 2], certificate=tmp_path / "proof")
    (tmp_path / "proof").write_text(f"{checker.HEADER}\ntree 1 2\nclose 1\n")
    with pytest.raises(InputError, match="proof: line 3"):
        verify([(1, 2, 1)], [1, 2], certificate=tmp_path / "proof")
    with pytest.raises(InputError, match="no terminals"):
        verify([(1, 2, 1)], certificate=tmp_path / "proof")


def test_weights_beyond_a_float_are_checked_to_their_last_digit(tmp_path):
    edges = [(1, 2, "0.5"), (2, 3, "0.50000000000000000001"), (1, 3, "1.00000000000000000002")]
    path = tmp_path / "proof"
    path.write_text(f"{checker.HEADER}\ntree 1 3\nexact\nclose 1\n")
    assert verify(edges, [1, 3], certificate=path).cost == Fraction(edges[2][2])
    result = solve(edges, [1, 3], certificate=path)
    verdict = verify(edges, [1, 3], certificate=path)
    assert verdict.lower_bound == Fraction("1.00000000000000000001")
    assert result.certified == verdict.optimal == (len(result.edges) == 2)


def test_fractions_that_groups_force_onto_a_grid_are_checked_as_they_were_given(tmp_path):
    edges = [(0, 1, Fraction(1, 3)), (1, 2, Fraction(2**53))]
    wanted = {"terminals": [0], "groups": [[1, 2]], "certificate": tmp_path / "proof"}
    assert "grid" in solve(edges, **wanted).stats
    assert verify(edges, **wanted) == (Fraction(1, 3), Fraction(1, 3))


@pytest.mark.parametrize("weights", [["1e-99999999"], [Fraction(1, k) for k in range(1, 3000)]])
def test_weights_too_long_for_a_proof_cost_only_the_proof(tmp_path, weights):
    edges = [(0, 1, 1), *((1, 2, weight) for weight in weights)]
    result = solve(edges, [0, 1], certificate=tmp_path / "proof")
    assert (result.cost, result.certified) == (1, False)
    assert "900 digits" in result.stats["certificate"]["error"]
