"""Small problems with side constraints as the checker takes them, and their trees by brute force.

The brute force shares nothing with the checker: it tries each way to give each vertex a parent.
"""

import itertools
import math
import random
from collections import Counter

import loaded_cases
import rule_cases
import subgraph_cases
from steiner.hybrid.api.places import posed_problem
from steiner.hybrid.certificates.checker import Graph
from steiner.hybrid.certificates.statement import whole_statement
from steiner.hybrid.certificates.steps.limits import Limited, Use, without_limits
from steiner.hybrid.certificates.steps.scores import Scored


def user_case(seed):
    """A problem of any kind as a user poses it, and the keywords for `solve` and `verify`."""
    rng = random.Random(seed)
    if seed % 4 == 3:
        kinds = [rng.choice(loaded_cases.LOADS)]
        others = *loaded_cases.LOADS, *loaded_cases.FREE_KINDS, *loaded_cases.LIMITS
        kinds += [kind for kind in others if rng.random() < 0.2]
        case = loaded_cases.carrying(
            seed, kinds if loaded_cases.combine(kinds) else kinds[:1], most=5
        )
        return case, {**case.arguments, "weight": "weight"}
    if seed % 4 == 2:
        limit = rng.choice(subgraph_cases.LIMITS)
        case = subgraph_cases.subgraph_case(seed, f"{rng.choice(subgraph_cases.OWN)} {limit}")
        if not {"quota", "budget"} <= case.arguments.keys():
            return case, case.keywords()
    rules = rng.choice(rule_cases.RULE_SETS[:2] * 4 + rule_cases.RULE_SETS)
    case = rule_cases.ruled(seed, rules)
    return case, case.arguments | ({"weight": "weight"} if case.edges else {})


def stated(case, keywords):
    arguments = {name: given for name, given in keywords.items() if name != "weight"}
    problem = whole_statement(
        posed_problem(case.graph(), keywords.get("weight"), False, arguments, False)
    )
    return problem if isinstance(problem, Limited) else without_limits(problem)


def limited(seed, most=5):
    """Any mixture of limits, with small numbers and many ties. It may have no tree."""
    rng = random.Random(seed)
    n, top = rng.randint(2, most), rng.choice([2, 4, 9])
    vertices = range(1, n + 1)

    def some(chance=0.5):
        return [v for v in vertices if rng.random() < chance]

    def values(least, most):
        return {v: x for v in some(0.7) if (x := rng.randint(least, most))}

    ends = [(rng.randrange(1, v), v) for v in vertices[1:]]
    ends += [(rng.choice(vertices), rng.choice(vertices)) for _ in range(n)]
    edges = [(u, v, rng.randint(0, top)) for u, v in ends]
    degrees = {v: rng.randint(1, 2) for v in some(rng.choice([0, 0.8]))}
    leaves = frozenset(some(rng.choice([0, 0, 0.2])))
    if seed % 4 == 0:
        sets = [set(rng.sample(vertices, rng.choice([1, 2, 2]))) for _ in range(rng.randint(1, 3))]
        graph = Graph(edges, [], 3, weights=values(0, 2 * rng.randrange(2)), leaves=leaves)
        return Limited(graph, [Use()] * len(edges), degrees=degrees, sets=sets)
    root, directed, has_gains = rng.choice([0, 1, 1]), rng.random() < 0.3, rng.random() < 0.6
    groups = [{v} for v in {*some(0.3), root} - {0}] + [{*some(), n}] * (rng.random() < 0.3)
    weights = values(-top * has_gains, 2)
    graph = Graph(
        edges, groups, 3, 1, weights, n * has_gains, directed, root * directed, leaves - {root}
    )
    depths = tuple(rng.randint(1, 4) for _ in range(rng.choice([0, 1, 1, 2]) * root))
    demands = values(0, 3) if root and rng.random() < 0.4 else {}
    has_money, is_quota = rng.random() < 0.5, has_gains and rng.random() < 0.4
    loaded, drawn = bool(demands), sum(demands.values())
    uses = [
        Use(
            rng.randint(0, 2) * (has_money and not is_quota),
            tuple(rng.choice([0, 1, 1, 2]) for _ in depths),
            rng.randint(0, 2) * loaded,
            rng.randint(drawn // 2, drawn),
            rng.randint(0, 1) * (loaded and has_money and not is_quota),
        )
        for _ in edges
    ]
    takes = (values(-3, 0) if is_quota else values(0, 1)) if has_money else {}
    money = (-rng.randint(0, 4) if is_quota else rng.randint(1, 7)) if has_money else None
    supply = rng.choice([None, rng.randint(drawn // 2, drawn)]) if loaded else None
    is_virtual = bool(root) and rng.random() < 0.2
    return Limited(graph, uses, root, is_virtual, degrees, depths, money, takes, demands, supply)


def _cost(problem, up):
    """`up` maps each vertex of the answer to its parent and edge, or to (0, None)."""
    graph, paths = problem.graph, {}
    for v in up:
        paths[v] = [v]
        while parent := up[paths[v][-1]][0]:
            if parent not in up or parent in paths[v]:
                return math.inf
            paths[v].append(parent)
    tops = {path[-1] for path in paths.values()}
    if (problem.sets is None and len(tops) > 1) or any(g.isdisjoint(up) for g in graph.groups):
        return math.inf
    if any(
        not one <= up.keys() or len({paths[v][-1] for v in one}) > 1 for one in problem.sets or ()
    ):
        return math.inf
    fed = {v: edge for v, (_, edge) in up.items() if edge is not None}
    uses = {v: problem.uses[edge] for v, edge in fed.items()}
    load = {v: sum(problem.demands.get(w, 0) for w in up if v in paths[w]) for v in up}
    own = [v for v in fed if not (problem.is_virtual and up[v][0] == problem.root)]
    degree = Counter(own + [up[v][0] for v in own])
    money = sum(use.money + use.money_rate * load[v] for v, use in uses.items())
    money += sum(problem.takes.get(v, 0) for v in up)
    if (
        (graph.nodes and not up)
        or any(degree[v] > most for v, most in problem.degrees.items())
        or any(degree[v] > 1 for v in graph.leaves)
        or (graph.directed and any(parent in graph.leaves for parent, _ in up.values()))
        or any(load[v] > use.capacity for v, use in uses.items())
        or (problem.supply is not None and load[problem.root] > problem.supply)
        or (problem.money is not None and money > problem.money)
        or any(
            sum(uses[v].lengths[at] for v in path[:-1]) > most
            for at, most in enumerate(problem.depths)
            for path in paths.values()
        )
    ):
        return math.inf
    built = sum(graph.edges[edge][2] + uses[v].rate * load[v] for v, edge in fed.items())
    return graph.fixed + built + sum(graph.weights.get(v, 0) for v in up)


def plans(problem):
    """Every way to give some of the vertices a parent, with its cost or infinity."""
    graph = problem.graph
    named = set().union(*graph.groups, *problem.sets or (), graph.weights, graph.leaves)
    vertices = sorted(named.union(range(1, graph.nodes + 1), *(edge[:2] for edge in graph.edges)))
    ways = {v: [None, (0, None)] for v in vertices}
    for at, (u, v, _) in enumerate(graph.edges):
        for tail, head in [(u, v), (v, u)][: 2 - graph.directed] * (u != v):
            ways[head].append((tail, at))
    if problem.root:
        ways = {
            v: [way for way in own if (way == (0, None)) == (v == problem.root)]
            for v, own in ways.items()
        }
    for choice in itertools.product(*ways.values()):
        up = {v: way for v, way in zip(vertices, choice, strict=True) if way}
        yield _cost(problem, up), up


def trees(problem):
    """Those that keep all limits, cheapest first."""
    return sorted((plan for plan in plans(problem) if plan[0] < math.inf), key=lambda plan: plan[0])


def optimum(problem):
    if isinstance(problem, Scored):
        return min(scored_trees(problem), default=[math.inf])[0]
    return min(cost for cost, _ in plans(problem))


def numbers_of(problem, up):
    """A plan as a proof names it, parents first as far as that can be."""
    edges, numbers, left = problem.graph.edges, [], dict(up)
    while left:
        v = next((v for v, (parent, _) in left.items() if parent not in left), min(left))
        parent, edge = left.pop(v)
        same = [(parent, v)] if problem.graph.directed else [(parent, v), (v, parent)]
        keys = [
            (cost, use)
            for (a, b, cost), use in zip(edges, problem.uses, strict=True)
            if (a, b) in same
        ]
        numbers += (
            parent,
            v,
            sorted(keys).index((edges[edge][2], problem.uses[edge])) if parent else 0,
        )
    return numbers


def changed(rng, problem):
    """`problem` with one number or member changed, mostly so that more trees fit or cost less."""
    graph, uses = problem.graph, list(problem.uses)
    edges, at = list(graph.edges), rng.randrange(len(uses))
    u, v, cost = edges[at]
    match rng.randrange(10):
        case 0:
            edges[at] = u, v, rng.choice([cost // 2, max(cost - 1, 0), cost + 1])
        case 1:
            edges.append((u, rng.choice(edges)[1], rng.choice([0, cost])))
            uses.append(uses[at])
        case 2:
            lengths = tuple(length // 2 for length in uses[at].lengths)
            uses[at] = Use(uses[at].money // 2, lengths, uses[at].rate // 2, uses[at].capacity + 1)
        case 3:
            return problem._replace(degrees={w: most + 1 for w, most in problem.degrees.items()})
        case 4:
            return problem._replace(depths=tuple(most + 1 for most in problem.depths))
        case 5 if problem.money is not None:
            return problem._replace(money=problem.money + 1)
        case 6:
            return problem._replace(demands={w: x for w, x in problem.demands.items() if w != v})
        case 7 if problem.sets:
            return problem._replace(sets=[*problem.sets[1:], {min(problem.sets[0])}])
        case 8 if graph.nodes:
            graph = graph._replace(weights={**graph.weights, v: graph.weights.get(v, 0) - 1})
        case _:
            return problem._replace(supply=None, graph=graph._replace(leaves=frozenset()))
    return problem._replace(graph=graph._replace(edges=edges), uses=uses)


def scored(seed):
    """Edge scores between vertices that mostly cost, so that few gains can become prizes."""
    rng = random.Random(seed)
    n, top, directed = rng.randint(2, 4), rng.choice([2, 5, 2**70]), rng.random() < 0.3
    ends = [(rng.randint(1, n), rng.randint(1, n)) for _ in range(n + 2)]
    scores = [(u, v, rng.randint(-top, 2 * top)) for u, v in ends]
    weights = {v: x for v in range(1, n + 1) if (x := rng.randint(-1, 2 * top))}
    groups = rng.choice([[], [], [], [{1}], [{1}, {n}], [{1, 2}]])
    root = int(directed and {1} in groups and rng.random() < 0.5)
    edges = [(u, v, max(-score, 0)) for u, v, score in scores]
    graph = Graph(edges, groups, 3, 1, weights, n, directed, root)
    return Scored(graph, [edge for edge in scores if edge[2] > 0])


def scored_trees(problem):
    """The cheapest tree on each set of vertices, less its gains, with its ends; cheapest first."""
    best = {}
    for cost, up in trees(without_limits(problem.graph)):
        cost -= sum(gain for u, v, gain in problem.gains if u in up and v in up)
        ends = [end for v, (u, _) in up.items() if u for end in (u, v)]
        best.setdefault(frozenset(up), (cost, ends or [*up]))
    return sorted(best.values())


def rescored(rng, problem):
    """`problem` with a greater gain on some edge, or a cheaper vertex."""
    graph, (u, v, cost) = problem.graph, rng.choice(problem.graph.edges)
    if rng.random() < 0.5:
        weights = {**graph.weights, v: graph.weights.get(v, 0) - 1}
        return problem._replace(graph=graph._replace(weights=weights))
    graph = graph._replace(edges=graph.edges + [(u, v, 0)] * bool(cost))
    return Scored(graph, [*problem.gains, (u, v, rng.randint(1, 3))])
