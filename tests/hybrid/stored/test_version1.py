"""What the first release wrote stays readable, and its keys stay in what later ones write."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid import Result, Status, read, solve
from steiner.hybrid.cli import main

TOWNS = "towns.csv", "--terminals", "Basel,Zürich HB", "--groups", "Thun,Biel"
TREES = [f"tree.{kind}" for kind in ("txt", "csv", "json", "geojson", "graphml")]
COMPARE = "compare", "star.stp", "--no-reduce", "--engines", "dp,emv"


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "version1", tmp_path / "copy"))
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)


def steiner(*arguments, status=0):
    run = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert run.exit_code == status, run.output
    return run


def keys(value, path=""):
    """The paths of all keys in a JSON value, but for those that the manual leaves free."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if not isinstance(value, dict) or path.endswith((".stats", ".tests")):
        return {path}
    return {key for name, item in value.items() for key in keys(item, f"{path}.{name}")}


def rows(name):
    return [json.loads(line) for line in Path(name).read_text().splitlines()]


@pytest.mark.parametrize("name", TREES)
def test_a_tree_verifies_and_serves_as_a_start(name):
    assert "valid: the tree costs 185.3;" in steiner("verify", *TOWNS, name, status=3).stdout
    assert steiner("solve", *TOWNS, "--start", name).stdout.startswith("VALUE 185.3\n")


@pytest.mark.parametrize("name", TREES[:4])
def test_a_tree_is_still_written_so(name):
    steiner("solve", *TOWNS, "-o", f"new-{name}")
    if name.endswith("json"):
        assert keys(rows(name)) <= keys(rows(f"new-{name}"))
    else:  # these have no version to raise
        assert Path(name).read_bytes() == Path(f"new-{name}").read_bytes()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("tree.json", '"version": 1', '"version": 99'),
        ("tree.geojson", '"version": 1', '"version": 99'),
        ("tree.graphml", '"d0">1<', '"d0">99<'),
        ("towns.proof", "certificate 1", "certificate 99"),
    ],
)
def test_a_newer_version_is_refused(name, old, new):
    Path(name).write_bytes(Path(name).read_bytes().replace(old.encode(), new.encode()))
    said = steiner("verify", *TOWNS, name, status=2).stderr
    assert "version 99" in said or "expected 'steiner-certificate 1'" in said


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        (("star.stp", "star.proof"), "12.5"),
        ((*TOWNS, "towns.proof"), "185.3"),
        (("numbers.csv", "--terminals", "30,9", "numbers.proof"), "12"),
    ],
)
def test_a_certificate_checks(arguments, cost):
    assert steiner("verify", *arguments).stdout.startswith(f"optimal: the tree costs {cost},")


@pytest.mark.parametrize(
    ("command", "name", "status"),
    [
        (("batch", "star.stp", "towns.csv"), "batch.jsonl", 2),
        (("batch", *TOWNS, "--time-limit", "60"), "batch-options.jsonl", 0),
        (COMPARE, "compare.jsonl", 0),
    ],
)
def test_a_batch_resumes_and_is_still_written_so(command, name, status):
    stored = Path(name).read_bytes()
    assert "Skipped" in steiner(*command, "-o", name, status=status).stderr
    assert Path(name).read_bytes() == stored
    steiner(*command, "-j", "1", "-o", "new.jsonl", status=status)
    assert keys(rows(name)) <= keys(rows("new.jsonl"))


def test_a_report_of_reductions_is_still_written_so():
    report = json.loads(steiner("reduce", "star.stp", "--json").stdout)
    assert keys(rows("reduce.json")) <= keys(report)


def test_a_pickled_result_opens_whole():
    result = pickle.loads(Path("result.pickle").read_bytes())
    assert isinstance(result, Result) and result.status is Status.OPTIMAL and result.proof.exact
    assert (result.cost, result.objective, result.notes) == (185.3, 185.3, [])
    assert rows("result.json")[0].items() <= result.to_dict().items()
    towns = read("towns.csv", "Basel,Zürich HB", groups="Thun,Biel")
    assert solve(towns, start=result, time_limit=0).cost == 185.3
