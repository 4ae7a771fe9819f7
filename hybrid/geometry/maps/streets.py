"""Cuts lines at their joints into the edges of a graph, and adds service lines and bridges."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ....graph.arrays import Flags, Reals
from ....graph.budget import Budget
from ....graph.spanning import components
from .bridges import find_bridges
from .ground import Ground
from .joints import find_crossings, find_joints
from .layer import Layer, geometries_of, line_parts
from .limits import afford, heed
from .lines import Batches, Joints, Lines, least
from .network import BRIDGE, EXISTING, GAP, SERVICE, STREET, Streets, ranges
from .service import Buildings, Feet, find_feet

DEFAULT_TOLERANCE = 0.1  # metres: more than six decimals of a degree are off, less than any kerb
_VERTEX_BYTES, _SERVICE_BYTES = 550, 1200  # at the peak, with the index of the segments


@dataclass(frozen=True)
class Joining:
    """What joins what."""

    tolerance: float | None = None
    service_lines: int | None = None
    bridge_gaps: float | None = None
    join_crossings: bool = False
    existing: Layer | None = None
    existing_is_source: bool = False
    sources: tuple[int, ...] = ()  # among the sites


def build_streets(
    layer: Layer, sites: tuple[Layer, ...], joining: Joining, budget: Budget
) -> tuple[Streets, list[str]]:
    """The graph of a layer of lines, with a node for each site, all in one coordinate system."""
    layers = [layer] if joining.existing is None else [layer, joining.existing]
    shapes, drawn = geometries_of(sites), geometries_of(layers)
    size = _VERTEX_BYTES * shapely.get_num_coordinates(drawn).sum()
    size += _SERVICE_BYTES * len(shapes) * min(joining.service_lines or 1, len(drawn) + 10)
    afford(budget, size, f"{layer.source}: its graph")
    heed(budget, len(drawn))
    ground = Ground(layer.crs, shapely.get_coordinates(drawn), layer.source)
    parts, feature_of = line_parts(drawn)
    has_heights = bool(shapely.has_z(parts).all())
    points, line = shapely.get_coordinates(parts, include_z=has_heights, return_index=True)
    lines, buildings = (
        Lines(ground.unwrapped(points), line, ground, budget),
        Buildings(shapes, ground),
    )
    is_built = feature_of >= len(layer)  # per line

    feet, twins = find_feet(lines, shapes, joining.service_lines, buildings)
    joints, notes = _joints(lines, twins, is_built, joining, layer)
    built = np.flatnonzero(is_built & joining.existing_is_source)
    ends = (lines.line_at(joints.first), built[:-1]), (lines.line_at(joints.second), built[1:])
    part = _components(len(parts), *map(np.concatenate, ends))  # per line
    feet = _one_for_each_source(feet, joining.sources, part[lines.line])
    bridges = Joints.of()
    if joining.bridge_gaps is not None:
        bridges = find_bridges(lines, joints, part, joining.bridge_gaps, buildings)
    heed(budget, len(points))

    cut = _Cut(lines, joints, np.concatenate([feet.position, bridges.first, bridges.second]))
    pieces = cut.pieces
    gaps = joints.only(cut.without_an_edge(joints))
    bridges = bridges.only(cut.without_an_edge(bridges))
    on_lines = lines.line_at(np.concatenate([cut.positions[pieces], gaps.first, bridges.first]))
    # A gap has the price of its first line, unless that is free for being built.
    beside_built = np.flatnonzero(is_built[lines.line_at(gaps.first)])
    on_lines[len(pieces) + beside_built] = lines.line_at(gaps.second[beside_built])
    kind = np.repeat([STREET, GAP, BRIDGE], [len(pieces), len(gaps.gap), len(bridges.gap)])
    kind[is_built[on_lines] & (kind != BRIDGE)] = EXISTING
    tail = np.append(cut.node[pieces], cut.node_at(np.append(gaps.first, bridges.first)))
    head = np.append(cut.node[pieces + 1], cut.node_at(np.append(gaps.second, bridges.second)))
    is_hub = np.zeros(len(cut.places), bool)
    if joining.existing_is_source:
        is_hub[tail[kind == EXISTING]] = is_hub[head[kind == EXISTING]] = True

    at_foot = cut.node_at(feet.position)
    doors = np.column_stack([feet.door, cut.places[at_foot, 2:]])
    site_nodes, served = _site_nodes(shapes, feet, at_foot, cut.places, is_hub, ground)
    first_doors = served[np.unique(feet.site[served], return_index=True)[1]]
    places = np.concatenate([cut.places, doors[first_doors]])
    tail, head = np.append(tail, at_foot[served]), np.append(head, site_nodes[feet.site[served]])
    kind = np.append(kind, np.full(len(served), SERVICE))
    feature = np.append(feature_of[on_lines], feet.site[served])

    ends_at = places[head]
    ends_at[len(head) - len(served) :] = doors[served]
    first, vertices, length = cut.courses(places[tail], ends_at)
    streets = Streets(
        ground,
        tuple(one.source for one in (*layers, *sites)),
        sites,
        places,
        site_nodes.astype(np.int32),
        hub=None,
        tail=tail.astype(np.int32),
        head=head.astype(np.int32),
        kind=kind.astype(np.int8),
        length=length,
        lines=layer,
        feature=feature.astype(np.int32),
        first=first,
        vertices=vertices,
    )
    return _with_hub(streets, np.flatnonzero(is_hub)) if is_hub.any() else streets, notes


def _joints(
    lines: Lines, twins: Joints, is_built: Flags, joining: Joining, layer: Layer
) -> tuple[Joints, list[str]]:
    """All places where lines join, and a note on those where they only cross."""
    ground, tolerance = lines.ground, joining.tolerance
    if tolerance is None:  # in an unknown unit, a hundred times the rounding of lengths likewise
        tolerance = DEFAULT_TOLERANCE if ground.crs is not None else 100 * ground.resolution
    joints = Joints.of(find_joints(lines, tolerance), twins)
    crossings = find_crossings(
        lines, joints, tolerance, joining.join_crossings or bool(is_built.any())
    )
    joins = is_built[lines.line_at(crossings.first)] | is_built[lines.line_at(crossings.second)]
    joins |= joining.join_crossings
    notes = []
    if not joins.all() and not layer.is_noded:
        points = lines.at(crossings.first[~joins])
        where = "at" if len(points) == 1 else f"in {len(points):,} places, such as"
        notes.append(
            f"{layer.source}: lines cross without a shared vertex {where} "
            f"{ground.point_text(points[0])}, and do not join there; "
            "--join-crossings (join_crossings=) joins them"
        )
    return Joints.of(joints, crossings.only(joins)), notes


def _one_for_each_source(feet: Feet, sources: tuple[int, ...], part: Any) -> Feet:
    """A source keeps its best line to the largest part in reach. `part` is that of each vertex.

    To use one of several would be a limit on its degree, which is far harder to solve than leaves.
    """
    own = np.flatnonzero(np.isin(feet.site, sources))
    size = np.bincount(part)[part[feet.position[own].astype(np.int64)]]
    others = np.setdiff1d(own, own[least(feet.site[own], -size, own)])
    return Feet(*(np.delete(column, others, axis=0) for column in feet))


class _Cut:
    """The lines, cut at their ends, their joints and some further positions."""

    def __init__(self, lines: Lines, joints: Joints, further: Reals) -> None:
        self._lines, exact = lines, lines.ground.resolution
        self.positions = cuts = np.unique(
            np.concatenate([lines.ends, *joints[:2], further])
        ).astype(float)
        follows = np.diff(lines.line_at(cuts)) == 0
        is_piece = follows & (np.diff(lines.along(cuts)) > exact)
        slivers, touches = np.flatnonzero(follows & ~is_piece), joints.only(joints.gap <= exact)
        first = np.append(slivers, cuts.searchsorted(touches.first))
        second = np.append(slivers + 1, cuts.searchsorted(touches.second))
        heads, self.node = np.unique(_components(len(cuts), first, second), return_inverse=True)
        self.places = lines.at(cuts[heads])
        self.pieces = np.flatnonzero(is_piece)  # each runs from this cut to the next

    def node_at(self, positions: Reals) -> Any:
        return self.node[self.positions.searchsorted(positions)]

    def without_an_edge(self, joints: Joints) -> Any:
        """One of `joints` for each two nodes that no piece joins."""

        def pairs(u: Any, v: Any) -> Any:
            return np.minimum(u, v) << 32 | np.maximum(u, v)

        first, second = self.node_at(joints.first), self.node_at(joints.second)
        apart = np.flatnonzero(first != second)
        keys, index = np.unique(pairs(first[apart], second[apart]), return_index=True)
        joined = pairs(self.node[self.pieces], self.node[self.pieces + 1])
        return apart[index[~np.isin(keys, joined)]]

    def courses(self, starts: Reals, ends: Reals) -> tuple[Any, Reals, Reals]:
        """`first`, `vertices` and `length` of the pieces, and of straight edges after them."""
        lines, pieces = self._lines, self.pieces
        low = self.positions[pieces].astype(np.int64) + 1
        inner = np.zeros(len(starts), np.int64)
        inner[: len(pieces)] = np.ceil(self.positions[pieces + 1]) - low
        first = np.append(0, (inner + 2).cumsum())
        vertices = np.empty((first[-1], starts.shape[1]))
        # An edge has its two nodes' places, so that edges meet exactly, and the vertices between.
        vertices[first[:-1]], vertices[first[1:] - 1] = starts, ends
        vertices[ranges(first[:-1] + 1, inner)] = lines.points[ranges(low, inner[: len(pieces)])]
        steps = ranges(first[:-1], inner + 1)
        metres = np.empty(len(steps))
        for batch in Batches(len(steps), lines.budget):
            metres[batch] = lines.ground.distances(
                vertices[steps[batch]], vertices[steps[batch] + 1]
            )
        length = np.bincount(np.arange(len(starts)).repeat(inner + 1), metres, len(starts))
        return first, vertices, length.astype(float).round(lines.ground.decimals)


def _components(count: int, first: Any, second: Any) -> Any:
    return components(count, first.astype(np.int32), second.astype(np.int32))


def _site_nodes(
    shapes: Any, feet: Feet, at_foot: Any, places: Reals, is_hub: Flags, ground: Ground
) -> tuple[Any, Any]:
    """The node of each site, and the feet that get a service line.

    A point on the network is the node there, if that is free. Other sites are new nodes.
    """
    best = np.unique(feet.site, return_index=True)[1]
    nodes = at_foot[best]
    is_there = ground.distances(feet.door[best], places[nodes]) <= ground.resolution
    is_there &= (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~is_hub[nodes]
    on_network = np.flatnonzero(is_there)
    is_served = np.ones(len(shapes), bool)
    is_served[on_network[np.unique(nodes[on_network], return_index=True)[1]]] = False
    nodes[is_served] = len(places) + np.arange(is_served.sum())
    return nodes, np.flatnonzero(is_served[feet.site])


def _with_hub(streets: Streets, members: Any) -> Streets:
    """These nodes as one, so that a tree may leave the existing lines anywhere. Those are loops."""
    merged = np.arange(len(streets.places))
    merged[members] = members[0]
    kept, node = np.unique(merged, return_inverse=True)
    renamed = {name: getattr(streets, name) for name in ("site_nodes", "tail", "head")}
    renamed = {name: node[ids].astype(np.int32) for name, ids in renamed.items()}
    return replace(streets, places=streets.places[kept], hub=int(node[members[0]]), **renamed)
