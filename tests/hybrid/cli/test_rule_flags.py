import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid import InputError, read, solve
from steiner.hybrid.cli import main

PIPES = "plant x 2\nx y 2\ny farm 6\nplant A 4\nA x 1\nA B 1\ny B 2\n"
STP = """SECTION Graph
Nodes 5
Edges 5
E 1 2 3
E 2 3 9
E 3 4 4
E 2 5 1
E 1 5 7
END
SECTION Terminals
Terminals 4
TP 1 2
TP 4 3
END
"""
PLAIN = STP.replace("Terminals 4\nTP 1 2\nTP 4 3", "Terminals 3\nT 1\nT 3\nT 5")
DEGREES = PLAIN + "SECTION MaximumDegrees\nMD 2\nMD 2\nMD 1\nMD 0\nMD 2\nEND\n"
POSED = {
    "--forest plant,x;A,B": 3,
    "--forest sets.txt": 3,
    "-t plant,y,A --max-degree 2": 6,
    "-t plant,B --max-degree A=1": 6,
    "-t plant,y,A --max-degree ports.csv": 6,
    "-t A,B --root plant --max-hops 2": 5,
    "-t y,B --root plant --max-distance 4": 6,
    "-t y,A,B --root plant --max-distance 4 --max-hops 3": 6,
    "--prizes A=3,B=3,farm=5 --root plant --budget 11.5": 3,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)
    Path("pipes.txt").write_text(PIPES)
    Path("sets.txt").write_text("plant x\nA B\n")
    Path("ports.csv").write_text("node,ports\nx,2\nB,\n")


def steiner(words):
    return CliRunner().invoke(main, words.split(), catch_exceptions=False)


def stp(text):
    Path("own.stp").write_text(text)
    return read("own.stp")


@pytest.mark.parametrize(("flags", "cost"), POSED.items())
def test_each_flag_poses_its_rule_and_the_saved_tree_is_a_start(flags, cost):
    for saved in "tree.txt", "tree.csv", "tree.json":
        run = steiner(f"solve pipes.txt {flags} -o {saved}")
        assert run.exit_code == 0 and run.stdout.startswith(f"VALUE {cost}\n")
        again = steiner(f"solve pipes.txt {flags} --start {saved} --time-limit 0")
        assert again.stdout.startswith(f"VALUE {cost}\n")


def test_an_impossible_limit_is_infeasible_with_its_reason():
    run = steiner("solve pipes.txt -t farm --root plant --max-distance 9.5")
    assert run.exit_code == 4 and run.stdout == ""
    assert "'farm' is 10 from the root by its shortest path, and max_distance is 9.5" in run.stderr


def test_a_certificate_takes_the_same_flags():
    run = steiner("solve pipes.txt -t A,B --root plant --max-hops 2 --certificate proof")
    assert run.exit_code == 0
    assert steiner("verify pipes.txt proof -t A,B --root plant --max-hops 2").exit_code == 0


def test_batch_and_compare_take_the_rules():
    flags = "pipes.txt -t A,B --root plant --max-hops 2 --jobs 1"
    assert steiner(f"batch {flags} -o rows.jsonl").exit_code == 0
    assert json.loads(Path("rows.jsonl").read_text())["cost"] == 5
    steiner(f"compare {flags} --engines dp,scip -o compared.jsonl")
    engines = json.loads(Path("compared.jsonl").read_text())["engines"]
    assert (engines["scip"]["status"], engines["scip"]["cost"]) == ("optimal", 5)
    assert engines["dp"]["status"] == "refused" and "hop limit" in engines["dp"]["note"]


def test_the_count_of_terminals_or_the_problem_line_tells_pairs_from_prizes():
    says_forest = 'SECTION Comment\nProblem "Steiner Forest"\nEND\n'
    as_many_as_lines = STP.replace("Terminals 4", "Terminals 2")
    shared = STP.replace("Terminals 4", "Terminals 3").replace("TP 4 3", "TP 5 2")
    for text, cost in (STP, 7), (says_forest + as_many_as_lines, 7), (shared, 4):
        assert stp(text).kinds == ("forest",) and solve(stp(text)).cost == cost
    assert stp(as_many_as_lines).kinds == ("prizes",)
    uncounted = stp(STP.replace("Terminals 4\n", ""))
    assert uncounted.kinds == ("prizes",) and "Steiner Forest" in uncounted.notes[0]
    assert solve(stp(STP), [1, 4]).cost == 16


def test_a_file_with_maximum_degrees_needs_no_flag():
    assert (solve(stp(PLAIN)).cost, solve(stp(DEGREES)).cost) == (13, 17)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('SECTION Comment\nProblem "Steiner Forest"\nEND\n' + PLAIN, "no lines 'TP node node'"),
        ('SECTION Comment\nProblem "Forest"\nEND\n' + STP.replace("4 3", "4 6"), "not a node"),
        ('SECTION Comment\nProblem "Degree Constrained"\nEND\n' + PLAIN, "no MaximumDegrees"),
        (STP.replace("TP 4 3\n", ""), "4 terminals are announced"),
        (DEGREES.replace("MD 0\n", ""), "5 nodes, but 4 maximum degrees"),
        (DEGREES.replace("MD 0", "MD -1"), "line 20: expected 'MD degree'"),
    ],
)
def test_a_fault_in_such_a_file_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        stp(text)
