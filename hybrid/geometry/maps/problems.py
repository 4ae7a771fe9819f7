"""Poses the problem on a map: its graph, its costs, and the roles of its sites."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ....graph.arrays import Reals
from ....graph.budget import Budget
from ...model.assembly import assemble
from ...model.edge_figures import is_per_edge
from ...model.errors import InputError, shown
from ...model.problem import Problem
from ...model.weights import to_costs
from .costs import Prices, decimals_for, edge_capacities, edge_costs
from .diagnosis import with_cut_off_notes
from .grid import build_grid
from .layer import Layer
from .limits import heed
from .lines import Batches
from .network import (
    EXISTING,
    GAP,
    SERVICE,
    Network,
    Raster,
    SiteAttributes,
    Streets,
    with_leaves_of_map,
)
from .sites import Named, Sites, is_given
from .streets import Joining, build_streets

HUB = "existing"  # the name of the node that existing lines are, where they are the source
_FAR = 1000  # metres; a service line this long, and longer than the map is wide, gets a note
_TOGETHER = ("terminals", "groups", "forest")  # `Problem.reaching` replaces these as one


def street_problem(
    lines: Layer, sites: Sites, joining: Joining, prices: Prices, budget: Budget
) -> tuple[Problem, Named]:
    """The problem on a layer of lines, and the arguments that are left to pose by name."""
    joining = replace(joining, sources=tuple(sites.sources or ()))
    streets, remarks = build_streets(lines, sites.layers, joining, budget)
    heed(budget, len(streets.tail))
    has_choice = any(is_given(sites.named.get(role)) for role in ("prizes", "scores", "groups"))
    cost, name, notes = edge_costs(streets, prices, has_choice)
    layers = (lines, *sites.layers, *filter(None, [joining.existing]))
    notes = [note for layer in layers for note in layer.notes] + notes
    notes += _remarks(streets, sites.labels) + remarks
    prefix = "j"
    while any(str(one).removeprefix(prefix).isdecimal() for one in _starting(sites.labels, "j")):
        prefix += "j"
    labels = [f"{prefix}{number}" for number in range(1, len(streets.places) + 1)]
    lengths = streets.length
    if (attribute := sites.named.get("length")) is not None:  # shared out as a line's weight is
        shares = edge_costs(streets, Prices(attribute, service=1), False)[0]
        lengths = np.where(streets.kind == EXISTING, lengths, shares)
    problem, rest = _posed(streets, labels, cost, name, notes, sites, budget)
    if is_per_edge(rest.get("capacity")):
        limits = {"capacity": edge_capacities(streets, rest.pop("capacity"))}
        problem = replace(problem, others={**problem.others, **limits})
    return _measured(problem, cost, lengths, attribute is not None), rest | {"length": None}


def raster_problem(
    raster: Raster, sites: Sites, existing: Layer | None, is_source: bool, budget: Budget
) -> tuple[Problem, Named]:
    """The problem on a cost raster, and the arguments that are left to pose by name."""
    if sites.named.get("length") is not None:
        raise InputError("--length (length=) has no use here: a raster's steps have true lengths")
    if is_per_edge(sites.named.get("capacity")):
        raise InputError("--capacity (capacity=) must be a number: a raster has no attributes")
    grid, cells, cost = build_grid(raster, sites.layers, existing, is_source, budget)
    layers = (*sites.layers, *filter(None, [existing]))
    notes = [*raster.notes, *(note for layer in layers for note in layer.notes)]
    labels: list[str] = []
    for batch in Batches(len(cells), budget):
        labels += raster.names(cells[batch])
    for line, node in enumerate(range(len(sites.labels), grid.areas), 1):
        labels[node] = f"{HUB}{line}"
    if taken := set(_starting(sites.labels, "r") + _starting(sites.labels, HUB)):
        for node in range(len(sites.labels), len(labels)):
            while labels[node] in taken:
                labels[node] += "_"
    cost = cost.round(decimals_for(cost))
    problem, rest = _posed(grid, labels, cost, "cost", notes, sites, budget)
    heed(budget, len(cost))
    return _measured(problem, cost, grid.length, False), rest


def _measured(problem: Problem, cost: Reals, lengths: Reals, is_named: bool) -> Problem:
    """`problem` with lengths of its own, unless they are its weights."""
    if not is_named and np.array_equal(cost, lengths):
        return problem
    return replace(problem, lengths=to_costs(lengths, "edge {}".format), length_named=is_named)


def _starting(labels: list[Any], letter: str) -> list[str]:
    return [label for label in labels if isinstance(label, str) and label.startswith(letter)]


def _posed(
    network: Network,
    labels: list[Any],
    cost: Reals,
    weight_name: str,
    notes: list[str],
    sites: Sites,
    budget: Budget,
) -> tuple[Problem, Named]:
    for node, name in zip(network.site_nodes.tolist(), sites.labels, strict=True):
        labels[node] = name
    roles = sites.roles(network.site_nodes)
    rest = sites.named | dict.fromkeys(roles)
    notes += sites.notes
    if network.hub is not None:
        if is_given(rest.get("max_degree")):
            cause = "they count as one node; name the --root that feeds them"
            raise InputError(f"--max-degree cannot hold on existing lines as the source: {cause}")
        roles["root"], labels[network.hub] = network.hub, HUB
        while labels[network.hub] in sites.labels:
            labels[network.hub] += "_"
    if is_given(rest.get("max_distance")) and weight_name != "length":
        notes.append(
            f"--max-distance counts the {weight_name} along a path, which here is not metres; "
            "--max-length (max_length=) limits those"
        )
    heed(budget, len(cost))
    problem = assemble(
        range(len(labels)),  # so that a vertex is its own name while the roles are posed
        network.tail,
        network.head,
        cost,
        coordinates=network,
        source=network.inputs[0],
        weight_name=weight_name,
        weight_named=True,
        notes=tuple(dict.fromkeys(notes)),
    )
    if any(is_given(rest.get(role)) for role in _TOGETHER):
        for role in filter(roles.get, _TOGETHER):
            rest[role] = _named(roles.pop(role), labels)
    heed(budget, len(cost))
    problem = with_leaves_of_map(replace(problem.reaching(**roles), labels=labels))
    problem = replace(problem, node_attributes=SiteAttributes(network))
    # A solve would pass over optional sites, and sees no gap in what a leaf or the sources span.
    has_choice = any(is_given(sites.named.get(role)) for role in ("prizes", "scores", "sources"))
    has_sets = any(is_given(sites.named.get(role)) for role in ("groups", "forest"))
    if (has_choice or (len(problem.leaves) and not has_sets)) and not is_given(rest.get("sources")):
        problem = with_cut_off_notes(problem)
    return problem, rest


def _named(vertices: list[Any], labels: list[Any]) -> list[Any]:
    return [_named(one, labels) if isinstance(one, list) else labels[one] for one in vertices]


def _remarks(streets: Streets, names: list[Any]) -> list[str]:
    notes, ground, source = [], streets.ground, streets.lines.source
    if shapely.has_z(streets.lines.geometries).any():
        notes.append(f"{source}: its heights play no part in lengths, nor in where lines join")
    if len(gaps := streets.length[streets.kind == GAP]):
        count = f"{len(gaps):,} gaps" if len(gaps) > 1 else "1 gap"
        widest = ground.length_text(gaps.max())
        notes.append(f"{source}: the tolerance closes {count} of up to {widest}")
    service = np.flatnonzero(streets.kind == SERVICE)
    nearest = np.full(len(names), np.inf)
    np.minimum.at(nearest, streets.feature[service], streets.length[service])
    nearest[np.isinf(nearest)] = 0
    if nearest.max(initial=0) > max(_FAR * (ground.crs is not None), ground.extent):
        name, way = names[nearest.argmax()], ground.length_text(nearest.max())
        notes.append(f"{shown(name)} lies {way} from the nearest line; are its coordinates right?")
    return notes
