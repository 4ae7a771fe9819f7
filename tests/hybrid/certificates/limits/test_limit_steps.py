"""The checker's steps for side constraints, given at random and judged by brute force."""

import itertools
import math
import random
from collections import Counter
from contextlib import suppress

import limit_cases
import proof_cases
import pytest
from hypothesis import settings
from steiner.hybrid.certificates import checker, steps
from steiner.hybrid.certificates.checker import NEXT_HEADER, Graph, Refused, TooLarge
from steiner.hybrid.certificates.steps.limits import NO_TREE, Claim, Limited, Use, tree_cost
from steiner.hybrid.certificates.steps.multipliers import ROWS, Multipliers
from steiner.hybrid.certificates.steps.paths import Paths
from steiner.hybrid.certificates.steps.reading import read_limited
from steiner.hybrid.certificates.steps.relaxing import joined, priced
from steiner.hybrid.certificates.steps.shares import Shares

CASES = settings().max_examples


def problems(count, wanted=lambda problem: True, most=4):
    made = ((random.Random(seed), limit_cases.limited(seed, most)) for seed in itertools.count())
    return itertools.islice((pair for pair in made if wanted(pair[1])), count)


def test_a_tree_passes_just_if_it_keeps_all_limits_and_has_its_true_cost():
    passed = Counter()
    for rng, problem in problems(CASES // 2):
        plans = list(limit_cases.plans(problem))
        valid = [plan for plan in plans if plan[0] < math.inf]
        for cost, up in valid[:20] + rng.sample(plans, min(len(plans), 30)):
            try:
                found = (
                    tree_cost(problem, limit_cases.numbers_of(problem, up)) + problem.graph.fixed
                )
            except Refused:
                found = math.inf
            assert found == cost, (problem, up)
            passed[found < math.inf] += 1
    assert min(passed.values()) > CASES


def arcs_of(case, up):
    """The arcs of `case` that make the plan `up`, or None unless it has them and that form."""
    net, problem, arcs, nodes = case.choice.net, case.choice.net.problem, [], [0]
    for node in nodes:
        for arc in case.choice.out.get(node, ()):
            link, head = net.link(arc), case.choice.arcs[arc][1]
            parent, edge = up.get(
                link.head, (link.tail, None) if link.head > net.vertices else (-1, 0)
            )
            is_own = edge is None or link == net.with_head(
                link._replace(cost=problem.graph.edges[edge][2], use=problem.uses[edge])
            )
            if parent == link.tail and is_own and link.head not in {v % net.span for v in nodes}:
                arcs.append(arc)
                nodes.append(head)
    held, parents = {v % net.span for v in nodes}, {net.link(arc).tail for arc in arcs}
    tops = [v for v in up if not up[v][0]]
    is_first = (
        problem.sets is not None
        or problem.graph.directed
        or (tops == [v for v in net.starts if v in up][:1])
    )
    is_whole = held >= {*up, *case.required} and held - parents <= {0, *net.ends, *tops}
    return arcs if is_whole and is_first else None


def random_rows(rng, family):
    case, net = family.cases[-1], family.net
    nodes, arcs = [*case.choice.into] or [1], [*case.choice.arcs] or [0]
    for _ in range(rng.randint(0, 8)):
        name = rng.choice([*ROWS, "levels", "levels", "flow", "jump", "fill", "capacity"])
        some = rng.sample(nodes, rng.randint(1, min(len(nodes), 4)))
        v, times = some[0] % net.span, rng.randint(1, 3)
        heights = [x for node in some for x in (node, rng.randint(1, 6))]
        yield (
            name,
            {
                "limit": [rng.randrange(4), times],
                "levels": [v, *heights],
                "flow": [v, *heights],
                "jump": [times, v, rng.randrange(2), *heights],
                "fill": [times, rng.randint(1, 4), *(node % net.span for node in some)],
                "capacity": [rng.choice(arcs), times],
            }.get(name, [some[0], times]),
        )


def test_no_step_of_the_network_loses_the_optimum_or_overcharges_a_tree():
    fired = Counter()
    for rng, problem in problems(2 * CASES):
        trees, claim = limit_cases.trees(problem), Claim(problem, NO_TREE)
        trees = [(cost - problem.graph.fixed, up) for cost, up in trees]
        best = claim.rounded_up(trees[0][0], 1) if trees else claim.goal
        claim.goal = min(claim.goal, best + rng.choice([1, 1, 3]))
        roots = [rng.choice(sorted(part)) for part in problem.parts()]
        family = Multipliers(claim, rng.sample(roots, len(roots)))
        for _ in range(12):
            rng.shuffle(family.cases)
            case = family.cases[-1]
            before = len(case.choice.arcs), case.lower, len(family.cases)
            name = rng.choice(["scale"] * 4 + ["branch"] * 3 + ["tidy", "unfold", "exact"])
            arcs = rng.sample([*case.choice.arcs], min(len(case.choice.arcs), rng.randrange(4)))
            v = family.net.link(arcs[0]).head if arcs else rng.randint(1, 5)
            numbers = {"scale": [rng.randint(1, 2)], "branch": [v, *arcs]}
            with suppress(Refused):
                family.step(name, (numbers | {"unfold": [0, rng.randint(1, 2)]}).get(name, []))
            if dual := family.dual:
                own = [
                    (cost, arcs) for cost, up in trees if (arcs := arcs_of(case, up)) is not None
                ]
                for row, numbers in random_rows(rng, family):
                    with suppress(Refused):
                        family.step(row, numbers)
                        fired[row] += bool(own)
                for cost, arcs in own:
                    paid = sum(dual.left[a] + dual.toll[case.choice.arcs[a][1]] for a in arcs)
                    assert dual.total + paid <= dual.scale * cost, problem
                family.step("bound", [])
            fired[name] += before != (len(case.choice.arcs), case.lower, len(family.cases))
            optimal = [up for cost, up in trees if cost == trees[0][0]]
            holding = (c for c in family.cases for up in optimal if arcs_of(c, up) is not None)
            assert not trees or any(case.shown() <= best for case in holding), problem
    assert len(fired) == 15 and min(fired.values()) > CASES // 20, fired


def test_no_prices_raise_the_cost_of_a_tree():
    raised = 0
    for rng, problem in problems(2 * CASES):
        scale, price = rng.randint(1, 3), rng.randint(0, 4) * (problem.money is not None)
        ports = [(v, each := rng.randint(0, 4), rng.randint(0, each * most))
                 for v, most in problem.degrees.items()]  # fmt: skip
        bounds = []
        for prices in (price, [x for port in ports for x in port]), (0, []):
            graph = priced(problem, scale, *prices)
            with suppress(Refused):
                if problem.sets is not None:
                    free = [
                        edge[:2] for edge in graph.edges if random.Random(edge[2]).random() < 0.7
                    ]
                    graph = joined(problem, graph, free)
                bounds.append(proof_cases.least_cost(graph))
        assert (
            max(bounds, default=0) <= scale * (limit_cases.optimum(problem) - problem.graph.fixed)
            or not bounds
        )
        raised += len(bounds) == 2 and bounds[0] > bounds[1]
    assert raised > CASES // 10


def test_no_paths_pass_the_best_tree():
    """Random changes to the steps are kept if they raise the bound."""
    fired = Counter()
    for rng, problem in problems(3 * CASES, lambda problem: problem.depths or problem.demands):
        if rng.random() < 0.7:  # without these, what is left of the gap is for the paths to close
            uses = [use._replace(capacity=99) for use in problem.uses]
            problem = problem._replace(uses=uses, degrees={}, money=None, supply=None)
        if (optimum := limit_cases.optimum(problem)) == math.inf:
            continue
        claim = Claim(problem, NO_TREE)
        best, kept, bounds = claim.rounded_up(optimum - problem.graph.fixed, 1), {}, []
        ports = [(v, each := rng.choice([0, 0, 1]), rng.randint(0, each * most))
                 for v, most in problem.degrees.items()]  # fmt: skip
        price = rng.choice([0, 0, 1]) * (problem.money is not None)
        opening = [rng.choice([1, 1, 2, 9]), 2, price, *itertools.chain(*ports)]
        with suppress(Refused):
            while len(bounds) < (5 if bounds[:1] == [best] else 40):
                family, tried = Paths(claim, opening), dict(kept)
                last, span = family.last | {family.graph.root: -1}, family.graph.span
                nodes = [v + i * span for v in last for i in range(last[v] + 1)]
                if nodes and bounds:
                    v, rise = rng.choice(nodes) % span, rng.randint(1, 4)
                    raised = {u: rise for u in nodes if u % span == v or rng.random() < 0.4}
                    price, height = kept.get(v, (0, Counter()))
                    tried[v] = (
                        rng.choice([price, price, rng.randrange(3)]),
                        height + Counter(raised),
                    )
                for v, (price, height) in tried.items():
                    family.path(v, price, height)
                bounds.append(family.bound())
                kept = tried if bounds[-1] == max(bounds) else kept
        assert max(bounds, default=0) <= best, problem
        if bounds and bounds[0] < max(bounds) == best:
            fired.update({"depths": bool(problem.depths), "loads": bool(problem.demands)})
    assert min(fired["depths"], fired["loads"]) > CASES // 75, fired


def test_no_layers_and_prices_pass_the_best_forest():
    fired = Counter()
    for rng, problem in problems(CASES // 2, lambda problem: len(problem.parts()) > 1, 5):
        problem = problem._replace(degrees={}, graph=problem.graph._replace(leaves=frozenset()))
        claim, parts = Claim(problem, NO_TREE), problem.parts()
        best = claim.rounded_up(limit_cases.optimum(problem) - problem.graph.fixed, 1)
        roots = [rng.choice(sorted(part)) for part in rng.sample(parts, len(parts))]
        family, ranks = Shares(claim, [scale := rng.randint(1, 2), *roots]), range(len(parts))
        vertices = [*family.graph.arcs]
        for _ in range(10):
            heights = [x for v in rng.sample(vertices, 2) for x in (v, rng.randint(1, 6))]
            family.step("chain", [heights[0], *heights])
            family.step("layer", [rng.choice(ranks)])
            names = ["grow", "lead", "lead", "reuse", "levels", "settle"]
            for name in rng.choices(names, k=rng.randrange(8)):
                v, amounts = rng.choice(vertices), [rng.randint(1, 9), rng.choice(vertices), 1]
                numbers = {"levels": [v, v, *amounts], "settle": [], "reuse": [v, amounts[0] // 3]}
                family.step(name, numbers.get(name, [v, amounts[0]]))
            try:
                family.step("weigh", [])
            except Refused:
                family.packing = None
            if rng.random() < 0.3:
                family.step("branch", sorted(rng.choices(ranks, k=2)))
            for _ in range(5):
                rng.shuffle(family.cases)
                family.step("prices", [rng.randint(0, 6 * scale) for _ in parts])
            least = min(case.lower for case in family.cases if all(case.choices()))
            assert least <= best, problem
        fired[len(parts) > 1, len(family.cases) > 1] += least == best > 0
    assert fired[True, True] > CASES // 100


# From the root 1, the way through 2 is cheap and has two hops.
TRIANGLE = Graph([(1, 2, 1), (2, 3, 1), (1, 3, 5)], [{1}, {3}])
ONE_HOP = Limited(TRIANGLE, [Use(lengths=(1,))] * 3, 1, depths=(1,))
TREE = "tree 0 1 0 1 3 0"
PAIRS = Limited(TRIANGLE._replace(groups=[]), [Use()] * 3, sets=[{1, 2}, {3}])


@pytest.mark.parametrize(
    ("lines", "bound"),
    [
        (["close 0"], 0),
        (["relax 1 0", "tree 1 2 2 3", "exact", "close 2"], 2),
        (["paths 1 1 0", "close 5"], 5),
        (["network", "tidy", "exact", "close 5"], 5),
        (["network", "unfold 0 1", "scale 1", "bound", "close 5"], 5),
        (["network", "scale 1", "jump 5 3 0 2 1 3 2", "bound", "close 5"], 5),
    ],
)
def test_valid_proofs_pass(lines, bound):
    assert steps.check(ONE_HOP, [NEXT_HEADER, TREE, *lines]) == (5, bound)


@pytest.mark.parametrize(
    ("problem", "lines", "complaint"),
    [
        (ONE_HOP, ["tree 0 1 0 1 2 0 2 3 0"], "3 is too far from the root"),
        (ONE_HOP, ["tree 0 1 0 1 3 1"], "no edge 1 3 1"),
        (ONE_HOP, ["tree 0 3 0 3 1 0"], "no tree may start at 3"),
        (ONE_HOP, ["tree 0", "network", "tidy", "exact", "close 5"], "does not show that there is"),
        (ONE_HOP, [TREE, "exact"], "expected 'relax', 'paths', 'shares' or 'network'"),
        (ONE_HOP, [TREE, "network", "branch 2", "close 0"], "still open"),
        (ONE_HOP, [TREE, "network", "close 0", "close 0"], "closed already"),
        (ONE_HOP, [TREE, "network", "exact"], "still has a choice"),
        (ONE_HOP, [TREE, "network", "scale 1", "close 0"], "out of place"),
        (ONE_HOP, [TREE, "network", "scale 1", "limit 0 1"], "no such limit"),
        (ONE_HOP, [TREE, "network", "scale 1", "balance 3 1"], "may end at 3"),
        (ONE_HOP, [TREE, "network", "scale 1", "levels 3 0 9"], "vertex 0 has no height"),
        (ONE_HOP, [TREE, "network", "scale 1", "flow 3", "flow 3"], "flowed already"),
        (ONE_HOP, [TREE, "network", "unfold 0 1", "unfold 0 1"], "unfolded already"),
        (ONE_HOP, [TREE, "relax 1 1"], "bad scale or price"),
        (ONE_HOP, [TREE, "relax 1 0 2 1 0"], "2 has no limit on its degree"),
        (ONE_HOP, [TREE, "paths 0 1 0"], "needs a unit"),
        (ONE_HOP, [TREE, "paths 1 1 0", "path 3 0", "path 3 0"], "3 has no path left"),
        (ONE_HOP, [TREE, "paths 1 1 0", "path 3 0 1 4"], "root has no path and no height"),
        (ONE_HOP, [TREE, "paths 1 1 0", "path 3 0 7 4"], "there is no node 7"),
        (ONE_HOP, [TREE, "paths 1 1 0", "path 3 0 3 9", "close 6"], "only show 5"),
        (PAIRS, ["tree 0", "paths 1 1 0"], "needs a root or a terminal"),
        (PAIRS, ["tree 0", "shares 1 1 3", "chain 1 9 1"], "not in the graph"),
        (ONE_HOP, [TREE, "shares 1"], "needs a forest"),
        (PAIRS, ["tree 0 1 0 0 2 0 0 3 0"], "does not join the set of 1"),
        (PAIRS, ["tree 0 1 0 1 2 0 0 3 0", "network 1 2"], "each set of a forest once"),
        (PAIRS, ["tree 0 1 0 1 2 0 0 3 0", "relax 1 0", "free"], "do not join the sets"),
        (PAIRS, ["tree 0", "shares 1 1 3", "layer 0", "levels 2 2 2", "weigh"], "overdrawn"),
    ],
)
def test_a_refusal_names_its_cause(problem, lines, complaint):
    with pytest.raises(Refused, match=complaint):
        steps.check(problem, [NEXT_HEADER, *lines])


def test_an_older_proof_says_nothing_of_a_problem_with_limits():
    with pytest.raises(Refused, match="needs version 3"):
        steps.check(ONE_HOP, [checker.HEADER, "tree 1 2 2 3", "exact", "close 2"])


def test_unfolding_and_branching_have_limits(monkeypatch):
    monkeypatch.setattr(checker, "MAX_WAITING", 1000)
    for problem, lines in [
        (ONE_HOP._replace(depths=(10**100,)), ["unfold 0 1"]),
        (ONE_HOP, ["branch 2"] * 1000),
        (ONE_HOP._replace(graph=TRIANGLE._replace(nodes=10**18)), []),
    ]:
        with pytest.raises(TooLarge):
            steps.check(problem, [NEXT_HEADER, TREE, "network", *lines])


GRAPH = "SECTION Graph\nNodes 3\nEdges 2\nE 1 2 1.5\nE 2 3 2\n"
REVENUES = GRAPH + "Root 1\nBudget 3\nHopLimit 2\nEND\n"
REVENUES += "SECTION ProfitableVertices\nProfitableVertices 1\nPV 3 7\nEND\nEOF"
FOREST = GRAPH + "END\nSECTION Terminals\nTerminals 4\nTP 1 2\nTP 3 2\nEND"
DEGREES = GRAPH + "END\nSECTION Terminals\nTerminals 1\nT 1\nEND\n"
DEGREES += "SECTION MaximumDegrees\nMD 1\nMD 2\nMD 1\nEND\nEOF"


def test_the_parser_reads_revenues_pairs_and_degrees():
    revenues = read_limited(REVENUES.splitlines())
    assert revenues.graph == Graph([(1, 2, 0), (2, 3, 0)], [{1}], 14, 2, {3: -14}, 3)
    assert revenues.uses == [Use(3, (1,)), Use(4, (1,))]
    assert (revenues.root, revenues.money, revenues.depths) == (1, 6, (2,))
    assert read_limited(FOREST.splitlines()).parts() == [{1, 2, 3}]
    assert read_limited(FOREST.replace("Terminals 4", "Terminals 2").splitlines()).weights
    assert read_limited(DEGREES.splitlines()).degrees == {1: 1, 2: 2, 3: 1}


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (REVENUES, "Budget 3\n", ""),
        (REVENUES, "Budget 3\n", "Budget 3\nBudget 4\n"),
        (REVENUES, "Root 1\n", ""),
        (REVENUES, "PV 3 7", "PV 3 7\nPV 2 1"),
        (REVENUES, "PV 3 7", "PV 3 7\nT 2"),
        (REVENUES, "EOF", "SECTION NodeWeights\nNW 1\nNW 1\nNW 1\nEND"),
        (FOREST, "TP 3 2", "TP 3 4"),
        (FOREST, "TP 3 2", "TP 3 2\nT 1"),
        (DEGREES, "MD 2\n", ""),
        (DEGREES, "MD 2\n", "MD 2 2\n"),
        (DEGREES, "Edges 2\n", "Edges 2\nHopLimit 1\n"),
    ],
    ids=range(11),
)
def test_the_parser_refuses_what_it_might_misread(text, old, new):
    with pytest.raises(Refused):
        read_limited(text.replace(old, new).splitlines())


@pytest.mark.parametrize(
    "section",
    [
        "SECTION NodeWeights\nNW 0\nNW 3\nEND\n",
        "SECTION Terminals\nTerminals 1\nT 1\nEND\nSECTION Presolve\nFixed 0\nEND\n",
    ],
)
def test_the_lone_checker_refuses_a_budget_beside_what_it_would_misread(section):
    graph = "SECTION Graph\nNodes 2\nEdges 1\nE 1 2 1\nRoot 1\nBudget 2\nEND\n"
    revenues = "SECTION ProfitableVertices\nProfitableVertices 1\nPV 2 10\nEND\nEOF\n"
    assert read_limited((graph + revenues).splitlines()).money == 2
    with pytest.raises(Refused, match="no terminals or node weights"):
        read_limited((graph + section + revenues).splitlines())
