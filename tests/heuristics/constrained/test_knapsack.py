"""The knapsack program on a tree, against all its top parts."""

import itertools
import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from steiner.graph.budget import Budget
from steiner.heuristics.constrained.knapsack import Items, pack


def random_items(rng, n, palette):
    """Items in preorder that are shaped like a budget, a quota or neither, and their parents."""
    parent, path, end = [], [-1], [n] * n
    for item in range(n):
        for closed in path[(depth := rng.randint(1, len(path))) :]:
            end[closed] = item
        parent.append(path[depth - 1])
        path[depth:] = [item]
    needed = [rng.random() < 0.08 for _ in range(n)]
    needed = [any(needed[item : end[item]]) for item in range(n)]
    signs = rng.choice([([-1], [1]), ([1], [-1]), ([-1, 1], [-1, 1])])
    cost, money = ([rng.choice(own) * rng.choice(palette) for _ in range(n)] for own in signs)
    columns = (cost, np.int64), (money, np.int64), (end, np.int32), (needed, bool)
    return Items(*(np.array(*column) for column in columns)), parent


def is_top_part(items, parent, taken):
    closed = all(up < 0 or taken[up] for item, up in enumerate(parent) if taken[item])
    return closed and taken[items.needed].all()


@given(st.integers(0, 1 << 30), st.sampled_from([[0, 1], [0, 1, 2, 3], range(50), [1, 1 << 40]]))
def test_it_finds_the_cheapest_part_that_fits(seed, palette):
    rng = random.Random(seed)
    items, parent = random_items(rng, rng.randint(0, 9), palette)
    parts = (np.array(part, bool) for part in itertools.product([0, 1], repeat=len(parent)))
    parts = [part for part in parts if is_top_part(items, parent, part)]
    room = int(items.money[rng.choice(parts)].sum()) - rng.randint(0, 1)
    fitting = [items.cost[part].sum() for part in parts if items.money[part].sum() <= room]
    taken = pack(items, room, Budget())
    assert (taken is None) == (not fitting)
    if fitting:
        assert is_top_part(items, parent, taken) and items.money[taken].sum() <= room
        assert items.cost[taken].sum() == min(fitting)


def test_a_narrow_or_stopped_program_loses_cost_but_still_fits():
    losses = 0
    for seed in range(30):
        items, parent = random_items(random.Random(seed), 200, range(1000))
        room = int(items.money[items.needed].sum() + items.money[~items.needed].sum() // 3)
        best = pack(items, room, Budget())
        for taken in pack(items, room, Budget(), width=2), pack(items, room, Budget(0)):
            assert is_top_part(items, parent, taken) and items.money[taken].sum() <= room
            losses += items.cost[taken].sum() > items.cost[best].sum()
    assert losses
