"""Plain data as bytes: a line of JSON, and then the arrays that it refers to.

Unlike a pickle, it can build only the types that are listed here. Each object is a row of a table,
so what several hold is stored once.
"""

from __future__ import annotations

import hashlib
import json
import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...graph.arborescence import Arborescence
from ...graph.arrays import ids
from ...graph.incumbent import Proof
from ...graph.instance import Instance
from ...graph.network import Network
from ...graph.reformulation import Linked, Reformulation
from ...mip.node_queue import Node
from ...reductions.lifting import Lifting
from ...reductions.postsolve import FIXED, ORIGINS, PostsolveStack
from ...reductions.prizes.remainder import Remainder
from ...reductions.reduced import Reduced

# Stored checkpoints use these names for each type and its fields. Never change them.
_STORED: dict[type, tuple[str, str]] = {
    Instance: ("Instance", "n m k tail head cost is_terminal terminals first to edge twin weight"),
    Arborescence: (
        "Arborescence",
        "n m k root tail head is_terminal terminals first to edge twin weight",
    ),
    Network: ("Network", "n directed value required may_root first to twin weight pairs"),
    Reduced: ("Reduced", "instance incumbent fixed_cost image rank origin postsolve original"),
    Remainder: ("Remainder", "net members owners ceiling reduced_for"),
    PostsolveStack: ("PostsolveStack", "parts fixed state"),
    Proof: ("Proof", "source exact"),
    Lifting: ("Lifting", "origin postsolve"),
    Linked: ("ReducedIncumbent", "instance parent offset lift"),
}


def _view(instance: Any, parent: Any, offset: int, lift: Lifting) -> Linked:
    return Reformulation(instance, offset, lift).linked(parent)


_KINDS: dict[str, Any] = {name: _view if k is Linked else k for k, (name, _) in _STORED.items()}
_DTYPES = {name: np.dtype(name).newbyteorder("<") for name in ("bool", "int32", "int64")}


def encoded(values: Mapping[str, Any], known: Sequence[object]) -> bytes:
    """Those of `values` that are plain data. The reader will have the objects `known`."""
    writer, written = _Writer(known), {}
    for name, value in values.items():
        with suppress(TypeError):
            written[name] = writer.value(value)
    text = json.dumps({"rows": writer.rows, "values": written}, separators=(",", ":"))
    return b"".join([text.encode(), b"\n", *writer.arrays])


def decoded(data: bytes, known: Sequence[object]) -> dict[str, Any]:
    """The values of `encoded`. Raises ValueError if `data` is anything else."""
    objects, at = list(known), data.index(b"\n") + 1

    def value(item: Any) -> Any:
        if isinstance(item, dict):
            return objects[item["row"]]
        return tuple(map(value, item)) if isinstance(item, list) else item

    try:
        content = json.loads(data[:at])
        for kind, row in content["rows"]:
            if kind in _DTYPES:
                array = np.frombuffer(data, _DTYPES[kind], int(np.prod(row)), at)
                objects.append(array.reshape(row).astype(kind))
                at += array.nbytes
            elif kind == "nodes":
                objects.append(_nodes(row))
            else:
                objects.append(_KINDS[kind](**{name: value(row[name]) for name in row}))
        return {name: value(item) for name, item in content["values"].items()}
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(error) from None


class _Writer:
    def __init__(self, known: Sequence[object]) -> None:
        self.rows: list[tuple[str, Any]] = []
        self.arrays: list[Any] = []
        self._objects = list(known)  # held, so that no id is used again
        self._places = {id(value): place for place, value in enumerate(known)}

    def value(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, int | float | str):
            return value
        is_nodes = isinstance(value, list) and value and isinstance(value[0], Node)
        if type(value) in (tuple, list) and not is_nodes:
            return [self.value(item) for item in value]
        if id(value) not in self._places:
            self.rows.append(("nodes", _paths(value)) if is_nodes else self._row(value))
            self._places[id(value)] = len(self._objects)
            self._objects.append(value)
        return {"row": self._places[id(value)]}

    def _row(self, value: Any) -> tuple[str, Any]:
        if isinstance(value, np.ndarray) and (name := value.dtype.name) in _DTYPES:
            self.arrays.append(np.ascontiguousarray(value, _DTYPES[name]))
            return name, value.shape
        if type(value) not in _STORED or (isinstance(value, Linked) and not value.is_view):
            raise TypeError(type(value))
        if isinstance(value, PostsolveStack):
            value = _used_part(value)
        kind, fields = _STORED[type(value)]
        return kind, {name: self.value(getattr(value, name)) for name in fields.split()}


def _used_part(stack: PostsolveStack) -> PostsolveStack:
    """Its spare room holds whatever was in that memory before."""
    fixed, count = ids(len(stack.fixed), 0), stack.state[FIXED]
    fixed[:count] = stack.fixed[:count]
    return stack._replace(parts=stack.parts[: stack.state[ORIGINS]], fixed=fixed)


def _paths(nodes: list[Node]) -> list[list[int]]:
    """Each is a bound, and then 2 x vertex + kept for each decision."""
    return [[int(bound), *(int(2 * v + kept) for v, kept in path)] for bound, path in nodes]


def _nodes(paths: list[list[int]]) -> list[Node]:
    decisions = {code: (code >> 1, bool(code & 1)) for path in paths for code in path[1:]}
    return [Node(bound, tuple(decisions[code] for code in path)) for bound, *path in paths]


def digest_of(*values: object) -> str:
    """Of the numbers, texts and arrays in these nested tuples. Other objects count as None."""
    digest = hashlib.sha256()

    def add(value: object) -> None:
        if isinstance(value, np.ndarray) and value.dtype.kind in "bif":
            digest.update(f"{value.dtype.name}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value, value.dtype.newbyteorder("<")).data)
        elif isinstance(value, tuple):
            digest.update(f"({len(value)})".encode())
            for item in value:
                add(item)
        else:
            text = str(value) if isinstance(value, numbers.Number | np.generic | str) else ""
            digest.update(f"{len(text)}:{text}".encode())

    add(values)
    return digest.hexdigest()
