"""The same problem with its vertices and edges in another order."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...graph.arrays import Ids
from .ceilings import Ceilings
from .problem import NODE_VALUES, Problem
from .request import ARGUMENTS, Shape
from .weights import Weights, picked

_OF_VERTICES = Shape.VALUES, Shape.SUPPLIES
_OF_EDGES = Shape.ATTRIBUTE, Shape.CAPACITIES


class Order(NamedTuple):
    """The old number of each new vertex and edge. A virtual root and its edges stay the last."""

    vertices: Ids
    edges: Ids

    @classmethod
    def random(cls, problem: Problem, seed: int) -> Order:
        draw = np.random.RandomState(seed).permutation  # the same in every version of NumPy
        nodes, own = problem.n - bool(problem.virtual_edges), problem.own_edges
        vertices = np.append(draw(nodes), np.arange(nodes, problem.n))
        edges = np.append(draw(own), own + draw(problem.virtual_edges))
        return cls(vertices.astype(np.int32), edges.astype(np.int32))

    def inverse(self) -> Order:
        return Order(*(np.argsort(part).astype(np.int32) for part in self))


def renumbered(problem: Problem, order: Order) -> Problem:
    """`problem`, which must be `rooted`, in this order. It keeps only what a solver needs."""
    (vertices, edges), number = order, order.inverse().vertices
    changes: dict[str, Any] = picked(problem.edge_weights, edges)._asdict()
    changes |= {"tail": number[problem.tail[edges]], "head": number[problem.head[edges]]}
    changes |= {"labels": problem.named(vertices), "lengths": _moved(problem.lengths, edges)}
    for name in *NODE_VALUES, "max_degree", "rank":
        changes[name] = _moved(getattr(problem, name), vertices)
    for name in "terminals", "leaves":
        changes[name] = np.sort(number[getattr(problem, name)])
    for name in "groups", "forest":
        sets = getattr(problem, name)
        changes[name] = sets and tuple(np.sort(number[members]) for members in sets)
    changes["root"] = None if problem.root is None else int(number[problem.root])
    changes["others"] = {name: _other(name, one, order) for name, one in problem.others.items()}
    return replace(problem, **changes, coordinates=None, aliases=None, node_attributes=None)


def _other(name: str, value: Any, order: Order) -> Any:
    shape = ARGUMENTS[name].shape
    if isinstance(value, numbers.Number) or shape is Shape.SHARE:
        return value
    assert shape in _OF_VERTICES + _OF_EDGES, name
    return _moved(value, order.vertices if shape in _OF_VERTICES else order.edges)


def _moved(values: Any, old: Ids) -> Any:
    """The values may end before the virtual root, or before its edges."""
    if isinstance(values, Ceilings):
        return Ceilings(_moved(values.amounts, old), _moved(values.applies, old))
    if isinstance(values, Weights):
        return picked(values, old[: len(values.cost)])
    return None if values is None else values[old[: len(values)]]
