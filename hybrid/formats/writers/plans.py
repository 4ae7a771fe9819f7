"""`result.plan`: a tree with its geometry, for the library."""

from __future__ import annotations

import importlib.util
import os
import warnings
from typing import Any

from ...geometry.maps.features import Features, crs_of, line_features, site_features
from ...geometry.maps.network import network_of
from ...model.errors import InputError
from ...model.problem import Problem
from ...model.result import Result
from ..maps.entry import files_behind, require_geo
from .saving import check_writable, save
from .trees import check_output, output_notes, save_tree


class Plan:
    """The tree of a problem whose nodes have places."""

    def __init__(self, problem: Problem, result: Result) -> None:
        self._problem, self._result = problem, result

    def __repr__(self) -> str:
        return f"<Plan: {len(self._result.edges)} lines>"

    @property
    def lines(self) -> Any:
        """A GeoDataFrame with a row for each edge of the tree."""
        return self._frame(line_features(self._problem, self._result), True)

    @property
    def sites(self) -> Any:
        """A GeoDataFrame with a row for each terminal."""
        return self._frame(site_features(self._problem, self._result), False)

    def _frame(self, features: Features, are_lines: bool) -> Any:
        require_geo("a GeoDataFrame")
        if importlib.util.find_spec("geopandas") is None:
            raise InputError("a GeoDataFrame needs geopandas: pip install geopandas")
        from .layers import geometries

        frame = importlib.import_module("geopandas").GeoDataFrame
        shapes = geometries(features, are_lines)
        series = importlib.import_module("pandas").Series
        columns = {
            name: series(values, dtype=object) if _are_long_ids(values) else values
            for name, values in features.columns.items()
        }
        return frame(columns, geometry=shapes, crs=crs_of(self._problem))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file as `--output` does, or for .png and .svg as `--plot` does.

        What the format cannot hold, or makes us assume, comes as a warning.
        """
        problem, result, network = self._problem, self._result, network_of(self._problem)
        sources = network.inputs if network else [problem.source]
        check_writable(path, inputs := [name for one in sources for name in files_behind(one)])
        path = os.fspath(path)
        if path.lower().endswith((".png", ".svg")):
            from .drawing import picture, picture_format

            save(path, picture(problem, result, picture_format(path)))
            return
        check_output(path, inputs)
        if result.cost is None:
            raise InputError(f"{path}: there is no tree to write: {result.reason}")
        for note in output_notes(problem, path) + save_tree(path, problem, result):
            warnings.warn(note, stacklevel=2)


def _are_long_ids(values: list[Any]) -> bool:
    """Whether pandas would lose digits in making floats of these, as it does beside a None."""
    return None in values and any(type(one) is int and abs(one) > 2**53 for one in values)
