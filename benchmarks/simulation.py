"""A simulation of large clusters, from recorded search trees: `python benchmarks/simulation.py`.

Nothing here runs on a cluster. One thread solves the file, and the time of each node is recorded.
That tree is then replayed under the rules by which `mip/farming.py` hands nodes out. It assumes:

- The tree is the recorded one, whatever the order of its nodes and whenever a better tree turns up.
- Each worker is as fast as this core, has the instance already, and is never lost.
- All that came before the search stays on the solver's one thread.
- A node that is sent has no warm start. It costs more by the mean of a sample that is measured.
- A call takes `--latency` beyond its work, and `--overhead` of the one thread that hands calls out.
"""

from __future__ import annotations

import heapq
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import click
from steiner.graph.budget import Budget
from steiner.hybrid import read, solve
from steiner.mip.farming import next_batch, next_call
from steiner.mip.node_queue import Entry, Node, NodeQueue
from steiner.mip.shared_search import FARM_WORK
from steiner.mip.tree_search import Relaxation, TreeSearch
from steiner.runtime.jit import compile_seconds

SAMPLE = 30  # nodes that are bounded again without their warm starts


@dataclass(eq=False)
class Step:
    """One node of a recorded tree."""

    node: Node
    seconds: float = 0.0
    work: int = 0
    children: list[Step] = field(default_factory=list)


class Recording(NamedTuple):
    root: Step
    serial: float  # the seconds outside this search
    cold: float  # what a node takes longer without its warm start
    complete: bool


def steps_below(root: Step) -> list[Step]:
    steps = [root]
    for step in steps:
        steps += step.children
    return steps


def longest_path(root: Step) -> float:
    """In seconds. No number of workers finishes the search sooner."""
    below: dict[Step, float] = {}
    for step in reversed(steps_below(root)):
        below[step] = step.seconds + max((below[child] for child in step.children), default=0)
    return below[root]


def record(problem: Any, **settings: Any) -> Recording | None:
    """Solve `problem`, and return its longest tree search, if it had one."""
    steps: dict[NodeQueue, dict[Node, Step]] = defaultdict(dict)
    extras: dict[NodeQueue, list[float]] = defaultdict(list)
    run_step, settle, rng, sampling = TreeSearch.step, NodeQueue.settle, random.Random(0), [0.0]

    def clock() -> float:
        return time.thread_time() - compile_seconds()

    def step_of(queue: NodeQueue, node: Node) -> Step:
        return steps[queue].setdefault(node._replace(bound=0), Step(node))

    def timed(search: TreeSearch, entry: Entry, relaxation: Relaxation, budget: Budget) -> None:
        step, start, work = step_of(search.queue, entry.node), clock(), budget.work
        is_open = entry.node.bound < search.incumbent.upper
        run_step(search, entry, relaxation, budget)
        seconds = clock() - start
        step.seconds, step.work = step.seconds + seconds, step.work + budget.work - work
        if is_open and entry.warm and rng.random() * (100 + len(steps[search.queue])) < SAMPLE / 4:
            start = clock()
            relaxation.replica().bound(entry.node, None, Budget())
            extras[search.queue].append(clock() - start - seconds)
            sampling[0] += clock() - start

    def settled(queue: NodeQueue, taken: list[Entry], children: list[Entry], *room: float) -> None:
        parent = step_of(queue, taken[0].node)
        parent.children += [s for e in children if (s := step_of(queue, e.node)) is not parent]
        settle(queue, taken, children, *room)

    with (
        patch.object(TreeSearch, "step", timed),
        patch.object(NodeQueue, "settle", settled),
        tempfile.TemporaryDirectory() as folder,
    ):
        # With a checkpoint, long dives are split as they are for a cluster.
        start = time.process_time() - compile_seconds()
        result = solve(problem, threads=1, checkpoint=Path(folder, "state"), **settings)
        total = time.process_time() - compile_seconds() - start - sampling[0]
    seconds = {queue: sum(step.seconds for step in own.values()) for queue, own in steps.items()}
    if not seconds:
        return None
    queue = max(seconds, key=seconds.__getitem__)
    root, cold = next(iter(steps[queue].values())), max(statistics.fmean(extras[queue] or [0]), 0)
    return Recording(root, max(total - seconds[queue], 0), cold, result.status == "optimal")


def _slice(given: list[Step], work: float, cold: float) -> tuple[float, list[Step]]:
    """The seconds of a worker's depth-first search, and the nodes that it leaves."""
    stack, sent, seconds = given[::-1], set(given), 0.0
    while stack and work > 0:
        step = stack.pop()
        seconds, work = seconds + step.seconds + cold * (step in sent), work - step.work
        stack += step.children
    return seconds, stack


def simulate(tree: Recording, workers: int, latency: float, overhead: float) -> float:
    """The seconds of the search. The solver's own thread works until the cluster takes over."""
    now, waiting = _slice([tree.root], FARM_WORK, 0)
    calls: list[tuple[float, int, list[Step]]] = []  # when each ends, and the nodes that it leaves
    batch, sent = 1, 0
    while waiting or calls:
        waiting.sort(key=lambda step: -step.node.bound)
        while waiting and len(calls) < workers:
            count, work = next_call(len(waiting), workers, batch)
            seconds, left = _slice([waiting.pop() for _ in range(count)], work, tree.cold)
            now, sent = now + overhead, sent + 1
            heapq.heappush(calls, (now + latency + seconds, sent, left))
        ended, _, left = heapq.heappop(calls)
        now, batch = max(now, ended), next_batch(batch, finished=not left)
        waiting += left
    return now


@click.command(context_settings={"show_default": True})
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False))
@click.option("--workers", type=click.IntRange(1), multiple=True, default=[16, 64, 256, 1024])
@click.option("--latency", default=0.02, help="Seconds that a call spends on its way.")
@click.option("--overhead", default=0.002, help="Seconds in which no other call can be sent.")
@click.option("--time-limit", default=120.0, help="A tree that this cuts short is marked.")
def main(
    files: Sequence[str], workers: Sequence[int], latency: float, overhead: float, time_limit: float
) -> None:
    """Record the search of each of FILES, and print simulated speed-ups of the whole solve."""
    titles = ["file", "nodes", "before the search", "search", "longest path", *map(str, workers)]
    click.echo("Simulated, not measured: the speed-up with so many workers.\n")
    click.echo(f"| {' | '.join(titles)} |\n" + "| --- " * len(titles) + "|")
    for file in files:
        if (tree := record(read(file), time_limit=time_limit)) is None:
            click.echo(f"{file} was solved without a tree search", err=True)
            continue
        steps = steps_below(tree.root)
        search = sum(step.seconds for step in steps)
        times = [tree.serial + simulate(tree, count, latency, overhead) for count in workers]
        cells = [Path(file).stem + " (cut short)" * (not tree.complete), f"{len(steps):,}"]
        cells += [f"{seconds:.1f} s" for seconds in (tree.serial, search, longest_path(tree.root))]
        cells += [f"{(tree.serial + search) / seconds:.1f}" for seconds in times]
        click.echo(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
