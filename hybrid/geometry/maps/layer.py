"""A layer of features, as the readers hand it over."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import shapely

from ....graph.arrays import Flags, Reals
from ...model.columns import position
from ...model.errors import InputError, listed, shown

_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


class Spelling(Protocol):
    """How the text in a layer's attributes is read."""

    def numbers(self, cells: list[str], place: Callable[[int], str]) -> list[str]:
        """`cells` with a decimal point, and without marks between thousands."""

    def truth(self, cell: str) -> bool | None:
        """What a mark such as 1 or "no" says; None if the cell is no such mark."""


@dataclass(frozen=True, eq=False)
class Layer:
    """Features: a geometry and a value of each attribute, None where there is none."""

    source: str  # for messages
    name: str
    geometries: Any  # an array of shapely's
    attributes: dict[str, Any]  # arrays of Python objects
    ids: Sequence[Any]  # what the user's own tools call each feature
    crs: Any
    spelling: Spelling
    notes: tuple[str, ...] = ()
    id_word: str = "feature"
    is_noded: bool = False  # whether its format says that lines which only cross do not meet

    def __len__(self) -> int:
        return len(self.geometries)

    def place(self, feature: int) -> str:
        return f"{self.source}, {self.id_word} {self.ids[feature]}"

    def noting(self, note: str) -> Layer:
        return replace(self, notes=(*self.notes, f"{self.source}: {note}"))

    def only(self, kept: Flags, why: str | None) -> Layer:
        """These features, with a note on `why` the others are left out."""
        if kept.all():
            return self
        layer = replace(
            self,
            geometries=self.geometries[kept],
            attributes={name: values[kept] for name, values in self.attributes.items()},
            ids=[self.ids[at] for at in np.flatnonzero(kept).tolist()],
        )
        if why is None:
            return layer
        left_out = [self.ids[at] for at in np.flatnonzero(~kept).tolist()]
        plural = "s" if len(left_out) > 1 else ""
        return layer.noting(f"left out, {why}: {self.id_word}{plural} {listed(left_out)}")

    def has_line(self) -> Flags:
        """Per feature: whether it holds a line."""
        has_line = np.zeros(len(self), bool)
        has_line[line_parts(self.geometries)[1]] = True
        return has_line

    def attribute(self, name: Any) -> str | None:
        """The attribute of this name, in any letter case."""
        names = list(self.attributes)
        return None if (at := position(name, names)) is None else names[at]

    def truths(self, name: str) -> list[bool | None]:
        """Whether each value is a yes. An empty one is a no, and None stands for anything else."""
        cells = ("" if value is None else str(value).strip() for value in self.attributes[name])
        return [bool(cell) and self.spelling.truth(cell) for cell in cells]

    def numbers(self, name: Any) -> Reals:
        """The values of an attribute, NaN where there is none."""
        if (own := self.attribute(name)) is None:
            known = f"it has {listed(self.attributes, 20)}" if self.attributes else "it has none"
            raise InputError(f"{self.source}: there is no attribute {shown(name)}; {known}")
        values = self.attributes[own].tolist()
        texts = [at for at, value in enumerate(values) if isinstance(value, str)]
        cells = [values[at].strip() for at in texts]
        plain = self.spelling.numbers(cells, lambda at: self.place(texts[at]))
        for at, cell in zip(texts, plain, strict=True):
            values[at] = cell or None
        numbers = np.full(len(values), np.nan)
        for at, value in enumerate(values):
            try:
                numbers[at] = math.nan if value is None else float(value)
                if math.isinf(numbers[at]):
                    raise ValueError
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{self.place(at)}: its {own} {shown(value)} is no number"
                ) from None
        return numbers


def objects(values: Any) -> Any:
    """An array of Python objects, with None for NaN."""
    items = values.tolist() if isinstance(values, np.ndarray) else values
    plain = (None if isinstance(item, float) and math.isnan(item) else item for item in items)
    return np.fromiter(plain, object, len(items))


def geometries_of(layers: Sequence[Layer]) -> Any:
    return np.concatenate([np.empty(0, object), *(layer.geometries for layer in layers)])


def single_parts(geometries: Any) -> tuple[Any, Any]:
    """The points, lines and polygons in `geometries`, and the index of the one that each is in."""
    owner = np.arange(len(geometries))
    while (shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
        geometries, index = shapely.get_parts(geometries, return_index=True)
        owner = owner[index]
    return geometries, owner


def line_parts(geometries: Any) -> tuple[Any, Any]:
    """Those of the `single_parts` that are lines."""
    parts, owner = single_parts(geometries)
    is_line = np.isin(shapely.get_type_id(parts), _LINE_TYPES) & (shapely.length(parts) > 0)
    return parts[is_line], owner[is_line]


def pen_strokes(geometries: Any) -> Reals:
    """The points of all lines in `geometries`, with NaN where the pen lifts."""
    lines = line_parts(geometries)[0]
    ends = shapely.get_num_coordinates(lines).cumsum()
    return np.insert(shapely.get_coordinates(lines), ends, np.nan, axis=0)


def outer_rings(geometries: Any) -> tuple[list[Reals], Any]:
    """The outline of each polygon in `geometries`, and the index of the one that it is in."""
    parts, owner = single_parts(geometries)
    rings = shapely.get_exterior_ring(parts)
    rings, owner = rings[shapely.is_geometry(rings)], owner[shapely.is_geometry(rings)]
    corners = shapely.get_coordinates(rings)
    return np.split(corners, shapely.get_num_coordinates(rings).cumsum())[:-1], owner
