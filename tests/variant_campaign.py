"""The campaign's runs on prizes, scores, node weights, arcs, leaves and groups, through `solve`.

No run's bound may beat another's tree. All runs share the transformation, so one more tree comes
from a flow model in HiGHS, which shares nothing with the solver.
"""

import math
import random
from collections import defaultdict
from dataclasses import replace

import highspy
from mid_cases import hard_case, mid_case
from rule_cases import RULE_SETS, ruled
from steiner.hybrid import InputError
from steiner.hybrid.portfolio.settings import ENGINES
from variant_cases import COMBINATIONS, Posed, posed

SECONDS = 0.5  # for one run


def variant_case(seed):
    """Every other one has isolated nodes and a second piece, which may hold prizes."""
    case, rng = _connected_case(seed), random.Random(f"pieces {seed}")
    if rng.random() < 0.5 or not case.edges:
        return case
    more = range(case.n, case.n + rng.randint(1, 6))
    edges = [(*rng.choices(more, k=2), rng.choice(case.edges)[-1]) for _ in more[1:]]
    arguments = dict(case.arguments)
    for name in {"prizes", "scores"} & {*arguments}:
        arguments[name] = arguments[name] | {more[0]: rng.choice([0, *arguments[name].values()])}
    return replace(case, n=more[-1] + 1, edges=case.edges + edges, arguments=arguments)


def run_constrained(seed, counts):
    """A forest or limits, with stray pieces. Brute force is the judge."""
    case = ruled(seed, random.Random(seed).choice(RULE_SETS), most=7)
    optimum = case.optimum()
    if case.edges and {"terminals", "groups", "root", "forest"} & {*case.arguments}:
        case = replace(case, n=case.n + 3, edges=[*case.edges, (case.n, case.n + 1, 0)])
    for settings in {}, {"reduce": False}, {"engine": "scip"}, {"heuristic": True}, {"threads": 2}:
        seconds = SECONDS / 10 if "heuristic" in settings else 20
        case.check(case.solve(**{"threads": 1, "time_limit": seconds} | settings), optimum)
        counts["runs"] += 1
    counts["problems with side constraints"] += 1


def _connected_case(seed):
    """In turn: a random graph, and the plain campaign's two kinds with values near their costs."""
    rng = random.Random(seed)
    kinds = rng.choice(COMBINATIONS)
    if seed % 3 == 0:
        return posed(seed, kinds, most=rng.choice([12, 24, 40]), edges_per_node=rng.uniform(1.2, 4))
    plain = (mid_case if seed % 3 == 1 else hard_case)(seed // 3)
    nodes, wanted, edges = range(plain.n), list(plain.terminals), list(plain.edges)
    others = [v for v in nodes if v not in wanted]
    # Groups and leaves lower the limit on the sum of the weights.
    dearest = 2**36 if {"groups", "leaves"} & {*kinds} else 2**42
    unit = min(sorted(cost for _, _, cost in edges)[len(edges) // 2], dearest // 4)
    edges = [(u, v, min(cost, dearest)) for u, v, cost in edges]

    def values(some, sign):
        spread = rng.choice([0, unit])
        return {v: sign * (rng.choice([1, 2]) * unit + rng.randint(0, spread)) for v in some}

    root, collects = rng.choice(wanted), {"prizes", "scores"} & {*kinds}
    makers = {
        "prizes": lambda: values(wanted, 1),
        "scores": lambda: values(wanted, 1) | values(others, -1),
        "node_weight": lambda: values(nodes, 1),
        "root": lambda: root,
        "terminals": lambda: wanted[:2] if collects else wanted,
        "groups": lambda: [rng.sample(nodes, 3) for _ in range(rng.randint(1, 6))],
        "leaves": lambda: [v for v in wanted if v != root and rng.random() < 0.4],
    }
    if "scores" in kinds and rng.random() < 0.7:
        edges = [(u, v, 0) for u, v, _ in edges]
    if "directed" in kinds:
        edges += [(v, u, rng.choice([c, c, c // 2])) for u, v, c in edges if rng.random() < 0.9]
    arguments = {kind: makers[kind]() for kind in kinds if kind != "directed"}
    return Posed(plain.n, edges, "directed" in kinds, arguments)


def rival_cost(case):
    """The exact cost of the tree that HiGHS finds, or infinity. Its root feeds each node a unit."""
    given, nodes, model = case.arguments.get, range(case.n), highspy.Highs()
    model.silent()
    for option, value in {"time_limit": SECONDS, "mip_rel_gap": 0.0, "threads": 1}.items():
        model.setOptionValue(option, value)

    def value(v):
        signs = {"node_weight": 1, "prizes": -1, "scores": -1}
        return sum(sign * given(name, {}).get(v, 0) for name, sign in signs.items())

    held = [model.addBinary(obj=value(v)) for v in nodes]
    is_root = [model.addBinary() for _ in nodes]
    arcs, entering, leaving = [], defaultdict(list), defaultdict(list)
    for edge in case.edges:
        for u, v in [edge[:2], edge[1::-1]][: (edge[0] != edge[1]) * (2 - case.directed)]:
            used, flow = model.addBinary(obj=edge[2]), model.addVariable()
            model.addConstrs(flow <= case.n * used, used <= held[u])
            arcs.append((used, edge))
            entering[v].append((used, flow))
            leaving[u].append((used, flow))
    for v in nodes:
        (used_in, flow_in), (used_out, flow_out) = (
            [sum((arc[at] for arc in side[v]), 0 * held[v]) for at in (0, 1)]
            for side in (entering, leaving)
        )
        model.addConstr(used_in + is_root[v] == held[v])
        model.addConstr(flow_in - flow_out >= held[v] - case.n * is_root[v])
        if v in given("leaves", ()):
            model.addConstr(used_in + (1 + case.directed) * used_out <= 1)
    model.addConstr(sum(is_root) == 1)
    if given("root") is not None:
        model.addConstr(is_root[given("root")] == 1)
    for group in [*given("groups", ()), *([v] for v in given("terminals", ()))]:
        model.addConstr(sum(held[v] for v in group) >= 1)
    model.minimize()
    solution = model.getSolution()
    if not solution.value_valid:
        return math.inf
    ones = {at for at, value in enumerate(solution.col_value) if value > 0.5}
    tree = [edge for used, edge in arcs if used.index in ones]
    return case.cost({v for v in nodes if held[v].index in ones}, tree)


def relabelled(case, rng):
    name = rng.sample(range(case.n), case.n)

    def renamed(given):
        if isinstance(given, dict):
            return {name[v]: value for v, value in given.items()}
        return [*map(renamed, given)] if isinstance(given, list) else name[given]

    edges = [(name[u], name[v], cost) for u, v, cost in rng.sample(case.edges, len(case.edges))]
    return replace(case, edges=edges, arguments={k: renamed(v) for k, v in case.arguments.items()})


def run_variant(case, seed, counts):
    """Raises AssertionError if any two runs contradict each other."""
    rng, runs = random.Random(seed), []

    def run(name, case=case, **settings):
        try:
            result = case.solve(**{"time_limit": SECONDS, "threads": 1} | settings)
        except InputError as error:
            assert "engine" in settings and settings["engine"] in str(error), error
            return None
        runs.append((name, case, result))
        counts["runs"] += 1
        counts[f"variants, {name}: {'stopped' if result.stopped else 'finished'}"] += 1
        return result

    first = run("auto")
    run("relabelled, two threads", relabelled(case, rng), threads=2)
    run("unreduced", reduce=False)
    run("heuristic", heuristic=True, time_limit=SECONDS / 10)
    close = run("within a gap", gap=0.05)
    assert close.stopped != "gap" or close.gap <= 0.05
    hasty = run("short of time", time_limit=first.seconds * rng.random())
    if hasty.cost is not None:
        assert run("from a start", start=hasty).cost <= hasty.cost + 1e-6 * abs(hasty.cost)
    for engine in rng.sample(ENGINES[1:], 3):
        run(engine, engine=engine, reduce=rng.random() < 0.5, memory_limit="256M")
    ours = min((c.cost_of(r) for _, c, r in runs if r.cost is not None), default=math.inf)
    rival = rival_cost(case)
    counts["variants on which HiGHS found as good a tree"] += rival <= ours
    counts["variants"] += 1
    for name, own, result in runs:
        try:
            own.check(result, min(ours, rival))
        except AssertionError as error:
            raise AssertionError(f"{name}: {result}; a tree costs {min(ours, rival)}") from error
