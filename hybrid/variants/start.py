"""Finds a tree that the user already has in the problem's graph, as a start for the solver."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import numpy as np

from ...graph.arrays import NONE, Ids, ascending, flags, where
from ...graph.spanning import components
from ..model.errors import InputError, listed, shown
from ..model.problem import Problem
from ..model.result import Result
from .kinds import variants_of
from .kinds.sources import opening_edges
from .kinds.variant import BadTree, Tree


class Start(NamedTuple):
    """A connected subgraph that reaches all that it must, and passes through no leaf."""

    edges: Ids  # the cheapest of any parallel ones; they may form cycles
    vertices: Ids


def start_in(problem: Problem, start: Result | Iterable[Any]) -> Start | None:
    """The subgraph behind a result, a networkx graph or edges; None if it names no node at all.

    The pair `(v, v)` stands for the node alone.
    """
    result, given = start if isinstance(start, Result) else None, cast(Any, start)
    if result is not None:
        start = [*result.edges, *((node, node) for node in result.nodes)]
    elif hasattr(start, "adj"):  # a networkx graph
        start = [*given.edges(), *((node, node) for node in given)]
    tail, head, edges = edges_named(problem, start)
    if result is not None and (problem.lengths is not None or "capacity" in problem.others):
        edges = _own_edges(problem, result, edges)
    if problem.virtual_edges:
        opened = with_sources(
            problem, edges, np.append(tail, head), result.sources if result else None
        )
        edges = np.append(edges, opened)
        tail, head = np.append(tail, problem.tail[opened]), np.append(head, problem.head[opened])
    if problem.forest is not None:  # its transformation checks the rest
        named = np.concatenate([tail, head, problem.required])
        return Start(edges, np.unique(named)) if len(tail) else None
    if len(tail) == 0 and len(problem.terminals) == 0:
        if not problem.groups:
            return None
        # A tree of one node has no edges to name it.
        common = set.intersection(*(set(group.tolist()) for group in problem.groups))
        tail = head = np.array(sorted(common)[:1], np.int32)
    anchors = np.concatenate([problem.terminals[:: -1 if problem.virtual_edges else 1], tail])
    part = components(problem.n, tail, head)
    reached = part == part[anchors[0]] if len(anchors) else flags(problem.n)
    if len(missed := problem.terminals[~reached[problem.terminals]]):
        raise InputError(f"the start does not reach the terminals {listed(problem.named(missed))}")
    for number, group in enumerate(problem.groups, 1):
        if not reached[group].any():
            raise InputError(f"the start does not reach group {number}")
    is_whole = problem.opens_trees or reached[tail].all()  # a tree that gains nothing is dropped
    if (problem.kinds or problem.virtual_edges) and not is_whole:
        raise InputError("the start is not connected")
    _refuse_passed_leaves(problem, edges)
    return Start(edges[reached[problem.tail[edges]]], where(reached))


def _own_edges(problem: Problem, result: Result, cheapest: Ids) -> Ids:
    """Of parallel edges, the result's may be the dearer one, and shorter or wider."""
    edges = np.array([e for e in result.edge_indices if e < problem.m], np.int32)
    ends = zip(problem.named(problem.tail[edges]), problem.named(problem.head[edges]), strict=True)
    return edges if list(ends) == result.edges else cheapest


def with_sources(
    problem: Problem, edges: Ids, vertices: Ids, named: list[Any] | None = None
) -> Ids:
    """The virtual edges for a forest: those to the sources `named`, or else the best that fit."""
    virtual = np.arange(problem.own_edges, problem.m, dtype=np.int32)
    is_named = np.isin(
        problem.head[virtual], [v for v in map(problem.finder(), named or ()) if v is not None]
    )
    if named and is_named.sum() == len(named):
        return virtual[is_named]
    limits = [variant for variant in variants_of(problem) if variant.per_path]

    def fits(links: Ids) -> bool:
        try:
            return not any(limit.check(Tree(links, vertices)) for limit in limits)
        except BadTree:
            return False

    return opening_edges(problem, edges, vertices, fits)


def _refuse_passed_leaves(problem: Problem, edges: Ids) -> None:
    leaves = problem.leaves
    if len(leaves):
        ends = [problem.head[edges], *[problem.tail[edges]] * (1 + problem.directed)]
        passed = leaves[np.bincount(np.concatenate(ends), minlength=problem.n)[leaves] > 1]
        if len(passed):
            raise InputError(f"the start passes through the leaves {listed(problem.named(passed))}")


def edges_named(problem: Problem, named: Any) -> tuple[Ids, Ids, Ids]:
    """The vertices at the ends of the `named` edges, and the distinct edges behind them."""
    try:
        pairs = [(u, v) for u, v, *_ in named]
    except (TypeError, ValueError):
        raise InputError("the start must be a result, or a list of edges (u, v)") from None
    find = problem.finder()
    found = [NONE if (v := find(label)) is None else v for pair in pairs for label in pair]
    tail, head = np.array(found[::2], np.int32), np.array(found[1::2], np.int32)

    def keys(u: Ids, v: Ids) -> Any:
        u, v = (u, v) if problem.directed else (np.minimum(u, v), np.maximum(u, v))
        return u.astype(np.int64) * problem.n + v

    touched = flags(problem.n + 1)
    touched[tail] = touched[head] = True
    near = where(touched[problem.tail] & touched[problem.head] & (problem.tail != problem.head))
    near = near[ascending(problem.cost[near])]
    present, cheapest = np.unique(keys(problem.tail[near], problem.head[near]), return_index=True)
    exists = (np.isin(keys(tail, head), present) | (tail == head)) & (np.minimum(tail, head) >= 0)
    if not exists.all():
        raise InputError(f"the start's edge {shown(pairs[exists.argmin()])} is not in the graph")
    return tail, head, near[cheapest[np.isin(present, keys(tail, head))]]
