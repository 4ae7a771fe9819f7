"""The prover for side constraints against brute force, and what users get from it."""

import itertools
import math
import random
import shutil
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import limit_cases
import networkx as nx
import proof_cases
import pytest
from click.testing import CliRunner
from hypothesis import settings
from steiner.graph.budget import Budget
from steiner.hybrid import InputError, solve, verify
from steiner.hybrid.api import proving
from steiner.hybrid.api.priced_trees import priced_tree
from steiner.hybrid.certificates import checker, steps
from steiner.hybrid.certificates.checker import Refused
from steiner.hybrid.certificates.limits import branching, choice, model, paths, sweeps
from steiner.hybrid.certificates.limits.prices import Found
from steiner.hybrid.certificates.steps.limits import Claim
from steiner.hybrid.cli import main

CASES = settings().max_examples // 2


def proven(problem, up, budget=None):
    """A certificate about the plan `up`, whose text shows just what it says that it does."""
    tree = up and Found([edge for _, edge in up.values() if edge is not None], sorted(up))
    proof = choice.prove_limited(
        problem, Found([], []) if up == {} else tree, budget or Budget(), priced_tree
    )
    shown = proof.cost * problem.graph.scale, proof.bound * problem.graph.scale
    assert steps.check(problem, proof.lines) == (None if up is None else shown)
    return proof


def words(proof):
    return {line.split()[0] for line in proof.lines}


def attack(rng, problem, best, proof, outcomes):
    """Changed proofs and changed problems may pass, but only with a true claim."""
    forged = [
        f"close {int(line[6:]) + 1}" if line[:6] == "close " else line for line in proof.lines
    ]
    attempts = [(problem, proof_cases.changed_proof(rng, proof.lines)) for _ in range(6)]
    attempts += [(limit_cases.changed(rng, problem), proof.lines) for _ in range(4)]
    for other, lines in [*attempts, (problem, forged)]:
        try:
            cost, bound = steps.check(other, lines) or (math.inf, math.inf)
        except Refused:
            outcomes["refused"] += 1
        else:
            assert bound <= (best if other == problem else limit_cases.optimum(other)) <= cost
            outcomes["passed"] += 1


@pytest.mark.parametrize("is_plain", [True, False], ids=["all arcs", "priced arcs, no layers"])
def test_the_network_shows_the_optimum_or_that_there_is_no_tree(monkeypatch, is_plain):
    if not is_plain:
        monkeypatch.setattr(branching, "FEW_ARCS", 0)
        monkeypatch.setattr(model, "ALL_COLUMNS", 0)
        monkeypatch.setattr(model, "FIRST_COLUMNS", 1)
        monkeypatch.setattr(branching, "MOST_UNFOLDED", 0)
    used, outcomes = Counter(), Counter()
    for seed in range(CASES * is_plain, CASES * (1 + is_plain)):
        rng, problem = random.Random(seed), limit_cases.limited(seed, 4)
        trees = limit_cases.trees(problem) or [(math.inf, None)]
        proof = proven(problem, rng.choice(trees[:3])[1])
        assert proof.bound == (trees[0][0] if trees[0][1] is not None else proof.cost), problem
        attack(rng, problem, trees[0][0], proof, outcomes)
        used.update(words(proof))
    assert {"levels", "limit", "flow", "aim"} <= used.keys() or CASES < 75
    assert outcomes["refused"] > CASES < outcomes["passed"]


def test_prices_and_shares_give_true_bounds(monkeypatch):
    monkeypatch.setattr(choice, "TINY", 0)
    monkeypatch.setattr(choice, "HUGE", 0)
    whole, outcomes = Counter(), Counter()
    forests = (limit_cases.limited(seed, 4) for seed in itertools.count(0, 4))
    forests = (problem for problem in forests if len(problem.parts()) > 1)
    for seed in range(CASES):
        rng, problem = (
            random.Random(seed),
            limit_cases.limited(seed, 4) if seed % 4 else next(forests),
        )
        if trees := limit_cases.trees(problem):
            proof = proven(problem, trees[0][1])
            assert proof.bound <= trees[0][0]
            attack(rng, problem, trees[0][0], proof, outcomes)
            whole[proof.lines[2].split()[0]] += proof.complete
    assert whole["relax"] > CASES // 10 and whole["shares"] > CASES // 20


def in_finer_units(problem, factor):
    """Costs, demands and lengths so many times as large, and the costs no longer round."""
    graph = problem.graph._replace(
        edges=[(u, v, cost * factor**2 + (factor > 1)) for u, v, cost in problem.graph.edges],
        weights={v: weight * factor**2 for v, weight in problem.graph.weights.items()},
    )
    uses = [
        use._replace(
            lengths=tuple(factor * length for length in use.lengths),
            rate=factor * use.rate,
            capacity=factor * use.capacity,
        )
        for use in problem.uses
    ]
    demands = {v: factor * demand for v, demand in problem.demands.items()}
    depths = tuple(factor * most for most in problem.depths)
    return problem._replace(graph=graph, uses=uses, demands=demands, depths=depths, supply=None)


def test_the_checker_confirms_the_bounds_that_were_worked_out_without_it():
    seen, outcomes = Counter(), Counter()
    for seed in range(4 * CASES):
        rng, problem = random.Random(seed), limit_cases.limited(seed, 4)
        problem = in_finer_units(problem._replace(money=None), rng.choice([1, 1, 2**40]))
        if not (paths.has_paths(problem) or problem.sets) or not (
            trees := limit_cases.trees(problem)
        ):
            continue
        up = rng.choice(trees[:3])[1]
        tree = Found([edge for _, edge in up.values() if edge is not None], sorted(up))
        claim = Claim(problem, numbers := choice.tree_numbers(problem, tree))
        price = {v: Fraction(rng.randrange(4), 2) * claim.unit for v in range(1, 5)}
        kinds = [
            {"ports": price},
            *[{"lengths": price}, {"in_layers": True}] * bool(problem.depths),
        ]
        if problem.sets:
            shown, kind = sweeps.by_set_prices(claim, tree, Budget(), Budget()), "sets"
        else:
            (kind,) = given = rng.choice(kinds)
            search = paths.PathSearch(claim, tree, paths.Prices(**given), Budget(), Budget())
            shown = search.run(claim.goal)
        lines = [checker.NEXT_HEADER, " ".join(map(str, ["tree", *numbers])), *shown.lines]
        bound = steps.check(problem, lines)[1]
        assert bound == claim.fixed + claim.unit * shown.bound <= trees[0][0], problem
        if len(lines) > 4:
            seen[kind] += bound > 0.99 * trees[0][0]
            if seed % 3 == 0:
                attack(rng, problem, trees[0][0], shown._replace(lines=lines), outcomes)
    assert len(+seen) == 4 and outcomes["refused"] > CASES // 2 < outcomes["passed"]


def test_the_statement_is_the_users_problem():
    for seed in range(CASES // 2):
        case, keywords = limit_cases.user_case(seed)
        if case.n < 5:
            problem = limit_cases.stated(case, keywords)
            if problem.graph.nodes < 6 and len(problem.graph.edges) < 10:
                assert limit_cases.optimum(problem) == case.optimum() * problem.graph.scale, case


def test_every_kind_gets_a_whole_proof(tmp_path):
    kinds = Counter()
    for seed in range(CASES // 2):
        case, keywords = limit_cases.user_case(seed)
        result = solve(case.graph(), **keywords, certificate=tmp_path / "proof")
        verdict = verify(case.graph(), **keywords, certificate=tmp_path / "proof")
        if (optimum := case.optimum()) == math.inf:
            assert result.certified and verdict.infeasible and not verdict.optimal, case
            kinds["no tree"] += 1
        else:
            assert verdict.lower_bound == optimum, case
            assert verdict.optimal == result.certified and (verdict or result.error_bound), case
            assert result.proof.exact or not result.certified
            kinds.update(keywords.keys())
    assert {"forest", "max_degree", "max_hops", "max_distance", "budget"} <= kinds.keys()
    assert {"quota", "load_cost", "capacity", "no tree"} <= kinds.keys() or CASES < 75


def grid(size, seed):
    rng, graph = (
        random.Random(seed),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(size, size)),
    )
    nx.set_edge_attributes(graph, {edge: rng.randint(5, 30) for edge in graph.edges}, "weight")
    return graph, rng.sample(range(1, size * size), 12)


def request(kind, places):
    prizes = {v: 20 + v % 17 for v in places}
    return {
        "forest": {"forest": [places[at : at + 2] for at in range(0, 12, 2)]},
        "degree": {"terminals": places, "max_degree": 2},
        "distance": {"terminals": places, "root": 0, "max_distance": 150},
        "budget": {"prizes": prizes, "budget": 150},
        "quota": {"prizes": prizes, "root": 0, "quota": "60%"},
    }[kind]


@pytest.mark.parametrize("kind", ["forest", "degree", "budget", "quota"])
def test_a_search_that_is_cut_short_leaves_a_checkable_bound(monkeypatch, tmp_path, kind):
    graph, places = grid(6, 1)
    wanted, calls, prove = request(kind, places), [], choice.prove_limited
    monkeypatch.setattr(
        choice, "prove_limited", lambda *given: calls.append(given) or prove(*given)
    )
    result = solve(graph, **wanted, certificate=tmp_path / "proof")
    assert verify(graph, **wanted, certificate=tmp_path / "proof") == (result.cost, result.cost)
    (problem, tree, *_), bounds = calls[0], []
    for work, checked in (
        (1e5, 1e10),
        (3e5, 1e10),
        (2e6, 1e10),
        (1e12, 3e3),
        (1e12, 1e4),
        (1e12, 3e4),
    ):
        monkeypatch.setattr(checker, "MAX_WORK", checked)
        proof = prove(problem, tree, Budget(work), priced_tree)
        assert steps.check(problem, proof.lines) == (proof.cost, proof.bound)
        bounds.append(proof.bound)
    assert any(0 < bound < result.cost for bound in bounds)


@pytest.mark.parametrize("kind", ["degree", "budget", "quota"])
def test_prices_beat_the_bound_without_the_limit(monkeypatch, tmp_path, kind):
    monkeypatch.setattr(choice, "TINY", 0)
    monkeypatch.setattr(choice, "HUGE", 0)
    graph, places = grid(6, 2)
    wanted = request(kind, places)
    result = solve(graph, **wanted, certificate=tmp_path / "proof")
    free = solve(graph, places).cost if kind == "degree" else 0
    bound = verify(graph, **wanted, certificate=tmp_path / "proof").lower_bound
    assert max(free, 0.85 * result.cost) < bound <= result.cost


def test_a_large_graph_has_a_first_bound_however_short_the_time(monkeypatch, tmp_path):
    monkeypatch.setattr(proving, "MANY_EDGES", 0)
    graph, places = grid(6, 1)
    wanted = {**request("distance", places), "certificate": tmp_path / "proof"}
    result = solve(graph, **wanted, start=solve(graph, **wanted), time_limit=0)
    assert "relax 1 0" in (tmp_path / "proof").read_text()
    assert verify(graph, **wanted) == (result.cost, result.stats["certificate"]["bound"])
    assert result.stats["certificate"]["bound"] > 0.5 * result.cost


def test_a_graph_in_pieces_gets_a_proof_that_it_has_no_tree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.txt").write_text("a b 1\nc d 2\n")
    Path("h.txt").write_text("a b 1\nc d 2\nb c 9\n")
    run = CliRunner().invoke(main, "solve g.txt -t a,d --certificate proof")
    assert run.exit_code == 4 and "proves that there is no tree" in run.stderr
    run = CliRunner().invoke(main, "verify g.txt proof -t a,d")
    assert (run.exit_code, run.stdout) == (4, "infeasible: no tree exists\n")
    assert CliRunner().invoke(main, "verify h.txt proof -t a,d").exit_code == 2


def test_of_parallel_edges_the_proof_names_the_one_that_fits(tmp_path):
    graph = nx.MultiGraph([(1, 2, {"weight": w, "metres": 10 - w}) for w in (3, 1.5, 7)])
    wanted = {"root": 1, "length": "metres", "certificate": tmp_path / "proof"}
    assert solve(graph, [2], **wanted, max_length=7).certified
    assert verify(graph, [2], **wanted, max_length=7) == (3, 3)
    with pytest.raises(InputError, match="2 is too far from the root"):
        verify(graph, [2], **wanted, max_length=Fraction(69, 10))
    with pytest.raises(InputError, match=r"line \d+"):
        verify(graph, [2], **wanted, max_length=9)


STP = """SECTION Graph\nNodes 4\nEdges 4\nE 1 2 1\nE 2 3 1\nE 1 3 3\nE 1 4 2
Root 1\nBudget 4\nHopLimit 1\nEND
SECTION ProfitableVertices\nProfitableVertices 3\nPV 2 1\nPV 3 7\nPV 4 6\nEND\nEOF\n"""


def test_the_command_and_a_copy_of_the_checker_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.stp").write_text(STP)
    assert CliRunner().invoke(main, "solve g.stp --certificate proof").exit_code == 0
    run = CliRunner().invoke(main, "verify g.stp proof")
    assert (run.exit_code, run.stdout) == (0, "optimal: the tree costs 6, and no tree costs less\n")
    shutil.copytree(Path(steps.__file__).parent, "trusted/steps")
    shutil.copy(checker.__file__, "trusted")
    command = [sys.executable, "-E", "-S", "-m", "trusted.steps", "g.stp", "proof"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == run.stdout
    assert CliRunner().invoke(main, "verify g.stp proof --max-hops 2").exit_code == 2
