"""Whatever we write, we read back."""

import json

import networkx as nx
import pytest
from steiner.hybrid import read, solve
from steiner.hybrid.formats.readers.known_trees import read_tree
from steiner.hybrid.formats.writers.trees import save_tree
from steiner.hybrid.model.graphs import as_problem

pytestmark = pytest.mark.usefixtures("scratch")

NAMES = [
    *("School ", "School", " =2+2", "'tis", "-1", "#1", "Total", "source", "target", "007", "7.0"),
    *(
        "NaN",
        "#N/A",
        'a "b", c;d',
        "two\nlines",
        "tab\t",
        "u\u0308",
        "no\xa0break",
        "\x01",
        "x" * 140_000,
    ),
]


@pytest.mark.parametrize("extension", ["txt", "csv", "json", "graphml"])
def test_odd_names_come_back(extension):
    problem = as_problem(nx.path_graph(NAMES), None, False).reaching([NAMES[0], NAMES[-1]])
    result = solve(problem)
    save_tree(f"tree.{extension}", problem, result)
    assert {*map(frozenset, read_tree(f"tree.{extension}", problem))} == {
        *map(frozenset, result.edges)
    }


@pytest.mark.parametrize("extension", ["csv", "geojson", "gpkg"])
def test_a_plan_with_a_blank_in_a_name_comes_back(extension, tmp_path):
    def layer(name, kind, shapes):
        features = [
            {
                "type": "Feature",
                "properties": {"name": n},
                "geometry": {"type": kind, "coordinates": c},
            }
            for n, c in shapes.items()
        ]
        (tmp_path / name).write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return name

    streets = layer("streets", "LineString", {"": [[8, 50], [8.002, 50]]})
    sites = layer("sites", "Point", {"School ": [8.0005, 50.0001], "Hall": [8.0015, 50.0001]})
    result = solve(problem := read(streets, sites))
    save_tree(f"plan.{extension}", problem, result)
    assert {*map(frozenset, read_tree(f"plan.{extension}", problem))} == {
        *map(frozenset, result.edges)
    }


def test_a_tree_that_a_spreadsheet_saved_anew_is_read(tmp_path):
    (tmp_path / "tree.csv").write_text("My tree\nsource;target;weight\n1.0;2;1,5\nTotal;;1,5\n")
    assert read_tree("tree.csv", as_problem([(1, 2)], None, False)) == [(1, 2)]
