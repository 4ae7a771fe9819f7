"""What `alternatives` and `sensitivity` return. Importing this loads no NumPy."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, overload

from .result import Result


@dataclass(frozen=True, repr=False)
class Alternatives(Sequence[Result]):
    """Distinct trees, cheapest first. Without any, `result` says why."""

    version: ClassVar[int] = 1  # of its JSON and its other files

    result: Result  # of the first solve
    trees: list[Result]
    complete: bool  # no tree is missing up to the last cost, or up to `within` if too few came
    ranked: int  # so many of the first trees are proven to be the cheapest there are
    lower_bound: int | float  # no missing tree costs less; infinite if none is missing
    error_bound: float = 0.0  # by how much rounding may hide a tree that `ranked` rules out
    exact_arithmetic: bool = True  # false if a bound rests on SCIP's tolerances
    stopped: str | None = None
    seconds: float = 0.0
    solves: int = 0  # of subproblems
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.trees)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.trees)

    @overload
    def __getitem__(self, at: int) -> Result: ...
    @overload
    def __getitem__(self, at: slice) -> list[Result]: ...
    def __getitem__(self, at: int | slice) -> Result | list[Result]:
        return self.trees[at]

    def __repr__(self) -> str:
        if not self.trees:
            return f"<Alternatives: none, {self.result.reason}>"
        trees = f"{len(self)} tree{'' if len(self) == 1 else 's'}"
        costs = f"cost {self[0].cost}" + (f" to {self[-1].cost}" if len(self) > 1 else "")
        return f"<Alternatives: {trees}, {costs}, {'' if self.complete else 'not '}complete>"

    @cached_property
    def nodes(self) -> dict[Any, float]:
        """For each node of any tree, the share of the trees that hold it. Highest first."""
        return self._shares([node for tree in self for node in tree.nodes])

    @cached_property
    def edges(self) -> dict[tuple[Any, Any], float]:
        """Likewise for each pair of nodes that an edge joins. Parallel edges count as one."""
        first: dict[Any, tuple[Any, Any]] = {}
        pairs = [(edge, tree.directed) for tree in self for edge in tree.edges]
        return self._shares(
            [first.setdefault(edge if is_arc else frozenset(edge), edge) for edge, is_arc in pairs]
        )

    @cached_property
    def edge_indices(self) -> dict[int, float]:
        """Likewise for each edge, by its place among the input's edges."""
        return self._shares([at for tree in self for at in tree.edge_indices])

    def _shares(self, held: list[Any]) -> dict[Any, float]:
        return {one: count / len(self) for one, count in Counter(held).most_common()}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        facts = "complete", "ranked", "error_bound", "exact_arithmetic", "stopped", "seconds"
        return {
            "version": self.version,
            "status": str(self.result.status),
            "reason": self.result.reason,
            **{name: getattr(self, name) for name in (*facts, "solves", "notes")},
            "lower_bound": _finite(self.lower_bound),
            "nodes": [{"node": node, "share": share} for node, share in self.nodes.items()],
            "edges": [{"edge": list(edge), "share": share} for edge, share in self.edges.items()],
            "trees": [tree.to_dict() for tree in self],
        }


class Extra(NamedTuple):
    """Bounds on what it costs extra to do without something. They are equal once it is known."""

    low: int | float
    high: int | float

    @property
    def value(self) -> int | float | None:
        return self.low if self.low == self.high else None


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """For each edge and node of an optimal tree, what it costs extra to do without it."""

    version: ClassVar[int] = 1  # of its JSON and its other files

    result: Result
    index_bounds: dict[int, Extra]  # for each of `result.edge_indices`, in their order
    node_bounds: dict[Any, Extra]  # in the order of `result.nodes`
    error_bound: float = 0.0  # how far rounding may have moved an extra cost
    exact_arithmetic: bool = True  # false if a bound rests on SCIP's tolerances
    stopped: str | None = None
    seconds: float = 0.0
    solves: int = 0  # of subproblems

    @cached_property
    def edge_bounds(self) -> dict[tuple[Any, Any], Extra]:
        """By the edges' ends. Of parallel edges, which only edge scores bring, the least."""
        bounds: dict[tuple[Any, Any], Extra] = {}
        for edge, extra in zip(self.result.edges, self.index_bounds.values(), strict=True):
            bounds[edge] = Extra(*map(min, extra, bounds.get(edge, extra)))
        return bounds

    @cached_property
    def edges(self) -> dict[tuple[Any, Any], int | float | None]:
        """0 is a tie, and infinity means that no tree can. None if a limit came first."""
        return {edge: extra.value for edge, extra in self.edge_bounds.items()}

    @cached_property
    def nodes(self) -> dict[Any, int | float | None]:
        """Likewise. A required node has infinity."""
        return {node: extra.value for node, extra in self.node_bounds.items()}

    @property
    def notes(self) -> list[str]:
        return self.result.notes

    @property
    def complete(self) -> bool:
        """Whether every extra cost is known, or else that there is no tree."""
        known = all(
            low == high for low, high in [*self.index_bounds.values(), *self.node_bounds.values()]
        )
        return known and self.result.status in ("optimal", "infeasible")

    def __repr__(self) -> str:
        if self.result.cost is None:
            return f"<Sensitivity: no tree, {self.result.reason}>"
        pieces = f"{len(self.edges)} edges, {len(self.nodes)} nodes"
        state = "complete" if self.complete else "not complete"
        return f"<Sensitivity: cost {self.result.cost}, {pieces}, {state}>"

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""

        def figures(extra: Extra) -> dict[str, Any]:
            return dict(
                zip(("extra", "low", "high"), map(_finite, (extra.value, *extra)), strict=True)
            )

        facts = "complete", "error_bound", "exact_arithmetic", "stopped", "seconds", "solves"
        return {
            "version": self.version,
            **{name: getattr(self, name) for name in facts},
            "nodes": [{"node": node, **figures(one)} for node, one in self.node_bounds.items()],
            "edges": [
                {"edge": list(edge), **figures(one)}
                for edge, one in zip(self.result.edges, self.index_bounds.values(), strict=True)
            ],
            "result": self.result.to_dict(),
        }


def _finite(value: int | float | None) -> int | float | str | None:
    """JSON has no infinity. As text, `float` still reads it."""
    return str(value) if value in (math.inf, -math.inf) else value
