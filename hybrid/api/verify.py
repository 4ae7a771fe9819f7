"""`verify`: the checker, for any graph that `solve` takes."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from ..certificates import checker, steps
from ..certificates.statement import whole_statement
from ..model.errors import InputError
from ..model.graphs import DEFAULT_WEIGHT
from ..model.request import request_in
from .places import posed_problem


class Verdict(NamedTuple):
    """The exact cost of a proof's tree, and a cost that no tree is below.

    As in a result, the cost under scores is minus the subgraph's weight. Both are infinite if the
    proof shows that there is no tree.
    """

    cost: Fraction | float
    lower_bound: Fraction | float

    @property
    def infeasible(self) -> bool:
        return self.lower_bound == math.inf

    @property
    def optimal(self) -> bool:
        return self.cost == self.lower_bound and not self.infeasible

    def __bool__(self) -> bool:
        """So that `assert verify(...)` does not let a partial proof through."""
        return self.optimal or self.infeasible


def verify(
    graph: Any,
    terminals: Iterable[Any] | None = None,
    weight: Any = DEFAULT_WEIGHT,
    *,
    certificate: str | os.PathLike[str],
    groups: Iterable[Iterable[Any]] | None = None,
    root: Any = None,
    sources: Any = None,
    prizes: Any = None,
    scores: Any = None,
    edge_scores: Any = None,
    confidence: Any = None,
    confidence_cost: str | None = None,
    node_weight: Any = None,
    degree_penalty: float | None = None,
    tree_cost: float | None = None,
    leaves: Iterable[Any] | None = None,
    forest: Iterable[Iterable[Any]] | None = None,
    max_degree: Any = None,
    max_hops: int | None = None,
    max_distance: float | None = None,
    max_length: float | None = None,
    length: Any = None,
    budget: float | None = None,
    quota: float | str | None = None,
    demand: Any = None,
    load_cost: float | None = None,
    capacity: Any = None,
    supply: Any = None,
    skip_missing: bool = False,
    undirected: bool = False,
) -> Verdict:
    """What the proof in the file `certificate` shows.

    Args:
        graph: The graph that was solved. The other arguments are also those given to `solve`.
        certificate: The path of the proof.

    Raises:
        InputError: The proof does not hold for this graph. The message names the step that fails.

    Example:
        >>> edges = [("a", "b", 2), ("b", "c", 3), ("a", "c", 6)]
        >>> solve(edges, ["a", "c"], certificate="tree.proof").certified
        True
        >>> verify(edges, ["a", "c"], certificate="tree.proof").lower_bound
        Fraction(5, 1)
    """
    problem = posed_problem(graph, weight, undirected, request_in(locals()), skip_missing)
    stated = whole_statement(problem)
    path = os.fspath(certificate)
    try:
        shown = steps.check(stated, checker.lines_of(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None
    except checker.Refused as error:
        raise InputError(f"{path}: {error}") from None
    if shown is None:
        return Verdict(math.inf, math.inf)
    return Verdict(*(Fraction(cost, steps.graph_of(stated).scale) for cost in shown))
