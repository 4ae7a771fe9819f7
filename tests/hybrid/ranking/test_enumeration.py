"""Both functions against the list of all trees, for every kind."""

import os
import random
from collections import Counter

import pytest
from ranking_cases import (
    carrying_case,
    check_alternatives,
    check_sensitivity,
    every_tree,
    gene_case,
    source_case,
)
from rule_cases import RULE_SETS, ruled
from variant_cases import COMBINATIONS, posed

CASES = int(os.environ.get("STEINER_EXAMPLES", "150")) // 10


def transformed_case(seed, kinds=None):
    rng = random.Random(seed)
    return posed(seed, kinds or rng.choice(COMBINATIONS), rng.choice([None, "ties"]), 6, 1.8)


def limited_case(seed, rules=None):
    rng = random.Random(seed)
    return ruled(seed, rules or rng.choice(RULE_SETS), None, rng.choice([None, "ties"]))


MAKERS = {
    "plain": lambda seed: transformed_case(seed, ["terminals"]),
    "prizes": lambda seed: transformed_case(seed, ["prizes"]),
    "transformed": transformed_case,
    "forests": lambda seed: limited_case(seed, ["forest"]),
    "limits": limited_case,
    "sources": source_case,
    "genes": gene_case,
    "loads": carrying_case,
}


@pytest.mark.parametrize("kind", MAKERS)
def test_both_agree_with_enumeration(kind, monkeypatch):
    monkeypatch.setattr("steiner.hybrid.ranking.family.EDGES_PER_TURN", 1)
    seen = Counter()
    for seed in range(CASES):
        case, rng = MAKERS[kind](seed), random.Random(seed)
        trees, count = every_tree(case), rng.choice([1, 2, 3, 5, 12])
        within = rng.choice([None, None, 0, 0.5])
        found = check_alternatives(case, trees, count, within, threads=1 + seed % 2)
        seen["complete" if found.complete else "tied"] += len(found) > 1
        seen["extra"] += any(check_sensitivity(case, trees, threads=2 - seed % 2).edges.values())
        if seed % 5 == 0:
            check_alternatives(case, trees, min(count, 3), within or 0.25, diverse=True)
    assert seen["extra"] and seen["complete"] + seen["tied"]


@pytest.mark.parametrize("kind", ["plain", "prizes", "transformed"])
def test_a_long_list_has_every_tree(kind):
    lengths = []
    for seed in range(CASES // 3):
        case = MAKERS[kind](f"all {seed}")
        found = check_alternatives(case, every_tree(case), 10_000)
        assert found.complete
        lengths.append(len(found))
    assert max(lengths) > 1


class Countdown:
    """A cancel that comes after it was asked so many times."""

    def __init__(self, times):
        self.times = times

    def is_set(self):
        self.times -= 1
        return self.times < 0


def test_what_is_claimed_after_a_cancel_holds(monkeypatch):
    monkeypatch.setattr("steiner.hybrid.execution.supervisor.TICK_SECONDS", 0.0005)
    stopped = Counter()
    for seed in range(CASES):
        case = transformed_case(seed, random.Random(seed).choice([["terminals"], ["prizes"]]))
        trees, times = every_tree(case), 1 + seed % 6
        stopped["list"] += not check_alternatives(case, trees, 40, cancel=Countdown(times)).complete
        stopped["extra"] += not check_sensitivity(case, trees, cancel=Countdown(times)).complete
    assert stopped["list"] and stopped["extra"]
