"""What a solve returns, and what it reports on the way. Importing this loads no NumPy."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

JSON_VERSION = 1


class Status(StrEnum):
    """What is known of the answer."""

    OPTIMAL = "optimal"  # the tree passed its check, and the lower bound equals its cost
    FEASIBLE = "feasible"  # the tree passed its check, but a cheaper one may exist
    INFEASIBLE = "infeasible"  # no tree exists
    UNKNOWN = "unknown"  # a limit came before any tree; there may or may not be one


class Evidence(NamedTuple):
    """Where the lower bound came from, and whether integer arithmetic alone backs it."""

    source: str
    exact: bool

    def __str__(self) -> str:
        basis = "exact arithmetic" if self.exact else "within SCIP's floating-point tolerances"
        return f"{self.source} ({basis})"


class Progress(NamedTuple):
    """The state of a running solve, in the user's unit. `cost` is None until there is a tree."""

    phase: str
    cost: int | float | None
    lower_bound: int | float
    gap: float | None
    seconds: float


@dataclass(frozen=True, repr=False)
class Result:
    """A tree and what is proven of it, in the user's names and units.

    Without a tree, `cost`, `objective` and `gap` are None, and `reason` says why.
    """

    status: Status
    cost: int | float | None
    lower_bound: int | float | None
    gap: float | None  # (cost - lower_bound) / the larger of the two in size
    engine: str
    proof: Evidence
    seconds: float
    edges: list[tuple[Any, Any]] = field(default_factory=list)
    edge_indices: list[int] = field(default_factory=list)  # their places among the input's edges
    nodes: list[Any] = field(default_factory=list)
    error_bound: float = 0.0  # how far rounding may have put `lower_bound` above the optimum
    # "time limit", "memory limit", "gap", "interrupt", "cancel" or "scheduler lost"
    stopped: str | None = None
    certified: bool | None = None  # whether the certificate, if one was asked for, is complete
    parts: list[list[Any]] = field(default_factory=list)  # the terminals, by component
    stats: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # how the input was understood
    objective: int | float | None = None  # `cost`; with scores, the weight of the subgraph
    root: Any = None  # the root that was given, or the one that a directed tree has
    breakdown: dict[str, int | float] = field(default_factory=dict)  # if nodes have values
    reason: str | None = None
    weights: list[int | float] = field(default_factory=list)  # of `edges`
    directed: bool = False  # whether `edges` are arcs (tail, head)
    sources: list[Any] = field(default_factory=list)  # those that were opened
    loads: list[int | float] = field(default_factory=list)  # of `edges`, if nodes have demands

    # Not a field: `solve` sets it if the nodes have places, and no copy or JSON holds it.
    plan: ClassVar[Any] = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "plan"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A result that an earlier version pickled lacks the newer fields."""
        newer = {"notes": [], "objective": state["cost"], "breakdown": {}, "weights": []}
        vars(self).update(newer | {"sources": [], "loads": []} | state)

    def __repr__(self) -> str:
        if self.parts:
            return f"<Result: infeasible, the terminals lie in {len(self.parts)} components>"
        if self.cost is None:
            return f"<Result: {self.status}, {self.reason}>"
        bound = "" if self.status == Status.OPTIMAL else f", lower bound {self.lower_bound}"
        weight = "" if self.objective == self.cost else f" (weight {self.objective})"
        return f"<Result: {self.status}, cost {self.cost}{weight}{bound}, {len(self.edges)} edges>"

    def to_networkx(self, graph: Any = None) -> Any:
        """The tree as a new `networkx.Graph`, or as a `DiGraph` if it is directed.

        Args:
            graph: The networkx graph that was solved, to copy the attributes of the graph, its
                nodes and its edges from. Without it, each edge has just its `weight`.

        Raises:
            InputError: There is no tree, or it was not found in `graph`.

        Example:
            >>> result = solve([("a", "b", 2), ("b", "c", 3)], ["a", "b"])
            >>> list(result.to_networkx().edges(data=True))
            [('a', 'b', {'weight': 2})]
        """
        from .exports import as_networkx

        return as_networkx(self, graph)

    def to_dataframe(self, graph: Any = None) -> Any:
        """The tree as a pandas DataFrame, with the columns `source`, `target` and `weight`.

        Its index is `edge_indices`, so it lines up with a table of the input's edges.

        Args:
            graph: The networkx graph that was solved. Its edges' attributes then replace `weight`.

        Raises:
            InputError: There is no tree, or it was not found in `graph`.
            ImportError: pandas is not installed.

        Example:
            >>> solve([("a", "b", 2), ("b", "c", 3)], ["b", "c"]).to_dataframe()
              source target  weight
            1      b      c       3
        """
        from .exports import as_dataframe

        return as_dataframe(self, graph)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "version": JSON_VERSION,
            **self.__getstate__(),
            "status": str(self.status),
            "proof": self.proof._asdict(),
            "edges": [list(edge) for edge in self.edges],
        }
