"""`steiner batch`, in real processes."""

import gzip
import json
import signal

import pytest

BATCH = "batch in -o results.jsonl"


def test_each_file_gets_one_row_and_a_bad_one_says_why(desk):
    optima = desk.easy("a.stp", "b.stp", "packed")
    inner = desk.folder / "in" / "inner"
    inner.mkdir()
    (inner / "c.gr.gz").write_bytes(gzip.compress((inner.parent / "packed").read_bytes()))
    optima["in/inner/c.gr.gz"] = optima.pop("in/packed")
    (inner / "bad.stp").write_text("SECTION Graph\nNodes 2\nEdges 1\nE 1 2 x\nEND\nEOF\n")
    (inner / "known.csv").write_text("not an instance")
    run = desk.run(f"{BATCH} ./in/a.stp missing.stp")
    assert desk.costs() == optima | {"in/inner/bad.stp": None, "missing.stp": None}
    errors = {row["file"]: row.get("error") for row in desk.rows()}
    assert "line 4" in errors["in/inner/bad.stp"] and "No such file" in errors["missing.stp"]
    assert {row["version"] for row in desk.rows()} == {1}
    assert (run.returncode, run.stdout) == (2, "")
    assert "3 optimal, 2 error" in run.stderr and errors["missing.stp"] in run.stderr


def test_without_a_file_the_rows_go_to_standard_output(desk):
    optima = desk.easy("a.stp")
    run = desk.run("batch in --quiet")
    row = json.loads(run.stdout)
    assert (run.returncode, run.stderr, row["cost"]) == (0, "", optima["in/a.stp"])
    assert len(row["edges"]) == len(row["nodes"]) - 1 >= 4


def test_what_is_done_is_judged_by_content_and_options(desk):
    desk.easy("a.stp", "b.stp", "c.stp")
    folder = desk.folder / "in"

    def added(options=""):
        before = len(desk.rows())
        assert desk.run(f"{BATCH} -j 1 {options}").returncode == 0
        return [row["file"] for row in desk.rows()[before:]]

    assert len(added()) == 3
    (folder / "a.stp").rename(folder / "moved.stp")
    assert added("--engine auto") == []
    (folder / "b.stp").write_text((folder / "b.stp").read_text() + "\n")
    (folder / "a_copy.stp").write_text((folder / "c.stp").read_text())
    assert added() == ["in/a_copy.stp", "in/b.stp"]
    assert len(added("--time-limit 100")) == 4


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_batch_killed_midway_resumes_with_each_row_exactly_once(desk, sign):
    optima = desk.easy("a.stp", "b.stp", "d.stp")
    desk.endless("c.stp")
    batch = desk.steiner(f"{BATCH} -j 1")
    desk.wait_for(lambda: len(desk.rows()) == 2)
    worker = desk.busy_child(batch)
    batch.send_signal(sign)
    stopped = desk.finish(batch)
    desk.wait_until_gone(worker)
    if sign != signal.SIGKILL:
        assert stopped.returncode == 3 and "2 optimal, 2 not done" in stopped.stderr
    first = desk.results.read_text()
    desk.results.write_text(first + first[:40])
    optima |= desk.easy("c.stp")
    run = desk.run(f"{BATCH} -j 1")
    assert run.returncode == 0 and "Skipped 2 files" in run.stderr
    assert desk.costs() == optima and desk.results.read_text().startswith(first)


def test_a_killed_worker_costs_one_row(desk):
    optima = desk.easy("a.stp", "c.stp")
    desk.endless("b.stp")
    batch = desk.steiner(f"{BATCH} -j 1")
    desk.wait_for(desk.rows)
    worker = desk.busy_child(batch)
    second = desk.run(BATCH)
    assert second.returncode == 2 and "another batch is writing" in second.stderr
    worker.kill()
    assert desk.finish(batch).returncode == 1
    assert desk.run(BATCH).returncode == 1
    assert desk.costs() == optima | {"in/b.stp": None}
    assert desk.rows()[1]["error"] == "the worker was killed by SIGKILL"


def test_edge_lists_share_a_file_of_terminals_whose_content_counts(desk):
    (desk.folder / "in" / "pipes.csv").write_text("from,to,length,age\na,b,1.5,9\nb,c,2,9\n")
    terminals = desk.folder / "in" / "sites.txt"
    for names in ("a\nb\n", "a\nc\n", "a\nc\n", "a\nz\n"):
        terminals.write_text(names)
        desk.run(f"{BATCH} --terminals in/sites.txt --weight length")
    assert [row.get("cost") for row in desk.rows()] == [1.5, 3.5, None]
    assert desk.rows()[2]["error"].startswith("in/sites.txt, line 2")


def test_retry_does_the_failed_files_again(desk):
    desk.easy("a.stp")
    (desk.folder / "in" / "b.stp").write_text("")
    desk.run(BATCH + " -j 1")
    desk.run(BATCH + " --retry")
    assert [row["file"] for row in desk.rows()] == ["in/a.stp", "in/b.stp", "in/b.stp"]


def test_a_time_limit_leaves_a_tree_and_a_bound(desk):
    desk.endless("a.stp")
    assert desk.run(f"{BATCH} --time-limit 0.2").returncode == 3
    (row,) = desk.rows()
    assert (row["status"], row["stopped"]) == ("feasible", "time limit")
    assert row["lower_bound"] < row["cost"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in/a.stp -o in/a.stp", "is an instance"),
        ("in -o in/a.stp", "not a row of results"),
        ("in -o nowhere/results.jsonl", "cannot write"),
        ("in -j 0", "jobs must be"),
        ("in --memory-limit lots", "not a size"),
        ("empty", "holds no file"),
    ],
)
def test_bad_usage_is_refused_and_harms_nothing(desk, arguments, cause):
    desk.easy("a.stp", "b.stp")
    (desk.folder / "empty").mkdir()
    before = (desk.folder / "in" / "a.stp").read_text()
    run = desk.run(f"batch {arguments}")
    assert run.returncode == 2 and cause in run.stderr
    assert (desk.folder / "in" / "a.stp").read_text() == before
