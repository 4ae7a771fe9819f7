"""What the second release wrote opens whole."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid import Status, read, solve
from steiner.hybrid.cli import main
from steiner.mip.tree_search import TreeSearch

TOWN = "streets.geojson", "-t", "buildings.geojson"
PRIZES = {"terminals": [], "prizes": "cube-prizes.txt"}


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "version2", tmp_path / "copy"))
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)


def steiner(*arguments, status=0):
    run = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert run.exit_code == status, run.output
    return run


@pytest.mark.parametrize(
    ("name", "posed", "how", "stored", "optimum"),
    [
        ("plain", {}, {}, (2062, 1957), 2062),
        ("prizes", PRIZES, {"reduce": False}, (2064, 1864), 2057),
    ],
)
def test_a_checkpoint_resumes_in_mid_search(name, posed, how, stored, optimum, monkeypatch):
    problem, open_nodes, begin = read("cube.stp", **posed), [], TreeSearch.__init__

    def watched(search, *given):
        begin(search, *given)
        open_nodes.append(len(search.open_nodes))

    shutil.copy(f"{name}.checkpoint", "again")
    held = solve(problem, checkpoint="again", time_limit=0)
    assert held.cost <= stored[0] and held.lower_bound >= stored[1]
    monkeypatch.setattr(TreeSearch, "__init__", watched)
    result = solve(problem, engine="bb", threads=1, checkpoint=f"{name}.checkpoint", **how)
    assert (result.status, result.cost) == ("optimal", optimum) and open_nodes[0] > 1


def test_the_checkpoints_of_a_budget_and_of_pins_give_their_trees():
    problem = read("cube.stp", **PRIZES, root=1, budget=1250)
    assert solve(problem, checkpoint="budget.checkpoint", time_limit=0).cost <= 1122
    result = solve(read("pins.csv", rectilinear=True), checkpoint="pins.checkpoint")
    assert (result.cost, result.stats["why"]) == (21, "the checkpoint held the answer")


@pytest.mark.parametrize("kind", ["geojson", "gpkg", "shp", "csv", "json", "graphml", "txt", "zip"])
def test_a_plan_verifies_and_serves_as_a_start(kind):
    assert "the tree costs 229.35;" in steiner("verify", *TOWN, f"plan.{kind}", status=3).stdout
    assert steiner("solve", *TOWN, "--start", f"plan.{kind}").stdout.startswith("VALUE 229.35\n")


def test_a_proof_with_prizes_checks():
    run = steiner("verify", "net.csv", "--prizes", "a=5,b=5,c=3,d=0.5", "prizes.proof")
    assert run.stdout.startswith("optimal: the tree costs 6,")


def test_a_batch_with_a_limit_resumes():
    flags = "--prizes a=5,b=5,c=3 --node-weights hub=1 --root a --max-hops 2 --leaves b".split()
    stored = Path("batch.jsonl").read_bytes()
    assert "Skipped" in steiner("batch", "net.csv", *flags, "-o", "batch.jsonl").stderr
    assert Path("batch.jsonl").read_bytes() == stored


def test_a_pickled_result_opens_whole():
    result = pickle.loads(Path("result.pickle").read_bytes())
    assert result.status is Status.OPTIMAL
    assert json.loads(Path("result.json").read_text()).items() <= result.to_dict().items()
