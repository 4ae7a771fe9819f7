"""Checks the tree decomposition of a PACE file, and turns it into an elimination order.

Root the tree of bags. The bags of a vertex are connected exactly if just one of them, its top, has
a parent without it. Two such subtrees meet exactly if the deeper top holds both vertices. And
eliminating vertices from the deepest top upwards needs no more width than the bags have.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .....graph.arrays import Ids, ascending
from ....model.errors import InputError
from ....model.problem import Problem
from ..text import Text

_HEADER = re.compile(r"^[ \t]*s[ \t]+td((?:[ \t]+[0-9]{1,9}){3})[ \t]*$", re.I | re.M)
_COMMENT = re.compile(r"\n[ \t]*[cC]\b[^\n]*|#[^\n]*")
_BAG, _BREAK = -1, -2  # stand for a line's "b" and for its end, among the numbers


def elimination_rank(text: Text, start: int, end: int, problem: Problem) -> Ids:
    """Each vertex's place in the order, from the section's body `text.content[start:end]`."""
    try:
        header = _HEADER.search(text.content, start, end)
        if header is None:
            raise InputError("it has no line 's td bags size nodes'")
        bags, _, n = map(int, header[1].split())
        if n != problem.n:
            raise InputError(f"it is for {n} nodes, but the graph has {problem.n}")
        bag, vertex, links = _parse(text.content[header.end() : end], bags, n)
        return _rank(problem, bag, vertex, *_rooted(bags, links))
    except InputError as fault:
        cause = f"the tree decomposition is invalid: {fault}; correct it, or remove the section"
        raise text.error(start, cause) from None


def _parse(body: str, bags: int, n: int) -> tuple[Any, Any, Any]:
    """The pairs of a bag and a vertex in it, as two arrays, and the links between bags."""
    data = _COMMENT.sub("", body).lower().replace("\t", " ").encode(errors="replace")
    if data.translate(None, b"0123456789b \n"):
        raise InputError("it has lines that are neither bags 'b ...' nor pairs of bags")
    data = (b"\n" + data + b"\n").replace(b"\n", b" %d " % _BREAK).replace(b"b", b" %d " % _BAG)
    words = np.fromstring(data, np.int64, sep=" ")
    breaks = np.flatnonzero(words == _BREAK)
    first, length = breaks[:-1] + 1, np.diff(breaks) - 1
    first, length = first[length > 0], length[length > 0]
    is_bag = words[first] == _BAG
    if (length[is_bag] < 2).any() or (length[~is_bag] != 2).any():
        raise InputError("it has lines that are neither bags 'b ...' nor pairs of bags")
    names, sizes = words[first[is_bag] + 1] - 1, length[is_bag] - 2
    if len(names) != bags or not np.array_equal(np.sort(names), np.arange(bags)):
        raise InputError(f"its bags are not numbered 1 to {bags}")
    offsets = (first[is_bag] + 2 - (sizes.cumsum() - sizes)).repeat(sizes)
    vertex = words[offsets + np.arange(len(offsets))] - 1
    links = words[first[~is_bag, None] + (0, 1)] - 1
    if ((vertex < 0) | (vertex >= n)).any() or ((links < 0) | (links >= bags)).any():
        raise InputError("it names a node or a bag that does not exist")
    return names.repeat(sizes), vertex, links


def _rooted(bags: int, links: Any) -> tuple[Any, Any]:
    """Each bag's parent, and its turn in a search from the root, which is its own parent."""
    neighbours: list[list[int]] = [[] for _ in range(bags)]
    for a, b in links.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    parent, order = [0] + [-1] * (bags - 1), [0] if bags else []
    for a in order:
        for b in neighbours[a]:
            if parent[b] < 0:
                parent[b] = a
                order.append(b)
    if len(order) != bags or len(links) != max(bags - 1, 0):
        raise InputError("its bags do not form a tree")
    return np.array(parent), np.argsort(order)


def _rank(problem: Problem, bag: Any, vertex: Any, parent: Any, turn: Any) -> Ids:
    n = problem.n
    pairs = np.sort(bag * n + vertex)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    bag, vertex = np.divmod(pairs, max(n, 1))

    def holds(bags: Any, vertices: Any) -> Any:
        wanted = bags * n + vertices
        return pairs.take(pairs.searchsorted(wanted), mode="clip") == wanted

    if len(pairs) < n:
        raise InputError("some node is in no bag")
    is_top = (bag == 0) | ~holds(parent[bag], vertex)
    tops = np.bincount(vertex[is_top], minlength=n)
    if len(odd := np.flatnonzero(tops != 1)):
        fault = "lies in bags that are not connected" if tops[odd[0]] else "is in no bag"
        raise InputError(f"node {odd[0] + 1} {fault}")
    top = np.empty(n, np.int64)
    top[vertex[is_top]] = bag[is_top]
    tail, head = problem.tail, problem.head
    deeper = turn[top[tail]] > turn[top[head]]
    covered = holds(top[np.where(deeper, tail, head)], np.where(deeper, head, tail))
    if not covered.all():
        e = covered.argmin()
        raise InputError(f"no bag holds both ends of the edge ({tail[e] + 1}, {head[e] + 1})")
    return ascending(ascending(len(turn) - turn[top]))
