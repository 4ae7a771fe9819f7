"""What single techniques gain: those of the engine `mip`, and those of the papers' programs."""

from __future__ import annotations

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import graphs
from harness import ours
from harness.ours import Setup
from harness.rows import Row, Run
from harness.runner import Entrant
from harness.suites import Known
from harness.tables import by_instance, duration, markdown
from steiner.graph.arrays import INF
from steiner.graph.budget import WORK_PER_SECOND
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.hybrid import read
from steiner.hybrid.variants.choice import plain_form
from steiner.mip.cut_model.engine import solve
from steiner.mip.options import ALL, ON_COVERINGS, Techniques
from steiner.reductions.schedule import Effort, shrink
from steiner.runtime.processes import Worker

from .section import Choices, Section

PATIENCE = 3  # a run without a technique stops at this many times the work of the run with all


class Group(NamedTuple):
    """Instances, and the techniques that are switched off on them in turn."""

    instances: list[str]  # each a suite/stem, or the call of a generator
    techniques: tuple[str, ...]
    reduce: bool = True


def _steinlib(stems: str) -> list[str]:
    return [f"steinlib/{stem}" for stem in stems.split()]


_TRACK_2 = [f"pace-treewidth/instance{number}" for number in ("083", "139", "185")]
GROUPS = {
    "usual": Group(
        [*_TRACK_2, "steinlib/I018", "incidence(200, 600, 70, 1)"],
        tuple(name for name in Techniques._fields if name not in ON_COVERINGS),
    ),
    "deep search": Group(["incidence(640, 1350, 160, 5)"], ("tailing_off", "strong_branching")),
    "dense": Group(_steinlib("c20 e19 i320-044 i320-125 p465"), ("pricing",), False),
    "unreduced": Group(
        _steinlib("alue3146 c19 es250fst10 i160-143 i320-013 wrp3-53"), ("restarts",), False
    ),
    "covering": Group(["pace-terminals/instance195", *_steinlib("hc6p hc8p hc8u")], ON_COVERINGS),
    "symmetric": Group(["hypercube(7, 0)"], ("symmetry",)),
}


@contextmanager
def _file(known: Known) -> Iterator[Path]:
    """The instance's file, which is written if a generator's call names it."""
    if not known.path.name.endswith(")"):
        yield known.path
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "instance.stp")).write_text(graphs.named(known.path.name).stp())
        yield path


def _for_techniques(choices: Choices) -> list[Known]:
    names = [name for group in GROUPS.values() for name in group.instances]
    files = choices.named(name for name in names if "/" in name)
    return files + choices.made("generated", (name for name in names if "/" not in name))


def _without_each(known: Known, limit: float) -> Run:
    """The engine's work on what the reductions leave, with all techniques and without each."""
    names = {known.path.name, f"{known.suite}/{known.path.stem}"}
    title, group = next(pair for pair in GROUPS.items() if names.intersection(pair[1].instances))
    with _file(known) as path:
        g, upper = plain_form(read(path)).form, INF
    if group.reduce:
        left = shrink(g, Incumbent(g), Context(), Effort.NORMAL)
        if left.incumbent.solved:
            return Run("done", details={"group": title, "work": {}})
        g, upper = left.instance, left.incumbent.upper
    optima = set()

    def work(techniques: Techniques, most: float) -> tuple[int, bool]:
        incumbent, budget = Incumbent(g, upper), Context(most)
        solve(g, incumbent, budget, techniques)
        optima.update([incumbent.upper] if incumbent.solved else [])
        return budget.work, incumbent.solved

    full, is_solved = work(ALL, limit * WORK_PER_SECOND)
    if not is_solved:
        return Run("stopped", details={"group": title, "work": {}})
    most, ratios = min(PATIENCE * full, limit * WORK_PER_SECOND), {}
    for name in group.techniques:
        spent, solved = work(ALL._replace(**{name: False}), most)
        ratios[name] = spent / full, solved
    if len(optima) > 1:
        return Run("error", note=f"the optimum changes with the techniques: {sorted(optima)}")
    return Run("done", details={"group": title, "work": ratios})


def _techniques(rows: list[Row]) -> str:
    runs = defaultdict(lambda: defaultdict(list))
    for row in rows:
        for name, pair in row.run.details["work"].items():
            runs[name][row.run.details["group"]].append(pair)

    def mean(pairs: list[tuple[float, bool]]) -> str:
        ratios, solved = zip(*pairs, strict=True)
        return f"{'' if all(solved) else '>'}{statistics.geometric_mean(ratios):.2f}"

    lines = []
    for name, groups in runs.items():
        usual = mean(groups.pop("usual")) if "usual" in groups else ""
        others = "; ".join(f"{title}: {mean(pairs)}" for title, pairs in groups.items())
        lines.append({"without": name.replace("_", " "), "usual files": usual, "others": others})
    return markdown(lines) if lines else "The engine was not needed, or did not finish."


class Experiment(NamedTuple):
    """Engines with their options, on generated graphs without reductions."""

    title: str
    instances: list[str]
    engines: dict[str, tuple[str, dict[str, str]]]
    beside: Callable[[Run], str] = lambda _: ""  # what a cell shows after the time


def _stat(name: str) -> Callable[[Run], str]:
    return lambda run: f" ({run.details['stats'].get(name, 0):,})"


_FEW_TERMINALS = [f"grid(40, 40, 12, {k})" for k in (13, 30)]
_FEW_TERMINALS += [f"incidence(160, 800, {k})" for k in (12, 16)]
_POLICIES = {
    f"`{policy}`": ("treewidth", {"policy": policy, "dominance": "false"})
    for policy in ("never", "always", "large")
}
EXPERIMENTS = {
    "policies": Experiment(
        "The policies of `treewidth`, with the entries of the largest table",
        [f"random({n}, {2 * n}, {n // 4}, 100)" for n in (50, 70)],
        _POLICIES | {"`large` with dominance": ("treewidth", {})},
        _stat("largest_table"),
    ),
    "pruning": Experiment(
        "The pruned program beside `emv`, with its techniques switched off in turn",
        _FEW_TERMINALS,
        {
            "`emv`": ("emv", {}),
            "`dp`, no bounds": ("dp", {"bounds": "false"}),
            "and no subset tree": ("dp", {"bounds": "false", "subset_tree": "false"}),
            "or no meet in the middle": ("dp", {"bounds": "false", "meet_in_middle": "false"}),
            "`dp`": ("dp", {}),
        },
    ),
    "guides": Experiment(
        "The guides of `dijkstra-steiner`, with the number of labels",
        _FEW_TERMINALS,
        {
            f"`{guide}`": ("dijkstra-steiner", {"guide": guide})
            for guide in ("one-tree", "packing", "dual-ascent")
        },
        _stat("labels"),
    ),
    "memory": Experiment(
        "Exponential beside polynomial space, with the megabytes beyond the idle process",
        [f"random(32, 80, {k}, 100)" for k in (12, 18)],
        {"`emv`": ("emv", {}), "`polyspace`": ("polyspace", {})},
        lambda run: f" ({run.grown_bytes / 2**20:.1f})",
    ),
}


def _unreduced(
    engine: str, options: dict[str, str], worker: Worker, known: Known, limit: float
) -> Run:
    if known.suite == "memory":
        worker.restart()  # so that no run reuses memory that an earlier one freed
    with _file(known) as path:
        setup = Setup(time_limit=limit, engine=engine, reduce=False, options=options)
        return ours.warm(worker, setup, path)


def _papers(rows: list[Row]) -> str:
    lines = defaultdict(list)
    for (suite, name), runs in by_instance(rows).items():
        line = {"instance": f"`{name}`"}
        for solver in EXPERIMENTS[suite].engines:
            cell = duration(runs[solver].seconds) + EXPERIMENTS[suite].beside(runs[solver])
            line[solver] = cell if runs[solver].status == "optimal" else "-"
        lines[suite].append(line)
    return "\n\n".join(f"{EXPERIMENTS[s].title}:\n\n{markdown(own)}" for s, own in lines.items())


SECTIONS = {
    "techniques": Section(
        "The work of the engine `mip` without each of its techniques.",
        _for_techniques,
        lambda _: [ours.calling("ours", _without_each, solves=1 + len(Techniques._fields))],
        _techniques,
        time_limit=25.0,
    ),
    "papers": Section(
        "The experiments of the papers that the dynamic programs come from.",
        lambda c: [k for suite, one in EXPERIMENTS.items() for k in c.made(suite, one.instances)],
        lambda _: [
            Entrant(solver, "warm", partial(_unreduced, *engine), (suite,))
            for suite, experiment in EXPERIMENTS.items()
            for solver, engine in experiment.engines.items()
        ],
        _papers,
        time_limit=5.0,
    ),
}
