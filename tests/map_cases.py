"""Small maps, written from well-known text, and a way to run the command on them."""

import json

import geopandas
import numpy as np
import shapely
from click.testing import CliRunner
from steiner.hybrid.cli import main

# A transverse Mercator that is true to scale at its origin, so plane lengths are true metres.
LOCAL = "+proj=tmerc +lat_0=50 +lon_0=14 +k=1 +datum=WGS84 +units=m"
BLOCK = [
    "LINESTRING (0 0, 100 0)",
    "LINESTRING (100 0, 100 100)",
    "LINESTRING (100 100, 0 100)",
    "LINESTRING (0 100, 0 0)",
]
HOUSES = ["POINT (20 -10)", "POINT (110 60)"]  # 140 m of street apart, and each 10 m from it


def frame(shapes, crs=LOCAL, **attributes):
    return geopandas.GeoDataFrame(attributes, geometry=shapely.from_wkt(shapes), crs=crs)


def write_raster(path, values, crs=LOCAL, size=10, corner=(0, 0), nodata=None):
    """A GeoTIFF whose rows go down from `corner`. Values in three dimensions are its bands."""
    import rasterio

    bands = np.array(values, float, ndmin=3)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    place = {"crs": crs, "transform": rasterio.Affine(size, 0, corner[0], 0, -size, corner[1])}
    with rasterio.open(
        path, "w", "GTiff", dtype="float64", nodata=nodata, **shape, **place
    ) as file:
        file.write(bands)


def steiner(arguments, **options):
    return CliRunner().invoke(
        main, ["solve", *arguments.split()], catch_exceptions=False, **options
    )


def solved(arguments, **options):
    """The result that the command prints as JSON."""
    run = steiner(f"{arguments} --json", **options)
    assert run.exit_code in (0, 4), run.stderr
    return json.loads(run.stdout)


def refusal(arguments):
    run = steiner(arguments)
    assert (run.exit_code, run.stdout) == (2, "")
    return run.stderr
