import csv
import json
import math
from pathlib import Path

import pytest
from matplotlib.axes import Axes
from steiner.graph.context import Context
from steiner.graph.incumbent import Proof
from steiner.graph.outcome import Ending, Outcome
from steiner.hybrid import read
from steiner.hybrid.batch import comparison, tables
from steiner.hybrid.batch.files import Parcel
from steiner.hybrid.batch.plots import plot_comparison
from steiner.hybrid.batch.presolved import presolved
from steiner.hybrid.model.graphs import as_problem
from steiner.hybrid.portfolio import settings
from steiner.hybrid.portfolio.settings import load_engine
from steiner.hybrid.variants.choice import transform
from steiner.instances import generators
from steiner.reductions.schedule import Effort
from variant_cases import COMBINATIONS, posed

# The reductions leave some of this graph, and the first tree found is not optimal.
STUBBORN = generators.hypercube(5, seed=1)
FOOLING = generators.incidence(60, 300, 10, seed=1)
FOOLING_OPTIMUM = 2286


def compare(made, engines, reduce=False, time_limit=None, **options):
    options |= {
        "engines": engines,
        "reduce": reduce,
        "time_limit": time_limit,
        "memory_limit": None,
    }
    return comparison.compare_file(Parcel("made.stp", made.stp().encode(), read, options), 1 << 30)


@pytest.fixture
def engines(monkeypatch):
    """Engines by name, to stand beside the real ones."""
    made_up = {}
    monkeypatch.setattr(settings, "load_engine", lambda n: made_up.get(n) or load_engine(n))
    return made_up


def test_each_engine_starts_from_the_same_instance_and_bounds(engines):
    seen = []

    def watched(g, incumbent, budget):
        seen.append((id(g), incumbent.lower, incumbent.upper))
        return load_engine("dp")(g, incumbent, budget)

    engines.update(first=watched, second=watched)
    row = compare(STUBBORN, ["first", "second", "mip"], reduce=True)
    assert seen[0] == seen[1] and seen[0][1] < seen[0][2]
    assert row["before"] == {"nodes": 32, "edges": 80, "terminals": 16}
    after = row["after"]
    assert row["k_over_n"] == after["terminals"] / after["nodes"]
    assert row["sparsity"] == after["edges"] / after["nodes"]
    for run in row["engines"].values():
        assert (run["status"], run["cost"], run["lower_bound"]) == ("optimal", *[row["cost"]] * 2)
    assert row["engines"][row["winner"]]["seconds"] == min(
        run["seconds"] for run in row["engines"].values()
    )


def test_a_false_claim_of_optimality_is_our_fault(engines):
    def hasty(g, incumbent, budget):
        incumbent.close(Proof("wishful thinking"))
        return Outcome(Ending.SOLVED)

    engines["hasty"] = hasty
    row = compare(FOOLING, ["hasty", "dp"])
    assert (row["status"], row["blame"], row["winner"]) == ("error", "solver", None)
    assert "disagree" in row["error"] and "hasty" in row["error"]
    assert row["engines"]["hasty"]["cost"] > row["engines"]["dp"]["cost"] == FOOLING_OPTIMUM


def test_an_engine_that_raises_does_not_stop_the_others(engines):
    engines["broken"] = lambda g, incumbent, budget: 1 / 0
    row = compare(FOOLING, ["broken", "dp"])
    assert row["error"] == "broken: ZeroDivisionError: division by zero"
    assert row["engines"]["dp"]["status"] == "optimal"


def test_engines_that_refuse_or_run_out_of_time_win_nothing():
    row = compare(generators.hypercube(9), ["emv", "mip"], time_limit=0.1)
    assert [run["status"] for run in row["engines"].values()] == ["refused", "feasible"]
    assert (row["status"], row["winner"]) == ("feasible", None)
    assert row["engines"]["mip"]["note"] == "time limit"


def test_reductions_win_what_they_solve():
    made = generators.random(9, 8, 9)
    row = compare(made, ["dp", "mip"], reduce=True)
    assert (row["winner"], row["pick"], row["after"]["edges"]) == ("reductions", None, 0)
    assert row["engines"]["mip"]["cost"] == sum(cost for _, _, cost in made.edges)
    assert [run["status"] for run in row["engines"].values()] == ["not run"] * 2


@pytest.mark.parametrize("stored", ["not run", "optimal"])
def test_an_idle_engine_shows_no_figures_even_in_an_older_row(stored):
    row = compare(generators.random(9, 8, 9), ["dp", "mip"], reduce=True) | {"file": "tree"}
    row["engines"]["dp"]["status"] = stored
    table = tables.as_table([row], ["dp", "mip"])
    assert table.count("not run") == 2 and "optimal" not in table and "0.000" not in table
    assert "Wins: dp 0, mip 0, reductions 1." in table and "--reductions light" in table
    (cells,) = csv.DictReader(tables.as_csv([row], ["dp"]).splitlines())
    assert (cells["status"], cells["dp_status"], cells["dp_seconds"]) == ("optimal", "not run", "")


def test_lighter_reductions_leave_the_engines_more():
    made = generators.hamming(3, 4, 8, seed=1)
    rows = [compare(made, ["dp"]), compare(made, ["dp"], True, reductions="light")]
    rows.append(compare(made, ["dp"], True))
    none, light, full = (row["after"]["edges"] for row in rows)
    assert len(made.edges) == none >= light > full and len({row["cost"] for row in rows}) == 1


def test_a_level_of_reduction_that_a_kind_lacks_is_noted():
    options = {"engines": ["bb"], "reduce": True, "time_limit": None, "memory_limit": None}
    edges = [(0, 1, 2), (1, 2, 2), (0, 2, 3), (2, 3, 1)]
    problem = as_problem(edges, "weight", False).reaching(None, None, prizes={0: 5, 1: 1, 3: 9})
    for level, noted in ({"reductions": "light"}, True), ({}, False):
        row = comparison.compare_file(Parcel("", b"", lambda _: problem, options | level), 1 << 30)
        assert any("no levels" in note for note in row["notes"]) == noted


def test_scip_is_compared_and_the_pick_is_one_of_the_engines():
    row = compare(generators.hypercube(4, seed=1), ["dp", "scip"])
    assert [run["status"] for run in row["engines"].values()] == ["optimal"] * 2
    assert row["pick"] == "dp"
    assert compare(STUBBORN, ["dp", "mip"], time_limit=0)["pick"] == "mip"
    assert compare(STUBBORN, ["dp", "scip"], time_limit=0)["pick"] == "dp"
    assert compare(generators.hypercube(6), ["emv", "scip"], time_limit=0)["pick"] == "scip"


def test_the_program_is_drawn_against_each_branch_and_cut_engine(tmp_path):
    names = ["scip", "mip", "dp"]
    runs = {name: {"status": "optimal", "seconds": 0.1, "note": ""} for name in names}
    row = {"status": "optimal", "k_over_n": 0.5, "engines": runs}
    plot_comparison([row], names, str(tmp_path / "plot.svg"))
    picture = (tmp_path / "plot.svg").read_text()
    assert [picture.count(f" {name}, seconds") for name in names] == [1, 1, 2]


@pytest.mark.parametrize(
    ("file", "pick"),
    [(f"hamming{k}", "dp") for k in (8, 10, 12)]
    + [(f"{family}16", "mip") for family in ("bipartite", "cover", "hypercube")],
)
def test_bundled_files_survive_the_reductions_and_suit_either_engine(file, pick):
    arena = presolved(transform(read(Path(__file__).parents[3] / "instances" / f"{file}.stp")))
    arena.prepare(Context(), Effort.FULL)
    assert not arena.shared.solved and arena.pick(["dp", "mip"])[0] == pick


def test_a_files_name_stays_text():
    row = {"file": "=1+1;=2\x1b", "status": "error", "error": "bad"}
    (cells,) = csv.DictReader(tables.as_csv([row], ["dp"]).splitlines())
    assert cells["file"] == "'=1+1;=2\\x1b"
    assert "\x1b" not in tables.as_table([row], ["dp"])


def test_the_command_prints_one_run_as_a_table_as_csv_as_json_and_as_a_picture(desk):
    optima = desk.easy("a.stp", "b.stp")
    (desk.folder / "in" / "apart.stp").write_text(
        "SECTION Graph\nNodes 3\nEdges 1\nE 1 2 1\nEND\n"
        "SECTION Terminals\nTerminals 2\nT 1\nT 3\nEND\nEOF\n"
    )
    command = "compare in --engines dp,emv,mip --no-reduce -o results.jsonl -j 1"
    run = desk.run(f"{command} --plot plot.svg")
    assert run.returncode == 4 and "Wins: dp " in run.stdout
    assert [run.stdout.count(word) for word in (" optimal ", " infeasible ")] == [6, 1]
    picture = (desk.folder / "plot.svg").read_text()
    assert "emv: 2" in picture and "mip, seconds" in picture and "k/n" in picture
    optima["in/apart.stp"] = None
    same = command.replace("--no-reduce", "--reductions none")
    rows = json.loads(desk.run(f"{same} --json").stdout)
    assert {row["file"]: row.get("cost") for row in rows} == optima == desk.costs()
    cells = csv.DictReader(desk.run(f"{command} --csv").stdout.splitlines())
    assert {line["file"]: int(line["emv_cost"] or 0) or None for line in cells} == optima


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--engines dp,simplex", "'simplex'"),
        ("--plot a.doc", ".png"),
        ("--csv --json", "one of"),
        ("--no-reduce --reductions light", "one of"),
    ],
)
def test_bad_usage_is_refused_before_any_work(desk, arguments, cause):
    desk.easy("a.stp")
    run = desk.run(f"compare in -o results.jsonl {arguments}")
    assert run.returncode == 2 and cause in run.stderr and not desk.results.exists()


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_picture_with_no_contested_instance_is_drawn_in_silence(tmp_path):
    plot_comparison(
        [{"status": "optimal", "pick": None}], ["dp", "mip"], str(tmp_path / "none.svg")
    )
    assert "instances proven, of 0" in (tmp_path / "none.svg").read_text()


@pytest.mark.parametrize("reduce", [True, False])
def test_every_kind_of_problem_is_compared_and_agrees_with_brute_force(reduce):
    options = {"engines": ["bb", "mip"], "reduce": reduce, "time_limit": None, "memory_limit": None}
    statuses = set()
    for at, kinds in enumerate(COMBINATIONS[reduce::4]):
        case = posed(at, kinds)
        parcel = Parcel("case", b"", lambda _, case=case: case.problem(), options)
        row, optimum = comparison.compare_file(parcel, 1 << 30), case.optimum()
        assert row["status"] == ("infeasible" if optimum == math.inf else "optimal"), case
        assert row.get("cost") is None or row["cost"] == pytest.approx(float(optimum), abs=1e-5)
        assert "case" in tables.as_table([row | {"file": "case"}], options["engines"])
        statuses.add(row["status"])
    assert statuses == {"optimal", "infeasible"}


def test_a_prize_problem_is_reduced_before_the_engines_run():
    tail = [(0, "a", 1), *((f"{'a' * i}", f"{'a' * (i + 1)}", 1) for i in range(1, 30))]
    problem = as_problem([*STUBBORN.edges, *tail], "weight", False)
    left = presolved(transform(problem.reaching(prizes=dict.fromkeys(STUBBORN.terminals, 999))))
    left.prepare(Context(), Effort.FULL)
    assert not left.shared.solved and left.sizes["nodes"] <= problem.n - 30


def test_an_unproven_run_is_drawn_at_the_limit_that_stopped_it(monkeypatch, tmp_path):
    runs = {"dp": ("optimal", 0.01, ""), "mip": ("feasible", 4.0, "time limit")}
    engines = {
        n: dict(zip(("status", "seconds", "note"), run, strict=True)) for n, run in runs.items()
    }
    drawn, scatter = [], Axes.scatter
    monkeypatch.setattr(
        Axes, "scatter", lambda axes, *xy, **k: drawn.append(xy) or scatter(axes, *xy, **k)
    )
    row = {"status": "optimal", "k_over_n": 0.5, "engines": engines}
    plot_comparison([row], ["dp", "mip"], str(tmp_path / "plot.svg"))
    assert drawn == [([0.01], [4.0])]
