"""Tree costs, degree penalties and edge scores, alone and beside the other kinds."""

import json
import math
import os
from collections import Counter
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid import InputError, read, solve, solve_many, verify
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.api.solutions import solution_cost
from steiner.hybrid.cli import main
from steiner.hybrid.formats.readers.text import Text
from steiner.hybrid.model.graphs import DEFAULT_WEIGHT
from steiner.hybrid.portfolio.prizes import parts
from steiner.hybrid.variants.kinds.edge_scores import EdgeScores
from subgraph_cases import subgraph_case

CASES = int(os.environ.get("STEINER_EXAMPLES", "150")) // 2


@pytest.mark.parametrize("own", ["tree_cost", "degree_penalty", "edge_scores"])
def test_each_agrees_with_brute_force_and_takes_its_answer_as_a_start(own):
    seen = Counter()
    for at in range(CASES):
        case = subgraph_case(f"{own} {at}", own)
        result, optimum = case.solve(reduce=at % 3 > 0), case.optimum()
        assert (result.status == "infeasible") == (optimum == math.inf), case
        if optimum < math.inf:
            assert result.status == "optimal" or result.stats["grid_too_coarse"], case
            assert result.cost == pytest.approx(case.cost_of(result), rel=1e-12, abs=1e-8), case
            assert result.lower_bound - result.error_bound <= optimum + 1e-8, case
            assert result.cost == optimum or not isinstance(result.cost, int), case
            assert case.solve(start=result, time_limit=0).cost == pytest.approx(result.cost), case
            seen["several trees"] += len(result.sources) > 1
            seen["edges"] += bool(result.edges)
    assert seen["edges"] > CASES / 8 and (own != "tree_cost" or seen["several trees"])


def test_gains_between_dear_nodes_agree_with_brute_force_and_are_read_back(monkeypatch):
    seen, forgo = Counter(), EdgeScores._offer_to_forgo
    monkeypatch.setattr(
        EdgeScores, "_offer_to_forgo", lambda *given: (seen.update(["helpers"]), forgo(*given))
    )
    split = parts.split_at_pivot
    monkeypatch.setattr(parts, "FEW_ROOTS", 1)
    monkeypatch.setattr(
        parts, "split_at_pivot", lambda *given: seen.update(["turns"]) or split(*given)
    )
    for at in range(CASES):
        case = subgraph_case(f"dear {at}", "edge_scores scores", ["ties", "small"][at % 2])
        scores = case.arguments["scores"]
        case.arguments["scores"] = {v: -abs(scores.get(v, 1)) for v in range(case.n)}
        case.edges = [(u, v, 2 * w if w > 0 else w) for u, v, w in case.edges]
        result, optimum = case.solve(reduce=at % 3 > 0), case.optimum()
        assert (math.inf if result.cost is None else result.cost) == optimum, case
        if optimum < math.inf:
            assert result.status == "optimal" and case.cost_of(result) == optimum, case
            assert case.solve(start=result, time_limit=0).cost == optimum, case
            problem = posed_problem(case.graph(), DEFAULT_WEIGHT, False, case.keywords(), False)
            saved = Text(json.dumps(result.to_dict()), "saved")
            assert solution_cost(problem, saved) == str(-optimum), case
            seen["cycles"] += len(result.edges) >= len(result.nodes) > 1
    assert seen["helpers"] > CASES / 4 and seen["cycles"] and seen["turns"]


@pytest.mark.parametrize("own", ["tree_cost", "degree_penalty"])
def test_each_gets_a_certificate(own, tmp_path):
    proven, path = 0, tmp_path / "proof"
    for at in range(CASES // 3):
        case = subgraph_case(f"proof {own} {at}", own)
        if (result := case.solve(certificate=path)).cost is not None:
            verdict = verify(case.graph(), certificate=path, **case.keywords())
            assert verdict and float(verdict.cost) == pytest.approx(result.cost, abs=1e-6), case
            proven += 1
    assert proven > CASES // 30


PAIRS = "from,to,cost\na,b,1\nb,a,1\nb,c,9\nc,d,1\nd,e,9\nx,y,1\n"
PRIZES = "--prizes a=4,b=4,c=4,d=4,e=4"


def run(tmp_path, command, flags, *more):
    (path := tmp_path / "pairs.csv").write_text(PAIRS)
    return CliRunner().invoke(main, [command, str(path), *flags.split(), *map(str, more)])


@pytest.mark.parametrize("extension", ["txt", "csv", "json", "graphml"])
def test_a_saved_forest_keeps_its_trees_of_one_node(tmp_path, extension):
    flags, tree = f"{PRIZES} --tree-cost 2 --degree-penalty 0.25", tmp_path / f"tree.{extension}"
    solved = run(tmp_path, "solve", flags, "-o", tree)
    assert solved.stdout.startswith("VALUE 10.0\n") and "3, cost 6" in solved.stderr
    assert "costs 10;" in run(tmp_path, "verify", flags, tree).stdout
    assert run(tmp_path, "solve", flags, "--start", tree).stdout.startswith("VALUE 10.0\n")


@pytest.mark.parametrize("extension", ["geojson", "gpkg", "zip"])
def test_a_saved_plan_keeps_the_sites_that_stand_alone(tmp_path, extension):
    town, plan = Path(__file__).parents[3] / "instances/town", str(tmp_path / f"plan.{extension}")
    asked = [str(town / "streets.geojson"), "-t", str(town / "buildings.geojson")]
    asked += "--root plant --prizes revenue --cost-per-metre price --tree-cost 9000".split()
    asked += ["--service-cost", "150"]
    value = CliRunner().invoke(main, ["solve", *asked, "-o", plan]).stdout.split()[1]
    assert f"costs {value};" in CliRunner().invoke(main, ["verify", *asked, plan]).stdout


def test_a_tree_that_collects_nothing_is_valid_and_is_dropped_from_a_start(tmp_path):
    (tree := tmp_path / "tree.txt").write_text("VALUE 18\na b\nx y\n")
    flags = f"{PRIZES} --tree-cost 2"
    assert "costs 18;" in run(tmp_path, "verify", flags, tree).stdout
    assert run(tmp_path, "solve", flags, "--start", tree).stdout.startswith("VALUE 8\n")


def test_batches_and_checkpoints_tell_one_cost_from_another(tmp_path):
    (path := tmp_path / "pairs.csv").write_text(PAIRS)
    problem, kept = read(path, prizes=PRIZES.split()[1], degree_penalty="0.25"), tmp_path / "kept"
    (result,) = solve_many([{"graph": problem, "tree_cost": 2}], jobs=1)
    assert (result.cost, result.breakdown["trees"], result.sources[2]) == (10, 6, "e")
    assert solve(problem, tree_cost=2, checkpoint=kept).cost == 10
    for other in {"tree_cost": 3}, {"tree_cost": 2, "degree_penalty": 1}:
        with pytest.raises(InputError, match="another problem"):
            solve(problem, checkpoint=kept, **other)


def test_a_forest_may_be_empty_and_says_so():
    result = solve([("a", "b", 1)], prizes={"a": 1, "b": 2}, tree_cost=5)
    assert (result.status, result.cost, result.nodes) == ("optimal", 3, [])
    assert "no tree is worth" in result.notes[0]


def test_an_empty_forest_is_saved_and_drawn(tmp_path):
    flags, tree = f"{PRIZES} --tree-cost 50", tmp_path / "tree.graphml"
    assert run(tmp_path, "solve", flags, "-o", tree, "--plot", tmp_path / "tree.svg").exit_code == 0
    assert "costs 20;" in run(tmp_path, "verify", flags, tree).stdout


def test_a_forest_of_sets_takes_a_degree_penalty():
    edges = [("a", "hub", 1), ("hub", "b", 1), ("a", "b", 3), ("hub", "c", 1)]
    assert solve(edges, forest=[["a", "b"]], degree_penalty=1).cost == 7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"forest": [["a", "b"]], "tree_cost": 1}, "forest does not combine with tree_cost"),
        ({"prizes": {"a": 1}, "tree_cost": -1}, "tree_cost must be a finite number"),
        ({"prizes": {"a": 1}, "degree_penalty": "x"}, "degree_penalty must be a finite number"),
        ({"tree_cost": 1}, "names no terminals"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve([("a", "b", 1)], **arguments)
