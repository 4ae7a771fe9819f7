import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from map_cases import refusal, solved, steiner
from pin_cases import random_pins
from steiner.graph.budget import Budget
from steiner.hybrid import InputError, read, solve
from steiner.hybrid.cli import main
from steiner.hybrid.formats.readers.reading import read_within
from steiner.hybrid.model.errors import Stopped

pytestmark = pytest.mark.usefixtures("scratch")
PINS = "x,y\n0,0\n12,0\n4,8\n"
STP = """33D32945 STP File, STP Format Version 1.0
SECTION Graph
Nodes 2
Obstacles 1
END
SECTION Coordinates
DD 1 0 0
DD 2 10 0
END
SECTION Obstacles
RR 4 -3 6 2.5
END
EOF
"""


@pytest.mark.parametrize(
    ("text", "length"),
    [
        (PINS, 20),
        ("0 0\n12 0\n4 8\n", 20),
        ("Board 7\n\npin;Y (mm);X (mm)\nA;0;0\nB;0;1,2\nC;0,8;0,4\n", 2),
        ("x\ty\n-0.1\t1e-1\n0.2\t0.3\n", 0.5),
        ("x,y\n3,3\n", 0),
    ],
)
def test_pins_from_a_table(text, length):
    Path("pins.csv").write_text(text)
    result = solved("pins.csv --rectilinear")
    title = ["pins.csv, line 1: a title is left out"] * text.startswith("Board")
    assert (result["status"], result["cost"], result["notes"]) == ("optimal", length, title)


def test_the_answer_is_segments():
    result = solve(read(np.array([[0, 0], [12, 0], [4, 8]]), rectilinear=True))
    assert sorted(result.edges) == [((0, 0), (4, 0)), ((4, 0), (4, 8)), ((4, 0), (12, 0))]
    Path("pins.csv").write_text(PINS)
    assert "\n4,0 12,0\n" in steiner("pins.csv --rectilinear -o tree.csv").stdout
    rows = csv.DictReader(Path("tree.csv").read_text().splitlines())
    assert ["4", "0", "12", "0"] in [[row[c] for c in ("x1", "y1", "x2", "y2")] for row in rows]


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t.json", "t.graphml", "t.gpkg"])
def test_segments_read_back(name):
    Path("pins.csv").write_text("x,y\n-1,0\n12,0.5\n4,8\n")
    assert solved(f"pins.csv --rectilinear -o {name}")["cost"] == 21
    run = CliRunner().invoke(main, ["verify", "pins.csv", name, "--rectilinear"])
    assert "21" in run.output and run.exit_code != 2


def test_an_stp_file_of_points_needs_no_flag_and_names_the_metric():
    Path("pins.stp").write_text(STP)
    result = solved("pins.stp")
    assert result["cost"] == 15 and "rectilinear (Manhattan) metric" in result["notes"][0]
    assert solved("pins.stp --rectilinear")["notes"] == []


@pytest.mark.parametrize("text", ["4,-3,6,2\n", "x2,y2,x1,y1\n4,-3,6,2\n", "x,y,w,h\n4,-3,2,5\n"])
def test_obstacles_from_a_table(text):
    Path("pins.csv").write_text("x,y\n0,0\n10,0\n")
    Path("walls.csv").write_text(text)
    assert solved("pins.csv --rectilinear --obstacles walls.csv")["cost"] == 14
    assert "is an input" in refusal("pins.csv --rectilinear --obstacles walls.csv -o walls.csv")


def test_a_pin_that_is_walled_in_has_no_tree():
    walls = [(1, 1, 9, 3), (1, 7, 9, 9), (1, 1, 3, 9), (7, 1, 9, 9)]
    result = solve(read([(0, 0), (5, 5)], rectilinear=True, obstacles=walls))
    assert result.status == "infeasible" and len(result.parts) == 2


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        (PINS + "7,\n", "", "line 5: a coordinate is missing"),
        ("x,y\n1,oops\n2,2\n", "", "line 2: 'oops' is not a number"),
        ("1,2,3\n4,5,6\n", "", "which two"),
        (PINS, "-t 0,0", "no other terminals"),
        (PINS, "--root 1,1", "the root '1,1' is no pin"),
        (PINS, "--max-distance 30", "measured from a root"),
        (PINS, "--root 0,0 --max-hops 3", "leave out max_hops"),
        (PINS, "--unweighted", "no weights"),
        (PINS, "--tolerance 1", "has no use here"),
        (STP.replace("DD 2 10 0", "DD 2 5 0"), "", "line 8: this pin lies inside an obstacle"),
        (STP.replace("Nodes 2", "Nodes 3"), "", "3 nodes are announced"),
        (STP.replace("DD 2 10 0", "DDD 2 1 0 5"), "", "3 axes"),
        (STP[:-9], "", "cut off"),
        ("x,y\n" + "1,2\n" * 10_001, "", "limit of 10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_pins_are_refused_with_the_cause(text, arguments, cause):
    Path("pins.txt").write_text(text)
    assert cause in refusal(f"pins.txt --rectilinear {arguments}")


@pytest.mark.parametrize("asked", [{"terminals": [(0, 0), (4, 8)]}, {"leaves": [(0, 0)]}])
def test_a_thinned_grid_answers_no_other_question(asked):
    with pytest.raises(InputError, match="pins are joined as they are"):
        solve(read([(0, 0), (12, 0), (4, 8)], rectilinear=True), **asked)


def test_a_grid_that_was_cut_short_is_not_called_optimal():
    pins = random_pins(0, 30, 1000)
    best = solve(read(pins, rectilinear=True)).cost
    result = solve(read_within(lambda work: work(Budget(0)), pins, rectilinear=True))
    assert result.status == "feasible" and 0.6 * best < result.lower_bound < best < result.cost
    assert "stopped before the grid was built" in result.notes[0]


def test_too_many_rows_are_refused_before_any_is_converted():
    with pytest.raises(InputError, match="3,000,000 pins are more than the limit"):
        read(np.broadcast_to(np.nan, (3_000_000, 2)), rectilinear=True)


@pytest.mark.parametrize("root", ["drv", "4,8", "4.0,8"])
def test_the_root_is_a_pin_by_name_or_place(root):
    Path("pins.csv").write_text("name,x,y\na,0,0\nb,12,0\ndrv,4,8\n")
    result = solved(f"pins.csv --rectilinear --root {root} --max-distance 16")
    assert (result["status"], result["cost"], result["root"]) == ("optimal", 20, [4, 8])


RING = [(0, 0), (0, 8), (2, 2), (2, 4), (8, 8)]


@pytest.mark.parametrize("name", ["max_distance", "max_length"])
def test_a_limit_on_paths_buys_shorter_ones_with_wire(name):
    def under(limit):
        return solve(read(RING, rectilinear=True, root=(0, 8), **{name: limit}))

    assert solve(read(RING, rectilinear=True, root=(0, 8))).cost == 18
    assert (under(12).status, under(12).cost) == ("optimal", 18)
    assert under(7).status == "infeasible"
    # A trunk at x = 1, which is no line of the grid, makes a tree of 19 that keeps this limit.
    assert (under(10).status, under(10).cost, under(10).lower_bound) == ("feasible", 20, 18)


def test_a_limit_on_paths_has_no_leaner_grid():
    with pytest.raises(Stopped):
        stopped = Budget()
        stopped.stop()
        read_within(
            lambda work: work(stopped), RING, rectilinear=True, root=(0, 0), max_distance=30
        )


def test_the_command_has_a_tree_and_a_bound_however_early_it_stops():
    np.savetxt("pins.csv", pins := random_pins(0, 200, 10**4), "%d")
    run = steiner("pins.csv --rectilinear --time-limit 0 --certificate proof --json")
    result, best = json.loads(run.stdout), solved("pins.csv --rectilinear")["cost"]
    assert run.exit_code == 3 and "No certificate" in run.stderr and not Path("proof").exists()
    assert 2 * best / 3 < result["lower_bound"] < best < result["cost"] < 1.15 * best
    assert best == solve(read(pins, rectilinear=True)).cost


def test_a_graph_that_may_lack_the_optimum_gets_no_certificate():
    lean = replace(read(RING, rectilinear=True), lacks="its grid was cut short")
    with pytest.raises(InputError, match="no certificate for these pins: its grid was cut short"):
        solve(lean, certificate="proof")
    assert not Path("proof").exists()


def test_a_small_net_is_solved_in_the_plane_as_it_is_in_its_graph():
    rng = np.random.default_rng(0)
    for at in range(60):
        pins = rng.integers(-4, 4 + at**3, (rng.integers(7, 25), 2)) / (1, 10, 1e-3)[at % 3]
        problem = read(pins, rectilinear=True)
        at_once, searched = solve(problem), solve(problem, reduce=False)
        assert at_once.proof.source == "full Steiner trees" != searched.proof.source
        assert (at_once.status, at_once.cost) == ("optimal", searched.cost)
