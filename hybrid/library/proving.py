"""Writes a certificate after the solve, within what is left of its limits."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...graph.budget import Budget
from ..certificates.certify import certify
from ..formats.saving import Path, save
from .errors import InputError
from .problem import Problem
from .result import Evidence, Result, Status
from .supervisor import Supervisor

LEAST_SECONDS = 0.2  # even after a stop, enough for a first bound on most graphs


def with_certificate(
    problem: Problem,
    result: Result,
    path: Path,
    supervisor: Supervisor,
    on_tick: Callable[[], None],
) -> Result:
    """Write the certificate to `path`, and add its facts. No failure here loses the tree."""
    seconds = (
        LEAST_SECONDS if supervisor.stopped else max(supervisor.budget.seconds_left, LEAST_SECONDS)
    )
    budget = Budget(seconds=seconds, memory=supervisor.budget.memory)
    earlier = supervisor.renew(budget)
    proof = supervisor.run(lambda: certify(problem, result.edge_indices, budget), on_tick)
    facts: dict[str, Any] = {"path": None, "bound": None}
    if proof is not None:
        facts["bound"] = problem.number(proof.bound)
        try:
            save(path, proof.text())
            facts["path"] = os.fspath(path)
        except InputError as error:
            facts["error"] = str(error)
    certified = bool(proof and proof.complete and facts["path"])
    stats = {**result.stats, "certificate": facts}
    stopped = result.stopped or (None if certified else earlier or supervisor.stopped)
    result = replace(result, certified=certified, stats=stats, stopped=stopped)
    if proof and proof.complete and result.status != Status.OPTIMAL:
        evidence = Evidence("the certificate", exact=True)
        result = replace(
            result, status=Status.OPTIMAL, lower_bound=result.cost, gap=0.0, proof=evidence
        )
    return result
