"""What a map's file may hold: mixed layers, curves, odd properties, code pages and OSM's ways."""

import json
import math
import os
import struct
import zipfile
from pathlib import Path

import geopandas
import pyarrow
import pyogrio
import pytest
import shapely
from map_cases import BLOCK, HOUSES, LOCAL, frame, refusal, solved
from steiner.hybrid import read, solve
from steiner.hybrid.formats.maps import sizes

pytestmark = pytest.mark.usefixtures("scratch")
STREET = {"type": "LineString", "coordinates": [[9, 50], [9.001, 50]]}
OSM = """<?xml version="1.0"?><!-- an extract --><osm version="0.6">
<node id="1" lat="50" lon="8"/><node id="2" lat="50" lon="8.001"/>
<node id="3" lat="50.001" lon="8.001"/>
<node id="4" lat="49.9999" lon="8"/><node id="5" lat="49.9998" lon="8"/>
<node id="6" lat="49.9998" lon="7.9999"/>
<way id="7"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="residential"/></way>
<way id="8"><nd ref="1"/><nd ref="3"/><tag k="highway" v="motorway"/></way>
<way id="9"><nd ref="1"/><nd ref="3"/><tag k="waterway" v="ditch"/></way>
<way id="10"><nd ref="4"/><nd ref="5"/><nd ref="6"/><nd ref="4"/><tag k="building" v="yes"/></way>
</osm>"""


@pytest.mark.parametrize("extension", ["geojson", "gpkg", "kml", "csv"])
def test_one_layer_may_hold_the_streets_and_the_sites(extension):
    both = frame([*BLOCK, *HOUSES], name=list("SENWab"))
    if extension == "csv":
        both.to_csv("map.csv", index=False)
    else:
        both.to_crs(4326).to_file(f"map.{extension}", driver=extension)
    result = solved(f"map.{extension} -t ./map.{extension}")
    assert result["cost"] == pytest.approx(160, abs=0.01) and {"a", "b"} < set(result["nodes"])
    assert not any("left out" in note for note in result["notes"])
    assert solve(both, both).cost == pytest.approx(160, abs=0.01)


def test_the_folders_of_a_kml_are_told_by_what_they_hold():
    def folder(name, shapes):
        marks = "".join(f"<Placemark>{shape}</Placemark>" for shape in shapes)
        return f"<Folder><name>{name}</name>{marks}</Folder>"

    line = "<LineString><coordinates>9,50,0 9.001,50,0</coordinates></LineString>"
    points = [f"<Point><coordinates>{x},50,0</coordinates></Point>" for x in (9, 9.001)]
    text = f"<kml><Document>{folder('a', points)}{folder('b', [line])}</Document></kml>"
    with zipfile.ZipFile("map.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    result = solved("map.kmz -t map.kmz")
    assert (result["cost"], result["notes"]) == (71.696, [])


def test_any_valid_geojson_is_read_and_its_properties_stay_as_they_are():
    odd = {"reversed": [False, True], "crs": {"type": "own"}, "name": "12:30", "on": "2020/01/02"}
    features = [{"type": "Feature", "geometry": STREET, "properties": odd}]
    features.append({"type": "Feature", "geometry": None, "properties": {"reversed": False}})
    Path("streets.geojson").write_text(json.dumps({"features": features}))
    Path("bare.geojson").write_text(json.dumps(STREET))
    Path("sites.csv").write_text("lon,lat\n9,50\n9.001,50\n")
    assert solved("bare.geojson -t sites.csv")["cost"] == 71.696
    assert solved("streets.geojson -t sites.csv -o plan.geojson")["cost"] == 71.696
    written = json.loads(Path("plan.geojson").read_text())["features"][0]["properties"]
    assert written.items() >= odd.items()


@pytest.mark.parametrize(("saved", "notes"), [("utf-8", 0), ("cp1252", 1)])
def test_a_shapefile_that_names_no_code_page(saved, notes):
    frame(BLOCK).to_file("streets.gpkg")
    frame(HOUSES, name=["Mühle", "Bäckerei"]).to_file("sites.shp", encoding=saved)
    os.remove("sites.cpg")
    result = solved("streets.gpkg -t sites.shp")
    assert "Mühle" in result["nodes"] and len(result["notes"]) == notes
    named = "Mühle".encode(saved).decode("cp1251")
    assert named in solved("streets.gpkg -t sites.shp --encoding cp1251")["nodes"]


def test_long_ids_keep_their_last_digits_beside_a_null():
    sites = frame([*HOUSES, "POINT (50 110)"])
    sites["net"] = geopandas.pd.array([2**60 + 1, 2**60 + 2, None], "Int64")
    sites.to_file("sites.gpkg")
    assert len(read(frame(BLOCK), "sites.gpkg", groups="net").groups) == 2


def test_a_datum_that_is_a_guess_is_noted():
    bessel = "+proj=tmerc +lat_0=50 +lon_0=14 +ellps=bessel +units=m"
    (note,) = solve(frame(BLOCK, bessel), frame(HOUSES).to_crs(4326)).notes
    assert "is not known, so its places are a guess" in note
    assert solve(frame(BLOCK, bessel), frame(HOUSES, bessel)).notes == []
    with pytest.warns(UserWarning, match="a guess"):
        solve(frame(BLOCK, bessel), frame(HOUSES, bessel)).plan.save("plan.geojson")


@pytest.mark.filterwarnings("ignore:.*extension")
def test_a_curve_is_followed_within_the_tolerance():
    arc = struct.pack("<BII6d", 1, 8, 3, 900, 0, 0, 900, -900, 0)
    x, y = math.cos(0.59), math.sin(0.59)
    branch = shapely.LineString([(900 * x, 900 * y), (950 * x, 950 * y)])
    table = pyarrow.table({"geom": [arc, branch.wkb]})
    about = {"geometry_name": "geom", "geometry_type": "Unknown", "crs": frame([]).crs.to_wkt()}
    pyogrio.write_arrow(table, "streets.gpkg", **about)
    sites = frame(["POINT (900 0)", f"POINT ({950 * x} {950 * y})"], LOCAL)
    assert solve(read("streets.gpkg", sites)).cost == pytest.approx(900 * 0.59 + 50, abs=0.05)


def test_an_extract_gives_streets_and_buildings_in_metres(monkeypatch):
    Path("town.osm").write_text(OSM)
    Path("plant.csv").write_text("name,lon,lat\nplant,8.001,50.001\n")
    arguments = "town.osm -t :buildings --root plant.csv"
    result = solved(f"{arguments} -o plan.gpkg")
    assert result["cost"] == pytest.approx(182.92 + 11.12, abs=0.02) and "w10" in result["nodes"]
    assert "highways 'residential'; left out are 'motorway'" in result["notes"][0]
    assert geopandas.read_file("plan.gpkg", layer="plan").crs == 32632
    for kinds in "all", "motorway,path":
        assert solved(f"{arguments} --highways {kinds}")["cost"] == pytest.approx(143.46, abs=0.02)
    assert "chooses among 'residential', 'motorway'" in refusal(f"{arguments} --highways path")
    monkeypatch.setattr(sizes, "MAX_TEXT_BYTES", 100)
    assert "more than the limit" in refusal(arguments)
