"""Every tree of a small problem, by trying all sets of edges, and what follows from that list."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

from loaded_cases import FREE_KINDS, LIMITS, LOADS, Carrying, carrying, combine
from steiner.hybrid import alternatives, sensitivity
from subgraph_cases import Subgraphs, subgraph_case


def exact(number):
    return Fraction(str(number))


def keywords(case):
    if isinstance(case, Subgraphs):
        return case.keywords() | {"threads": 1}
    return case.arguments | {"weight": "weight" if case.edges else None, "threads": 1}


def every_tree(case):
    """The cost of each tree, by its nodes, its edges' places and the sources that it opens."""
    if isinstance(case, Carrying):
        return _every_plan(case)
    if isinstance(case, Subgraphs):
        return _every_subgraph(case)
    given, edges = case.arguments.get, list(case.graph().edges(data="weight"))
    members = set().union(*given("forest", ()), given("terminals", ()), {given("root")} - {None})
    proper = [at for at, (u, v, _) in enumerate(edges) if u != v]
    trees = {}
    for size in range(case.n):
        for chosen in itertools.combinations(proper, size):
            own = [edges[at] for at in chosen]
            ends = {v for edge in own for v in edge[:2]}
            if given("forest"):
                choices = [ends | members]
            else:
                choices = [ends] if ends else [{v} for v in range(case.n)]
            for nodes in choices:
                if len(nodes) > size and (cost := case.cost(nodes, own)) < math.inf:
                    trees[frozenset(nodes), chosen, ()] = cost
    return trees


def _every_plan(case):
    place = {at: place for place, (*_, at) in enumerate(case.graph().edges(data="at"))}
    trees = {}
    for plan in case.plans():
        chosen = tuple(sorted(place[at] for at in plan.values() if at is not None))
        opened = tuple(v for v in sorted(plan) if plan[v] is None and "sources" in case.arguments)
        if (cost := case.cost(plan)) < math.inf:
            trees[frozenset(plan), chosen, opened] = cost
    return trees


def _every_subgraph(case):
    """Sources need a tree cost or edge scores beside them, which make no opening distinct."""
    edges, trees = list(case.graph().edges(data="weight")), {}
    for size in range(len(edges) + 1):
        for chosen in itertools.combinations(range(len(edges)), size):
            own = [edges[at] for at in chosen]
            if "edge_scores" in case.arguments or case._is_acyclic(own):
                ends = {v for edge in own for v in edge[:2]}
                for lone in itertools.product(
                    *([(), (v,)] for v in range(case.n) if v not in ends)
                ):
                    if (cost := case.cost(nodes := ends.union(*lone), own)) < math.inf:
                        trees[frozenset(nodes), chosen, ()] = cost
    return trees


def without_idle_leaves(case, trees):
    """The trees that must be listed, and those that may: with edge scores, a set of nodes can have
    two best subgraphs of which one has an idle leaf. An opened source is met by one more edge.
    """
    given, edges = case.arguments.get, list(case.graph().edges())
    wanted = set().union(*given("forest", ()), given("terminals", ()), {given("root")})
    wanted |= {v for v, prize in given("prizes", {}).items() if prize > 0}
    pairs = {frozenset(edge) for edge in edges if edge[0] != edge[1]}
    for v, score in given("scores", {}).items():
        if exact(score) > exact(given("degree_penalty", 0)) * sum(v in pair for pair in pairs):
            wanted.add(v)
    is_forest = given("tree_cost") is not None
    if is_forest:
        wanted |= {v for v, cost in given("sources", {}).items() if cost < given("tree_cost")}

    def counts(nodes, chosen, opened):
        if given("edge_scores"):
            scores = [score for *_, score in case.graph().edges(data="weight")]
            gaining = {v for at in chosen if scores[at] > 0 for v in edges[at]}
            opened = [*opened, *gaining, *gaining]
        degree = Counter([*(v for at in chosen for v in edges[at]), *opened])
        alone = [nodes.intersection(group) for group in given("groups", ())]
        leaves = [v for v in nodes if degree[v] == 1 or (is_forest and not degree[v])]
        return all(v in wanted or {v} in alone for v in leaves)

    if not given("edge_scores"):
        return {tree: cost for tree, cost in trees.items() if counts(*tree)}, {}
    best = {}
    for (nodes, *_), cost in trees.items():
        best[nodes] = min(best.get(nodes, math.inf), cost)
    verdicts = {nodes: set() for nodes in best}
    for tree, cost in trees.items():
        if cost - best[tree[0]] <= 1e-9 * size_of(case, cost):
            verdicts[tree[0]].add(counts(*tree))
    sure = {nodes: cost for nodes, cost in best.items() if verdicts[nodes] == {True}}
    return sure, {nodes: cost for nodes, cost in best.items() if True in verdicts[nodes]}


def key_of(case, result):
    if "edge_scores" in case.arguments:
        return frozenset(result.nodes)
    opened = () if "tree_cost" in case.arguments else tuple(sorted(result.sources))
    return frozenset(result.nodes), tuple(sorted(result.edge_indices)), opened


def size_of(case, cost):
    """The figure beside which errors of rounding are small."""
    credit = sum(max(exact(score), 0) for score in case.arguments.get("scores", {}).values())
    if "edge_scores" in case.arguments:
        credit += sum(max(exact(score), 0) for *_, score in case.edges)
    return max(cost + credit, credit)


def check_alternatives(case, trees, count, within=None, **settings):
    """Returns what was found, once it is right in all that it claims."""
    sure, allowed = without_idle_leaves(case, trees)
    trees = sure | allowed
    arguments = keywords(case) | settings
    found = alternatives(case.graph(), count=count, within=within, **arguments)
    if not trees:
        assert not found and found.complete and found.result.status == "infeasible"
        return found
    if not found:
        assert found.stopped and not found.complete
        return found
    keys = [key_of(case, result) for result in found]
    assert len(set(keys)) == len(keys) and set(keys) <= trees.keys()
    costs, every = [trees[key] for key in keys], sorted(trees.values())
    noise = 0 if isinstance(found[0].cost, int) else 1e-13 * size_of(case, costs[-1])
    for result, cost in zip(found, costs, strict=True):
        assert abs(result.cost - cost) <= noise + 1e-15 * sum(map(abs, result.breakdown.values()))
        assert result.status != "optimal" or cost - every[0] <= result.error_bound + noise
    assert all(a <= b + noise for a, b in itertools.pairwise(costs))
    margin = math.inf if within is None else every[0] + exact(within) * abs(every[0])
    missing = min((cost for key, cost in sure.items() if key not in keys), default=math.inf)
    assert found.lower_bound <= missing + noise
    assert not found.ranked or costs[found.ranked - 1] <= missing + found.error_bound + noise
    assert found.error_bound <= 1e-6 * size_of(case, costs[-1])
    most = costs[-1] if len(found) == count else margin
    assert not found.complete or missing > most or missing == math.inf
    if not found.stopped:
        assert costs[-1] <= margin + noise + found.result.error_bound * (1 + (within or 0))
        assert len(found) == count or found.complete
        if not settings.get("diverse"):
            assert found.ranked == len(found)
            assert found.complete or missing <= most + noise + found.error_bound
    return found


def check_sensitivity(case, trees, **settings):
    arguments = keywords(case) | settings
    found = sensitivity(case.graph(), **arguments)
    if not trees:
        assert found.result.status == "infeasible" and not found.edges and found.complete
        return found
    result, optimum = found.result, min(trees.values())
    assert (
        list(found.edges) == list(dict.fromkeys(result.edges)) and list(found.nodes) == result.nodes
    )
    assert found.complete or found.stopped or result.stats.get("grid_too_coarse")
    pieces = [(1, at) for at in result.edge_indices] + [(0, v) for v in result.nodes]
    bounds = [*found.index_bounds.values(), *found.node_bounds.values()]
    for (side, piece), (low, high) in zip(pieces, bounds, strict=True):
        best = min((trees[key] for key in trees if piece not in key[side]), default=math.inf)
        slack = 0
        if best < math.inf and not isinstance(result.cost, int):
            slack = 1e-13 * size_of(case, best) + min(found.error_bound, 1e-6 * size_of(case, best))
        assert low - slack <= best - optimum <= high + slack, (side, piece)
    return found


def carrying_case(seed):
    rng = random.Random(seed)
    kinds = [rng.choice(LOADS), *(kind for kind in FREE_KINDS if rng.random() < 0.3)]
    kinds += [kind for kind in (*LIMITS, *LOADS) if rng.random() < 0.12]
    return carrying(seed, kinds, most=5) if combine(kinds) else carrying_case(f"{seed}.")


def gene_case(seed):
    rng = random.Random(seed)
    own = rng.choice(["tree_cost", "tree_cost", "degree_penalty", "edge_scores"])
    case = subgraph_case(seed, own, rng.choice([None, "ties"]))
    is_covered = own != "edge_scores" and "tree_cost" in case.arguments
    return case if is_covered or "sources" not in case.arguments else gene_case(f"{seed}.")


def source_case(seed):
    """Sources beside the other kinds, without loads."""
    rng = random.Random(seed)
    kinds = [kind for kind in (*FREE_KINDS, *LIMITS) if rng.random() < 0.2]
    if not combine(kinds):
        return source_case(f"{seed}.")
    case = carrying(seed, [*kinds, "sources"], most=5)
    case.arguments.pop("demand", None)
    return case
