"""Tells which sites of a map no tree can reach, and why. Any solve may import this."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....graph.arrays import Flags, Ids
from ....graph.spanning import components
from ...model.errors import listed
from ...model.problem import Problem
from .branches import feeders
from .network import Network, Streets, network_of

_MOST_PARTS = 5  # that get a note


class Parts(NamedTuple):
    """How a map falls apart. Nothing passes through a site with service lines."""

    part: Ids  # per node; a site has that of a line which serves it, a fed one if it can
    is_fed: Flags  # per node: whether its part has the root or a source, or else the most sites


def parts_of(problem: Problem, network: Network) -> Parts:
    is_service = network.is_service
    part = components(problem.n, problem.tail[~is_service], problem.head[~is_service])
    served, serving = problem.head[is_service], part[problem.tail[is_service]]
    on_lines = np.setdiff1d(network.site_nodes, served)
    site, touched = np.append(served, on_lines), np.append(serving, part[on_lines])
    weight = np.bincount(touched, np.isin(site, problem.required) + 1e-6, problem.n)
    # Each site picks among its parts. The last to be written wins, so the heaviest comes last.
    order = weight[touched].argsort(kind="stable")
    part[site[order]] = touched[order]
    is_fed = np.zeros(problem.n, bool)
    is_fed[part[feeders(problem)] if len(feeders(problem)) else weight.argmax()] = True
    part[site[is_fed[touched]]] = touched[is_fed[touched]]
    return Parts(part, is_fed[part])


def infeasible_notes(problem: Problem) -> list[str]:
    """If `problem` is a map that falls apart: the sites that are cut off, and what mends it."""
    if (network := network_of(problem)) is None:
        return []
    sought = np.concatenate([problem.required, *problem.groups])
    return [note for note in _notes(problem, network, sought) if note not in problem.notes]


def with_cut_off_notes(problem: Problem) -> Problem:
    """`problem` with those notes where sites are optional, and so would be left out in silence."""
    if (network := network_of(problem)) is None:
        return problem
    notes = _notes(problem, network, np.setdiff1d(network.site_nodes, feeders(problem)))
    return replace(problem, notes=tuple(dict.fromkeys([*problem.notes, *notes])))


def _notes(problem: Problem, network: Network, sought: Any) -> list[str]:
    part, is_fed = parts_of(problem, network)
    members: dict[int, list[int]] = {}
    for v in dict.fromkeys(sought[~is_fed[sought]].tolist()):
        members.setdefault(int(part[v]), []).append(v)
    if not members:
        return []
    largest = sorted(members, key=lambda one: -len(members[one]))[:_MOST_PARTS]
    causes, remedies = ["Cells without data lie in between"] * len(largest), []
    if isinstance(network, Streets):
        from .gaps import Gaps

        gaps = Gaps(network, part)
        causes = list(map(gaps.cause, largest))
        remedies.append(gaps.remedy(list(members), np.unique(part[is_fed]).tolist()))
    names = [listed(problem.named(np.array(members[one]))) for one in largest]
    notes = [f"cut off: {own}. {cause}" for own, cause in zip(names, causes, strict=True)]
    if len(members) > _MOST_PARTS:
        count = sum(map(len, members.values()))
        notes.append(f"in all, {count:,} sites in {len(members):,} parts are cut off")
    return notes + remedies
