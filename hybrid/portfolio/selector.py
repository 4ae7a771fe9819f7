"""The table that ranks engines and routes for every form.

benchmarks/fit_selector.py has fitted both sections for the plain problem.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from math import inf
from typing import Any, NamedTuple

from ...graph.arrays import Ids
from ...graph.budget import WORK_PER_SECOND, Budget
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.instance import Instance
from ...graph.outcome import Outcome
from ...graph.scheduler import Task
from ...reductions.schedule import LARGE
from ...reductions.tightening import MAX_TERMINALS, suits
from .features import Features, describe
from .settings import BRANCHING, run_engine

# The searches to choose from: each an engine, with its options.
SEARCHES: dict[str, tuple[str, dict[str, Any]]] = {
    "dp": ("dp", {}),
    "treewidth": ("treewidth", {}),
    "mip": ("mip", {}),
    "bb": ("bb", {}),
    "flow": ("bb", {"flow": True}),
    "scip": ("scip", {}),
}
# If the user's engines lack one of the rules', the first of these that they have takes its place.
STAND_INS = {"dp": ("dijkstra-steiner", "emv", "polyspace"), "mip": ("scip",)}
# Those of the user's engines that a rule leaves out come after it, and these before the others:
# they cope with any number of terminals and any width.
GENERAL = "mip", "scip", "bb"


class Rule(NamedTuple):
    """If each feature lies in its range, ends included, then run the searches in this order."""

    ranges: Mapping[str, tuple[float, float]]
    order: tuple[str, ...]
    why: str
    sure: bool = False  # whether the first search gets a long share, whatever its usual one
    bb_work: float = 0  # if set, the first share of `bb` is this much for each edge


FEW_TERMINALS, DENSE = (0, 13), (2.6, inf)
FEW_SUBSETS = {"subset_work": (0, 20_000_000)}
ONE_DEPTH = {"depths": (1, 1), "degrees": (0, 0)}
_FIRST, _IN_LAYERS = ("shallowest", "annealing"), ("ascents in layers", "priced exchange", "layers")
_ON_MAPS = "priced exchange", "layers", "scip"
_on_arcs = partial(Rule, bb_work=2000)

# Within a section, the first rule that fits decides.
TABLE: dict[str, tuple[Rule, ...]] = {
    # The engines for a reduced block of the plain problem.
    "plain": (
        Rule({"k": FEW_TERMINALS}, ("dp", "flow", "mip"), "few terminals", sure=True),
        Rule({"k": (22, inf), "width_ms_per_edge": (0, 0.77)}, ("treewidth", "mip"), "small width"),
        Rule({"k": (28, inf), "covering": (1, 1)}, ("mip",), "a covering problem"),
        Rule(
            {"sparsity": (0, 2.6), "k_over_n": (0, 0.12)}, ("dp", "flow", "mip"), "small separators"
        ),
        Rule({"k": (0, 120), "gap": (0, 2.2)}, ("bb", "flow", "mip"), "a small gap"),
        Rule({"sparsity": (0, 2.6)}, ("mip", "treewidth"), "sparse, with many terminals"),
        Rule({}, ("flow", "mip", "treewidth"), "dense, with a wide gap"),
    ),
    # The same choice, where the user allows only a dynamic program and `scip`.
    "dp or scip": (
        Rule(
            {"k": (13, inf), "equal_covering": (1, 1)}, ("scip", "dp"), "covering, at equal costs"
        ),
        Rule({"k": (0, 16)}, ("dp", "scip"), "few terminals", sure=True),
        Rule({"sparsity": (0, 2.9), "k_over_n": (0, 0.17)}, ("dp", "scip"), "small separators"),
        Rule({}, ("scip", "dp"), "many terminals"),
    ),
    # The one that gets a trial run while the reductions pause. A sure one goes before them.
    "trial": (
        Rule({"k": FEW_TERMINALS, "m": (LARGE + 1, inf), "long": (1, 1)}, ("dp",), "", sure=True),
        # With more terminals, dual ascent leaves too wide a gap to branch on.
        Rule({"sparsity": (10, inf), "k": (16, 64)}, ("bb", "dp"), ""),
        Rule({}, ("dp",), ""),
    ),
    # The forms in which a part of a prize problem is searched. The first that applies takes it.
    "prizes": (
        Rule({"plain_form": (1, 1)}, ("covering", "plain", "directed"), ""),
        Rule({"sparsity": (0, 3)}, ("narrow", "directed", "plain"), ""),
        Rule({}, ("directed", "plain"), ""),
    ),
    # The engines for an arborescence.
    "directed": (
        _on_arcs(FEW_SUBSETS | {"sparsity": DENSE}, ("emv", "bb", "flow", "mip"), "few terminals"),
        _on_arcs(FEW_SUBSETS, ("emv", "bb", "mip"), "few terminals"),
        _on_arcs({"k": (64, inf), "long": (1, 1)}, ("mip",), "long, with many terminals"),
        _on_arcs({"sparsity": DENSE}, ("bb", "flow", "mip"), "dense, with many terminals"),
        _on_arcs({}, ("bb", "mip"), "sparse, with many terminals"),
    ),
    # The routes for side constraints. One that does not take all of them is passed over.
    "constrained": (
        # A round of the partitions takes 3^s steps for s sets, and there may be 2^s rounds.
        Rule({"sets": (1, 12)}, ("first forest", "annealing", "partitions", "scip"), ""),
        Rule({"sets": (1, inf)}, ("first forest", "annealing", "forest flows", "scip"), ""),
        Rule({"money": (1, 1)}, ("first within budget", "annealing", "pricing", "scip"), ""),
        Rule(
            ONE_DEPTH | {"long": (0, 0)}, (*_FIRST, "free", *_IN_LAYERS, "surcharges", "scip"), ""
        ),
        # On a large graph, the flows alone take as long as the problem without its limit.
        Rule(
            ONE_DEPTH | {"m": (LARGE, inf), "k": (0, MAX_TERMINALS)},
            (*_FIRST, "surcharges", "free", *_ON_MAPS),
            "",
        ),
        Rule(ONE_DEPTH, (*_FIRST, "free", "surcharges", *_ON_MAPS), ""),
        Rule({}, ("thinned tree", "annealing", "free", "degree prices", "layers", "scip"), ""),
    ),
}

# Seconds of work after which a search hands over, if another is waiting. The two named here either
# end soon or not at all. The others lose all their branches when they stop, and so rarely do.
SHARES, LONG_SHARE = {"dp": 6.0, "bb": 1.5}, 300.0
FLOW_SHARE = 3600.0  # where `flow` leads, the search that would take over is far slower
WIDTH_PATIENCE, LEAST_SHARE = 2, 0.4  # the treewidth engine's: times its forecast, plus this
BEFORE_WIDTH = 0.25  # that of `mip` where the treewidth engine follows, times the same forecast
LONGEST_WIDTH = 1000  # with a longer forecast, the treewidth engine gets no turn


def turns(rule: Rule, feature: Callable[[str], float], flows: bool) -> list[tuple[str, float]]:
    """The searches that get a turn, each with the seconds of work in its first share."""
    order = [name for name in rule.order if name != "flow" or flows]
    shares = SHARES | ({order[0]: LONG_SHARE} if rule.sure else {})
    if order[:1] == ["flow"]:
        shares["flow"] = FLOW_SHARE
    if rule.bb_work:
        shares["bb"] = rule.bb_work * (feature("m") + 500) / WORK_PER_SECOND
    if "treewidth" in order:
        forecast = feature("width_seconds")
        shares["treewidth"] = WIDTH_PATIENCE * forecast + LEAST_SHARE
        if forecast > LONGEST_WIDTH:
            order.remove("treewidth")
        elif order[-1] == "treewidth":
            shares["mip"] = BEFORE_WIDTH * forecast + LEAST_SHARE
    return [(name, shares.get(name, LONG_SHARE)) for name in order]


def rule_for(feature: Callable[[str], float], rules: Sequence[Rule] = TABLE["plain"]) -> Rule:
    return next(
        rule
        for rule in rules
        if all(low <= feature(name) <= high for name, (low, high) in rule.ranges.items())
    )


def searches_in(rules: Sequence[Rule]) -> list[str]:
    return list(dict.fromkeys(name for rule in rules for name in rule.order))


def _search(name: str) -> tuple[str, dict[str, Any]]:
    return SEARCHES.get(name, (name, {}))


def _stand_in(name: str, engines: Collection[str]) -> str | None:
    """The search among `engines` that plays the part of `name`."""
    return next((n for n in (name, *STAND_INS.get(name, ())) if _search(n)[0] in engines), None)


def section_for(engines: Collection[str] | None) -> str:
    """The section of the table that ranks `engines` on the plain problem."""
    others = set(engines or ()) - {"dp", *STAND_INS["dp"]}
    return "dp or scip" if others == {"scip"} else "plain"


def turns_among(
    engines: Collection[str],
    feature: Callable[[str], float],
    flows: bool,
    rules: Sequence[Rule] = TABLE["plain"],
) -> tuple[Rule, list[tuple[str, float]]]:
    """As `rule_for` and `turns`, with `engines` only. Each of them gets a turn, if only the last.

    A rule is passed over if it argues for an engine that is not there.
    """
    usable = [rule for rule in rules if not rule.ranges or _stand_in(rule.order[0], engines)]
    rule = rule_for(feature, usable)
    kept = rule._replace(order=tuple(name for name in rule.order if _stand_in(name, engines)))
    planned = [(_stand_in(n, engines) or n, share) for n, share in turns(kept, feature, flows)]
    left_out = set(engines) - {_search(name)[0] for name, _ in planned}
    rest = dict.fromkeys(name for name in (*GENERAL, *engines) if name in left_out)
    return rule, planned + [(name, SHARES.get(name, LONG_SHARE)) for name in rest]


def trial_rule(incumbent: Incumbent, budget: Budget) -> Rule:
    return rule_for(partial(getattr, Features(incumbent, budget)), TABLE["trial"])


def ranking(
    incumbent: Incumbent,
    budget: Budget,
    engines: Collection[str] | None = None,
    rank: Ids | None = None,
    on_phase: Callable[[str], None] = lambda phase: None,
) -> list[Task]:
    """The engines for an instance or an arborescence, in order: the table's, or else `engines`."""
    g, feature = incumbent.instance, partial(getattr, Features(incumbent, budget, rank))
    rules = TABLE[section_for(engines) if isinstance(g, Instance) else "directed"]
    if engines is None:
        rule = rule_for(feature, rules)
        planned = turns(rule, feature, suits(g, budget))
    else:
        rule, planned = turns_among(engines, feature, suits(g, budget), rules)

    def run(engine: str, options: dict[str, Any], context: Context) -> Outcome:
        on_phase(engine)
        return run_engine(engine, incumbent, context, options, rank)

    why, tasks = f"{rule.why} ({describe(g)})", []
    for name, seconds in planned:
        engine, options = _search(name)
        title, work = " with ".join([engine, *options]), seconds * WORK_PER_SECOND
        search = partial(run, engine, options)
        tasks.append(Task(title, why, search, work, parallel=engine in BRANCHING))
    return tasks
