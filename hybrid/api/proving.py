"""Writes a certificate after the solve, within what is left of its limits.

A quick proof of a first bound comes first, so that there is one whatever happens to the search.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from ...graph.arrays import Ids, ids
from ...graph.budget import Budget
from ...graph.hints import Hints
from ..certificates.certify import Certificate, prove, tree_ends
from ..certificates.first_bound import first_certificate
from ..certificates.handover import Handover
from ..certificates.statement import refuse_unprovable, whole_statement
from ..certificates.steps import Scored, graph_of
from ..certificates.steps.limits import Limited, without_limits
from ..execution.supervisor import Supervisor
from ..formats.writers.saving import Path, save
from ..model.errors import InputError
from ..model.problem import Problem
from ..model.result import Evidence, Result, Status
from ..portfolio.forms import solve_form
from ..portfolio.settings import Settings
from ..variants.answer import relative_gap
from ..variants.start import with_sources

# The first bound's ascents get the work of the time that is left, within these limits. Less gives
# a poor bound, and more takes too long to check.
LEAST_WORK, MOST_WORK, ASCENT_WORK_PER_SECOND = 3_000_000, 50_000_000, 15_000_000
HASTE_SECONDS = 0.25  # for the first bound, after Ctrl-C
# A solve leaves this share of its time for the proof. One that is after trees alone leaves only
# enough for the first bound.
RESERVE_SHARE, RESERVE_PER_EDGE = 0.4, 4e-6
# With less time than this, the search would end before the checker has taken in the graph.
SEARCH_SECONDS_PER_EDGE, LIMITS_PER_EDGE = 2e-5, 1.2e-5
MANY_EDGES = 2000  # with fewer, the first proof under limits is often whole


def reserve_for(problem: Problem, seconds: float, heuristic: bool) -> float:
    """The part of `seconds` that a solve should leave for a certificate.

    Raises InputError if the problem can have none.
    """
    refuse_unprovable(problem)
    share = RESERVE_SHARE * seconds if math.isfinite(seconds) else 0.0
    return min(share, RESERVE_PER_EDGE * problem.m) if heuristic else share


def with_certificate(
    problem: Problem,
    result: Result,
    path: Path,
    supervisor: Supervisor,
    on_tick: Callable[[], None],
    handed: tuple[Hints | None, Ids | None] = (None, None),
) -> Result:
    """Write the certificate to `path`, and add its facts. No failure here loses the tree.

    `handed` has the solver's hints, and its vertex for each of the problem's.
    """
    handover = Handover(*handed, solve=lambda own, context: solve_form(own, context, Settings()))
    facts: dict[str, Any] = {"path": None, "bound": None}
    proof, stopped = None, None
    try:
        proof, stopped = _best_proof(problem, result, supervisor, on_tick, handover)
        facts["hints"] = sorted(handover.used)
        if proof is not None and (result.cost is not None or proof.complete):
            facts["bound"] = None if result.cost is None else problem.number(proof.bound)
            save(path, proof.text())
            facts["path"] = os.fspath(path)
    except InputError as error:
        facts["error"] = str(error)
    certified = bool(proof and proof.complete and facts["path"])
    stats = {**result.stats, "certificate": facts}
    stopped = result.stopped or (None if certified else stopped)
    result = replace(result, certified=certified, stats=stats, stopped=stopped)
    evidence = Evidence("the certificate", exact=True)
    if proof is None or result.status in (Status.OPTIMAL, Status.INFEASIBLE):
        # A whole proof takes the place of one that rests on tolerances.
        is_firmer = certified and not (result.proof and result.proof.exact)
        return replace(result, proof=evidence) if is_firmer else result
    if proof.complete:
        return replace(
            result, status=Status.OPTIMAL, lower_bound=result.cost, gap=0.0, proof=evidence
        )
    if result.lower_bound < facts["bound"] < result.cost:
        gap = relative_gap(proof.cost, proof.bound)
        return replace(result, lower_bound=facts["bound"], gap=gap, proof=evidence)
    return result


def _with_limits(
    limited: Limited,
    problem: Problem,
    result: Result,
    edges: list[int],
    budget: Budget,
    enough: Fraction | None,
    hints: Hints | None,
) -> Certificate:
    """The proof about a tree under side constraints, or that there is no tree."""
    from ..certificates.limits.choice import prove_limited
    from ..certificates.limits.prices import Found
    from .priced_trees import priced_tree, solver_prices

    held = {v for e in edges for v in limited.graph.edges[e][:2]} | ({limited.root} - {0})
    held.update(tree_ends(problem, [], result.nodes))
    tree = None if result.cost is None else Found(edges, sorted(held))
    prices = solver_prices(hints, problem, limited) if tree else None
    return prove_limited(limited, tree, budget, priced_tree, enough, prices)


def _is_plain_without_limits(problem: Problem) -> bool:
    """Whether it is large, and has limits that its first bound may as well drop."""
    kinds = {"degree limit", "hop limit", "distance limit"}
    return problem.m > MANY_EDGES and bool(problem.kinds) and kinds.issuperset(problem.kinds)


def _without_limits(problem: Problem, edges: list[int], budget: Budget) -> Certificate:
    """The plain problem's first bound, which needs no lists of all edges."""
    from ..certificates.limits.choice import relaxed

    root = 0 if problem.root is None else problem.root + 1
    return relaxed(first_certificate(problem, edges, budget), root)


def _best_proof(
    problem: Problem,
    result: Result,
    supervisor: Supervisor,
    on_tick: Callable[[], None],
    handover: Handover,
) -> tuple[Certificate | None, str | None]:
    """The best proof that the limits allow, and the limit that was reached, if any."""
    whole, tree = supervisor.budget, result.edge_indices
    if problem.virtual_edges and result.cost is not None:
        tree = [*tree, *with_sources(problem, ids(0), ids(0), result.sources).tolist()]
    is_short = result.status != Status.OPTIMAL and result.lower_bound is not None
    known = Fraction(result.lower_bound or 0) if is_short else None
    enough = known if supervisor.stopped == "gap" else None

    stated = cache(lambda: whole_statement(problem))

    def search(budget: Budget) -> Certificate:
        posed = stated()
        if result.cost is None or isinstance(posed, Limited):
            limited = posed if isinstance(posed, Limited) else without_limits(graph_of(posed))
            return _with_limits(limited, problem, result, tree, budget, enough, handover.hints)
        ends = tree_ends(problem, tree, result.nodes or problem.named(problem.terminals))
        if isinstance(posed, Scored):
            from ..certificates.limits.subgraphs import prove_scored, spanning_ends

            top = problem.finder()(result.root) if problem.root is None else problem.root
            ends = spanning_ends(posed.graph, tree, ends[0] if top is None else top + 1)
            return prove_scored(posed, ends, budget, known, enough)
        return prove(posed, ends, budget, known, enough, handover)

    def first_proof() -> Certificate:
        if tree and _is_plain_without_limits(problem):
            return _without_limits(problem, tree, first)
        if problem.kinds or result.cost is None:  # only the checker itself knows their first case
            return search(first)
        return first_certificate(problem, tree, first)

    in_haste = supervisor.stopped not in (None, "time limit", "gap")
    work = 0 if in_haste else min(ASCENT_WORK_PER_SECOND * whole.seconds_left, MOST_WORK)
    # Like the first tree, the first bound is worth waiting for, unless the user wants to leave.
    first = Budget(max(work, LEAST_WORK), HASTE_SECONDS if in_haste else None)
    stopped = supervisor.renew(first)
    proof = supervisor.run(first_proof, on_tick)
    if in_haste or supervisor.stopped or proof is None or proof.complete:
        return proof, stopped or supervisor.stopped
    has_limits = bool(problem.side_constraints) or result.cost is None
    if (
        whole.seconds_left
        <= (LIMITS_PER_EDGE if has_limits else SEARCH_SECONDS_PER_EDGE) * problem.m
    ):
        return proof, "time limit"
    rest = Budget(seconds=whole.seconds_left, memory=whole.memory)
    if stopped := supervisor.renew(rest):
        return proof, stopped
    found = supervisor.run(lambda: search(rest), on_tick)
    # The search leaves time for writing, so it may end before the supervisor sees the limit.
    stopped = supervisor.stopped or (found.stopped if found else None)
    return found if found and found.bound > proof.bound else proof, stopped
