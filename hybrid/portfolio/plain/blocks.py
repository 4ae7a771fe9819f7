"""Solves the blocks of an instance apart, and adds up their trees and bounds as they improve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ....bounds.dual_ascent import dual_ascent
from ....graph.arborescence import rooted_at
from ....graph.arrays import Ids
from ....graph.context import Context
from ....graph.incumbent import Incumbent, Proof
from ....graph.instance import Instance
from ....heuristics.construction import restart_tree
from ....reductions.reduced import Reduced
from ....runtime.thread_pool import ThreadPool
from ..settings import Report, Settings, Solver
from .farmed_blocks import FarmedBlocks


def solve_apart(
    whole: Reduced,
    blocks: list[tuple[Instance, Ids, Ids]],
    solve_block: Callable[[Reduced, Context], Report],
    context: Context,
    pool: ThreadPool,
    settings: Settings,
    solve_afar: Solver,
) -> Report:
    """Returns the report on the largest block, which comes last."""
    parts = []
    for g, _, vertices in blocks:
        incumbent = Incumbent(g)
        incumbent.offer(restart_tree(g, 0, context))
        ascent = dual_ascent(rooted_at(g, g.terminals[0]), context)
        incumbent.bound_every_tree(ascent.bound, Proof("dual ascent"))
        parts.append(
            Reduced.start(g, incumbent, None if whole.rank is None else whole.rank[vertices])
        )

    def add_up() -> None:
        incumbents = [part.incumbent for part in parts]
        for own in incumbents:
            own.check()  # in the sum, another block's gap would hide a false bound
        if sum(own.tree_cost for own in incumbents) < whole.incumbent.upper:
            trees = [edges[own.tree] for own, (_, edges, _) in zip(incumbents, blocks, strict=True)]
            whole.incumbent.offer(np.concatenate(trees))
        # Bounds are read before proofs, so an inexact bound never travels under an exact proof.
        lower = sum(own.lower for own in incumbents)
        proofs = [own.proof for own in reversed(incumbents)]
        whole.incumbent.bound_every_tree(lower, min(proofs, key=lambda proof: proof.exact))

    def solve(part: Reduced, sharers: int) -> Report:
        with context.part(memory=context.memory // sharers) as own, own.recording(part.incumbent):
            if part.incumbent.solved and part is not parts[-1]:
                return Report("none", "it was solved before its turn")
            return solve_block(part, own)

    for part in parts:
        part.incumbent.listeners.append(add_up)
    # The largest block goes last and alone, with all the memory and every spare core.
    with FarmedBlocks(
        [part.incumbent for part in parts[:-1]], context, settings, solve_afar
    ) as farm:

        def solve_unless_out(part: Reduced, sharers: int) -> bool:
            return farm.claim(part.incumbent) and bool(solve(part, sharers))

        sharers = min(pool.width(), len(parts) - 1)
        done = pool.map(partial(solve_unless_out, sharers=sharers), parts[:-1])
        report = solve(parts[-1], 1)
        for part in [part for part, here in zip(parts, done, strict=False) if not here]:
            solve(part, 1)
    report.stats |= farm.stats
    add_up()
    return replace(report, why=f"for the largest of {len(blocks)} blocks: {report.why}")
