"""The streets and buildings of an OpenStreetMap extract, in metres."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ...geometry.maps.ground import utm_zone
from ...geometry.maps.layer import Layer, objects
from ...geometry.maps.systems import moved
from ...model.errors import InputError, listed
from .gdal import read_features

# Nothing is laid along these: they are closed to it, are not there, or are not on the ground.
NO_STREETS = frozenset(
    "motorway motorway_link raceway proposed planned construction abandoned razed "
    "platform corridor elevator".split()
)


def read_streets(path: str, source: str, highways: Any) -> Layer:
    """The ways whose tag `highway` is among `highways`, in the UTM zone of their centre."""
    ways = read_features(path, "lines", source, where="highway IS NOT NULL")
    kinds = Counter(ways.attributes["highway"].tolist())
    if not kinds:
        raise InputError(f"{source}: it has no ways that are tagged as a highway")
    chosen = set(kinds) - NO_STREETS
    if highways is not None:
        words = highways.split(",") if isinstance(highways, str) else highways
        chosen = {str(word).strip().lower() for word in words}
        chosen = set(kinds) if chosen == {"all"} else chosen
    if not chosen & set(kinds):
        cause = (
            f"none of its ways is taken as a street; --highways chooses among {listed(kinds, 40)}"
        )
        raise InputError(f"{source}: {cause}")
    said = {
        "the streets are the highways": [kind for kind, _ in kinds.most_common() if kind in chosen],
        "left out are": [kind for kind, _ in kinds.most_common() if kind not in chosen],
        "it has no": sorted(chosen - set(kinds)),
    }
    parts = [f"{words} {listed(some, 40)}" for words, some in said.items() if some]
    ways = ways.only(np.isin(ways.attributes["highway"], list(chosen)), None)
    ways = ways.noting("; ".join([*parts, "--highways (highways=) chooses others"]))
    centre = np.median(shapely.get_coordinates(ways.geometries), axis=0)
    return moved(replace(_tidied(ways), name="streets", is_noded=True), utm_zone(*centre))


def read_buildings(path: str, source: str) -> Layer:
    areas = read_features(path, "multipolygons", source, where="building IS NOT NULL")
    areas = areas.only(areas.attributes["building"] != "no", None)
    if not len(areas):
        raise InputError(f"{source}: it has no buildings")
    # Ways and relations are numbered apart, so a name has to say which it is.
    pairs = zip(areas.attributes.pop("osm_way_id"), areas.attributes["osm_id"], strict=True)
    areas.attributes["osm_id"] = objects(
        [f"w{way}" if way else f"r{other}" for way, other in pairs]
    )
    return replace(_tidied(areas), name="buildings")


def _tidied(layer: Layer) -> Layer:
    """Without the columns for tags that no feature has, and GDAL's own for drawing."""
    used = {name: one for name, one in layer.attributes.items() if any(one) and name != "z_order"}
    return replace(layer, attributes=used)
