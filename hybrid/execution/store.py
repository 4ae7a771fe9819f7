"""The checkpoint records of one solve: objects while their instance is worked on, else bytes."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ...graph.constrained import Constrained
from ...graph.context import Record
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.loaded import Loaded
from ...graph.prize_graph import PrizeGraph
from .encoding import decoded, digest_of, encoded


class BadRecord(ValueError):
    """What is stored under an instance's digest does not fit that instance."""


def key_of(incumbent: Incumbent) -> str:
    """Stored checkpoints name each form by these words. Never change them."""
    if isinstance(form := incumbent.instance, Constrained):
        return digest_of("ConstrainedIncumbent", form.a)
    return digest_of("PrizeIncumbent" if isinstance(form, PrizeGraph) else "Incumbent", form)


class RecordStore:
    """See `graph.context.Checkpoint`. Any thread may use it.

    `is_sure` says that the stored records are known to be about this problem. Otherwise their
    bounds and search state cannot be trusted, and only their valid trees are taken.
    """

    def __init__(self, stored: Mapping[str, bytes] | None = None, is_sure: bool = True) -> None:
        self._doubted = set() if is_sure else set(stored or ())
        self._stored, self._lock = dict(stored or {}), threading.Lock()
        self._live: dict[int, tuple[str, Record]] = {}  # by the id of the incumbent

    def of(self, incumbent: Incumbent) -> Record | None:
        return self._live.get(id(incumbent), ("", None))[1]

    @contextmanager
    def recording(self, incumbent: Incumbent) -> Iterator[None]:
        if self.of(incumbent):
            yield
            return
        key, record = key_of(incumbent), Record(incumbent)
        if data := self._stored.get(key):
            _restore(record, data, key not in self._doubted)
            self._doubted.discard(key)
        self._live[id(incumbent)] = key, record
        try:
            yield
        finally:
            with suppress(MemoryError), self._lock:  # it then stays live
                self._stored[key] = _as_bytes(record)
                del self._live[id(incumbent)]

    def snapshot(self) -> dict[str, bytes]:
        """All records by their keys. The solve may go on meanwhile."""
        with self._lock:
            # A part's cost to beat comes from the whole, so the whole is read after its parts.
            live = reversed(self._live.copy().values())
            return self._stored | {key: _as_bytes(record) for key, record in live}


def _as_bytes(record: Record) -> bytes:
    """The tree is read last: the search nodes that are saved were pruned against its cost."""
    incumbent = record.incumbent
    kept = {} if incumbent.solved else {name: get() for name, get in record.kept.copy().items()}
    bounds = incumbent.lower, incumbent.proof, incumbent.upper, incumbent.tree
    return encoded({**kept, "bounds": bounds}, (incumbent, incumbent.instance))


def _restore(record: Record, data: bytes, is_sure: bool) -> None:
    incumbent = record.incumbent
    try:
        kept = decoded(data, (incumbent, incumbent.instance))
        lower, proof, upper, tree = kept.pop("bounds")
    except (ValueError, KeyError, TypeError) as error:
        raise BadRecord(error) from None
    if tree is not None:
        if not _within(tree, incumbent.instance):
            raise BadRecord("a tree has links that the graph lacks")
        if is_sure or incumbent.admits(tree):
            incumbent.offer(tree)
    if not is_sure:
        return
    incumbent.bound_every_tree(lower, proof)
    # What was discarded against a lower cost to beat may hold the tree that we look for.
    if incumbent.upper <= upper:
        for name, value in kept.items():
            record.set(name, value)


def _within(tree: Any, g: Any) -> bool:
    """Kernels do not check their indices."""
    if not (isinstance(tree, np.ndarray) and tree.dtype == np.int32 and tree.ndim == 1):
        return False
    if isinstance(g, PrizeGraph):  # a prize tree names its root first
        return len(tree) > 0 and 0 <= tree[0] < g.n and _below(tree[1:], g.m)
    g = g.c if isinstance(g, Loaded) else g
    g = g.a if isinstance(g, Constrained) else g
    return _below(tree, g.m if isinstance(g, Instance) else len(g.weight))


def _below(links: np.ndarray, count: int) -> bool:
    return bool(((links >= 0) & (links < count)).all())
