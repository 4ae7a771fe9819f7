"""The checker's steps for covering against brute force, and the dives that use them."""

import itertools
import random
from collections import Counter

import networkx as nx
import proof_cases
import pytest
from gap_cases import gap_case, hypercube
from hypothesis import settings
from steiner.graph.budget import Budget
from steiner.hybrid import read, solve, verify
from steiner.hybrid.certificates import dives, search
from steiner.hybrid.certificates.certify import prove
from steiner.hybrid.certificates.checker import NEXT_HEADER, Graph, Refused, TooLarge
from steiner.hybrid.certificates.steps import check, covering
from steiner.hybrid.certificates.steps.covering import CoveringChecker
from steiner.instances import generators

EXAMPLES = settings().max_examples
SHAPES = [
    nx.convert_node_labels_to_integers(shape, 1)
    for shape in (
        nx.hypercube_graph(3),
        nx.cycle_graph(8),
        nx.complete_bipartite_graph(3, 4),
        nx.circulant_graph(8, [1, 2]),
        nx.circular_ladder_graph(4),
        nx.wheel_graph(7),
    )
]
AUTOMORPHISMS = [list(nx.vf2pp_all_isomorphisms(shape, shape)) for shape in SHAPES]


def small_graph(rng):
    """Often symmetric, but for a cost, a weight or a terminal. Also gives its shape's maps."""
    at = rng.randrange(len(SHAPES))
    shape, cost = SHAPES[at], rng.choice([1, 1, 3, 10**20])
    dearer = rng.choice([0, 0, 0.1, 0.5])
    edges = [(u, v, cost + (rng.random() < dearer)) for u, v in shape.edges]
    terminals = rng.choice([[1, 3, 5, 7], [1, 4, 6, 7], [1, 2, 3], rng.sample([*shape], 2)])
    weighed = rng.sample([*shape], rng.choice([0, 0, 0, 1, 4]))
    weights = {v: rng.choice([-2 * cost, -cost, -1, 1, cost]) for v in weighed}
    return Graph(edges, [{t} for t in terminals], weights=weights), AUTOMORPHISMS[at]


def vertex_sets(case):
    """Each set of vertices that holds the terminals and has a tree below `aside`."""
    others = sorted(case.arcs.keys() - case.terminals)
    edges = sorted((c, u, v) for v, at in case.arcs.items() for u, c in at.items() if u < v)
    for size in range(len(others) + 1):
        for chosen in itertools.combinations(others, size):
            part = {v: v for v in (*case.terminals, *chosen)}
            cost = case.spent + sum(case.weights.get(v, 0) for v in chosen)
            for c, u, v in edges:
                if u in part and v in part and part[u] != part[v]:
                    part = {w: part[u] if p == part[v] else p for w, p in part.items()}
                    cost += c
            if len({*part.values()}) == 1 and cost < case.aside:
                yield set(part)


def random_step(rng, dive, maps):
    node, vertices = dive.nodes[-1], sorted(dive.arcs)
    name = rng.choice(["price"] * 4 + ["choose", "choose", "count", "mirror", "mirror", "size"])
    if rng.random() < 0.15:
        numbers = []
        for _ in range(rng.randint(1, 2)):
            named = rng.choices(sorted(node.held) * 9 + vertices, k=rng.randint(1, 4))
            numbers += [rng.randint(0, 3), rng.choice([0, 1, 2, 2, 2, 2, 3]), len(named), *named]
        return "touch", numbers
    if node.least > node.most or rng.random() < 0.05:
        return "refuted", []
    if name == "price":
        cost = max(max(at.values(), default=0) for at in dive.arcs.values())
        inside = sorted((node.held | dive.prizes) - {dive.root}) + rng.choices(vertices)[:1] * (
            rng.random() < 0.2
        )
        price = cost * rng.randint(2, 4) // 2
        prices = [x for v in inside for x in (v, price + rng.choice([0, 0, 1, cost]))]
        tolled = rng.sample(inside, min(len(inside), rng.choice([0, 0, 1, 2])))
        return name, [*prices, 0, *(x for v in tolled for x in (v, rng.choice([1, cost])))]
    if name == "mirror":
        fitting = [m for m in maps if {m[v] for v in node.held} == node.held]
        image = dict(rng.choice(rng.choice([fitting, fitting, maps])))
        if rng.random() < 0.1:
            image[rng.choice(vertices)] = rng.choice(vertices)
        return name, [x for v, w in image.items() if v != w for x in (v, w)]
    number = rng.choice(sorted(node.free) or vertices) if name == "choose" else rng.randint(0, 3)
    return name, [] if name == "count" else [number]


def test_no_accepted_step_loses_a_tree():
    """Every tree below `aside` stays a wanted tree of some node, with its vertices free there."""
    fired = Counter()
    for seed in range(8 * EXAMPLES):
        rng = random.Random(seed)
        graph, maps = small_graph(rng)
        trees = sorted(proof_cases.trees(graph))
        state = CoveringChecker(graph, proof_cases.ends(rng.choice(trees[:6])[1]))
        case = state.cases[0]
        sets = list(vertex_sets(case))
        state.step("cover", [rng.choice(sorted(case.terminals)), rng.choice([1, 2, 3])])
        dive = state.dive
        for _ in range(40):
            name, numbers = random_step(rng, dive, maps)
            node = dive.nodes[-1]
            before = len(node.free), node.least, node.most
            try:
                state.step(name, numbers)
            except Refused:
                fired[f"refused {name}"] += 1
                continue
            fired[name] += name == "refuted" or before != (len(node.free), node.least, node.most)
            for held in sets:
                further = [(n, held - n.held - dive.prizes) for n in dive.nodes if n.held <= held]
                assert any(more <= n.free and n.least <= len(more) <= n.most for n, more in further)
            if not dive.nodes:
                assert case.lower == case.aside == proof_cases.value(case)
                break
    assert all(fired[name] >= 5 for name in "choose size count touch price mirror refuted".split())
    assert all(fired[f"refused {name}"] for name in "size count touch price mirror refuted".split())


def as_graph(case, weights=()):
    edges = [(u + 1, v + 1, cost) for u, v, cost in case.edges]
    return Graph(edges, [{t + 1} for t in case.terminals], weights=dict(weights))


def covering_graph(seed):
    """A covering problem, perhaps with prizes for some or all of its terminals."""
    rng = random.Random(seed)
    case = gap_case(seed, bases=[1, 100, 10**9], spreads=(0, 0, 1, 9))
    graph, cost = as_graph(case), case.edges[0][2]
    kept = rng.choice([99, 99, 3, 0])
    prizes = {min(t): -rng.choice([cost, 2 * cost, 3 * cost + 1]) for t in graph.groups[kept:]}
    return graph._replace(groups=graph.groups[:kept], weights=prizes, nodes=case.n * (not kept))


def best_trees(graph):
    """The cheapest tree on each set of hubs, with the prizes that pay or join, cheapest first."""
    if not graph.weights:
        return [(cost, proof_cases.ends(pairs)) for cost, pairs in sorted(proof_cases.trees(graph))]
    result = solve(
        graph.edges,
        [min(t) for t in graph.groups],
        prizes={v: -weight for v, weight in graph.weights.items()},
        engine="dp",
    )
    ends = [v for edge in result.edges for v in edge[:2]] or list(result.nodes)
    return [(result.cost + sum(graph.weights.values()), ends)]


@pytest.fixture
def only_dives(monkeypatch):
    monkeypatch.setattr(search, "is_covering", lambda draft: True)
    monkeypatch.setattr(search, "DIVE_START", 10**15)
    monkeypatch.setattr(dives, "WORTH_AN_ORBIT", 0)


def test_a_changed_dive_or_problem_passes_only_if_its_claim_is_true(only_dives, monkeypatch):
    monkeypatch.setattr(dives, "FIRST_STEPS", 8)  # poor multipliers make for deep dives
    monkeypatch.setattr(dives, "STEPS", 4)
    used, outcomes = Counter(), Counter()
    for seed in range(EXAMPLES // 4):
        rng = random.Random(seed)
        graph = small_graph(rng)[0]
        graph = graph._replace(weights={v: w for v, w in graph.weights.items() if w < 0})
        optimum = proof_cases.least_cost(graph)
        ends = proof_cases.ends(rng.choice(sorted(proof_cases.trees(graph))[:2])[1])
        proof = prove(graph, ends, Budget())
        assert check(graph, proof.lines) == (proof.cost, optimum)
        used.update(line.split()[0] for line in proof.lines)
        attempts = [(graph, proof_cases.changed_proof(rng, proof.lines)) for _ in range(10)]
        attempts += [(proof_cases.changed_graph(rng, graph), proof.lines) for _ in range(5)]
        for other, lines in attempts:
            try:
                cost, bound = check(other, lines)
            except Refused:
                outcomes["refused"] += 1
            else:
                assert bound <= proof_cases.least_cost(other) <= cost
                outcomes["passed"] += 1
    assert used["cover"] >= 5 and min(outcomes["refused"], outcomes["passed"]) >= 20


def test_dives_alone_prove_covering_problems(only_dives, monkeypatch):
    monkeypatch.setattr(dives, "FIRST_STEPS", 20)
    monkeypatch.setattr(dives, "STEPS", 4)
    used = Counter()
    for seed in range(30):
        graph = covering_graph(seed)
        cost, ends = best_trees(graph)[0]
        proof = prove(graph, ends, Budget())
        assert check(graph, proof.lines) == (cost, cost)
        assert proof.lines[0] == NEXT_HEADER or graph.weights
        used.update(line.split()[0] for line in proof.lines)
    assert all(used[name] for name in (*covering.STEPS - {"mirror", "touch", "sweep"}, "branch"))


def test_a_dearer_tree_gets_the_optimum_as_its_bound(only_dives):
    for seed in range(12):
        graph = as_graph(gap_case(seed, bases=[1, 100]))
        trees = best_trees(graph)
        assert check(graph, prove(graph, trees[3][1], Budget()).lines) == (trees[3][0], trees[0][0])


def test_symmetry_shortens_a_dive(only_dives, monkeypatch, tmp_path):
    """The lines of the affine plane of order 3 are terminals, and five points hit them all."""
    points, lengths = list(itertools.product(range(3), repeat=2)), []
    triples = itertools.combinations(points, 3)
    lines = [t for t in triples if all(sum(x) % 3 == 0 for x in zip(*t, strict=True))]
    edges = [(str(line), str(p), 1) for line in [*lines, points] for p in line]
    terminals, path = [str(line) for line in [*lines, points]], tmp_path / "proof"
    for worth in (0, 10**9):
        monkeypatch.setattr(dives, "WORTH_AN_ORBIT", worth)
        assert solve(edges, terminals, certificate=path).certified
        assert verify(edges, terminals, certificate=path).lower_bound == 12 + 5
        steps = Counter(line.split()[0] for line in path.read_text().splitlines())
        assert bool(steps["mirror"]) == (not worth)
        lengths.append(steps["choose"])
    assert lengths[0] < lengths[1]


def test_odd_cycles_are_rounded_up_without_a_branch(tmp_path):
    """Six cycles of five terminals. A hub touches two neighbours and the root, so each needs 3."""
    cycles, path = itertools.product(range(6), range(5)), tmp_path / "proof"
    ends = {f"hub {c} {i}": [f"{c} {i}", f"{c} {(i + 1) % 5}", "root"] for c, i in cycles}
    edges = [(hub, t, 1) for hub, terminals in ends.items() for t in terminals]
    terminals = sorted({t for _, t, _ in edges})
    assert solve(edges, terminals, certificate=path).certified
    assert verify(edges, terminals, certificate=path).lower_bound == 30 + 6 * 3
    steps = {line.split()[0] for line in path.read_text().splitlines()}
    assert "touch" in steps and not steps & {"choose", "branch"}


def test_counting_proves_a_hypercube_at_once(tmp_path):
    cube, path = tmp_path / "cube.stp", tmp_path / "proof"
    cube.write_text(generators.hypercube(9, spread=0).stp())
    assert solve(read(cube), certificate=path).certified
    assert verify(read(cube), certificate=path).lower_bound == 100 * 292
    steps = [line.split()[0] for line in path.read_text().splitlines()[2:]]
    assert steps == ["cover", "count", "price", "refuted", "close"]


def test_a_dive_that_is_cut_short_leaves_a_checkable_bound(only_dives):
    graph = as_graph(case := hypercube(5))
    result = solve(graph.edges, [t + 1 for t in case.terminals])
    ends = [v for edge in result.edges for v in edge[:2]]
    proofs = [prove(graph, ends, Budget(2**at, 1000), result.cost - 1) for at in range(14, 25)]
    assert all(check(graph, proof.lines) == (proof.cost, proof.bound) for proof in proofs)
    assert any(0.98 * proof.cost < proof.bound < proof.cost for proof in proofs)
    assert proofs[-1].complete


CUBE = as_graph(hypercube(3, 1, 0))
CUBE_TREE = "tree 1 2 2 4 2 6 4 3 3 7"


@pytest.mark.parametrize(
    ("steps", "complaint"),
    [
        (["cover 2 1"], "a bad root"),
        (["cover 1 0"], "a bad root"),
        (["root 1 1", "cover 1 1"], "out of place"),
        (["count"], "out of place"),
        (["cover 1 1", "tidy"], "out of place"),
        (["cover 1 1", "close 0"], "out of place"),
        (["cover 1 1", "refuted"], "leave trees"),
        (["cover 1 1", "choose 4"], "not free"),
        (["cover 1 1", "size 4"], "splits nothing"),
        (["cover 1 1", "touch 1 0 1 4"], "a bad divisor"),
        (["cover 1 1", "touch 1 2 1 2"], "a bad divisor or vertex"),
        (["cover 1 1", "touch 1 2 2 4"], "cut off"),
        (["cover 1 1", "choose 2", "choose 3", "touch"], "joined already"),
        (["cover 1 1", "price 1 5"], "no price"),
        (["cover 1 1", "price 2 5"], "no price"),
        (["cover 1 1", "price 0 1 5"], "no toll"),
        (["cover 1 1", "price 4"], "in pairs"),
        (["cover 1 1", "mirror 2 3"], "no permutation"),
        (["cover 1 1", "mirror 2 3 3 2"], "not alike"),
        (["cover 1 1", "choose 2", "mirror 2 3 3 2 6 7 7 6"], "not alike"),
        (["cover 1 1", "unfold", "close 0"], "owes more"),
        (["cover 1 1", "unfold", "refuted"], "out of place"),
        (["cover 1 1", "count"], "still open"),
    ],
)
def test_a_refusal_names_its_cause(steps, complaint):
    with pytest.raises(Refused, match=complaint):
        check(CUBE, [NEXT_HEADER, CUBE_TREE, *steps])


def test_an_unfolded_case_pays_for_its_node():
    steps = ["cover 1 1", "choose 2", "unfold", "exact", "close 5", "refuted"]
    steps += ["mirror 2 3 3 2 6 7 7 6", "mirror 2 5 5 2 4 7 7 4", "count", "refuted", "close 5"]
    assert check(CUBE, [NEXT_HEADER, CUBE_TREE, *steps]) == (5, 5)


def test_waiting_nodes_count_against_the_limit_on_memory(monkeypatch):
    monkeypatch.setattr(covering, "MAX_WAITING", 100)
    steps = ["cover 1 1", "unfold", "cover 1 1"]
    with pytest.raises(TooLarge):
        check(CUBE, [NEXT_HEADER, CUBE_TREE, *steps])
