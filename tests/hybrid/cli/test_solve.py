import csv
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from click.testing import CliRunner
from steiner.hybrid.cli import main
from steiner.instances.generators import grid, hypercube

TOWNS = """from,to,km,from_lon,from_lat,to_lon,to_lat
=A1,St. Gallen,1.5,8,47,9,47.5
St. Gallen,$x^$<b>,2,9,47.5,9.5,46
=A1,$x^$<b>,9,8,47,9.5,46
far,away,1,0,0,1,1
"""
ENDS = "=A1,$x^$<b>"
TREE = 'VALUE 3.5\n=A1 "St. Gallen"\n"St. Gallen" $x^$<b>\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)
    Path("towns.csv").write_text(TOWNS)
    Path("grid.stp").write_text(grid(8, 6, 1, 4).stp())


def steiner(*arguments, **options):
    return CliRunner().invoke(main, ["solve", *arguments], catch_exceptions=False, **options)


def towns(*arguments):
    return steiner("towns.csv", "--terminals", ENDS, *arguments)


def test_the_tree_goes_to_standard_output_and_the_summary_to_standard_error():
    run = towns()
    assert (run.exit_code, run.stdout) == (0, TREE)
    assert "optimal: cost 3.5, 2 edges" in run.stderr and "from 'km'" in run.stderr
    assert towns("--quiet").stderr == ""
    assert "done  best 3.5  bound 3.5" in towns("--verbose").stderr


def test_standard_input_and_json():
    run = steiner("-", "-t", ENDS, "--json", input=TOWNS)
    result = json.loads(run.stdout)
    assert (result["version"], result["status"], result["cost"]) == (1, "optimal", 3.5)
    assert result["edges"] == [["=A1", "St. Gallen"], ["St. Gallen", "$x^$<b>"]]
    assert result["proof"]["exact"] is True and result["seconds"] > 0


def test_groups():
    run = steiner("towns.csv", "--groups", "=A1,far", "--groups", "St. Gallen,$x^$<b>")
    assert run.stdout == 'VALUE 1.5\n=A1 "St. Gallen"\n'


def test_infeasible_names_the_parts():
    run = steiner("towns.csv", "-t", "far,=A1", "-o", "tree.csv")
    assert (run.exit_code, run.stdout) == (4, "")
    assert "{'far'}; {'=A1'}" in run.stderr and not os.path.exists("tree.csv")


def test_a_time_limit_gives_status_3_and_a_start_for_the_next_run():
    Path("hard.stp").write_text(hypercube(8).stp())
    first = steiner("hard.stp", "--time-limit", "0.1", "-o", "tree.txt")
    again = steiner("hard.stp", "--time-limit", "0", "--start", "tree.txt", "-o", "tree.txt")
    assert first.exit_code == again.exit_code == 3 and "time limit" in again.stderr
    assert int(again.stdout.split()[1]) <= int(first.stdout.split()[1])


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t.graphml", "t.json", "t.geojson"])
def test_every_output_reads_back_as_a_start(name):
    assert towns("-o", name).stdout == towns("--start", name).stdout == TREE
    assert sorted(os.listdir()) == sorted(["grid.stp", "towns.csv", name])


def test_a_label_is_no_formula_in_a_spreadsheet():
    towns("-o", "tree.csv")
    with open("tree.csv") as file:
        assert list(csv.reader(file))[:2] == [
            ["source", "target", "weight"],
            ["'=A1", "St. Gallen", "1.5"],
        ]


def test_graphml_and_geojson_hold_names_weights_and_places():
    towns("-o", "tree.graphml")
    tree = nx.read_graphml("tree.graphml")
    assert tree.size("km") == tree.graph["cost"] == 3.5
    assert tree.nodes["$x^$<b>"] == {"terminal": True, "x": 9.5, "y": 46, "role": "hit", "tree": 1}
    towns("-o", "tree.geojson")
    features = json.loads(Path("tree.geojson").read_text())["features"]
    assert features[0]["geometry"] == {"type": "LineString", "coordinates": [[8, 47], [9, 47.5]]}
    assert [f["properties"]["node"] for f in features[2:]] == ["=A1", "$x^$<b>"]


def test_pictures_with_and_without_coordinates():
    from matplotlib.image import imread

    assert towns("--plot", "tree.svg").exit_code == 0
    assert ElementTree.parse("tree.svg").getroot().tag.endswith("svg")
    Path("bare.txt").write_text("".join(f"{v} {v + 1}\n{v} {v + 9}\n" for v in range(700)))
    Path("small.txt").write_text("a b\nb c\nx y\n")
    for arguments in ["grid.stp"], ["bare.txt", "-t", "3,99"], ["small.txt", "--groups", "a;c,x"]:
        assert steiner(*arguments, "--plot", "tree.png").exit_code == 0
        red, _, blue, _ = imread("tree.png")[:-60].transpose(2, 0, 1)
        assert (blue - red > 0.5).sum() > 200  # the tree is blue


def test_a_certificate_is_written_and_checks():
    run = steiner("grid.stp", "--certificate", "proof", "--json")
    assert run.exit_code == 0 and json.loads(run.stdout)["certified"] is True
    assert CliRunner().invoke(main, ["verify", "grid.stp", "proof"]).exit_code == 0


def test_an_incomplete_certificate_is_owned_up_to():
    Path("hard.stp").write_text(hypercube(8).stp())
    run = steiner("hard.stp", "--certificate", "proof", "--time-limit", "0", "-q")
    assert run.exit_code == 3 and "certificate is incomplete" in run.stderr
    assert CliRunner().invoke(main, ["verify", "hard.stp", "proof"]).exit_code not in (0, 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.stp", "missing.stp: cannot read it"),
        ("towns.csv", "--terminals"),
        ("towns.csv -t nowhere", "'nowhere' is not in the graph"),
        ("towns.csv --source from", "go together"),
        ("grid.stp -o grid.stp", "is an input"),
        ("grid.stp -o link.txt", "is an input"),
        ("grid.stp --certificate ./grid.stp", "is an input"),
        ("towns.csv -t list.txt -o list.txt", "is an input"),
        ("grid.stp -o a.txt --certificate a.txt", "share one file"),
        ("grid.stp -o no/tree.txt", "folder does not exist"),
        ("grid.stp -o .", "is a folder"),
        ("grid.stp -o tree.xlsx", "cannot write the format"),
        ("grid.stp -o tree.geojson", "longitude and latitude"),
        ("grid.stp --plot tree.gif", ".png or .svg"),
        ("grid.stp --memory-limit 2M", "to start up"),
        ("grid.stp --engine dp --option speed=11", "no option 'speed'"),
        ("grid.stp --option speed", "NAME=VALUE"),
        ("grid.stp --start list.txt", "list.txt"),
    ],
)
def test_bad_input_gives_status_2_before_any_solving(monkeypatch, arguments, cause):
    monkeypatch.delattr("steiner.hybrid.portfolio.plain.run.optimise")
    os.symlink("grid.stp", "link.txt")
    Path("list.txt").write_text("far\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = steiner(*arguments.split())
    assert (run.exit_code, run.stdout) == (2, "") and cause in run.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_write_that_fails_keeps_the_old_file_and_prints_the_tree(monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("tree.txt").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    run = towns("-o", "tree.txt")
    assert (run.exit_code, run.stdout) == (2, TREE) and "No space left" in run.stderr
    assert Path("tree.txt").read_text() == "old" and len(os.listdir()) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["grid.stp", "--terminals", ""], "the list of terminals is empty"),
        (["grid.stp", "-o", "-"], "/dev/stdout is standard output"),
        (["proof"], "proof: this is a certificate"),
        (["grid.stp", "--start", "proof"], "proof: this is a certificate"),
    ],
)
def test_a_likely_slip_is_refused_by_name(arguments, cause):
    Path("proof").write_text("steiner-certificate 1\ntree 1 2\nclose 0\n")
    run = steiner(*arguments)
    assert run.exit_code == 2 and cause in run.stderr
