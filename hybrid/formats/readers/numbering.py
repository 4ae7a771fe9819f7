"""Numbers the node names of a file as they arrive, and makes a graph of edges and arcs."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....graph.arrays import Ids
from ...model.assembly import assemble
from ...model.problem import Problem
from .cells import typed_labels
from .text import Text

_PLAIN_INTEGERS = re.compile(r"(?>[1-9][0-9]{0,17}+ |0 )*+")


class Numbering:
    """While all names are plain integers they stay in arrays, which is twice as fast as a dict."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._first: dict[str, int] | None = None  # name -> where it first stood
        self._parts: list[Any] = [np.zeros(0, np.int64)]  # the integers, or else those places
        self.count = 0

    def add(self, names: list[str]) -> None:
        if self._first is None:
            joined = " ".join(names) + " "
            if not names or (joined.count(" ") == len(names) and _PLAIN_INTEGERS.fullmatch(joined)):
                self._parts.append(np.fromstring(joined, np.int64, sep=" ")[: len(names)])
                self.count += len(names)
                return
            earlier, self._first, self._parts, self.count = self._parts, {}, [], 0
            for part in earlier:
                self.add(list(map(str, part.tolist())))
        places = map(self._first.setdefault, names, itertools.count(self.count))
        self._parts.append(np.fromiter(places, np.int32, len(names)))
        self.count += len(names)

    def result(self) -> tuple[list[Any], Ids]:
        """The labels, integers in ascending order, and the place among them of each name added."""
        values = np.concatenate(self._parts)
        if self._first is None:
            return _in_order(values)
        numbers = ((values == np.arange(len(values))).cumsum(dtype=np.int32) - 1)[values]
        labels = typed_labels(list(self._first), self._text)
        if isinstance(labels[0], str):
            return labels, numbers
        labels, merged = _in_order(np.array(labels, np.int64))
        return labels, merged[numbers]


def _in_order(integers: Any) -> tuple[list[int], Ids]:
    if len(integers) and 0 <= integers.min() and integers.max() < 4 * len(integers):
        present = np.zeros(integers.max() + 1, np.bool_)
        present[integers] = True
        return np.flatnonzero(present).tolist(), (present.cumsum(dtype=np.int32) - 1)[integers]
    labels, numbers = np.unique(integers, return_inverse=True)
    return labels.tolist(), numbers.astype(np.int32)


def mixed_graph(
    labels: Sequence[Any],
    tail: Ids,
    head: Ids,
    values: Any,
    place: Callable[[int], str],
    is_arc: Any,
    **fields: Any,
) -> Problem:
    """As `assemble`. If there is any arc, the graph is directed, and an edge is an arc each way."""
    if not np.any(is_arc):
        return assemble(labels, tail, head, values, place, **fields)
    twins = np.flatnonzero(~np.broadcast_to(is_arc, len(tail)))
    tail, head, m = np.append(tail, head[twins]), np.append(head, tail[twins]), len(tail)
    if isinstance(values, list):
        values = values + [values[e] for e in twins.tolist()]
    elif values is not None:
        values = np.append(values, values[twins])
    fields["directed"] = True
    if columns := fields.get("edge_columns"):
        fields["edge_columns"] = lambda edges: columns(np.append(np.arange(m), twins)[edges])
    return assemble(
        labels, tail, head, values, lambda e: place(e if e < m else twins[e - m]), **fields
    )
