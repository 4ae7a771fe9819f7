import json

import pytest
from cases import cases
from click.testing import CliRunner
from hypothesis import given
from pyscipopt import Model
from steiner.hybrid import read, solve
from steiner.hybrid.cli import main


@pytest.fixture(autouse=True, scope="module")
def no_background_compiler():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)
        yield


def save(path, n, edges, terminals):
    lines = ["SECTION Graph", f"Nodes {n}", f"Edges {len(edges)}"]
    lines += [f"E {u + 1} {v + 1} {cost}" for u, v, cost in edges]
    lines += ["END", "SECTION Terminals", f"Terminals {len(terminals)}"]
    path.write_text("\n".join([*lines, *(f"T {t + 1}" for t in terminals), "END", "EOF", ""]))
    return str(path)


def reduce(*arguments):
    return CliRunner().invoke(main, ["reduce", *map(str, arguments)], catch_exceptions=False)


def test_the_file_written_has_the_same_optimum(tmp_path):
    @given(cases(max_nodes=13, max_terminals=8, zeros=True))
    def check(case):
        run = reduce(save(tmp_path / "in.gr", *case), "-o", tmp_path / "out.stp", "--json")
        report, left = json.loads(run.stdout), read(tmp_path / "out.stp")
        assert report["before"]["edges"] == len(case.edges)
        assert report["after"]["edges"] == left.m and report["fixed_cost"] == left.fixed_cost
        assert solve(left, reduce=False).cost == case.optimum()

    check()


def test_what_cannot_be_emptied_keeps_an_optimal_tree_and_decimal_weights(tmp_path):
    pairs = [(v, v | 1 << bit) for v in range(32) for bit in range(5) if not v >> bit & 1]
    edges = [(u, v, f"1.0{u * v % 3}") for u, v in pairs] + [(0, 32, "2.5")]
    terminals = [v for v in range(32) if v.bit_count() % 2 == 0] + [32]
    path = save(tmp_path / "in.gr", 33, edges, terminals)
    table = reduce(path, "-o", tmp_path / "out.stp").stdout
    left = read(tmp_path / "out.stp")
    assert 0 < left.m < len(edges) and "degree tests" in table and "extended" in table
    assert solve(left).cost == solve(read(path)).cost


def test_terminals_apart_give_status_4(tmp_path):
    run = reduce(save(tmp_path / "in.gr", 3, [(0, 1, 1)], [0, 2]))
    assert run.exit_code == 4 and "2 components" in run.stderr


def test_the_input_is_never_overwritten(tmp_path):
    path = save(tmp_path / "in.gr", 2, [(0, 1, 1)], [0, 1])
    assert reduce(path, "-o", path).exit_code == 2
    assert read(path).m == 1


def test_weights_that_rounding_would_lose_are_not_written(tmp_path):
    path = save(tmp_path / "in.gr", 3, [(0, 1, "1.5"), (1, 2, "1e30")], [0, 2])
    run = reduce(path, "-o", tmp_path / "out.stp")
    assert run.exit_code == 2 and "differ too much" in run.stderr


def test_a_forbidden_edge_costs_the_other_weights_no_digits(tmp_path):
    path = save(tmp_path / "in.gr", 3, [(0, 1, "1.5"), (1, 2, "1e30")], [0, 1])
    assert reduce(path, "-o", tmp_path / "out.stp").exit_code == 0
    assert solve(read(tmp_path / "out.stp")).cost == 1.5


def optimum_of(path):
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal(), model.getNVars(transformed=False)


@pytest.mark.parametrize("extension", ["lp", "MPS"])
@pytest.mark.parametrize(
    "flags",
    ["--time-limit 0", "--time-limit 0 --single-flow", "--time-limit 0 --groups 2,3;9,17", ""],
)
def test_the_program_written_has_the_same_optimum(tmp_path, extension, flags):
    pairs = [(v, v | 1 << bit) for v in range(16) for bit in range(4) if not v >> bit & 1]
    edges = [(u, v, f"1.0{u * v % 3}") for u, v in pairs] + [(0, 16, "2.5")]
    path = save(tmp_path / "in.gr", 17, edges, [3, 5, 9, 14, 16])
    out = tmp_path / f"out.{extension}"
    assert reduce(path, *flags.split(), "-o", out).exit_code == 0
    optimum, variables = optimum_of(out.rename(out.with_suffix(out.suffix.lower())))
    groups = flags.partition("--groups ")[2] or None
    assert optimum == pytest.approx(solve(read(path, groups=groups)).cost)
    assert variables > 60


def test_a_solved_problem_is_a_program_of_one_variable(tmp_path):
    reduce(save(tmp_path / "in.gr", 2, [(0, 1, 7)], [0, 1]), "-o", tmp_path / "out.lp")
    assert optimum_of(tmp_path / "out.lp") == (7, 1)


def test_a_program_that_is_too_large_or_loses_digits_is_not_written(tmp_path, monkeypatch):
    path, out = save(tmp_path / "in.gr", 2, [(0, 1, 10**15 + 1)], [0, 1]), tmp_path / "out.lp"
    assert "15 digits" in reduce(path, "-o", out).stderr
    monkeypatch.setattr("steiner.hybrid.formats.writers.programs.MOST_FLOWS", -1)
    assert "flow variables" in reduce(path, "-o", out).stderr and not out.exists()
    assert "goes with" in reduce(path, "--single-flow").stderr
