"""A map as a graph. Every solve asks whether it has one, so this imports nothing heavy."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ....graph.arrays import Flags, Ids, Reals
from ...model.problem import Problem

if TYPE_CHECKING:
    from .ground import Ground
    from .layer import Layer

STREET, GAP, SERVICE, BRIDGE, EXISTING, ROUTE = range(6)
KINDS = ("street", "gap", "service", "bridge", "existing", "route")


@dataclass(frozen=True, eq=False)
class Network(ABC):
    """The places and courses behind a problem, which it serves as its `Coordinates`."""

    ground: Ground
    inputs: tuple[str, ...]  # the files that it was made from
    sites: tuple[Layer, ...]
    places: Reals  # per node: (x, y) or (x, y, z)
    site_nodes: Ids  # per site, counted through `sites`
    hub: int | None  # the one node that all existing lines are, if they are the source
    tail: Ids
    head: Ids
    kind: Any  # per edge: an index of `KINDS`
    length: Reals

    @abstractmethod
    def vertices_of(self, edges: Any) -> tuple[Reals, Any]:
        """The vertices of `edges`, each from its tail to its head, and how many each has."""

    def line_attributes(self, edges: Ids) -> dict[str, list[Any]]:
        """The attributes of the features that `edges` are pieces of."""
        return {}

    @property
    def crs(self) -> Any:
        return self.ground.crs

    @property
    def geographic(self) -> bool:
        return self.ground.is_degrees

    def points(self) -> Reals:
        return self.places[:, :2].copy()

    def course(self, edge: int) -> list[tuple[float, float]]:
        return list(map(tuple, self.vertices_of(np.array([edge]))[0][:, :2].tolist()))

    def shapes(self, edges: Ids) -> list[Reals]:
        """The vertices of each of `edges`, with longitudes as the file has them."""
        vertices, counts = self.vertices_of(edges)
        return np.split(self.ground.wrapped(vertices), counts.cumsum())[:-1]

    @property
    def is_service(self) -> Flags:
        return self.kind == SERVICE

    def site_attributes(self) -> dict[str, list[Any]]:
        """The attributes of all sites, with None where a layer lacks one."""
        names = dict.fromkeys(name for layer in self.sites for name in layer.attributes)
        return {
            name: [v for one in self.sites for v in one.attributes.get(name, [None] * len(one))]
            for name in names
        }


@dataclass(frozen=True, eq=False)
class Streets(Network):
    """Edge `e` runs through `vertices[first[e] : first[e + 1]]`."""

    lines: Layer
    # Per edge: its line, counted on through the existing ones; for a service line, its site.
    feature: Ids
    first: Any
    vertices: Reals

    def vertices_of(self, edges: Any) -> tuple[Reals, Any]:
        counts = self.first[edges + 1] - self.first[edges]
        return self.vertices[ranges(self.first[edges], counts)], counts

    def line_attributes(self, edges: Ids) -> dict[str, list[Any]]:
        feature = np.where(self.kind[edges] == STREET, self.feature[edges], -1)
        attributes = self.lines.attributes.items()
        return {name: np.append(values, [None])[feature].tolist() for name, values in attributes}


@dataclass(frozen=True, eq=False)
class Raster:
    """A value for each cell, NaN for no data. Cells are numbered row by row."""

    source: str
    values: Reals
    affine: Reals  # takes (column, row, 1), counted from the outer corner, to (x, y)
    crs: Any
    notes: tuple[str, ...] = ()

    def names(self, cells: Any) -> list[str]:
        """By row and column, counted from 0."""
        rows, columns = (at.tolist() for at in np.divmod(cells, self.values.shape[1]))
        return [f"r{row}c{column}" for row, column in zip(rows, columns, strict=True)]

    def centres(self, cells: Any) -> Reals:
        row, column = np.divmod(cells, self.values.shape[1])
        return np.column_stack([column + 0.5, row + 0.5]) @ self.affine[:, :2].T + self.affine[:, 2]


@dataclass(frozen=True, eq=False)
class Grid(Network):
    """Edge `e` is the step between the two cells `steps[e]`. An area's cells are one node."""

    raster: Raster
    steps: Ids
    areas: int  # this many nodes come before the plain cells: the sites, then existing lines
    existing: Layer | None

    def vertices_of(self, edges: Any) -> tuple[Reals, Any]:
        centres = self.raster.centres(self.steps[edges].ravel())
        return self.ground.unwrapped(centres), np.full(len(edges), 2)


class SiteAttributes(Sequence[Any]):
    """Per node: the attributes of its site, gathered only if they are asked for."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @cached_property
    def _by_node(self) -> dict[int, dict[str, Any]]:
        columns = self._network.site_attributes().items()
        return {
            node: {name: values[site] for name, values in columns if values[site] is not None}
            for site, node in enumerate(self._network.site_nodes.tolist())
        }

    def __len__(self) -> int:
        return len(self._network.places)

    def __getitem__(self, node: Any) -> Any:
        return self._by_node.get(range(len(self))[node], {})


def network_of(problem: Problem) -> Network | None:
    """The map that `problem` was made from, if any."""
    return problem.coordinates if isinstance(problem.coordinates, Network) else None


def with_leaves_of_map(problem: Problem) -> Problem:
    """`problem`, in which a site with several service lines is a leaf, whatever else is.

    Such a site may use one of them, and must not be a short cut between two streets.
    """
    if (network := network_of(problem)) is None:
        return problem
    choices = np.bincount(network.head[network.is_service], minlength=problem.n)
    if len(missing := np.setdiff1d(np.flatnonzero(choices > 1), problem.leaves)) == 0:
        return problem
    return replace(problem, leaves=np.append(problem.leaves, missing).astype(np.int32)).settled()


def ranges(starts: Any, counts: Any) -> Any:
    """The ranges `start .. start + count - 1`, one after another."""
    return np.arange(counts.sum()) + (starts - counts.cumsum() + counts).repeat(counts)
