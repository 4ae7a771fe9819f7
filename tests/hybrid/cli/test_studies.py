import csv
import json

import networkx as nx
import pytest
from click.testing import CliRunner
from steiner.hybrid import alternatives, read, sensitivity
from steiner.hybrid.cli import main
from steiner.hybrid.formats.writers.shading import shaded_figure

ROUTES = "from,to,cost\na,=x,1\n=x,b,1\na,y,1\ny,b,2\nb,c,4\nd,e,1\n"
CORNERS = [[8, 47], [8.001, 47], [8.001, 47.001], [8, 47.0015]]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "routes.csv").write_text(ROUTES)

    def collection(name, kind, shapes):
        features = [
            {"type": "Feature", "properties": {"share": 7}}
            | {"geometry": {"type": kind, "coordinates": shape}}
            for shape in shapes
        ]
        (tmp_path / name).write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )

    collection("ring.geojson", "LineString", [[CORNERS[at - 1], CORNERS[at]] for at in range(4)])
    collection("homes.geojson", "Point", [[7.9999, 46.9999], [8.0011, 47.0011]])
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_json_has_a_version_and_infinity_as_text(run):
    listed = json.loads(run("alternatives routes.csv -t a,c --json").stdout)
    assert (listed["version"], listed["complete"], listed["lower_bound"]) == (1, True, "inf")
    assert [tree["cost"] for tree in listed["trees"]] == [6, 7]
    priced = json.loads(run("sensitivity routes.csv -t a,c --json").stdout)
    assert priced["version"] == 1 and [edge["extra"] for edge in priced["edges"]] == [1, 1, "inf"]


@pytest.mark.parametrize("command", ["alternatives", "sensitivity"])
@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("-t a,c", 0),
        ("-t a,c --time-limit 0", 3),
        ("-t a,d --plot none.svg", 4),
        ("-t a,c -o routes.csv", 2),
        ("-t a,c --rectilinear", 2),
    ],
)
def test_exit_statuses(run, command, flags, status):
    assert run(f"{command} routes.csv {flags}").exit_code == status


def test_bounds_are_shown_after_a_limit(run):
    done = run("sensitivity routes.csv -t a,c --time-limit 0")
    assert "0..inf" in done.stdout and "with bounds only" in done.stderr


def test_tables_and_graphs_have_the_further_columns(run):
    run("alternatives routes.csv -t a,c -o all.csv")
    with open("all.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "edge"]
    assert [row["rank"] + row["target"] + row["share"] for row in rows[::2]] == [
        "1'=x0.5",
        "1c1.0",
        "2b0.5",
    ]
    run("alternatives routes.csv -t a,c -o all.graphml")
    assert nx.read_graphml("all.graphml").edges["a", "y"]["share"] == 0.5
    run("sensitivity routes.csv -t a,c -o best.graphml")
    nodes = nx.read_graphml("best.graphml").nodes
    assert nodes["=x"]["extra_cost"] == 1 and nodes["b"]["essential"] and nodes["=x"]["in_optima"]


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson"])
def test_a_map_gets_layers(run, extension):
    pyogrio = pytest.importorskip("pyogrio")

    def columns(command):
        for _ in range(2):  # the second run replaces the first's layers
            done = run(f"{command} ring.geojson -t homes.geojson -o plan.{extension}")
            assert done.exit_code == 0, done.stderr
        return pyogrio.read_arrow(f"plan.{extension}", layer="plan", where="kind IS NOT NULL")[
            1
        ].to_pydict()

    listed = columns("alternatives")
    assert set(listed["rank"]) == {1, 2} and set(listed["share"]) == {0.5, 1}
    assert 7 in listed["src_share"]
    priced, totals = columns("sensitivity"), sorted(set(listed["total"]))
    for kind, extra in zip(priced["kind"], priced["extra_cost"], strict=True):
        assert extra == (None if kind == "service" else pytest.approx(totals[1] - totals[0]))


def test_pictures_shade_each_edge_once(run):
    problem = read("routes.csv", "a,c")
    for found, classes in (
        (alternatives(problem), {"up to 60%": 4, "all trees": 1}),
        (sensitivity(problem), {"up to 1": 2, "no tree without it": 1}),
    ):
        lines = shaded_figure(problem, found).axes[0].lines
        assert {
            one.get_gid(): len(one.get_xdata()) // 3 for one in lines if one.get_gid()
        } == classes
    assert run("alternatives ring.geojson -t homes.geojson --plot map.svg").exit_code == 0
