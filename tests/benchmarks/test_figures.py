"""The command that makes the figures, on tiny suites and with scripted solvers."""

import importlib
import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid.certificates.draft import opening

ROOT = Path(__file__).parents[2]
PLACE = "before\n<!-- figures: {} -->\nold\n<!-- /figures -->\nafter\n"


class Bench:
    """The command, with pages, suites and results of its own."""

    def __init__(self, folder, monkeypatch):
        monkeypatch.syspath_prepend(ROOT / "benchmarks")
        self.figures, self.folder = importlib.import_module("figures"), folder
        self.rows, self.runner = map(importlib.import_module, ["harness.rows", "harness.runner"])
        self.page, self.readme = folder / "page.md", folder / "README.md"
        self.page.write_text("".join(map(PLACE.format, [*self.figures.SECTIONS, "scripted"])))
        self.readme.write_text(PLACE.format("headline"))
        monkeypatch.setattr(self.figures, "PAGE", self.page)
        monkeypatch.setattr(self.figures, "README", self.readme)
        self.monkeypatch, self.calls = monkeypatch, []

    def __call__(self, *arguments):
        places = "--instances", self.folder, "--results", self.folder / "results"
        words = [*map(str, [*arguments, *places])]
        return CliRunner().invoke(self.figures.main, words, catch_exceptions=False)

    def suite(self, name, file="a", lower=1026, upper=1026):
        (self.folder / name).mkdir()
        shutil.copy(ROOT / "instances" / "hypercube.stp", self.folder / name / f"{file}.stp")
        known = f"file,family,lower,upper\n{file}.stp,cube,{lower},{upper}\n"
        (self.folder / name / "known.csv").write_text(known)

    def script(self, machine="A", **answers):
        """Give the section `small` solvers that answer so, on the instances x and y."""

        def entrant(name, answer):
            def measure(_, known, limit):
                self.calls.append(f"{name} {known.path.name}")
                return self.rows.Run(*answer)

            return self.runner.Entrant(name, "warm" if name == "ours" else "peer", measure)

        section = self.figures.Section(
            "",
            lambda choices: choices.made("s", "xy"),
            lambda _: [entrant(*pair) for pair in answers.items()],
            lambda rows: ", ".join(f"{row.solver} {row.file}" for row in rows),
        )
        self.monkeypatch.setitem(self.figures.SECTIONS, "small", section)
        self.monkeypatch.setattr(self.runner, "here", lambda: self.rows.Origin("code", machine))
        self.calls.clear()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


def lines(text):
    """The lines of the first table, each as a dict."""
    table = re.search(r"(?m)(^\|.*\n)+", text)[0].splitlines()
    header, _, *rest = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table)
    return [dict(zip(header, line, strict=True)) for line in rest]


def test_each_section_has_its_place_in_the_manual_and_each_place_its_section(bench):
    page = ROOT / "docs" / "benchmarks.md"
    names = re.findall(r"<!-- figures: (.*?) -->", page.read_text(encoding="utf-8"))
    assert sorted(names) == sorted(bench.figures.SECTIONS)
    assert all(bench.figures.tables.has_place(page, name) for name in names)
    assert bench.figures.tables.has_place(ROOT / "README.md", "headline")


def test_the_suites_are_written_to_the_page_and_with_the_peer_to_the_readme(bench):
    names = "pace-terminals", "pace-treewidth", "steinlib", "prize"
    for name in names:
        bench.suite(name)
    jack = bench.folder / "jack"
    jack.write_text("#!/bin/sh\necho 'SCIP Status : interrupted'\n")
    jack.chmod(0o755)
    chosen = [f"--suite={name}" for name in names]
    run = bench("suites", *chosen, "--scip-jack", jack, "--jobs", 1, "--write")
    assert run.exit_code == 0, run.output
    page = bench.page.read_text()
    assert f"before\n<!-- figures: suites -->\n\n{run.stdout}<!-- /figures -->\nafter\n" in page
    assert page.count("\nold\n") == len(bench.figures.SECTIONS)
    headline = lines(bench.readme.read_text())
    assert [(one["ours, warm"][:2], one["SCIP-Jack 2"]) for one in headline] == [
        ("1,", "0, 30.0 s")
    ] * 4
    assert str(bench.rows.here()) in bench.readme.read_text()
    assert bench("suites", *chosen, "--saved").stdout == run.stdout

    bench.readme.write_text(PLACE.format("headline"))
    assert "kept" in bench("suites", *chosen[:3], "--saved", "--write").stderr
    assert "old" in bench.readme.read_text()


def test_a_killed_run_goes_on_and_repeats_only_the_turn_that_was_cut(bench):
    bench.script(ours=("optimal", 5, 5), peer=("feasible", 6))
    whole = bench("small", "--jobs", 1).stdout
    saved = bench.folder / "results" / "small.jsonl"
    saved.write_text(saved.read_text()[:-20])
    bench.calls.clear()
    assert bench("small", "--jobs", 1).stdout == whole
    assert bench.calls == ["ours y", "peer y"]
    assert bench("small", "--jobs", 1).stdout == whole and len(bench.calls) == 2


def test_rows_of_another_machine_are_measured_again_or_named(bench):
    bench.script("A", ours=("optimal", 5, 5))
    bench("small")
    bench.script("B", ours=("optimal", 5, 5))
    run = bench("small", "--file", "x")
    assert bench.calls == ["ours x"] and "2 rows are of other code" in run.stderr
    mixed = "**mixed:** 1 runs of source code on B; 1 runs of source code on A"
    assert mixed in bench("small", "--saved").stdout
    assert "no row of ours on s/x" in bench("small", "--saved", "--time-limit", 1).stderr


def test_the_digest_follows_the_solver_and_not_the_manual(bench):
    digests = []
    for name in "mip/a.py", "docs/a.py", "mip/room/b.py":
        (bench.folder / name).parent.mkdir(exist_ok=True)
        (bench.folder / name).write_text("x = 1")
        digests.append(bench.rows.source_digest(bench.folder))
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.parametrize(
    ("ours", "complaint"),
    [(("optimal", 5, 5), "peer has a tree of cost 4, below the bound 5"), (("error",), "error")],
)
def test_a_fault_of_ours_keeps_the_table_off_the_page(bench, ours, complaint):
    bench.script(ours=ours, peer=("feasible", 4))
    before, run = bench.page.read_text(), bench("small", "--write")
    assert (run.exit_code, run.stdout, bench.page.read_text()) == (1, "", before)
    assert complaint in run.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["small", "--file", "z"], "selected by 'z'"),
        (["small", "--suite", "s", "--suite", "t"], "selected by 't'"),
        (["small", "--dapcstp", "/bin/sh"], "--dapcstp would not run"),
        (["small", "--write"], "needs one pair of the markers"),
        (["large", "--jobs", 2], "--jobs would change nothing"),
        (["networkx", "--time-limit", 2], "no time limit"),
        (["small", "threads"], "has no folder hard"),
    ],
)
def test_bad_options_are_refused_before_anything_is_measured(bench, arguments, complaint):
    bench.script(ours=("optimal", 5, 5))
    bench.page.write_text("<!-- figures: small -->\nits end is lost\n" + PLACE.format("large"))
    run = bench(*arguments)
    assert run.exit_code == 2 and complaint in run.stderr and not bench.calls


def test_an_open_instance_keeps_its_checked_tree_and_proof(bench, monkeypatch):
    monkeypatch.setattr(bench.figures.long_runs, "_compile_kernels", lambda: None)
    bench.suite("hard", lower=1000.5, upper=1030)
    with open(bench.folder / "hard" / "known.csv", "a") as known:
        known.write("closed.stp,cube,7,7\n")
    (line,) = lines(bench("open").stdout)
    assert line["our bound"] == line["checked bound"] == line["our tree"] == "1026"
    assert line["better than known"] == "the tree, verified; the bound, proven"
    kept = bench.folder.glob("results/open/*/*")
    assert sorted(path.name for path in kept) == ["a.proof", "a.txt"]


def save(bench, section, mode, limit, runs):
    shared = {"version": 1, "family": "", "best_known": 1030, "role": "whole", "wrong": ""}
    shared |= {"suite": "hard", "mode": mode, "time_limit": limit, "memory_limit": None}
    rows = (shared | {"file": file, "solver": solver, "run": run} for file, solver, run in runs)
    (bench.folder / "results").mkdir(exist_ok=True)
    (bench.folder / "results" / f"{section}.jsonl").write_text("\n".join(map(json.dumps, rows)))


@pytest.mark.parametrize(
    ("bound", "checked", "verdict"),
    [
        (1001, 1001, "neither"),
        (1010, 1001, "the bound, without a proof"),
        (1010, None, "the bound, without a proof"),
        (1010, 1002, "the bound, proven up to 1002"),
    ],
)
def test_a_bound_beats_the_known_one_only_beyond_rounding(bench, bound, checked, verdict):
    bench.suite("hard", lower=1000.5, upper=1030)
    details = {"known_bound": 1000.5, "whole_weights": True, "checked_bound": checked}
    run = {"status": "feasible", "cost": 1030, "bound": bound, "details": details}
    save(bench, "open", "certificate", 600, [("a.stp", "ours", run)])
    assert lines(bench("open", "--saved").stdout)[0]["better than known"] == verdict


def test_speed_ups_have_a_geometric_mean_over_what_is_proven(bench):
    times = {"i640-211.stp": (8, 1), "lin37.stp": (6, 3), "G303.gr": (None, 1)}
    (bench.folder / "hard").mkdir()
    known = "".join(f"{file},,\n" for file in times)
    (bench.folder / "hard" / "known.csv").write_text(f"file,lower,upper\n{known}")
    runs = [
        (file, solver, {"status": "optimal" if seconds else "feasible", "seconds": seconds or 120})
        for file, pair in times.items()
        for solver, seconds in zip(["one thread", "two threads"], pair, strict=True)
    ]
    save(bench, "threads", "solve", 120, runs)
    table = lines(bench("threads", "--suite", "hard", "--saved").stdout)
    assert [line["speed-up"] for line in table] == ["8.00", "2.00", "", "4.00"]


def test_a_proof_counts_only_as_far_as_the_checker_accepts_it(bench):
    ours, proof = importlib.import_module("harness.ours"), bench.folder / "proof"
    (file := bench.folder / "edge.gr").write_text(
        "SECTION Graph\nNodes 2\nEdges 1\nE 1 2 7\nEND\n"
        "SECTION Terminals\nTerminals 2\nT 1\nT 2\nEND\nEOF\n"
    )
    runs = []
    for bound in 0, 7:
        proof.write_text("\n".join([*opening([1, 2]), f"close {bound}\n"]))
        runs.append(ours.checked(bench.rows.Run("optimal", 7, 7), file, proof, 600))
    assert [(run.status, run.details["checked_bound"]) for run in runs] == [
        ("optimal", 0),
        ("error", None),
    ]
    assert not any(run.details["checks"] for run in runs)


def test_a_known_revenue_becomes_the_revenue_that_is_forgone(bench):
    (bench.folder / "a.stp").write_text("Budget 3\nPV 1 10\nPV 2 5\n")
    (bench.folder / "known.csv").write_text("name,lower,upper\na.stp,9,11\n")
    (known,) = importlib.import_module("harness.suites").load(bench.folder, (), (), 1)
    assert (known.lower, known.upper) == (4, 6)
