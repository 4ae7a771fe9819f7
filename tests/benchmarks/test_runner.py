"""The benchmark runner, with scripted peers whose answers are known."""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HEADER = "file,family,nodes,edges,terminals,lower,upper\n"
SCIP_LOG = """SCIP Status        : problem is solved [optimal solution found]
Primal Bound       : +7.00000000000000e+00 (1 solutions)
Dual Bound         : +7.00000000000000e+00
SCIP Status        : {}
Primal Bound       : +1.02600000000000e+03 (3 solutions)
Dual Bound         : +1.02{}00000000000e+03
"""


def script(name, *arguments):
    command = [sys.executable, ROOT / "benchmarks" / name, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def table(text, family="all"):
    """The report's lines for `family`, by solver."""
    lines = [[c.strip() for c in line.split("|")] for line in text.splitlines() if "|" in line]
    rows = [dict(zip(lines[0], line, strict=True)) for line in lines[2:]]
    return {row["solver"]: row for row in rows if row["family"] == family}


def peer(name, shell):
    return f"--peer={name}=sh -c {shlex.quote(shell)}"


@pytest.fixture
def suite(tmp_path):
    shutil.copy(ROOT / "instances" / "hypercube.stp", tmp_path / "a.stp")
    (tmp_path / "known.csv").write_text(HEADER + "a.stp,cube,16,32,8,1026,1026\n")
    return tmp_path


def test_our_solver_is_timed_warm_and_as_a_whole_process():
    run = script("run.py", ROOT / "instances", "--family", "grid", "--family", "hypercube")
    assert run.returncode == 0, run.stderr
    for family, count in (("all", "3"), ("grid", "1")):
        lines = table(run.stdout, family)
        assert list(lines) == ["steiner (warm)", "steiner (whole)"]
        assert all(line["proven"] == count and int(line["peak MB"]) for line in lines.values())


def test_an_answer_against_the_known_optimum_fails_the_run(suite):
    (suite / "known.csv").write_text(HEADER + "a.stp,cube,16,32,8,1025,1025\n")
    run = script("run.py", suite, "--process", "warm")
    line = table(run.stdout)["steiner (warm)"]
    assert (run.returncode, line["proven"], line["wrong"]) == (1, "0", "1")
    assert "a.stp, steiner (warm): WRONG: calls 1026 optimal" in run.stdout


def test_a_failure_costs_one_row(suite):
    known = HEADER + "missing.stp,cube,1,1,1,1,1\na.stp,cube,16,32,8,1026,1026\n"
    (suite / "known.csv").write_text(known)
    run = script("run.py", suite)
    assert run.returncode == 1
    assert [(line["proven"], line["errors"]) for line in table(run.stdout).values()] == [
        ("1", "1")
    ] * 2


@pytest.mark.parametrize(
    ("mode", "column", "value"),
    [
        ("heuristic", "trees", "1"),
        ("reduce", "emptied", "1"),
        ("certificate", "proofs that check", "1"),
    ],
)
def test_the_other_modes_report_their_own_figures(suite, mode, column, value):
    shutil.copy(ROOT / "instances" / "random.stp", suite / "a.stp")
    (suite / "known.csv").write_text(HEADER + "a.stp,random,100,300,10,54,54\n")
    run = script("run.py", suite, "--mode", mode)
    assert run.returncode == 0, run.stdout
    assert {line[column] for line in table(run.stdout).values()} == {value}


def test_a_stopped_run_s_checked_bound_is_set_beside_the_solver_s(tmp_path):
    row = {"version": 1, "suite": "s", "family": "f", "best_known": 1010, "solver": "ours"}
    row |= {"role": "whole", "mode": "certificate", "time_limit": 1, "memory_limit": None}
    lines = []
    for checked in (999, 990):
        run = {"status": "feasible", "cost": 1010, "bound": 1000}
        run["details"] = {"checks": False, "checked_bound": checked}
        lines.append(json.dumps({**row, "file": str(checked), "wrong": "", "run": run}))
    (tmp_path / "run.jsonl").write_text("\n".join(lines))
    line, *_ = table(script("report.py", tmp_path / "run.jsonl").stdout).values()
    assert (line["stopped"], line["bound within 0.2%"], line["worst lag"]) == ("2", "1", "1.00%")


def test_the_answers_of_peers_are_read_and_judged(suite):
    solved = SCIP_LOG.format("problem is solved [optimal solution found]", 6)
    peers = {
        "stdin": ("grep -q Nodes && echo VALUE 1026", "100"),
        "path": ("grep -q Nodes {} && echo VALUE 1026", "100"),
        "cheap": ("echo VALUE 1025", "010"),
        "crash": ("echo VALUE 1026; kill -KILL $$", "001"),
        "scip": (f"echo '{solved}'", "100"),
        "gave-up": (f"echo '{SCIP_LOG.format('solving was interrupted', 0)}'", "000"),
    }
    arguments = (peer(name, shell) for name, (shell, _) in peers.items())
    lines = table(script("run.py", suite, "--process", "none", *arguments).stdout)
    for name, (_, expected) in peers.items():
        assert "".join(lines[name][c] for c in ("proven", "wrong", "errors")) == expected, name
    assert lines["cheap"]["mean s"] == "30.000"


def test_a_capped_peer_is_stopped_at_the_earlier_peers_time(suite):
    saved = suite / "run.jsonl"
    peers = peer("quick", "echo VALUE 1026"), peer("slow", "sleep 3000; echo VALUE 1026")
    options = "--process", "none", "--time-limit", 6000, "--cap-peers", "-o", saved
    run = script("run.py", suite, *options, *peers)
    assert list(table(run.stdout)) == ["quick", "best of peers"]
    statuses = [json.loads(line)["run"]["status"] for line in saved.read_text().splitlines()]
    assert statuses == ["optimal", "stopped"]
    assert script("report.py", saved).stdout == run.stdout


def test_saved_runs_are_merged_into_means_and_a_plot(tmp_path):
    def save(name, solver, times):
        shared = {"version": 1, "suite": "s", "family": "f", "best_known": 1, "solver": solver}
        shared |= {"role": "peer", "mode": "solve", "time_limit": 15, "memory_limit": None}
        runs = [{"status": "optimal", "seconds": seconds} for seconds in times]
        rows = [shared | {"file": str(i), "wrong": "", "run": run} for i, run in enumerate(runs)]
        (tmp_path / name).write_text("".join(json.dumps(row) + "\n" for row in rows) + '{"torn')
        return tmp_path / name

    runs = save("old", "a", [9, 9]), save("new", "a", [0, 99]), save("other", "b", [8, 3])
    lines = table(script("report.py", *runs, "--plot", tmp_path / "cactus.svg").stdout)
    assert [
        (line["proven"], line["mean s"], line["/ best of peers"]) for line in lines.values()
    ] == [
        ("1", "3.000", "3.00"),
        ("2", "5.000", "5.00"),
        ("2", "1.000", "1.00"),
    ]
    assert "best of peers: 2" in (tmp_path / "cactus.svg").read_text()


def program(path, shell):
    path.write_text(f"#!/bin/sh\n{shell}\n")
    path.chmod(0o755)
    return path


def test_named_peers_get_what_they_need_and_their_maxima_are_judged(suite):
    graph = "SECTION Graph\nNodes 2\nEdges 1\nE 1 2{}\nEND\nSECTION Terminals\nTerminals 2\n{}END\n"
    (suite / "a.stp").write_text(graph.format("", "T 1 2.5\nT 2 -1\n"))
    (suite / "b.stp").write_text(graph.format(" 1", "TP 1 2\n"))
    (suite / "known.csv").write_text(HEADER + "a.stp,scores,2,1,2,2.5,2.5\nb.stp,forest,2,1,2,,\n")
    log = "SCIP Status : [optimal solution found]\nPrimal Bound : -2.5\nDual Bound : -2.5"
    jack = program(suite / "jack", f"grep -q ^33D32945 $2 && echo '{log}'")
    dap = program(suite / "dap", "test $3 = mwcs && echo 'ub 2.4\nlb 2.4\nSTAT;a'")
    run = script("run.py", suite, "--process", "none", "--scip-jack", jack, "--dapcstp", dap)
    found = {name: line["proven"] + line["wrong"] for name, line in table(run.stdout).items()}
    assert found == {"SCIP-Jack": "10", "dapcstp": "01", "best of peers": "10"}
    assert "calls -2.4 optimal" in run.stdout and run.stderr.count("refused") == 2


def test_a_resumed_run_measures_only_what_is_missing(suite):
    saved, calls = suite / "run.jsonl", suite / "calls"
    a, b = (peer(name, f"echo {name} >> {calls}; echo VALUE 1026") for name in "ab")
    options = suite, "--process", "none", "--resume", "-o", saved
    script("run.py", *options, a)
    saved.write_text(saved.read_text() + '{"torn')
    run = script("run.py", *options, a, b)
    assert calls.read_text().split() == ["a", "b"]
    assert list(table(run.stdout)) == ["a", "b", "best of peers"]
    assert script("report.py", saved).stdout == run.stdout


def test_a_choice_of_engines_runs_in_turns_with_a_release(suite):
    runner = suite / "old" / "steiner" / "benchmarks" / "run.py"
    runner.parent.mkdir(parents=True)
    row = dict.fromkeys(["suite", "family", "file", "solver", "role", "mode", "wrong"], "")
    row |= {"version": 1, "best_known": 0, "time_limit": 30, "memory_limit": None}
    row["run"] = {"status": "optimal", "cost": 1026, "seconds": 3}
    runner.write_text(f"import sys\nopen(sys.argv[3], 'w').write({json.dumps(row)!r})")
    options = "--process", "warm", "--engines", "dp,emv", "--release", suite / "old"
    lines = table(script("run.py", suite, *options).stdout)
    assert lines["steiner among dp,emv (warm)"]["proven"] == "1"
    assert lines["release (warm)"]["mean s"] == "3.000"
