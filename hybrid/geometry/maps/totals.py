"""What a plan builds and collects. With prizes, a result's cost is neither."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.problem import Problem
from ...model.result import Result
from .branches import starts_of
from .network import KINDS, network_of


class Totals(NamedTuple):
    built: float  # the cost of its edges with their loads, its nodes and the sources that it opens
    collected: float | None  # of the prizes, if there are any
    lengths: dict[str, float] | None = None  # on a map: by kind of line
    unit: str = ""  # of those
    is_length: bool = False  # whether `built` is nothing but the length of its new lines
    sites: str = ""  # on a map: how many are joined

    @classmethod
    def of(cls, problem: Problem, result: Result) -> Totals:
        parts, edges = result.breakdown, np.array(result.edge_indices, np.int32)
        further = sum(parts.get(name, 0) for name in ("node_weights", "sources", "trees", "loads"))
        built = float(problem.weight_of(edges)) + further
        collected = None if problem.prizes is None else parts.get("prizes_collected", 0)
        if (network := network_of(problem)) is None:
            return cls(built, collected)
        kind = network.kind[edges]
        lengths = {KINDS[one]: network.length[edges[kind == one]].sum() for one in np.unique(kind)}
        reached = np.concatenate(
            [problem.tail[edges], problem.head[edges], starts_of(problem, result)]
        )
        joined = np.isin(network.site_nodes, reached).sum() or min(len(result.nodes), 1)
        unit = "" if network.crs is None else "m"
        is_length = problem.weight_name == "length" and not further and problem.scores is None
        sites = f"{joined:,} of {len(network.site_nodes):,} joined"
        return cls(built, collected, lengths, unit, is_length, sites)

    def headline(self, figure: Callable[[float], str]) -> str:
        """For a plan with prizes."""
        assert self.collected is not None
        built, profit = figure(self.built), figure(self.collected - self.built)
        built = f"{built} m" if self.is_length and self.unit else f"for {built}"
        return f"builds {built}, collects {figure(self.collected)}, profit {profit}"
