"""Tells which sites of a map are sources, and what opening each costs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ....graph.arrays import ids
from ...geometry.maps.sites import Sites, is_given
from ...model.assembly import assemble
from ...model.errors import InputError, UnknownNode, shown
from ..readers.nodes.arguments import posed
from ..readers.options import Options
from .entry import Named, Part, each_of, file_and_layer, map_format
from .files import NoSuchLayer
from .layers import read_layer

_COSTS = ("opening_cost", "cost")  # the attributes that are taken unasked


def split_cost(named: Named, options: Options) -> tuple[Named, str | None]:
    """The arguments with the layer of sources alone, and the attribute that followed it."""
    given = each_of(named.get("sources"))
    file, part = file_and_layer(given[0]) if len(given) == 1 else (None, None)
    if part is None:
        return named, None
    layer, _, attribute = part.rpartition(":")
    if map_format(file) not in (None, "GeoTIFF"):
        with suppress(NoSuchLayer):
            read_layer(given[0], None, False, options)
            return named, None
    bare = Part(file, layer) if layer else file
    try:
        if not isinstance(file, str) or read_layer(bare, None, False, options).attribute(attribute):
            return named | {"sources": [bare]}, attribute
    except InputError:
        pass  # a list of names, or a fault that its own reader names
    return named, None


def find_sources(sites: Sites, attribute: str | None, options: Options) -> None:
    """Set `sites.sources`, unless some are no sites. Those are left to be found by name."""
    if not is_given(given := sites.named.get("sources")):
        return
    text = sites.text("sources")
    if text and attribute is None and not os.path.exists(file_and_layer(text)[0]):
        if text in map(str, sites.labels):
            given = [text]
        elif ":" in text and sites.having(text.rpartition(":")[2]):
            text, _, attribute = text.rpartition(":")
            given = text
        elif any(None in layer.truths(own) for _, layer, own in sites.having(text)):
            sites.sources = _costs(sites, text, None)
            return
    costs = None
    if (chosen := sites.selected("sources", text)) is None:
        if (costs := _by_name(sites, given, options)) is None:
            return
        chosen = list(costs)
    has_costs = costs is not None and (isinstance(given, Mapping) or "=" in (text or ""))
    if attribute is None and not has_costs and not any((costs or {}).values()):
        attribute = next(
            (name for name in _COSTS if _values(sites, name).keys() >= {*chosen}), None
        )
        if attribute is not None:
            remedy = "SOURCES:ATTRIBUTE names another"
            sites.notes.append(f"opening a source costs its {shown(attribute)}; {remedy}")
    sites.sources = costs or dict.fromkeys(chosen, 0)
    if attribute is not None:
        sites.sources = _costs(sites, attribute, chosen)


def _values(sites: Sites, attribute: str) -> dict[int, Any]:
    return {
        start + at: value
        for start, layer, own in sites.having(attribute)
        for at, value in enumerate(layer.attributes[own].tolist())
        if value not in (None, "")
    }


def _costs(sites: Sites, attribute: str, chosen: list[int] | None) -> dict[int, Any]:
    """The value of each of the `chosen` sites, or else of all that have one."""
    chosen = list(_values(sites, attribute)) if chosen is None else chosen
    costs: dict[int, float] = {}
    for start, layer, own in sites.having(attribute):
        is_source = np.isin(start + np.arange(len(layer)), chosen)
        numbers = layer.only(is_source, None).numbers(own).tolist()
        costs |= dict(zip((start + np.flatnonzero(is_source)).tolist(), numbers, strict=True))
    for site in chosen:
        if not costs.get(site, -1) >= 0:
            cause = f"its {attribute} is empty or negative, and is the cost of opening it"
            raise InputError(f"the source {shown(sites.labels[site])}: {cause}")
    return {site: int(cost) if cost.is_integer() else cost for site, cost in costs.items()}


def _by_name(sites: Sites, given: Any, options: Options) -> dict[int, Any] | None:
    """Names, a file of them or names with costs, read as on any graph."""
    named = assemble(sites.labels, ids(0), ids(0), None, source="the sites")
    try:
        found = posed(named, {"sources": given}, replace(options, terminal_column=None), False)
    except UnknownNode:
        return None
    assert found.sources is not None
    sites.notes += found.notes
    vertices, cost = found.sources
    every = np.arange(len(vertices), dtype=np.int32)
    return dict(zip(vertices.tolist(), cost.numbers_of(every), strict=True))
