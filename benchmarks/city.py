"""Times turning a generated city into a graph:  python benchmarks/city.py [STREETS ...]

A city has a building for every five streets. Each figure comes from a fresh process: the CPU
seconds from the two files to a `Problem`, with the libraries loaded, and the process's peak memory.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import click
from reading import in_fresh_process, peak_bytes
from steiner.hybrid import read
from steiner.instances.towns import write_town

FORMATS = {"GeoPackage": ".gpkg", "Shapefile": ".shp", "GeoJSON": ".geojson"}
CHOICES = {"service_lines": 3, "bridge_gaps": 100}


def write(folder: Path, streets: int) -> None:
    import pyogrio

    write_town(folder, streets, max(streets // 5, 1))
    for name in "streets", "buildings":
        about, _, shapes, columns = pyogrio.raw.read(folder / f"{name}.geojson")
        for extension in ".gpkg", ".shp":
            kind = {key: about[key] for key in ("geometry_type", "crs")}
            pyogrio.raw.write(
                str(folder / f"{name}{extension}"), shapes, columns, about["fields"], **kind
            )


def measure(small: Path, city: Path, extension: str, choices: dict[str, Any]) -> tuple[float, int]:
    for folder in small, city:  # the first loads the libraries
        began = time.process_time()
        read(folder / f"streets{extension}", folder / f"buildings{extension}", **choices)
    return time.process_time() - began, peak_bytes()


@click.command(help=__doc__)
@click.argument("sizes", nargs=-1, type=click.IntRange(5))
def main(sizes: tuple[int, ...]) -> None:
    sizes = sizes or (10_000, 100_000)
    click.echo("| input | " + " | ".join(f"{streets:,} streets" for streets in sizes) + " |")
    click.echo("| --- " * (len(sizes) + 1) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        small, *cities = folders = [Path(scratch, str(at)) for at in range(len(sizes) + 1)]
        for folder, streets in zip(folders, (5, *sizes), strict=True):
            in_fresh_process(write, folder, streets)
        rows = [(name, extension, {}) for name, extension in FORMATS.items()]
        for name, extension, choices in [*rows, ("GeoPackage, three candidates", ".gpkg", CHOICES)]:
            figures = (
                in_fresh_process(measure, small, city, extension, choices) for city in cities
            )
            cells = " | ".join(f"{seconds:.2f} s, {peak >> 20} MiB" for seconds, peak in figures)
            click.echo(f"| {name} | {cells} |")


if __name__ == "__main__":
    main()
