"""Fuzzes the certificate checker and its parser:  python tests/fuzz/fuzz_checker.py [SECONDS]

It needs `pip install atheris`. Any input must be refused, or give a verdict that brute force
confirms, within libFuzzer's caps on time and memory. An input that fails is saved in the current
folder; pass its name in place of SECONDS to run it again.

An input is an instance and a proof, with a line `---` between them. An instance is an STP file, or
the seed of a problem with limits or edge scores and those of changes to it. The corpus starts from
real proofs, and most mutations change whole words and lines, so that inputs get past the syntax.
"""

import math
import random
import sys
import tempfile
from functools import lru_cache
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))

with atheris.instrument_imports(
    include=["steiner.hybrid.certificates.checker", "steiner.hybrid.certificates.steps"]
):
    from steiner.hybrid.certificates import checker, steps
    from steiner.hybrid.certificates.steps.reading import read_limited

import limit_cases
import proof_cases
import sweep_cases
from steiner.graph.budget import Budget
from steiner.hybrid.api.priced_trees import priced_tree
from steiner.hybrid.certificates import dives, search
from steiner.hybrid.certificates.certify import prove
from steiner.hybrid.certificates.limits import branching, choice, paths, subgraphs, sweeps
from steiner.hybrid.certificates.limits.prices import Found
from steiner.hybrid.certificates.steps.limits import Claim

CAPS = ["-timeout=20", "-rss_limit_mb=1024", "-max_len=8192"]
SEPARATOR = "\n---\n"
MAX_BRUTE_FORCE, MAX_LIMITED = 14, 5  # vertices
STEPS = "tree tidy drop merge aim root grow levels balance settle bound exact branch close".split()
STEPS += [*sorted(steps.covering.STEPS), *steps.FAMILIES, *steps.multipliers.ROWS]
STEPS += "path chain reuse lead hold".split()
STEPS += "free layer weigh prices unfold scale jump fill capacity flow".split()
ODD_WORDS = [*STEPS, "0", "0.5", "1e99", "-1", str(2**61 - 1), str(2**64), "9" * 1000]


def write_corpus(folder):
    for seed in range(120):
        graph = (proof_cases.gapped_graph if seed % 2 else proof_cases.messy_graph)(seed)
        graph = checker.Graph(graph.edges, [{min(group)} for group in graph.groups])
        if seed == 60:
            search.CHEAP_TABLE = search.DEAR_TABLE = 0  # branches in place of `exact`
        if seed == 90:
            search.is_covering, search.DIVE_START = lambda draft: True, 10**15
            dives.FIRST_STEPS, dives.STEPS, dives.WORTH_AN_ORBIT = 4, 4, 0
        # A proof about the second best tree is one slip away from a false claim.
        pairs = sorted(proof_cases.trees(graph))[: 1 + seed % 3 // 2][-1][1]
        ends = proof_cases.ends(pairs)
        if seed % 4 == 3:
            posed, trees = proof_cases.posed_graph(seed)
            if not posed.leaves and all(len(group) == 1 for group in posed.groups):
                graph, ends = posed, trees[0][1]
        text = proof_cases.stp_text(graph) + SEPARATOR + prove(graph, ends, Budget()).text()
        Path(folder, str(seed)).write_text(text)


def write_limited_corpus(folder):
    for seed in range(400):
        if seed == 150:
            branching.MOST_UNFOLDED = 0  # jumps in place of layers
        if seed == 250:
            choice.TINY = choice.HUGE = 0  # prices and shares
        problem, tree = limit_cases.limited(seed, 4), None
        for _, up in limit_cases.trees(problem)[: 1 + seed % 2]:
            tree = Found([edge for _, edge in up.values() if edge is not None], sorted(up))
        proof = choice.prove_limited(problem, tree, Budget(), priced_tree)
        Path(folder, f"limited {seed}").write_text(f"seed {seed} 0{SEPARATOR}{proof.text()}")
    pairs = "SECTION Terminals\nTerminals 4\nTP 1 2\nTP 3 4\nEND"
    revenues = "SECTION ProfitableVertices\nProfitableVertices 2\nPV 3 7\nPV 4 6\nEND"
    degrees = "SECTION Terminals\nTerminals 1\nT 4\nEND\nSECTION MaximumDegrees\n" + "MD 1\n" * 4
    graph = "SECTION Graph\nNodes 4\nEdges 4\nE 1 2 1\nE 2 3 1\nE 1 3 3\nE 1 4 2\n"
    limits = "Root 1\nBudget 4\nHopLimit 1\n"
    for at, rest in enumerate([f"END\n{pairs}", f"{limits}END\n{revenues}", f"END\n{degrees}END"]):
        problem = read_limited((graph + rest).split("\n"))
        up = limit_cases.trees(problem)[0][1]
        tree = Found([edge for _, edge in up.values() if edge is not None], sorted(up))
        proof = choice.prove_limited(problem, tree, Budget(), priced_tree)
        Path(folder, f"file {at}").write_text(graph + rest + SEPARATOR + proof.text())


def write_large_graph_corpus(folder):
    """The steps that are meant for large graphs: `paths`, and layers that reuse chains."""
    for seed in range(400, 800):
        problem = limit_cases.limited(seed, 4)
        if (problem.sets or paths.has_paths(problem)) and (trees := limit_cases.trees(problem)):
            up = trees[: 1 + seed % 2][-1][1]
            tree = Found([edge for _, edge in up.values() if edge is not None], sorted(up))
            claim = Claim(problem, numbers := choice.tree_numbers(problem, tree))
            if problem.sets:
                shown = sweeps.by_set_prices(claim, tree, Budget(), Budget())
            else:
                lengths = {2: 1, 4: 1} if problem.depths and seed % 3 == 0 else {}
                prices = paths.Prices({3: 1}, lengths, not lengths)
                shown = paths.PathSearch(claim, tree, prices, Budget(), Budget()).run(claim.goal)
            lines = [checker.NEXT_HEADER, " ".join(map(str, ["tree", *numbers])), *shown.lines]
            Path(folder, f"large {seed}").write_text(f"seed {seed} 0{SEPARATOR}" + "\n".join(lines))


def write_scored_corpus(folder):
    for seed in range(100):
        if seed == 50:
            subgraphs.FREE_WORK = subgraphs.LEAST_FREE_WORK = 0  # vertices are held in turn
        problem = limit_cases.scored(seed)
        for _, ends in limit_cases.scored_trees(problem)[seed % 2 :][:1]:
            text = subgraphs.prove_scored(problem, ends, Budget()).text()
            Path(folder, f"scored {seed}").write_text(f"scored {seed} 0{SEPARATOR}{text}")


def write_swept_corpus(folder):
    steps.sweep.FEW_ENTRIES = 0  # even these small tables are thinned
    for seed in range(60):
        graph, lines = sweep_cases.swept_proof(seed)
        text = proof_cases.stp_text(graph) + SEPARATOR + "\n".join(lines)
        Path(folder, f"swept {seed}").write_text(text)


@lru_cache(1000)
def posed(instance):
    name, *seeds = instance.split() or [""]
    if name in ("seed", "scored") and 0 < len(seeds) < 4:
        first, *changes = (checker.whole(seed, 0, 10**6) for seed in seeds)
        is_scored = name == "scored"
        problem = limit_cases.scored(first) if is_scored else limit_cases.limited(first, 4)
        change = limit_cases.rescored if is_scored else limit_cases.changed
        for seed in filter(None, changes):
            problem = change(random.Random(seed), problem)
        return problem
    return read_limited(instance.split("\n"))


@lru_cache(1000)
def optimum_of(instance):
    """None unless it is small."""
    graph = steps.graph_of(problem := posed(instance))
    used = {v for edge in graph.edges for v in edge[:2]}
    if problem is graph:
        return proof_cases.least_cost(graph) if len(used) <= MAX_BRUTE_FORCE else None
    is_small = max(len(used), graph.nodes) <= MAX_LIMITED and len(graph.edges) < 11
    return limit_cases.optimum(problem) if is_small else None


def mutate(data, max_size, seed):
    rng = random.Random(seed)
    lines = [line.split() for line in data.decode(errors="replace").split("\n")]
    words = lines[at := rng.randrange(len(lines))]
    small = [str(rng.randint(1, 14)) for _ in range(rng.randint(1, 4))]
    match rng.randrange(8):
        case 0:
            return atheris.Mutate(data, max_size)
        case 1:
            del lines[at]
        case 2:
            lines.insert(rng.randrange(len(lines)), words)
        case 3:
            lines.insert(at, [rng.choice(STEPS), *small[1:]])
        case _ if words:
            word = words[i := rng.randrange(len(words))]
            number = int(word) if word.isdecimal() and len(word) < 100 else 1
            near = [str(number + 1), str(abs(number - 1)), str(number // 2)]
            words[i] = rng.choice([*near, small[0], rng.choice(ODD_WORDS)])
    return "\n".join(map(" ".join, lines)).encode()[:max_size]


def run_input(data):
    instance, _, proof = data.decode(errors="replace").partition(SEPARATOR)
    try:
        problem = posed(instance)
        shown = steps.check(problem, proof.split("\n"))
    except checker.Refused:
        return
    steps.verdict(problem, shown)
    cost, bound = shown or (math.inf, math.inf)
    optimum = optimum_of(instance)
    assert optimum is None or bound <= optimum <= cost


if __name__ == "__main__":
    wanted = sys.argv[1] if len(sys.argv) > 1 else "60"
    # The real limits allow minutes of honest work, which the cap on time would report as a hang.
    checker.MAX_WORK = checker.MAX_TABLE_WORK = 3_000_000
    checker.MAX_WAITING = 100_000
    with tempfile.TemporaryDirectory() as corpus:
        write_limited_corpus(corpus)
        write_large_graph_corpus(corpus)
        write_scored_corpus(corpus)
        write_swept_corpus(corpus)
        write_corpus(corpus)
        inputs = [f"-max_total_time={wanted}", corpus] if wanted.isdecimal() else [wanted]
        atheris.Setup([sys.argv[0], "-seed=1", *CAPS, *inputs], run_input, custom_mutator=mutate)
        atheris.Fuzz()
