"""No failed allocation leads to a false claim, and no false bound passes for a proof."""

import random
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import steiner.instances
from click.testing import CliRunner
from fault_injection import SETUPS, Calls, Experiment, inject
from gap_cases import gap_case
from mid_cases import glued
from steiner.graph.context import Context
from steiner.graph.incumbent import FalseBound, Incumbent, Proof, tidied
from steiner.graph.ties import random_integers
from steiner.heuristics.shortest_path_heuristic import shortest_path_tree
from steiner.hybrid import solve
from steiner.hybrid.cli import FAULT, main
from steiner.hybrid.execution import supervisor
from steiner.hybrid.portfolio.plain import blocks, run
from steiner.hybrid.portfolio.settings import Report, Settings
from steiner.reductions.reduced import Reduced
from steiner.reductions.rules.decomposition import block_instances, optimal_tree
from steiner.runtime.thread_pool import ALONE

PATH = [(0, 1, 1), (1, 2, 1), (0, 2, 4)]
WRONG = Proof("a wrong search")


@pytest.mark.parametrize("turn", range(len(SETUPS)), ids=list(map(str, SETUPS)))
def test_one_failed_call_leaves_a_true_tree_and_a_true_bound(turn):
    tally = Counter()
    for lap in range(4):
        inject(lap * len(SETUPS) + turn, 8, tally)
    assert tally["failures with threads=1"] == 16 and tally["failures with threads=2"] > 0


def test_a_tree_that_could_not_be_lifted_is_not_taken_for_known():
    """Fails at each lift in turn. A later search finds the same tree, and must not drop it."""
    outlived = 0
    for seed, settings in product(range(30), [Settings(), Settings("mip", reduce=False)]):
        case, listed = gap_case(seed, [20, 100], [2, 9]), Calls()
        trial = Experiment(case, case.optimum(), settings)
        trial.run()
        trial.run(listed)
        for site, count in listed.counts.items():
            if (site.module, site.callee) == ("steiner.graph.reformulation", "__call__"):
                outlived += sum(trial.run(Calls(site, nth)) for nth in range(count))
    assert outlived >= 10


@pytest.mark.parametrize(
    ("error", "cause"), [(MemoryError, "memory limit"), (KeyboardInterrupt, "interrupt")]
)
def test_a_small_solve_in_the_caller_s_thread_keeps_its_tree(error, cause, monkeypatch):
    def failing(incumbent, budget, settings):
        incumbent.offer(np.array([2], np.int32))
        raise error

    solve(PATH, [0, 2])  # the first in a process still takes a thread
    monkeypatch.setattr(run, "optimise", failing)
    result = solve(PATH, [0, 2])
    assert (result.status, result.cost, result.stopped) == ("feasible", 4, cause)


def test_a_failed_allocation_in_the_watching_thread_only_stops_the_work():
    def tick():
        raise MemoryError

    def work():
        while not budget.exhausted:
            pass
        return "a tree"

    budget = Context()
    watcher = supervisor.Supervisor(budget, 1 << 40)
    assert watcher.run(work, tick) == "a tree" and watcher.stopped == "memory limit"


def worst_and_best(g):
    """Of some random trees."""
    weights = (1 + random_integers(2 * g.m, seed, 99) for seed in range(20))
    trees = [shortest_path_tree(g, g.terminals[0], Context(), weight) for weight in weights]
    trees = sorted((tidied(g, tree) for tree in trees), key=lambda found: found[1])
    return trees[-1][0], trees[0][0]


def undercut(g, incumbent, *_):
    """Proves a tree optimal that is not, and then finds a cheaper one."""
    worst, best = worst_and_best(g)
    incumbent.offer(worst)
    incumbent.close(WRONG)
    assert incumbent.offer(best)
    return Report("wrong", "")


def test_a_tree_below_the_bound_is_a_fault_in_the_library_and_the_command(monkeypatch):
    monkeypatch.setattr(run, "optimise", lambda own, *_: undercut(own.instance, own))
    with pytest.raises(AssertionError, match="less than the lower bound"):
        solve(PATH, [0, 2])
    file = Path(steiner.instances.__file__).with_name("hypercube.stp")
    result = CliRunner().invoke(main, ["solve", str(file)])
    assert result.exit_code == FAULT and "optimal" not in result.stdout
    assert "less than the lower bound" in f"{result.exception} {result.output}"


def test_a_false_bound_on_a_piece_is_not_contracted_away():
    with pytest.raises(FalseBound, match=WRONG.source):
        optimal_tree(gap_case(0, [20], [9]).instance(), Context(), undercut)


def two_blocks():
    g = glued([gap_case(seed, [20], [9]) for seed in (0, 1)], random.Random(0), 1).instance()
    return Reduced.start(g, Incumbent(g)), block_instances(g)


def test_a_false_bound_on_one_block_does_not_hide_in_another_s_gap(monkeypatch):
    def solve_block(block, budget):
        if not solved:
            solved.append(undercut(block.instance, block.incumbent))
        return solved[0]

    solved, ascent = [], blocks.dual_ascent
    monkeypatch.setattr(blocks, "restart_tree", lambda g, *_: worst_and_best(g)[0])
    monkeypatch.setattr(blocks, "dual_ascent", lambda *given: ascent(*given)._replace(bound=0))
    with pytest.raises(FalseBound, match=WRONG.source):
        blocks.solve_apart(*two_blocks(), solve_block, Context(), ALONE, Settings(), None)


def test_an_ascent_above_a_block_s_tree_is_not_clamped(monkeypatch):
    ascent = blocks.dual_ascent
    monkeypatch.setattr(blocks, "dual_ascent", lambda *given: ascent(*given)._replace(bound=10**6))
    with pytest.raises(FalseBound, match="dual ascent"):
        blocks.solve_apart(
            *two_blocks(), lambda *_: Report("none", ""), Context(), ALONE, Settings(), None
        )
