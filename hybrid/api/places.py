"""What `solve` does for graphs that lie on a map: it reads frames, and returns a plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..execution.supervisor import Builder, build_unwatched
from ..formats.maps.entry import Named, each_of, holds_geometry
from ..formats.readers.options import Options
from ..formats.readers.spatial import read_spatial
from ..geometry.maps.graphs import located
from ..geometry.maps.network import network_of, with_leaves_of_map
from ..model.edge_figures import has_edge_figures, with_edge_figures
from ..model.graphs import as_problem
from ..model.problem import Problem
from ..model.result import Result
from ..model.weighing import refuse_without_graph, weighing


def posed_problem(
    graph: Any,
    weight: Any,
    undirected: bool,
    named: Named,
    skip_missing: bool,
    builder: Builder = build_unwatched,
) -> Problem:
    """The problem that the arguments `named` pose on `graph`. They go to `Problem.reaching`."""

    def as_graph(weight: Any) -> Problem:
        return as_problem(graph, weight, undirected)

    weighed, figures = weighing(as_graph, weight, named)
    arguments = [graph, *(given for given in named.values() if given is not None)]
    if any(holds_geometry(one) for given in arguments for one in each_of(given)):
        refuse_without_graph(figures)
        problem, named = read_spatial(graph, named, Options(weight, builder=builder), as_graph)
    else:
        if (has_figures := has_edge_figures(named)) and isinstance(graph, Iterator):
            graph = list(graph)  # it is read twice
        problem = located(weighed(weight), graph)
        if has_figures:
            has_dicts = hasattr(graph, "adj") or isinstance(graph, list)
            problem = with_edge_figures(problem, named, as_graph, has_dicts)
    posed = problem.reaching(**named, skip_missing=skip_missing)
    if posed is problem or network_of(problem) is None:
        return posed
    from ..geometry.maps.diagnosis import with_cut_off_notes

    posed = with_leaves_of_map(posed)
    return posed if posed.prizes is None and posed.scores is None else with_cut_off_notes(posed)


def with_plan(problem: Problem, result: Result) -> Result:
    if problem.coordinates is not None:
        from ..formats.writers.plans import Plan

        # The plan gets a copy, so that no cycle keeps the problem in memory.
        vars(result)["plan"] = Plan(problem, replace(result))
    return result
