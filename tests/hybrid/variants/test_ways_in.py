"""Each kind of problem through each way in, on the manual's village, against brute force."""

import json
import shlex
import threading
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner
from steiner.hybrid import InputError, read, solve, solve_many
from steiner.hybrid.cli import main
from variant_cases import Posed

NAMES = "plant", "x", "y", "farm", "A", "B"
PLANT, X, Y, FARM, A, B = range(6)
PIPES = [(PLANT, X, 2), (X, Y, 2), (Y, FARM, 6), (PLANT, A, 4), (A, X, 1), (A, B, 1), (Y, B, 2)]
PRIZES, SCORES = {A: 3, B: 3.5, FARM: 5}, {PLANT: 3, X: -1, Y: -2, A: -4, B: 4, FARM: 1}
FREE = [(u, v, 0) for u, v, _ in PIPES]


def village(edges=PIPES, directed=False, **arguments):
    return Posed(len(NAMES), edges, directed, arguments)


CASES = {
    "prizes": village(prizes={PLANT: 9, **PRIZES}),
    "rooted prizes": village(prizes=PRIZES, root=PLANT),
    "prizes and terminals": village(prizes=PRIZES, terminals=[PLANT, Y]),
    "one node": village(prizes={A: 1, FARM: 2}),
    "scores": village(FREE, scores=SCORES),
    "scores and costs": village(scores={**SCORES, PLANT: 9, B: 9}),
    "no positive score": village(FREE, scores={v: -1 - (v != Y) for v in range(6)}),
    "node weights": village(terminals=[PLANT, A, B], node_weight={X: 3, A: 1}),
    "directed": village(directed=True, terminals=[A, FARM], root=PLANT),
    "directed prizes": village(directed=True, prizes=PRIZES),
    "directed scores": village(FREE, directed=True, scores=SCORES),
    "leaves": village(terminals=[PLANT, A, B], leaves=[A, B]),
    "all at once": village(
        directed=True, root=PLANT, prizes=PRIZES, node_weight={X: 1}, leaves=[A], groups=[[Y, B]]
    ),
}
IN_STP = [name for name, case in CASES.items() if "leaves" not in case.arguments]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)


def steiner(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def as_flags(case):
    """Writes the graph and its values, and returns the arguments that name them."""

    def names(nodes):
        return ",".join(NAMES[v] for v in nodes)

    rows = [f"{NAMES[u]},{NAMES[v]},{cost}\n" for u, v, cost in case.edges]
    Path("pipes.csv").write_text("".join(["from,to,length\n", *rows]))
    flags = ["pipes.csv --weight length", *["--directed"] * case.directed]
    for name, given in case.arguments.items():
        if isinstance(given, dict):
            text = f"{name}.tsv"
            Path(text).write_text("".join(f"{NAMES[v]}\t{value}\n" for v, value in given.items()))
        elif name == "groups":
            text = shlex.quote(";".join(map(names, given)))
        else:
            text = names([given] if name == "root" else given)
        flags.append(f"--{name.replace('node_weight', 'node-weights')} {text}")
    return " ".join(flags)


def as_stp(case):
    given = case.arguments.get
    kind = "Maximum Node Weight Connected Subgraph" if given("scores") else "Steiner tree"
    lines = ["33D32945", "SECTION Comment", f'Problem "{kind}"', "END", "SECTION Graph", "Nodes 6"]
    lines += [f"{'Arcs' if case.directed else 'Edges'} {len(case.edges)}"]
    lines += [f"{'EA'[case.directed]} {u + 1} {v + 1} {cost}" for u, v, cost in case.edges]
    nodes = [f"T {v + 1}" for v in given("terminals", ())]
    nodes += [f"TP {v + 1} {prize}" for v, prize in given("prizes", {}).items()]
    nodes += [f"T {v + 1} {score}" for v, score in given("scores", {}).items()]
    lines += ["END", "SECTION Terminals", f"Terminals {len(nodes)}"]
    lines += [*[f"Root {PLANT + 1}"] * (given("root") is not None), *nodes, "END"]
    if weights := given("node_weight"):
        lines += ["SECTION NodeWeights", *(f"NW {weights.get(v, 0)}" for v in range(6)), "END"]
    return "\n".join([*lines, "EOF", ""])


def objective(case):
    return case.optimum() * (-1 if "scores" in case.arguments else 1)


@pytest.mark.parametrize("name", CASES)
def test_the_command_prints_the_objective_and_starts_from_each_tree_it_saved(name):
    case = CASES[name]
    flags = as_flags(case)
    for saved in "tree.txt", "tree.csv", "tree.graphml", "tree.json":
        run = steiner(f"solve {flags} -o {saved} -v")
        assert run.exit_code == 0 and Fraction(run.stdout.split()[1]) == objective(case)
        assert f"done  best {float(objective(case)):g}  " in run.stderr
        assert steiner(f"verify {flags} {saved}").exit_code == 3  # valid, but no proof
        again = json.loads(steiner(f"solve {flags} --start {saved} --time-limit 0 --json").stdout)
        assert again["objective"] == objective(case), saved


@pytest.mark.parametrize("name", ["one node", "directed scores", "all at once"])
def test_the_command_draws_it(name):
    assert steiner(f"solve {as_flags(CASES[name])} --plot tree.svg").exit_code == 0
    assert "optimal" in Path("tree.svg").read_text()


def test_the_summary_says_what_was_paid_collected_and_left_out():
    said = steiner(f"solve {as_flags(CASES['rooted prizes'])}").stderr
    assert "edges     cost 4\n  prizes    6.5 collected, 5 left out\n" in said
    said = steiner(f"solve {as_flags(CASES['no positive score'])}").stderr
    assert "Note: no score is positive" in said and "optimal: weight -1, 1 node, 0 edges" in said


def test_stp_files_need_no_flags_in_a_solve_a_batch_a_comparison_or_solve_many():
    Path("in").mkdir()
    expected = {f"in/{name}.stp": objective(CASES[name]) for name in IN_STP}
    for name in IN_STP:
        Path(f"in/{name}.stp").write_text(as_stp(CASES[name]))
    assert {file: solve(read(file)).objective for file in expected} == expected
    for command in "batch", "compare --engines dp,mip,scip":
        assert steiner(f"{command} in --jobs 1 -o {command[:5]}.jsonl").exit_code == 0
        rows = list(map(json.loads, Path(f"{command[:5]}.jsonl").read_text().splitlines()))
        assert {row["file"]: row["objective"] for row in rows} == expected
        assert {row["status"] for row in rows} == {"optimal"}
    posed = [{"graph": c.graph(), "weight": "weight", **c.arguments} for c in CASES.values()]
    results = solve_many([*expected, *posed], jobs=1)
    assert [r.objective for r in results] == [*expected.values(), *map(objective, CASES.values())]


@pytest.mark.parametrize("name", CASES)
def test_progress_never_claims_more_than_is_true(name):
    case, seen, cancel = CASES[name], [], threading.Event()
    case.solve(progress=seen.append, reduce=False, engine="mip")
    assert (seen[-1].phase, seen[-1].cost) == ("done", case.optimum())
    cancel.set()
    assert case.solve(progress=seen.append, cancel=cancel).stopped == "cancel"
    for now in seen:
        assert now.lower_bound <= case.optimum() and (
            now.cost is None or now.cost >= case.optimum()
        )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"prizes": {A: -1}}, "node 4.*negative"),
        ({"prizes": {A: float("nan")}}, "node 4.*not a number"),
        ({"prizes": [(A, 1), (A, 2)]}, "node 4.*twice"),
        ({"prizes": PRIZES, "root": "mill"}, "root.*'mill'"),
        ({"prizes": "demand"}, "'demand'"),
        ({"prizes": PRIZES, "scores": SCORES}, "scores do not combine with prizes"),
        ({"node_weight": PRIZES, "scores": SCORES}, "scores do not combine with node weights"),
        ({"node_weight": PRIZES}, "names no terminals"),
        ({"terminals": [A, B], "node_weight": {X: -1}}, "node 1.*negative"),
        ({"directed": True, "terminals": [A]}, "needs a root"),
        ({"directed": True, "terminals": [A], "root": PLANT, "leaves": [PLANT]}, "root.*leaf"),
        ({"directed": True, "prizes": PRIZES, "engine": "dp"}, "dp cannot take a directed graph"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        village(**arguments).solve()
