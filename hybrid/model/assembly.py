"""Puts a problem together from the ends of its edges and their weights."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...graph.arrays import Ids
from .columns import DEFAULT_WEIGHT, Signed, names_a_weight
from .errors import InputError, listed, shown
from .node_values import signed_costs
from .problem import Problem, refuse_oversize
from .weights import to_costs


def assemble(
    labels: Sequence[Hashable],
    tail: Ids,
    head: Ids,
    values: Any,
    place: Callable[[int], str] | None = None,
    weight: Any = None,
    **fields: Any,
) -> Problem:
    """The problem whose edges weigh `values`, or 1 if that is None. It has no terminals yet.

    `place(e)` says where edge `e` stands in a file. `weight` is the name that the user asked for.
    """

    def name(e: int) -> str:
        edge = f"edge ({shown(labels[tail[e]])}, {shown(labels[head[e]])})"
        return f"{place(e)}: {edge}" if place else edge

    refuse_oversize(len(labels), len(tail), fields.get("source", "the graph"))
    convert = signed_costs if isinstance(weight, Signed) else to_costs
    weights = convert(np.ones(len(tail), np.int64) if values is None else values, name)
    fields = {"has_terminals": False, **weights._asdict(), **fields}
    return Problem(len(labels), tail, head, labels=labels, **fields)


def numbered(tails: Sequence[Any], heads: Sequence[Any]) -> tuple[list[Any], Ids, Ids]:
    """The labels in order of first appearance, and the ends as places in that list."""
    ends: list[Any] = [None] * (2 * len(tails))
    ends[::2], ends[1::2] = tails, heads
    index: dict[Any, int] = {}
    numbers = np.array([index.setdefault(end, len(index)) for end in ends], np.int32)
    return list(index), numbers[::2].copy(), numbers[1::2].copy()


def with_attributes(
    labels: Sequence[Any], tail: Ids, head: Ids, attributes: Sequence[Any], weight: Any
) -> Problem:
    if weight is None:
        return assemble(labels, tail, head, None)
    if callable(weight):
        edges = zip(tail.tolist(), head.tolist(), attributes, strict=True)
        values = [weight(labels[u], labels[v], data) for u, v, data in edges]
        # As in networkx, None hides an edge. As a loop, it keeps its place and is never used.
        hidden = [e for e, value in enumerate(values) if value is None]
        head[hidden] = tail[hidden]
        return assemble(labels, tail, head, [0 if value is None else value for value in values])
    if not isinstance(weight, Hashable):
        raise InputError("weight must be the name of an edge attribute, a function, or None")
    if attributes and weight is not DEFAULT_WEIGHT and all(weight not in d for d in attributes):
        names = dict.fromkeys(name for data in attributes for name in data)
        known = f"edges have {listed(names, 20)}" if names else "weight=None counts each edge as 1"
        raise InputError(f"no edge has the weight {shown(weight)}; {known}")
    name = str(weight) if weight is DEFAULT_WEIGHT else weight
    if not attributes or name in attributes[0]:
        with suppress(KeyError):
            if all(type(data) is dict for data in attributes[:1]):  # no defaultdict may grow
                values = [data[name] for data in attributes]
                return assemble(labels, tail, head, values, weight=weight)
    problem = assemble(
        labels, tail, head, [data.get(name, 1) for data in attributes], weight=weight
    )
    return replace(problem, notes=_unit_weight_notes(problem, attributes, name))


def _unit_weight_notes(problem: Problem, attributes: Sequence[Any], name: Any) -> tuple[str, ...]:
    """As in networkx, an edge without the weight counts as 1. Say so where it may not be meant."""
    if any(name in data for data in attributes):
        bare = np.flatnonzero([name not in data for data in attributes])
        edges = listed(
            zip(*(problem.named(end[bare]) for end in (problem.tail, problem.head)), strict=True)
        )
        return (f"an edge without {shown(name)} counts as 1: {edges}",) * bool(len(bare))
    names = dict.fromkeys(key for data in attributes[:1000] for key in data)
    likely = [key for key in names if isinstance(key, str) and names_a_weight(key)]
    note = (
        f"each edge counts as 1, since none has a {shown(name)}; weight= can name {listed(likely)}"
    )
    return (note,) * bool(likely)


def unnamed(values: Any, weight: Any) -> Any:
    """The weights to use where edges have no attributes."""
    if weight is not None and not (isinstance(weight, str) and weight == DEFAULT_WEIGHT):
        raise InputError(f"these edges have no attributes, so weight cannot be {shown(weight)}")
    return None if weight is None else values


def from_columns(columns: Any, weight: Any) -> Problem:
    if len(columns) not in (2, 3) or any(c.shape != (len(columns[0]),) for c in columns):
        raise InputError("edges need two or three columns of one length: tails, heads, weights")
    ends = np.concatenate([columns[0], columns[1]])
    if ends.dtype.kind == "f":  # the weights made the whole array float
        if not ((abs(ends) <= 2**53) & (ends == np.rint(ends))).all():
            raise InputError("the first two columns name nodes, so they must be whole numbers")
        ends = ends.astype(np.int64)
    if ends.dtype.kind in "iu" and len(ends) and 0 <= ends.min() <= ends.max() < 2 * len(ends):
        is_named = np.zeros(int(ends.max()) + 1, np.bool_)  # much faster than sorting
        is_named[ends] = True
        numbers = (np.cumsum(is_named, dtype=np.int32) - 1)[ends]
        labels, (tail, head) = np.flatnonzero(is_named).tolist(), numbers.reshape(2, -1)
    elif ends.dtype.kind in "iu":
        names, numbers = np.unique(ends, return_inverse=True)
        labels, (tail, head) = names.tolist(), numbers.astype(np.int32).reshape(2, -1)
    else:
        labels, tail, head = numbered(columns[0].tolist(), columns[1].tolist())
    values = unnamed(columns[2] if len(columns) == 3 else None, weight)
    return assemble(labels, tail, head, values, weight=weight)
