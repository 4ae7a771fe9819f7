"""Cost rasters, from the file to the merged lines."""

import itertools
import math
import random
import sys
from pathlib import Path

import geopandas
import naive
import numpy as np
import pyproj
import pytest
from map_cases import frame, refusal, solved, steiner, write_raster
from steiner.hybrid import read, solve
from steiner.hybrid.formats.maps import sizes

pytestmark = pytest.mark.usefixtures("scratch")


def centre(row, column):
    return f"POINT ({10 * column + 5} {-10 * row - 5})"


@pytest.mark.parametrize("seed", range(12))
def test_a_step_costs_the_mean_of_its_cells_times_its_length(seed):
    rng = random.Random(seed)
    values = np.array([[rng.choice([-9, -9, 0, 1, 1, 7.5]) for _ in range(5)] for _ in range(4)])
    cells = [cell for cell in np.ndindex(4, 5) if values[cell] >= 0]
    edges = [
        (u, v, 5 * (values[a] + values[b]) * math.dist(a, b))
        for (u, a), (v, b) in itertools.combinations(enumerate(cells), 2)
        if math.dist(a, b) < 2
    ]
    chosen = rng.choices(range(len(cells)), k=4)
    write_raster("costs.tif", values, nodata=-9)
    cost = solve(read("costs.tif", frame([centre(*cells[v]) for v in chosen]))).cost
    expected = naive.dreyfus_wagner(len(cells), edges, sorted(set(chosen)))
    assert (math.inf if cost is None else cost) == pytest.approx(expected, abs=0.01)


def test_degrees_give_true_metres_and_sites_may_have_another_system():
    write_raster("costs.tif", np.full((40, 40), 2), 4326, size=0.01, corner=(10, 60))
    sites = frame(["POINT (10.005 59.995)", "POINT (10.395 59.995)", "POINT (10.005 59.605)"], 4326)
    geod = pyproj.Geod(ellps="WGS84")
    for other in 1, 2:
        metres = geod.inv(*sites.geometry[0].coords[0], *sites.geometry[other].coords[0])[2]
        result = solve(read("costs.tif", sites.iloc[[0, other]].to_crs(3035)))
        assert result.cost == pytest.approx(2 * metres, rel=1e-5)
        assert len(result.plan.lines) == 1 and len(result.plan.lines.geometry[0].coords) == 2


def test_an_area_is_joined_anywhere_and_so_is_an_existing_line():
    write_raster("costs.tif", np.ones((5, 12)))
    town = "POLYGON ((30 0, 90 0, 90 -10, 30 -10, 30 0))"
    assert solve(read("costs.tif", frame([centre(0, 0), town, centre(0, 11)]))).cost == 60
    homes, line = frame([centre(0, 0), centre(0, 11)]), frame(["LINESTRING (-50 -45, 500 -45)"])
    result = solve(read("costs.tif", homes, existing=line))
    assert (result.cost, result.root) == (80, "existing")
    result.plan.save("plan.svg")
    assert "existing" in Path("plan.svg").read_text()
    assert solve(read("costs.tif", homes, existing=line, root=0)).cost == 80


def test_marked_cells_are_sites_and_their_values_may_be_prizes():
    write_raster("costs.tif", np.ones((3, 9)))
    marks = np.zeros((3, 9))
    marks[1, [0, 3, 8]] = 500, 500, 20
    write_raster("towns.tif", marks)
    assert solved("costs.tif -t towns.tif")["cost"] == 80
    result = solved("costs.tif -t towns.tif --prizes value --root r1c0 --plot plan.svg")
    assert (result["cost"], sorted(result["nodes"])) == (50, ["r1c0", "r1c1", "r1c2", "r1c3"])


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson", "csv"])
def test_runs_of_cells_become_lines_that_add_up(extension):
    values = np.full((7, 90), -1)
    values[0, :], values[:, 4] = 1, 1
    write_raster("costs.tif", values, nodata=-1)
    frame([centre(0, 0), centre(0, 89), centre(6, 4)], name=list("abc")).to_file("towns.gpkg")
    cost = solved(f"costs.tif -t towns.gpkg --root a -o plan.{extension}")["cost"]
    plan = geopandas.read_file(f"plan.{extension}", layer="plan").dropna(subset="source")
    assert len(plan) == (4 if extension == "shp" else 3)  # a Shapefile's texts are short
    assert plan["cost"].astype(float).sum() == pytest.approx(cost)
    assert plan.set_index("target")["path_len"].astype(float)["c"] == pytest.approx(94.142, abs=6)
    again = solved(f"costs.tif -t towns.gpkg --root a --start plan.{extension}")
    assert again["cost"] == cost


def test_no_data_is_a_barrier_and_says_so():
    write_raster("costs.tif", [[1, np.nan, 1], [1, np.inf, 1]])
    frame([centre(0, 0), centre(1, 0), centre(0, 2)], name=list("abc")).to_file("towns.gpkg")
    result = solved("costs.tif -t towns.gpkg")
    assert result["status"] == "infeasible"
    assert result["notes"] == ["cut off: 'c'. Cells without data lie in between"]


def test_what_does_not_fit_is_refused_with_the_cause(monkeypatch):
    frame([centre(0, 0), centre(0, 1)]).to_file("towns.gpkg")
    write_raster("costs.tif", [[[1, 1]], [[1, -9999]]])
    write_raster("small.tif", [[1]])
    assert "which of its 2 bands" in refusal("costs.tif -t towns.gpkg")
    assert "VALUE 10" in steiner("costs.tif:1 -t towns.gpkg").stdout
    assert "the cell r0c1 costs -9999" in refusal("costs.tif:2 -t towns.gpkg")
    assert "feature 2: it lies outside small.tif" in refusal("small.tif -t towns.gpkg")
    for flag in "--service-lines 2", "--weight a", "--cost-per-metre 2":
        assert "has no use here" in refusal(f"costs.tif:1 -t towns.gpkg {flag}")
    monkeypatch.setattr(sizes, "MAX_CELLS", 1)
    assert "2 cells are more than the limit" in refusal("costs.tif:1 -t towns.gpkg")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "pip install 'hybrid-steiner[raster]'" in refusal("costs.tif:1 -t towns.gpkg")
