"""The prover's compiled packings against the checker's own, and its regions against their cuts."""

import random
from collections import Counter

import numpy as np
import proof_cases
import pytest
from hypothesis import settings
from mid_cases import mid_case
from steiner.bounds.dual_ascent import dual_ascent
from steiner.bounds.fitted_regions import fitted_columns
from steiner.bounds.flow_relaxation import FlowRelaxation
from steiner.graph.arborescence import rooted_at
from steiner.graph.budget import Budget
from steiner.hybrid.certificates.checker import Graph, Refused
from steiner.hybrid.certificates.compiled import write_packing
from steiner.hybrid.certificates.draft import Draft


def any_problem(rng):
    """A graph full of ties, perhaps with prizes, node weights or no terminal, and a tree of it."""
    n, unit = rng.randint(4, 9), rng.choice([1, 1, 1, 2**40, 2**56])
    pairs = [(v, rng.randint(1, v - 1)) for v in range(2, n + 1)]
    ends = proof_cases.ends(pairs)
    pairs += [rng.sample(range(1, n + 1), 2) for _ in range(rng.randint(0, n))]
    edges = [(u, v, rng.randint(0, 3) * unit + (unit > 1)) for u, v in pairs]
    weighed = rng.sample(range(1, n + 1), rng.choice([0, 3, 4]))
    weights = {v: rng.choice([-5, -3, -1, 2]) * unit for v in weighed}
    groups = [{t} for t in rng.sample(range(1, n + 1), rng.randint(0 if weights else 2, 3))]
    return Graph(edges, groups, weights=weights, nodes=n * bool(weights)), ends


def any_steps(rng, case, scale):
    vertices, keys = sorted(case.arcs), sorted(case.keys()) or sorted(case.arcs)
    most = scale * max((c for at in case.arcs.values() for c in at.values()), default=1)

    def pairs(among):
        return [x for v in rng.choices(among, k=3) for x in (v, rng.randint(0, 4) * most // 3)]

    for name in rng.choices(["grow"] * 5 + ["levels", "balance", "settle"], k=rng.randint(0, 4)):
        anchor = [rng.choice(keys)] if name == "levels" else []
        numbers = pairs(keys * 3 + vertices)[: 2 if name == "balance" else 6]
        yield name, [] if name == "settle" else anchor + numbers
    yield from [("settle", [])] * rng.randint(0, 1)


def test_a_compiled_packing_leaves_just_what_the_checker_does():
    seen = Counter()
    for seed in range(8 * settings().max_examples):
        rng = random.Random(seed)
        graph, ends = any_problem(rng)
        ours, theirs = (Draft(graph, ends, Budget(), Budget()) for _ in range(2))
        case, scale = ours.case, rng.choice([1, 1, 3])
        case.aside = theirs.case.aside = rng.randint(case.aside // 2, case.aside)
        before, root = case.copy(), rng.choice([0, *case.terminals])
        steps = list(any_steps(rng, case, scale))
        if not write_packing(ours, root, scale, steps):
            assert (case, ours.lines, ours.checker.work) == (before, theirs.lines, 0)
            seen["left to the checker"] += 1
            continue
        for name, numbers in [("root", [root, scale]), *steps]:
            theirs.write(name, *numbers)
        theirs.finish_packing()
        assert (case, ours.lines) == (theirs.case, theirs.lines)
        assert ours.checker.work == theirs.checker.work
        seen.update(name for name, _ in steps)
        seen["pruned"] += len(case.arcs) < case.size() < before.size()
        seen["demanded"] += case.terminals > before.terminals
    assert len(seen) == 7 and min(seen.values()) >= 2


def test_a_step_that_fails_is_left_for_the_checker_to_refuse():
    draft = Draft(Graph([(1, 2, 3), (2, 3, 4)], [{1}, {3}]), [1, 2, 2, 3], Budget(), Budget())
    for step in ("levels", [3, 3, 5]), ("balance", [3, 1]), ("grow", [9, 1]):
        assert not write_packing(draft, 1, 1, [step])
        with pytest.raises(Refused):
            draft.start_packing(1, 1)
            draft.write(step[0], *step[1])
            draft.finish_packing()
        draft.drop_packing()


@pytest.mark.parametrize("columns", [1, 3, 64])
def test_regions_are_walled_off_and_hold_the_cuts_where_there_is_room(columns):
    for seed in range(8):
        g = mid_case(seed).instance()
        a = rooted_at(g, g.terminals[0])
        ascent = dual_ascent(a, Budget(), record=True)
        layout = fitted_columns(a, ascent.cuts, columns)
        is_open = (layout.walls[:, None] >> np.arange(columns) & 1) == 0
        apart = layout.owner[g.tail] != layout.owner[g.head]
        assert not (apart & is_open[g.tail] & is_open[g.head]).any()
        own = layout.owner[g.terminals, layout.column] == np.arange(g.k)
        assert (own | ~is_open[g.terminals, layout.column]).all()
        held = FlowRelaxation(a, ascent, layout=layout).dual(Budget()).bound
        assert held >= 0.999 * ascent.bound or columns < 64
