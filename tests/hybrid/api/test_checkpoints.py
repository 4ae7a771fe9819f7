"""`checkpoint=` and `--checkpoint`, and the arguments that `scheduler=` refuses."""

import hashlib
import json
import random
import re
from decimal import Decimal

import pytest
from click.testing import CliRunner
from gap_cases import hypercube
from steiner.hybrid import InputError, solve
from steiner.hybrid.api import long_runs
from steiner.hybrid.cli import main
from steiner.instances import generators
from variant_cases import COMBINATIONS, posed

PATH = [("a", "b", 2), ("b", "c", 3), ("c", "d", 1), ("a", "d", 9)]


@pytest.fixture
def state(tmp_path):
    return tmp_path / "run.state"


def test_every_kind_of_problem_resumes(tmp_path):
    held = 0
    for seed, kinds in enumerate(COMBINATIONS[::2]):
        problem, state = posed(seed, kinds), tmp_path / str(seed)
        optimum = problem.optimum()
        for time_limit in 0, None, 0:
            result = problem.solve(checkpoint=state, time_limit=time_limit)
            problem.check(result, optimum)
        assert result.status in ("optimal", "infeasible")
        held += result.stats.get("why") == "the checkpoint held the answer"
    assert held > len(COMBINATIONS) // 4


@pytest.mark.parametrize("later", [{}, {"engine": "scip"}, {"heuristic": True}, {"threads": 3}])
def test_a_resumed_run_is_no_worse_whatever_its_settings(state, later):
    case = hypercube(7)
    first = solve(case.edges, case.terminals, checkpoint=state, gap=0.03, threads=1)
    second = solve(case.edges, case.terminals, checkpoint=state, time_limit=0.05, **later)
    assert first.stopped == "gap" and not first.stats["checkpoint"]["resumed"]
    assert first.lower_bound <= second.lower_bound < second.cost <= first.cost
    assert second.notes == [f"resumed from the checkpoint {state}"]


@pytest.mark.parametrize(
    "other",
    [
        {"terminals": "ab"},
        {"graph": [*PATH[:-1], ("a", "d", 10)]},
        {"graph": [(u, v, cost / 10) for u, v, cost in PATH]},
        {"leaves": "c"},
        {"prizes": {"d": 1}},
        {"groups": ["bd"]},
    ],
)
def test_the_checkpoint_of_another_problem_is_refused_and_left(state, other):
    solve(PATH, "ac", checkpoint=state)
    before = state.read_bytes()
    with pytest.raises(InputError, match="belongs to another problem"):
        solve(**{"graph": PATH, "terminals": "ac"} | other, checkpoint=state)
    assert state.read_bytes() == before
    assert solve(PATH, "ca", checkpoint=state).stats["checkpoint"]["resumed"]


def test_a_damaged_checkpoint_is_refused_and_left(state):
    solve(PATH, "ac", checkpoint=state)
    good, rng = state.read_bytes(), random.Random(0)
    places = [*range(24), *rng.sample(range(len(good)), 30), len(good) - 1]
    flipped = [good[:at] + bytes([good[at] ^ 32]) + good[at + 1 :] for at in places]
    for bad in *flipped, *(good[:at] for at in places), good + b"\n":
        state.write_bytes(bad)
        with pytest.raises(InputError, match=r"damaged.*left as it is"):
            solve(PATH, "ac", checkpoint=state)
        assert state.read_bytes() == bad
    state.write_bytes(good.replace(b"checkpoint 1", b"checkpoint 2", 1))
    with pytest.raises(InputError, match="format version 2"):
        solve(PATH, "ac", checkpoint=state)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"checkpoint": "."}, "it is a folder"),
        ({"checkpoint": "missing/state"}, "its folder does not exist"),
        ({"checkpoint": "/dev/null"}, "must be an ordinary file"),
        ({"checkpoint": 3}, "not the path"),
        ({"checkpoint": "both", "certificate": "both"}, "cannot share one file"),
        ({"scheduler": 8786}, "must be an address"),
        ({"scheduler": "", "engine": "dp"}, "the engine dp cannot use a scheduler"),
        ({"scheduler": "", "engines": ["dp", "scip"]}, "dp or scip cannot use a scheduler"),
        ({"scheduler": "", "engine": "mip", "options": {"scip": True}}, "SCIP cannot use"),
        ({"scheduler": "", "heuristic": True}, "heuristic mode has no work"),
    ],
)
def test_bad_arguments_are_named(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        solve(PATH, "ac", **arguments)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_loses_no_tree_and_sets_the_exit_status(tmp_path, monkeypatch):
    def full(path, *_):
        raise InputError(f"{path}: cannot write it: No space left on device")

    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.stp").write_text(generators.incidence(11, 25, 5).stp())
    for line, cause in ("g.stp", "this is an input"), ("t.txt -o t.txt", "cannot share"):
        run = CliRunner().invoke(main, f"solve g.stp --checkpoint {line}")
        assert run.exit_code == 2 and cause in run.stderr
    monkeypatch.setattr(long_runs, "write_checkpoint", full)
    run = CliRunner().invoke(main, "solve g.stp --checkpoint state --json")
    assert run.exit_code == 2 and "not up to date: state: cannot write it" in run.stderr
    assert json.loads(run.stdout)["status"] == "optimal"


@pytest.mark.parametrize("has_digits", [True, False], ids=["new file", "released file"])
def test_a_problem_that_differs_in_a_late_digit_gets_no_false_claim(has_digits, tmp_path):
    def run(weight):
        edges = [(0, 1, Decimal(weight)), (1, 2, Decimal("0.5"))]
        return solve(edges, [2], root=0, max_distance=1, checkpoint=path)

    path = tmp_path / "state"
    assert run("0.50000000000000000001").status == "infeasible"
    if has_digits:
        with pytest.raises(InputError, match="another problem"):
            run("0.49999999999999999999")
    else:
        magic, _, body = path.read_bytes().split(b"\n", 2)
        body = re.sub(rb'"digits": "\w+", ', b"", body)
        path.write_bytes(b"\n".join([magic, hashlib.sha256(body).hexdigest().encode(), body]))
        assert run("0.49999999999999999999").status == "optimal"
