"""The formats of maps, their layers, and what is refused."""

import gzip
import io
import json
import os
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import networkx as nx
import pytest
from map_cases import BLOCK, HOUSES, frame, refusal, solved, steiner
from steiner.hybrid import InputError, read, solve
from steiner.hybrid.formats.maps import sizes

pytestmark = pytest.mark.usefixtures("scratch")
STREETS = frame(BLOCK, name=["S", "E", "N", "W"]).to_crs(32633)
HOMES = frame(HOUSES, name=["Mühle", "B2"]).to_crs(4326)
RIGHT = pytest.approx(160, abs=0.02)


def zipped(path, stem, inner=""):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        for file in Path().glob(f"{stem}.*"):
            if file.suffix != ".zip":
                archive.write(file, inner + file.name)


def write(layer, name):
    stem, _, extension = name.partition(".")
    if extension == "zip":
        layer.to_file(f"{stem}.shp")
        zipped(name, stem, "export/../../")
    elif extension == "csv":
        layer.assign(geometry=None).drop(columns="geometry").assign(
            WKT=f"SRID={layer.crs.to_epsg()};" + layer.to_wkt(rounding_precision=-1).geometry
        ).to_csv(name, index=False)
    elif extension == "geojson.gz":
        layer.to_file(f"{stem}.geojson")
        Path(name).write_bytes(gzip.compress(Path(f"{stem}.geojson").read_bytes()))
    elif extension == "parquet":
        layer.to_parquet(name)
    else:
        layer.to_file(name, driver="KML" if extension == "kml" else None)


@pytest.mark.parametrize(
    "extension", ["gpkg", "shp", "zip", "geojson", "geojson.gz", "csv", "fgb", "kml", "parquet"]
)
def test_each_format_gives_the_same_plan(extension):
    write(STREETS, f"streets.{extension}")
    write(HOMES, f"homes.{extension}")
    result = solved(f"streets.{extension} -t homes.{extension}")
    assert (result["cost"], result["notes"]) == (RIGHT, [])
    assert {"Mühle", "B2"} < set(result["nodes"])
    if extension != "shp":
        data = Path(f"streets.{extension}").read_bytes()
        assert solve(read(io.BytesIO(data), HOMES)).cost == RIGHT
        assert solved(f"- -t homes.{extension}", input=data)["cost"] == RIGHT
        Path("odd name!").write_bytes(data)
        assert solve(read("odd name!", HOMES)).cost == RIGHT


def test_sites_may_be_a_spreadsheet_of_coordinates():
    STREETS.to_file("streets.gpkg")
    rows = [f"{name};{p.y};{p.x}".replace(".", ",") for name, p in HOMES.itertuples(index=False)]
    Path("homes.csv").write_text("\n".join(["Homes 2024", "name;Latitude;Longitude", *rows]))
    assert solved("streets.gpkg -t homes.csv")["cost"] == RIGHT


def test_layers_are_found_by_their_kind_or_else_by_name():
    STREETS.to_file("town.gpkg", layer="streets")
    HOMES.to_file("town.gpkg", layer="homes")
    assert solved("town.gpkg -t town.gpkg")["cost"] == RIGHT
    STREETS[2:].to_file("town.gpkg", layer="rails")
    HOMES[:1].to_file("town.gpkg", layer="trees")
    assert "which of 'streets', 'rails'" in refusal("town.gpkg -t town.gpkg:homes")
    assert "town.gpkg:LAYER" in refusal("town.gpkg --layer streets -t town.gpkg")
    assert "no layer called 'roads'" in refusal("town.gpkg --layer roads -t town.gpkg:homes")
    assert solved("town.gpkg --layer streets -t town.gpkg:homes")["cost"] == RIGHT
    assert solved("town.gpkg:rails -t town.gpkg:homes")["cost"] > 200
    assert "is an input" in refusal("town.gpkg:streets -t town.gpkg:homes -o town.gpkg")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("homes.gpkg -t streets.gpkg", "it has no lines"),
        ("streets.gpkg -t a,b", "terminals are a layer"),
        ("streets.gpkg", "names no terminals"),
        ("streets.gpkg -t homes.gpkg --unweighted", "cost their length"),
        ("streets.gpkg -t homes.gpkg --directed", "open both ways"),
        ("streets.gpkg -t homes.gpkg --source a --target b", "has no use here"),
        ("streets.gpkg -t homes.gpkg --obstacles homes.gpkg", "goes with --rectilinear"),
        ("streets.gpkg -t homes.gpkg --crs nonsense", "not a coordinate system"),
        ("edges.csv -t a,b --tolerance 1", "a graph, not a map"),
        ("edges.csv -t homes.gpkg", "nodes lack coordinates"),
        ("cut.gpkg -t homes.gpkg", "cut.gpkg: cannot read it"),
        ("cut.geojson -t homes.gpkg", "not valid JSON"),
        ("cut.zip -t homes.gpkg", "cannot unpack it"),
        ("alone.shp -t homes.gpkg", "needs alone.shx"),
        ("streets.gpkg -t swapped.csv", "are the two swapped?"),
    ],
)
def test_bad_maps_and_idle_options_are_refused_with_the_cause(arguments, cause):
    write(HOMES, "homes.gpkg")
    Path("edges.csv").write_text("a,b,1\n")
    Path("swapped.csv").write_text("lon,lat\n35.6,139.7\n")
    extension = Path(arguments.split()[0]).suffix.replace(".csv", ".gpkg")
    write(STREETS, f"streets{extension}")
    data = Path(f"streets{extension}").read_bytes()
    Path(f"cut{extension}").write_bytes(data[: len(data) // 2])
    Path(f"alone{extension}").write_bytes(data)
    assert cause in refusal(arguments)


def test_input_past_a_stated_size_is_refused_before_it_is_unpacked_or_parsed(monkeypatch):
    for name in "streets.zip", "streets.geojson.gz":
        write(STREETS, name)
    with zipfile.ZipFile("huge.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("streets.shp", b"\0" * 100)
        archive.filelist[0].file_size = 3 << 30  # as the directory of such an archive states it
    assert "unpacks to more than the limit of 1,024 MiB" in refusal("huge.zip")
    for module, limit, file in [
        (sizes, "MAX_UNPACKED_BYTES", "streets.geojson.gz"),
        (sizes, "MAX_TEXT_BYTES", "streets.geojson"),
        (sizes, "MAX_FEATURES", "streets.zip"),
        (sizes, "MAX_VERTICES", "streets.shp"),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(module, limit, 3)
            assert "more than the limit" in refusal(file)


def test_a_map_is_never_followed_to_another_file():
    for name in "streets.geojson", "streets.gpkg":
        write(STREETS, name)
    document = json.loads(Path("streets.geojson").read_text())
    document["crs"] = {"type": "link", "properties": {"href": "streets.prj"}}
    Path("streets.geojson").write_text(json.dumps(document))
    assert "links are not followed" in refusal("streets.geojson")
    with closing(sqlite3.connect("streets.gpkg")) as base:
        base.execute("CREATE VIEW other AS SELECT ogr_layer_Extent('streets')")
    assert "may draw on other files" in refusal("streets.gpkg")


def test_a_missing_extra_is_named_with_its_command(monkeypatch):
    write(STREETS, "streets.gpkg")
    Path("edges.csv").write_text("a,b,1\n")
    monkeypatch.setattr("steiner.hybrid.formats.maps.entry.has_geo", lambda: False)
    for arguments in "streets.gpkg", "edges.csv -t a,b -o plan.gpkg", "edges.csv -t a,b --crs 4326":
        assert "pip install 'hybrid-steiner[geo]'" in refusal(arguments)
    assert not os.path.exists("plan.gpkg")


def osmnx_like(crs):
    """A two-way street with a bend, between two nodes."""
    line = frame(["LINESTRING (0 0, 30 40, 60 0)"]).to_crs(crs).geometry[0]
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from(
        (v, {"x": x, "y": y}) for v, (x, y) in zip((1, 2), line.coords[::2], strict=True)
    )
    graph.add_edge(1, 2, length=100.0, geometry=line)
    graph.add_edge(2, 1, length=100.0, geometry=line.reverse())
    return graph


@pytest.mark.parametrize("crs", ["epsg:4326", "EPSG:32633"])
def test_a_street_graph_keeps_its_curves_projected_or_not(crs):
    graph = osmnx_like(crs)
    bend = list(osmnx_like("epsg:4326").edges[1, 2, 0]["geometry"].coords[1])
    plan = solve(graph, [1, 2], "length", undirected=True).plan
    assert plan.lines.geometry[0].equals(graph.edges[1, 2, 0]["geometry"]) and plan.lines.crs == crs
    for _, _, data in graph.edges(data=True):
        data["geometry"] = data["geometry"].wkt
    for v, data in osmnx_like("epsg:4326").nodes(data=True):
        graph.add_node(v, lon=data["x"], lat=data["y"])  # OSMnx keeps these when it projects
    nx.write_graphml(graph, "streets.graphml")
    assert solved("streets.graphml --undirected -t 1,2 -o plan.geojson")["notes"] == []
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert len(line) == 3 and line[1] == pytest.approx(bend, abs=1e-8)


def test_buildings_attach_to_a_street_graph():
    homes = frame(["POINT (0 -10)", "POINT (30 45)"])
    assert solve(osmnx_like("EPSG:32633"), homes, "length").cost == pytest.approx(65, abs=0.01)


def test_geojson_from_bare_x_and_y_comes_with_a_note():
    graph = nx.Graph([("a", "b")])
    graph.add_nodes_from([("a", {"x": 0.5, "y": -1.0}), ("b", {"x": 1.5, "y": 1.0})])
    nx.write_graphml(graph, "layout.graphml")
    (note,) = solved("layout.graphml -t a,b -o out.geojson")["notes"]
    assert "nothing says that x and y are degrees" in note
    assert solved("layout.graphml -t a,b -o out.geojson --crs EPSG:4326")["notes"] == []
    assert "Note" not in steiner("layout.graphml -t a,b").stderr


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("number", ["1e999", "-1e308", "1e16", "nan", "inf"])
def test_a_coordinate_out_of_range_is_refused_without_a_warning(tmp_path, number):
    lines = tmp_path / "lines.csv"
    lines.write_text(f'name,wkt\na,"LINESTRING (0 0, 9 0)"\nb,"LINESTRING (9 0, {number} 7)"\n')
    with pytest.raises(InputError, match="line 3: a coordinate is out of range"):
        read(lines, frame(HOUSES))
