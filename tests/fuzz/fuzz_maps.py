"""Fuzzes the readers of maps, rasters and workbooks. Each input gives a problem or an InputError.

    python tests/fuzz/fuzz_maps.py -max_total_time=300

It runs like fuzz_readers.py. Each input is read as the network, and as the sites on a sound one.
"""

import io
import shutil
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np
import pandas

sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(include=["steiner.hybrid.formats", "steiner.hybrid.geometry.maps"]):
    from steiner.hybrid import InputError, read
    from steiner.hybrid.formats.maps import geojson, osm, rasters, reading  # noqa: F401
from fuzz_readers import fuzz
from map_cases import BLOCK, HOUSES, frame, write_raster

CAPS = ["-max_len=131072", "-timeout=20", "-rss_limit_mb=2048"]
STREETS, SITES = frame(BLOCK, price=range(len(BLOCK))), frame(HOUSES, name=["a", "b"])
CORNERS = (50, 14), (50, 14.001), (50.001, 14.001), (50.001, 14)
OSM = (
    '<osm version="0.6">'
    + "".join(f'<node id="{at}" lat="{y}" lon="{x}"/>' for at, (y, x) in enumerate(CORNERS, 1))
    + '<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="highway" v="path"/></way>'
    + '<way id="2"><nd ref="1"/><nd ref="3"/><nd ref="4"/><nd ref="1"/><tag k="building" v="a"/>'
    + "</way></osm>"
)


def write_corpus(folder):
    for name, layer in ("streets", STREETS), ("sites", SITES):
        for extension in "geojson", "gpkg", "fgb", "kml":
            layer.to_crs(4326).to_file(folder / f"{name}.{extension}")
        layer.to_parquet(folder / f"{name}.parquet")
        with tempfile.TemporaryDirectory() as parts:
            layer.to_file(Path(parts, f"{name}.shp"))
            shutil.make_archive(str(folder / name), "zip", parts)
    write_raster(folder / "costs.tif", np.ones((12, 12)), corner=(0, 100))
    (folder / "town.osm").write_text(OSM)
    pandas.DataFrame({"from": [1, 2], "to": [2, 3], "cost": [1.5, 2]}).to_excel(folder / "a.xlsx")


def one_input(data):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder, "map")).write_bytes(data)
        for network, sites in (path, SITES), (io.BytesIO(data), None), (STREETS, path):
            with suppress(InputError):
                problem = read(network, sites)
                assert (problem.cost >= 0).all() and (problem.terminals < problem.n).all()


def main():
    with tempfile.TemporaryDirectory() as corpus:
        write_corpus(Path(corpus))
        fuzz(one_input, CAPS, corpus)


if __name__ == "__main__":
    main()
