"""Sites are the features that a tree may have to reach. This names them, and gives them roles."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....graph.arrays import Ids
from ...model.errors import InputError, listed, shown
from .layer import Layer

Named = dict[str, Any]  # the arguments that pose a problem, by name

_NAME_ATTRIBUTES = ("name", "label", "id", "uid", "osm_id", "osmid", "ref")
_REWARDS = ("prizes", "scores")
_SETS = ("groups", "forest")


class Sites:
    """The layers that the arguments name. Sites are numbered through all of them.

    `layers_of` has the layers of each role that was given as layers, and `column` is the attribute
    that names the sites or marks the terminals.
    """

    def __init__(
        self, layers: Sequence[Layer], layers_of: dict[str, list[int]], named: Named, column: Any
    ) -> None:
        self.layers, self._layers_of, self.named = tuple(layers), layers_of, named
        self._starts = np.cumsum([0, *map(len, self.layers)]).tolist()
        self._marked = None if column is None else self._marked_by(column)
        self.labels = self._labels(column if self._marked is None else None)
        self._by_name = {str(label): site for site, label in enumerate(self.labels)}
        self.notes: list[str] = []
        self.sources: dict[int, Any] | None = None  # by site: the cost of opening it

    def _marked_by(self, column: Any) -> set[int] | None:
        """The sites with a yes in `column`, unless it holds other things than yes and no."""
        marks = {
            start + at: mark
            for start, layer, own in self.having(column)
            for at, mark in enumerate(layer.truths(own))
        }
        if not marks or None in marks.values():
            return None
        if not any(marks.values()):
            raise InputError(f"the attribute {shown(column)} marks no site")
        return {site for site in range(self._starts[-1]) if marks.get(site, True)}

    def _labels(self, column: Any) -> list[Any]:
        if column is not None and all(layer.attribute(column) is None for layer in self.layers):
            raise InputError(f"no layer of terminals has the attribute {shown(column)}")
        names = [_names(layer, column) for layer in self.layers]
        labels = [name for own in names for name in own]
        if len(set(map(str, labels))) == len(labels):
            return labels
        titles = [layer.name for layer in self.layers]
        if len(set(titles)) < len(titles):
            titles = [f"{title}{at}" for at, title in enumerate(titles, 1)]
        return [f"{title}:{name}" for title, own in zip(titles, names, strict=True) for name in own]

    def _in(self, layers: list[int]) -> list[int]:
        return [site for at in layers for site in range(self._starts[at], self._starts[at + 1])]

    def having(self, name: Any) -> list[tuple[int, Layer, str]]:
        """The layers with this attribute: the number of the first site, and its own spelling."""
        found = [(self._starts[at], one, one.attribute(name)) for at, one in enumerate(self.layers)]
        return [(start, layer, own) for start, layer, own in found if own is not None]

    def text(self, role: str) -> str | None:
        given = self.named.get(role)
        given = given[0] if isinstance(given, tuple | list) and len(given) == 1 else given
        return given if isinstance(given, str) else None

    def selected(self, role: str, text: str | None = None) -> list[int] | None:
        """The sites of a layer, those with ATTRIBUTE=VALUE, or those whose ATTRIBUTE is true."""
        if role in self._layers_of:
            return self._in(self._layers_of[role])
        if (text := text or self.text(role)) is None or text in self._by_name:
            return None
        name, equals, wanted = text.partition("=")
        if not (having := self.having(name)):
            return None
        chosen, wanted = [], wanted.strip().lower()
        for start, layer, own in having:
            values = layer.attributes[own].tolist()
            marks: list[Any] = (
                [wanted in _spellings(one) for one in values] if equals else layer.truths(own)
            )
            if None in marks:
                at = marks.index(None)
                cause = f"its {own} is {shown(values[at])}, not yes or no; choose with {own}=VALUE"
                raise InputError(f"{layer.place(at)}: {cause}")
            chosen += [start + at for at, mark in enumerate(marks) if mark]
        if not chosen:
            raise InputError(f"{role}: no site has {shown(text)}")
        return chosen

    def _values(self, role: str, excused: set[int]) -> dict[int, float] | None:
        """Each site's value of an attribute. Only the `excused` may leave it empty."""
        text = self.text(role)
        if text is None or not (having := self.having(text)):
            if text is not None and not os.path.exists(text) and not set(text) & set(",=:"):
                known = listed({name: 0 for one in self.layers for name in one.attributes}, 20)
                cause = f"{shown(text)} is neither a file nor an attribute of the terminals"
                raise InputError(f"{cause}, which have {known or 'none'}")
            return None
        values = {}
        for start, layer, own in having:
            for at, value in enumerate(layer.numbers(own).tolist()):
                if value < 0 and role != "scores":
                    raise InputError(f"{layer.place(at)}: its {own} {value:g} is negative")
                if not np.isnan(value):
                    values[start + at] = int(value) if value.is_integer() else value
                elif start + at not in excused:
                    remedy = "give it 0, or require the site in a layer without that attribute"
                    raise InputError(f"{layer.place(at)}: its {own} is empty; {remedy}")
        return values

    def _collections(self, role: str) -> list[list[int]] | None:
        """The sites by their value of an attribute. One without a value is in no collection."""
        if (text := self.text(role)) is None or not (having := self.having(text)):
            return None
        members: dict[str, list[int]] = {}
        for start, layer, own in having:
            for at, value in enumerate(layer.attributes[own].tolist()):
                if value not in (None, ""):
                    members.setdefault(str(value), []).append(start + at)
        return list(members.values())

    def _root(self) -> int | None:
        if (roots := self.selected("root")) is None:
            root = self.text("root") or self.named.get("root")
            return None if root is None else self._by_name.get(str(root))
        if len(roots) > 1:
            names = listed(self.labels[site] for site in roots)
            raise InputError(f"the root must be one site, but {len(roots):,} fit: {names}")
        return roots[0]

    def roles(self, nodes: Ids) -> Named:
        """Those of the arguments that layers and attributes stand for, in terms of `nodes`."""
        vertex, everyone = nodes.tolist(), range(len(self.labels))
        roles: Named = {}
        optional: set[int] = set()
        feeding = set(self.sources or ())
        if self.sources is not None:
            roles["sources"] = {vertex[site]: cost for site, cost in self.sources.items()}
        if (root := self._root()) is not None:
            roles["root"] = vertex[root]
            feeding.add(root)
        if (leaves := self.selected("leaves")) is not None:
            roles["leaves"] = [vertex[site] for site in leaves]
        for role in (*_REWARDS, "node_weight", "demand"):
            if (values := self._values(role, feeding)) is not None:
                roles[role] = {vertex[site]: value for site, value in values.items()}
                optional.update(values if role in _REWARDS else ())
            elif role in _REWARDS and is_given(self.named.get(role)):
                optional.update(everyone)  # they come by name, for any of the sites
        if (name := self.text("supply")) and self.having(name):
            given = self._values("supply", set(everyone)) or {}
            # Other sites may use the attribute's name for something else.
            roles["supply"] = {vertex[site]: given[site] for site in feeding if site in given}
            if not roles["supply"]:
                raise InputError(f"supply: no source has a value for {shown(name)}")
        for role in _SETS:
            if (collections := self._collections(role)) is not None:
                roles[role] = [[vertex[site] for site in one] for one in collections]
                optional.update(*collections)
            elif is_given(self.named.get(role)):
                optional.update(everyone)
        if "terminals" in self._layers_of:
            sites = dict.fromkeys(self._in(self._layers_of["terminals"]))
            required = set(sites) - optional if self._marked is None else self._marked
            required = required - set(self.sources or ())  # one that stays shut need not be joined
            chosen = [vertex[site] for site in sites if site in required]
            roles["terminals"] = chosen if chosen or self.sources else None
        return roles


def is_given(argument: Any) -> bool:
    return argument is not None and not (isinstance(argument, tuple) and not argument)


def _spellings(value: Any) -> tuple[str, ...]:
    word = str(value).strip().lower()
    return word, word.removesuffix(".0"), word.replace(" ", "t")  # the last for a date and time


def _names(layer: Layer, column: Any) -> list[Any]:
    """The values of the attribute that tells the sites apart; failing that, their numbers."""

    def names_in(own: str) -> list[Any] | None:
        values = layer.attributes[own].tolist()
        if any(value in (None, "") or isinstance(value, list | dict) for value in values):
            return None
        names = list(map(_name, values))
        return names if len(set(map(str, names))) == len(names) else None

    if column is not None and (own := layer.attribute(column)) is not None:
        if (names := names_in(own)) is None:
            raise InputError(f"{layer.source}: its {own} is empty or repeats, so it names no site")
        return names
    if layer.id_word != "row":  # a frame's rows go by its index
        for name in _NAME_ATTRIBUTES:
            for own in layer.attributes:
                if own.lower() == name and (names := names_in(own)) is not None:
                    return names
    return list(layer.ids)


def _name(value: Any) -> int | str:
    """Only integers and text come back the same from every file that a plan is saved in."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, int | str) else str(value)
