"""A town as two layers of GeoJSON:  python -m steiner.instances.towns FOLDER"""

from __future__ import annotations

import cmath
import json
import math
from pathlib import Path
from random import Random
from typing import Any

import click

Feature = dict[str, Any]

_BLOCK = 90  # metres between junctions
_CORNER = (7.6, 47.5)  # longitude and latitude; no real town is meant
_METRES_PER_DEGREE = (75_340, 111_180)  # there


def town(streets: int, buildings: int, seed: int = 0) -> dict[str, list[Feature]]:
    """The features of each layer: bent streets on an uneven grid, and buildings beside them.

    The first building is a heating plant. Each of the others has a `revenue`, and draws `kw`.
    """
    rng, side = Random(seed), math.isqrt(streets * 5 // 9) + 2
    junctions = {
        (i, j): _BLOCK * complex(i + rng.uniform(-0.2, 0.2), j + rng.uniform(-0.2, 0.2))
        for i in range(side + side // 3)
        for j in range(side)
    }
    # Each junction joins one before it, so the streets hang together wherever the list is cut.
    pairs = []
    for i, j in junctions:
        before = [one for one in ((i - 1, j), (i, j - 1)) if one in junctions]
        rng.shuffle(before)
        pairs += [(one, (i, j)) for one in before[: 1 + (rng.random() < 0.8)]]
    courses = [_bent(rng, junctions[a], junctions[b]) for a, b in pairs[:streets]]
    layers: dict[str, list[Feature]] = {"streets": [], "buildings": []}
    for number, course in enumerate(courses, 1):
        surface, price = rng.choice([("asphalt", 300), ("cobbles", 450), ("gravel", 180)])
        about = {"name": f"Street {number}", "surface": surface, "price": price}
        layers["streets"].append(_feature("LineString", _degrees(course), about))
    for number, plot in enumerate(rng.sample(range(4 * len(courses)), buildings)):
        course, half, is_left = courses[plot // 4], plot % 2, plot % 4 < 2
        width = 11 if number == 0 else rng.uniform(4, 8)
        outline = _house(course[1 + half], course[2 + half], width, rng.uniform(7, 12), is_left)
        about = {"name": f"B{number}", "revenue": 100 * round(4 * width**2 * rng.uniform(1, 3))}
        about = about | {"kw": round(width**2)}
        about = about if number else {"name": "plant", "revenue": None, "kw": None}
        layers["buildings"].append(_feature("Polygon", [_degrees(outline)], about))
    return layers


def _bent(rng: Random, start: complex, end: complex) -> list[complex]:
    bend = rng.uniform(-0.25, 0.25) * 1j
    return [start + (end - start) * (t + bend * t * (1 - t)) for t in (0, 0.25, 0.5, 0.75, 1)]


def _house(start: complex, end: complex, width: float, gap: float, is_left: bool) -> list[complex]:
    """A rectangle this far from a stretch of street, and twice `width` wide."""
    along = cmath.rect(1, cmath.phase(end - start)) * (1 if is_left else -1)
    near, far = gap * 1j, (gap + 1.5 * width) * 1j
    corners = near - width, near + width, far + width, far - width, near - width
    return [(start + end) / 2 + along * corner for corner in corners]


def _degrees(points: list[complex]) -> list[list[float]]:
    (lon, lat), (east, north) = _CORNER, _METRES_PER_DEGREE
    return [[round(lon + z.real / east, 7), round(lat + z.imag / north, 7)] for z in points]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_town(folder: str | Path, streets: int, buildings: int, seed: int = 0) -> None:
    """Write `streets.geojson` and `buildings.geojson`, with a feature a line."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, features in town(streets, buildings, seed).items():
        lines = ",\n".join(json.dumps(one, separators=(",", ":")) for one in features)
        text = f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'
        Path(folder, f"{name}.geojson").write_text(text, newline="\n")


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False))
@click.option("--streets", type=click.IntRange(1), default=60, show_default=True)
@click.option("--buildings", type=click.IntRange(1), default=40, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(folder: str, streets: int, buildings: int, seed: int) -> None:
    if buildings > 4 * streets:
        raise click.UsageError("a street has room for four buildings")
    write_town(folder, streets, buildings, seed)


if __name__ == "__main__":
    main()
