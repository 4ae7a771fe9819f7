"""Saving a plan loses nothing: not of a file that exists, and not of an attribute."""

import datetime
import io
import json
import os
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas
import pyarrow
import pyogrio
import pytest
import shapely
from map_cases import BLOCK, HOUSES, frame, refusal, solved
from steiner.hybrid import InputError, read, solve
from steiner.hybrid.formats.maps.entry import packed
from steiner.hybrid.formats.writers import geopackage
from steiner.hybrid.formats.writers.spreadsheet import csv_of

pytestmark = pytest.mark.usefixtures("town")
TOWN = "streets.gpkg -t homes.gpkg"
EDITOR = """
import sqlite3, sys
base = sqlite3.connect(sys.argv[1], isolation_level=None)
for name in "IsEmpty", "MinX", "MaxX", "MinY", "MaxY":
    base.create_function("ST_" + name, 1, lambda shape: 0)
base.execute("PRAGMA journal_mode = WAL")
for line in sys.stdin:
    print(base.execute(line).fetchall(), flush=True)
"""


@pytest.fixture
def town(scratch):
    frame(BLOCK, price=[1] * 4).to_file("streets.gpkg")
    frame(HOUSES).to_file("homes.gpkg")


@contextmanager
def editor(path):
    """Another process that holds a GeoPackage open as QGIS does, and runs what it is given."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-Sc", EDITOR, path], **pipes) as process:

        def run(statement):
            print(statement, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield run


def dump(path):
    with closing(sqlite3.connect(path)) as base:
        assert base.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert base.execute("PRAGMA foreign_key_check").fetchall() == []
        return list(base.iterdump())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("crs", [4326, "+proj=tmerc +lon_0=9 +datum=WGS84"])
def test_a_geopackage_keeps_its_other_layers(crs):
    frame(HOUSES, owner=["a", "b"]).to_crs(crs).to_file("project.gpkg", layer="parcels")
    parcels = geopandas.read_file("project.gpkg")
    solved(f"{TOWN} --root 1 -o project.gpkg")
    lines = len(dump("project.gpkg"))
    solved(f"{TOWN} --cost-per-metre 2 --root 1 -o project.gpkg")
    assert len(dump("project.gpkg")) == lines
    assert sorted(pyogrio.list_layers("project.gpkg")[:, 0]) == ["parcels", "plan", "sites"]
    kept = geopandas.read_file("project.gpkg", layer="parcels")
    assert kept.equals(parcels) and kept.crs == parcels.crs
    plan = geopandas.read_file("project.gpkg", layer="plan")
    assert plan["cost"].sum() == 320 and plan.crs == frame([]).crs
    assert float(pyogrio.read_info("project.gpkg", "plan")["layer_metadata"]["cost"]) == 320
    assert len(geopandas.read_file("project.gpkg", layer="sites", bbox=(0, -20, 30, 0))) == 1
    assert solved(f"{TOWN} --start project.gpkg")["cost"] == 160


def test_what_would_be_lost_is_refused_before_the_solve(monkeypatch):
    monkeypatch.setattr("steiner.hybrid.api.running.Run.solve", None)
    frame(HOUSES).to_file("project.gpkg", layer="Sites")
    for name in "notes.gpkg", "notes.zip", "table.dbf":
        Path(name).write_text("a year's work")
    with zipfile.ZipFile("maps.zip", "w") as archive:
        archive.writestr("sites.shp", "a year's work")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert "its layer 'sites' is not one that steiner wrote" in refusal(f"{TOWN} -o project.gpkg")
    assert "no GeoPackage" in refusal(f"{TOWN} -o notes.gpkg")
    assert "no archive" in refusal(f"{TOWN} -o notes.zip")
    assert "its sites.shp is not one that steiner wrote" in refusal(f"{TOWN} -o maps.zip")
    assert "table.dbf belongs to no Shapefile" in refusal(f"{TOWN} -o table.shp")
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_save_that_fails_halfway_changes_nothing(monkeypatch):
    plan = solve(frame(BLOCK), frame(HOUSES)).plan
    plan.save("project.gpkg")
    before = dump("project.gpkg")
    monkeypatch.setattr(geopackage, "_system", lambda base: base.execute("SELECT no_such_thing"))
    with pytest.raises(InputError, match="it is as it was"):
        plan.save("project.gpkg")
    assert dump("project.gpkg") == before


def test_a_geopackage_that_an_editor_has_open_stays_whole():
    frame(HOUSES, owner=["a", "b"]).to_file("project.gpkg", layer="parcels")
    with editor("project.gpkg") as run:
        run("UPDATE parcels SET owner = 'c'")
        assert os.path.getsize("project.gpkg-wal")
        solved(f"{TOWN} -o project.gpkg")
        assert run("SELECT sum(cost) FROM plan") == "[(160,)]"
        run("UPDATE parcels SET owner = owner || 'd'")
        log = Path("project.gpkg-wal").read_bytes()
    assert dump("project.gpkg")
    assert list(geopandas.read_file("project.gpkg", layer="parcels")["owner"]) == ["cd", "cd"]
    os.remove("project.gpkg")
    Path("project.gpkg-wal").write_bytes(log)
    solved(f"{TOWN} -o project.gpkg")
    assert not any("parcels" in line for line in dump("project.gpkg"))


@pytest.mark.parametrize("name", ["plain.gpkg", "lot #3.gpkg"])
def test_what_an_editor_has_committed_is_read(name):
    os.rename("streets.gpkg", name)
    with editor(name) as run:
        run("UPDATE streets SET price = 3")
        assert solve(read(name, "homes.gpkg", cost_per_metre="price")).cost == 480
        assert (
            solve(read(io.BytesIO(packed(name)), "homes.gpkg", cost_per_metre="price")).cost == 480
        )


def test_an_archive_keeps_its_other_members_and_a_shapefile_no_stale_side_file():
    with zipfile.ZipFile("maps.zip", "w") as archive:
        archive.writestr("report.txt", "a year's work")
    for _ in range(2):
        solved(f"{TOWN} -o maps.zip")
    with zipfile.ZipFile("maps.zip") as archive:
        assert archive.read("report.txt") == b"a year's work" and len(archive.namelist()) == 11
    for name in "plan.shp", "plan.qix", "plan.SBN", "plan.qml":
        Path(name).write_text("old")
    solved(f"{TOWN} -o plan.shp")
    parts = sorted(file.suffix for file in Path().glob("plan.*"))
    assert parts == [".cpg", ".dbf", ".prj", ".qml", ".shp", ".shx"]


def test_attributes_keep_their_types_and_digits():
    moment = datetime.datetime(2020, 1, 2, 3, 4, 5)
    row = {"long": 2**62 + 1, "day": moment.date(), "at": moment, "blob": b"\0\xff", "is": True}
    row["utc"] = moment.replace(tzinfo=datetime.UTC)
    columns = {name: [value, None] for name, value in row.items()}
    table = pyarrow.table(columns | {"geom": shapely.to_wkb(shapely.from_wkt(BLOCK[:2]))})
    about = {"geometry_name": "geom", "geometry_type": "LineString", "crs": frame([]).crs.to_wkt()}
    pyogrio.write_arrow(table, "typed.gpkg", **about)
    plan = solve(read("typed.gpkg", "homes.gpkg")).plan
    assert plan.lines["long"][0] == row["long"] and plan.lines["long"][0] % 2 == 1
    for extension in "gpkg", "geojson", "csv", "shp":
        plan.save(f"plan.{extension}")
    before, after = (
        pyogrio.read_arrow(*layer, columns=list(row), datetime_as_string=True, read_geometry=False)
        for layer in (["typed.gpkg"], ["plan.gpkg", "plan"])
    )
    typed = (pyogrio.read_info(*layer) for layer in (["typed.gpkg"], ["plan.gpkg", "plan"]))
    old, new = (dict(zip(one["fields"], one["dtypes"], strict=True)) for one in typed)
    assert old.items() <= new.items()
    assert str(before[1].to_pylist()) == str(after[1].to_pylist()[:2]).replace(":05.000", ":05")
    texts = {"long": 2**62 + 1, "day": "2020-01-02", "at": "2020-01-02T03:04:05", "blob": "00FF"}
    first = json.loads(Path("plan.geojson").read_text())["features"][0]["properties"]
    assert first.items() >= texts.items()
    assert ",".join(map(str, texts.values())) in Path("plan.csv").read_text()
    first = pyogrio.read_arrow("plan.shp")[1].to_pylist()[0]
    assert (int(first["long"]), first["day"]) == (row["long"], row["day"])


def test_geojson_is_cut_at_the_antimeridian():
    street = frame(["LINESTRING (179.999 -17, -179.999 -17.002)"], 4326)
    ends = frame(["POINT (179.999 -17)", "POINT (-179.999 -17.002)"], 4326)
    solve(street, ends).plan.save("plan.geojson")
    assert json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[179.999, -17], [180, -17.001]], [[-180, -17.001], [-179.999, -17.002]]],
    }


@pytest.mark.parametrize("extension", ["txt", "json", "gpkg", "geojson", "graphml", "csv", "shp"])
@pytest.mark.parametrize("names", [["School ", " =2+2"], [1.5, 2.0]])
def test_a_plan_with_odd_names_is_read_back(extension, names):
    frame(HOUSES, name=names).to_file("homes.gpkg")
    solved(f"{TOWN} -o plan.{extension}")
    assert solved(f"{TOWN} --start plan.{extension} --time-limit 0")["cost"] == 160


def test_a_formula_after_a_blank_stays_text():
    assert csv_of([[" =2+2", "\n@a", "School "]]) == '"\' =2+2","\'\n@a","School "\n'
