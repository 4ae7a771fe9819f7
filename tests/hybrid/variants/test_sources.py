"""Sources, quotas and lengths against brute force, alone and with the other kinds."""

import itertools
import math
import os
import random
from collections import Counter
from fractions import Fraction

import networkx as nx
import pytest
from click.testing import CliRunner
from rule_cases import exact, paths_from
from steiner.hybrid import InputError, read, solve, solve_many, verify
from steiner.hybrid.cli import main
from variant_cases import NUMBERS, posed

CASES = int(os.environ.get("STEINER_EXAMPLES", "150"))
OTHERS = "prizes", "scores", "node_weight", "terminals", "groups", "leaves", "directed"
LIMITS = "max_degree", "max_hops", "max_distance", "max_length", "budget", "quota"


def forests(case, roots):
    """Each set of edges and opened roots in which every tree has just one of those."""
    proper = [at for at, edge in enumerate(case.edges) if edge[0] != edge[1]]
    for size in range(case.n):
        for chosen in itertools.combinations(proper, size):
            edges = [(*case.edges[at][:2], at) for at in chosen]
            for count in range(len(roots) + 1):
                for opened in itertools.combinations(roots, count):
                    paths = {v: p for root in opened for v, p in paths_from(root, edges).items()}
                    ends = {v for edge in edges for v in edge[:2]}
                    if ends <= paths.keys() and len(paths) == size + count:
                        if all(paths[root] == [] for root in opened):
                            yield chosen, opened, paths


def cost(case, chosen, opened, paths):
    given, edges = case.arguments.get, [case.edges[at] for at in chosen]
    degree, lengths = Counter(v for edge in edges for v in edge[:2]), given("length")
    built = [w for _, _, w in edges] + [given("node_weight", {}).get(v, 0) for v in paths]
    built = exact(built + [given("sources", {}).get(v, 0) for v in opened])
    prizes = given("prizes", {})
    collected = exact(prizes.get(v, 0) for v in paths)
    used = {
        "max_hops": max(map(len, paths.values()), default=0),
        "max_distance": max([0, *(exact(case.edges[e][2] for e in p) for p in paths.values())]),
        "max_length": lengths and max([0, *(exact(lengths[e] for e in p) for p in paths.values())]),
        "max_degree": max(degree.values(), default=0),
        "budget": built,
    }
    leaves = given("leaves", ())
    if (
        not {*given("terminals", ()), *[given("root")] * ("root" in case.arguments)} <= paths.keys()
        or any(paths.keys().isdisjoint(group) for group in given("groups", ()))
        or any(degree[v] > 1 for v in leaves)
        or (
            case.directed and any(len(paths[u]) > len(paths[v]) or u in leaves for u, v, _ in edges)
        )
        or any((used[name] or 0) > exact([given(name)]) for name in used if name in case.arguments)
        or collected < exact([given("quota", 0)])
    ):
        return math.inf
    left_out = 0 if "quota" in case.arguments else exact(prizes.values()) - collected
    scores = exact(given("scores", {}).get(v, 0) for v in paths)
    return left_out - scores + (0 if "budget" in case.arguments else built)


def case_of(seed, origin, limits):
    rng = random.Random(seed)
    kinds = {*rng.sample(OTHERS, rng.randint(0, 3)), *["root"] * (origin == "root")}
    kinds |= {"prizes"} if {"budget", "quota"} & {*limits} else set()
    kinds -= {"scores"} if {"prizes", "node_weight"} & kinds else set()
    kinds |= set() if {"prizes", "scores", "groups"} & kinds else {"terminals"}
    numbers = rng.choice([*NUMBERS][:5])
    case = posed(seed, sorted(kinds), numbers, 5, 1.5)
    number, arguments = NUMBERS[numbers], case.arguments
    if origin == "sources":
        chosen = rng.sample(range(case.n), rng.randint(1, min(case.n, 3)))
        arguments["sources"] = {v: number(rng) for v in chosen}
    if "max_length" in limits:
        arguments["length"] = [rng.choice([*NUMBERS.values()][:5])(rng) % 9 for _ in case.edges]
    pools = {
        "max_distance": [w for _, _, w in case.edges],
        "max_length": arguments.get("length", []),
        "budget": [w for _, _, w in case.edges],
        "quota": [*arguments.get("prizes", {}).values()],
    }
    for name in limits:
        terms = [term for term in pools.get(name, ()) if rng.random() < 0.5]
        short = Fraction(rng.choice([0, 0, 0, 1, -1]), 10**30)
        arguments[name] = max(exact(terms) + short, 0) if name in pools else rng.randint(1, 2)
    return case


@pytest.mark.parametrize(
    ("origin", "own"),
    [("sources", None), ("sources", "max_degree"), ("root", "max_length"), ("root", "quota")],
)
def test_each_agrees_with_brute_force_beside_any_other_kind(origin, own):
    statuses = Counter()
    for at in range(CASES):
        rng = random.Random(seed := f"{origin} {own} {at}")
        limits = {own, rng.choice([None, None, *LIMITS])} - {None}
        case = case_of(seed, origin, sorted(limits - ({"budget"} if "quota" in limits else set())))
        roots = case.arguments.get("sources") or [case.arguments["root"]]
        candidates = list(forests(case, roots))
        optimum = min(cost(case, *forest) for forest in candidates)
        result = case.solve(threads=1, reduce=at % 3 > 0, length=lengths_of(case))
        statuses[result.status] += 1
        assert (result.status == "infeasible") == (optimum == math.inf), case
        if optimum < math.inf:
            assert result.status == "optimal" or result.stats["grid_too_coarse"], case
            assert result.cost == pytest.approx(optimum, rel=1e-6, abs=1e-9), case
            assert {*result.sources} <= {*result.nodes} and len(result.nodes) == len(
                result.edges
            ) + (len(result.sources) if origin == "sources" else 1)
            again = case.solve(start=result, time_limit=0, length=lengths_of(case))
            assert again.cost == pytest.approx(result.cost), case
    assert statuses["optimal"] > CASES / 3 and statuses["infeasible"]


def lengths_of(case):
    """In the order in which networkx lists the edges."""
    if "length" not in case.arguments:
        return None
    graph = type(case.graph())()
    graph.add_nodes_from(range(case.n))
    graph.add_weighted_edges_from((*edge[:2], at) for at, edge in enumerate(case.edges))
    return [case.arguments["length"][at] for *_, at in graph.edges(data="weight")]


def test_a_quota_without_a_root_agrees_with_brute_force():
    for at in range(CASES // 2):
        case = case_of(f"free quota {at}", None, ["quota"])
        trees = (one for one in forests(case, range(case.n)) if len(one[1]) == 1)
        optimum, result = min(cost(case, *tree) for tree in trees), case.solve(threads=1)
        assert (math.inf if result.cost is None else result.cost) == pytest.approx(optimum), case


def test_sources_get_certificates(tmp_path):
    proven = 0
    for at in range(CASES // 4):
        case = case_of(f"proof {at}", "sources", [])
        if {*case.arguments.get("leaves", ())} & {*case.arguments["sources"]}:
            continue
        if (result := case.solve(certificate=tmp_path / "proof")).cost is not None:
            weight = "weight" if case.edges else None
            verdict = verify(
                case.graph(), weight=weight, certificate=tmp_path / "proof", **case.arguments
            )
            assert verdict and float(verdict.cost) == pytest.approx(result.cost), case
            proven += 1
    assert proven > CASES // 10


ROADS = "from,to,price,metres\nw,a,1,10\na,b,9,10\nb,e,2,10\nw,b,20,5\n"


def test_the_command_takes_sources_a_share_and_a_length_and_reads_its_tree_back(tmp_path):
    (roads := tmp_path / "roads.csv").write_text(ROADS)

    def run(flags, command="solve", *more):
        return CliRunner().invoke(
            main, [command, str(roads), "--weight", "price", *flags.split(), *more]
        )

    tree = str(tmp_path / "tree.txt")
    assert run("-t a,b --sources w=3,e=4", "solve", "-o", tree).stdout.startswith("VALUE 10\n")
    assert "costs 10;" in run("-t a,b --sources w=3,e=4", "verify", tree).stdout
    assert run("-t a,b --sources w,e --start", "solve", tree).stdout.startswith("VALUE 3\n")
    assert run("--prizes a=1,b=3 --root w --quota 25%").stdout.startswith("VALUE 1\n")
    assert run("-t b --root w --length metres --max-length 19").stdout.startswith("VALUE 20\n")
    (result,) = solve_many([read(roads, "a,b", "price", sources="w=3,e=40")], jobs=1)
    assert (result.sources, result.breakdown) == (["w"], {"edges": 10, "sources": 3})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"terminals": ["a"], "sources": ["b"], "root": "a"}, "a root or sources"),
        ({"forest": [["a", "b"]], "sources": ["b"]}, "forest does not combine with sources"),
        ({"terminals": ["a"], "sources": []}, "at least one node"),
        ({"terminals": ["a"], "sources": {"b": -1}}, "opening cost -1 is negative"),
        ({"terminals": ["a"], "quota": 1}, "quota needs prizes"),
        ({"prizes": {"a": 1}, "quota": "101%"}, "more than 100%"),
        ({"prizes": {"a": 1}, "quota": 1, "budget": 1}, "quota does not combine with budget"),
        ({"terminals": ["a"], "root": "b", "max_length": 1, "length": [1, 2]}, "2 entries"),
        ({"terminals": ["a"], "root": "b", "max_length": 1, "length": "metres"}, "'metres'"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve([("a", "b", 1)], **arguments)


@pytest.mark.parametrize("detour", [False, True])
def test_a_parallel_edge_that_is_shorter_in_its_last_digit_is_kept(detour):
    graph = nx.MultiGraph([(0, 1, {"weight": 1, "m": 0.1 + 0.2}), (0, 1, {"weight": 2, "m": 0.3})])
    graph.add_edges_from([(0, 2), (2, 1)][: 2 * detour], weight=5, m=0.1)
    result = solve(graph, [1], root=0, max_length=0.3, length="m")
    assert (result.status, result.cost) == ("optimal", 2)


@pytest.mark.parametrize("weight", [10**9, 10**12, 10**13, 10**15])
def test_a_huge_weight_on_a_node_that_no_tree_needs_changes_no_quota(weight):
    rng, graph = random.Random(10), nx.DiGraph()
    n = rng.randint(15, 30)
    for v in range(1, n):
        graph.add_edge(rng.randrange(v), v, weight=rng.randint(1, 30))
    for _ in range(2 * n):
        graph.add_edge(*rng.sample(range(n), 2), weight=rng.randint(1, 30))
    prizes = {v: rng.randint(10**6, 10**8) for v in range(1, n)}
    asked = {"root": 0, "prizes": prizes, "quota": sum(prizes.values()) // 2, "threads": 1}
    graph.add_edges_from([(0, n), (n, 1), (n, 2)], weight=1)
    result = solve(graph, node_weight={n: weight}, **asked)
    assert (result.status, result.cost) == ("optimal", 60)
