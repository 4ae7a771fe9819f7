"""The relaxation without side constraints, against brute force on the problem without limits."""

import math
import os
from collections import Counter

import pytest
from rule_cases import ruled
from steiner.graph.context import Context
from steiner.graph.incumbent import Incumbent
from steiner.graph.instance import Instance
from steiner.hybrid.portfolio.forms import solve_form
from steiner.hybrid.portfolio.settings import Settings
from steiner.hybrid.variants.choice import transform
from steiner.hybrid.variants.transformed import Infeasible
from steiner.reductions.constrained.free import without_constraints

CASES = int(os.environ.get("STEINER_EXAMPLES", "150"))


@pytest.mark.parametrize("rule", ["max_hops", "max_distance", "max_degree"])
def test_its_optimum_lies_between_those_with_and_without_the_limit(rule):
    forms = Counter()
    for at in range(CASES):
        case = ruled(f"free {at}", (rule,), numbers="small")
        if "scores" in case.arguments:
            continue
        try:
            transformed = transform(case.problem())
        except Infeasible:
            continue
        how = without_constraints(transformed.form)
        solve_form(own := Incumbent(how.form), Context(), Settings())
        bound = math.inf if own.tree is None else own.upper + how.offset - transformed.offset
        assert bound <= case.optimum(), case
        forms[type(how.form), bound >= case.without_limits().optimum()] += 1
    exact = sum(count for (_, is_tight), count in forms.items() if is_tight)
    assert exact > 0.9 * forms.total() and (CASES < 150 or forms[Instance, True])
