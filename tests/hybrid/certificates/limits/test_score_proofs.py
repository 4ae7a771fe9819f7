"""Proofs for edge scores, judged by all subgraphs."""

import math
import random
from collections import Counter

import limit_cases
import proof_cases
import pytest
from hypothesis import settings
from steiner.graph.budget import Budget
from steiner.hybrid import InputError, solve, verify
from steiner.hybrid.certificates import checker, steps
from steiner.hybrid.certificates.checker import NEXT_HEADER, Graph, Refused, TooLarge
from steiner.hybrid.certificates.limits import subgraphs
from steiner.hybrid.certificates.steps.scores import Scored, case_graph
from subgraph_cases import subgraph_case

CASES = settings().max_examples // 3


def test_edge_scores_get_a_whole_proof_beside_every_kind_that_they_combine_with(tmp_path):
    seen, path = Counter(), tmp_path / "proof"
    for at in range(CASES):
        case = subgraph_case(f"proof {at}", "edge_scores", most=4)
        result, optimum = case.solve(certificate=path), case.optimum()
        verdict = verify(case.graph(), **case.keywords(), certificate=path)
        assert verdict.lower_bound == optimum, case
        assert bool(verdict) == result.certified, case
        assert verdict or result.error_bound or result.stats["grid_too_coarse"], case
        assert optimum == math.inf or verdict.cost == case.cost_of(result), case
        seen.update(case.arguments.keys())
    assert {"terminals", "groups", "root", "tree_cost", "sources", "degree_penalty"} <= seen.keys()


@pytest.mark.parametrize("free_work", [0, subgraphs.LEAST_FREE_WORK])
def test_proofs_are_whole_and_no_change_makes_a_false_one_pass(monkeypatch, free_work):
    monkeypatch.setattr(subgraphs, "FREE_WORK", 0)
    monkeypatch.setattr(subgraphs, "LEAST_FREE_WORK", free_work)
    seen = Counter()
    for seed in range(CASES):
        rng, problem = random.Random(seed), limit_cases.scored(seed)
        if not (trees := limit_cases.scored_trees(problem)):
            continue
        cost, ends = rng.choice(trees[:2])
        proof, best = subgraphs.prove_scored(problem, ends, Budget()), trees[0][0]
        assert steps.check(problem, proof.lines) == (cost, best) == (proof.cost, proof.bound)
        seen["cases"] += sum(line.startswith("hold") for line in proof.lines) > 1
        attempts = [(problem, proof_cases.changed_proof(rng, proof.lines)) for _ in range(8)]
        attempts += [(limit_cases.rescored(rng, problem), proof.lines) for _ in range(4)]
        for other, lines in attempts:
            try:
                cost, bound = steps.check(other, lines) or (math.inf, math.inf)
            except Refused:
                seen["refused"] += 1
            else:
                assert bound <= (best if other is problem else limit_cases.optimum(other)) <= cost
                seen["passed"] += 1
    assert seen["refused"] > CASES < 2 * seen["passed"] and (free_work or seen["cases"])


def test_no_case_raises_the_cost_of_a_tree_and_helpers_lose_nothing():
    helped = 0
    for seed in range(2 * CASES):
        rng, problem = random.Random(seed), limit_cases.scored(seed)
        problem = problem._replace(gains=problem.gains[:3])
        held, gone = (rng.choice([0, rng.randint(1, problem.graph.nodes)]) for _ in range(2))
        pairs = {tuple(sorted(gain[:2])) for gain in problem.gains if gone not in gain[:2]}
        given = [pair[:: rng.choice([1, -1])] for pair in sorted(pairs)[1:]]
        graph = case_graph(problem, held, {gone}, given)
        trees = limit_cases.scored_trees(problem)
        costs = [cost for cost, ends in trees if gone not in ends and held in (0, *ends)]
        least = proof_cases.least_cost(graph)
        assert least <= min(costs, default=math.inf), problem
        if not (given or gone):
            assert least == min(costs, default=math.inf), problem
            helped += len(pairs)
    assert helped > CASES // 10


# Only all three vertices together pay.
RING = Scored(
    Graph([(1, 2, 0), (2, 3, 0), (1, 3, 0)], [], weights={1: 3, 2: 3, 3: 3}, nodes=3),
    [(1, 2, 4), (2, 3, 4), (1, 3, 4)],
)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (["exact"], "expected 'hold'"),
        (["hold 4"], "a bad vertex"),
        (["hold 0 1 2 2 1"], "no gain is left between 2 and 1"),
        (["hold 0", "exact"], "expected a tree"),
        (["hold 1 2 1 3 1 2 3", "tree 1 2 2 3", "close 0"], "still open"),
    ],
)
def test_a_refusal_names_its_cause(lines, complaint):
    with pytest.raises(Refused, match=complaint):
        steps.check(RING, [NEXT_HEADER, "tree 1 2 2 3", *lines])


def test_all_cases_share_one_limit_on_work(monkeypatch):
    monkeypatch.setattr(checker, "MAX_WORK", 2000)
    cases = ["hold 1", "tree 1", "close 0"] * 100
    with pytest.raises(TooLarge):
        steps.check(RING._replace(gains=[]), [NEXT_HEADER, "tree 1", *cases])


def test_a_proof_about_the_nodes_alone_says_nothing_of_edge_scores(tmp_path):
    edges, wanted = [("a", "b")], {"scores": {"a": -1, "b": -1}, "certificate": tmp_path / "proof"}
    assert solve(edges, **wanted).certified
    with pytest.raises(InputError, match="needs version 3"):
        verify(edges, **wanted, edge_scores=[5])
    with pytest.raises(InputError, match="do not combine"):
        verify(edges, **wanted, edge_scores=[5], max_degree=1)
