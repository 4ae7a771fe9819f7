"""Checks the tree in a plain solution file, with the checker's own test of a tree."""

from __future__ import annotations

import json
import re
from fractions import Fraction
from io import StringIO

import numpy as np

from ..certificates import checker
from ..certificates.statement import PROVABLE, statement
from ..formats.readers.known_trees import read_tree
from ..formats.readers.text import Text
from ..model.errors import InputError, shown
from ..model.problem import Problem
from ..variants.check import checked_cost
from ..variants.kinds import variants_of
from ..variants.kinds.sources import rooted
from ..variants.kinds.variant import BadTree, Tree
from ..variants.start import edges_named, with_sources
from ..variants.subgraphs import subgraph_cost

# A cost that is not whole is printed as a float, which may differ by this share from the true sum.
FLOAT_ERROR = Fraction(1, 10**14)


def _stated_objective(problem: Problem, text: Text) -> Fraction | None:
    """The objective that PACE text or JSON states. In other formats it is not checked."""
    if match := re.match(r"\s*value\s([^\n]*)", text.content, re.IGNORECASE):
        word = match[1].strip()
    elif text.content.lstrip().startswith("{"):
        if (stated := json.loads(text.content).get("cost")) is None:
            return None
        word = str(problem.objective(stated) if isinstance(stated, int | float) else stated)
    else:
        return None
    if not re.fullmatch(
        r"-?([0-9]{1,400}\.?[0-9]{0,400}|\.[0-9]{1,400})([eE][-+]?[0-9]{1,3})?", word
    ):
        raise InputError(f"{text.source}: {shown(word)} is not a cost")
    return Fraction(word)


def _cost_under_constraints(problem: Problem, pairs: list[tuple[int, int]]) -> Fraction:
    """The cost of a tree under side constraints, or of a forest.

    The checker's test of a tree covers neither, so this uses the check that ends every solve.
    """
    labels = problem.labels
    tail, head, edges = edges_named(problem, [(labels[u], labels[v]) for u, v in pairs])
    if len(edges) < np.count_nonzero(tail != head):
        raise BadTree("the tree repeats an edge")
    tree = Tree(np.sort(edges), np.union1d(tail, head) if pairs else np.sort(problem.terminals))
    checked_cost(problem, tree.edges.tolist(), tree.vertices.tolist())
    shares = (variant.cost(tree) for variant in variants_of(problem))
    return Fraction(problem.fixed_cost + problem.weight_of(tree.edges) + sum(shares))


def solution_cost(problem: Problem, text: Text) -> str:
    """The objective of the tree in `text`. Raises InputError unless it is valid, and as stated.

    The pair `v v` stands for a tree of one node.
    """
    file = StringIO(text.content)
    file.name = text.source
    find, pairs = problem.finder(), []
    for u, v in read_tree(file, problem):
        if (a := find(u)) is None or (b := find(v)) is None:
            raise InputError(f"{text.source}: {shown(u if a is None else v)} is not in the graph")
        pairs.append((a, b))
    problem, has_cycles = rooted(problem, anywhere=True), "edge_scores" in problem.others
    if problem.virtual_edges and not has_cycles:
        tail, head, edges = edges_named(problem, [problem.named(np.array(p)) for p in pairs])
        opened = with_sources(problem, edges, np.append(tail, head))
        pairs = [(u, v) for u, v in pairs if u != v]
        pairs += [(problem.n - 1, v) for v in problem.head[opened].tolist()]
        pairs = pairs or [(problem.n - 1,) * 2]
    graph, is_provable = statement(problem), PROVABLE.issuperset(problem.kinds)
    ends = [v + 1 for pair in pairs for v in pair]
    if len(ends) == 2 and ends[0] == ends[1]:
        del ends[1]
    elif not ends and len(problem.terminals) == 1:
        ends = [int(problem.terminals[0]) + 1]
    case = checker.as_case(graph, 1)
    try:
        if has_cycles:
            exact = subgraph_cost(problem, pairs)
        elif is_provable:
            paid = checker.tree_cost(case, graph, ends) - case.spent
            exact = Fraction(graph.fixed + paid, graph.scale)
        else:
            for u, v in pairs:
                if u != v:
                    case.length(u + 1, v + 1)  # refuses an edge that is not in the graph
            exact = _cost_under_constraints(problem, pairs)
    except checker.Refused as error:
        # The only numbers in these complaints are vertices.
        named = re.sub(r"\d+", lambda v: shown(problem.labels[int(v[0]) - 1]), str(error))
        raise InputError(f"{text.source}: {named}") from None
    except BadTree as error:
        raise InputError(f"{text.source}: {error}") from None
    # Scores may cancel, so the error of a float sum goes by the size of its terms.
    terms = Fraction(sum(abs(graph.weights.get(v, 0)) for v in set(ends)), graph.scale)
    if has_cycles:
        inside = np.isin(problem.tail + 1, ends) & np.isin(problem.head + 1, ends)
        terms += problem.others["edge_scores"].sum_of(inside)
    is_whole = graph.scale == 1 and problem.unrounded is None
    tolerance = 0 if is_whole else (abs(exact) + terms * graph.scored) * FLOAT_ERROR
    stated, objective = _stated_objective(problem, text), problem.objective(exact)
    printed = checker.show(objective.numerator, objective.denominator)
    if not is_provable and problem.unrounded is not None:
        printed = repr(float(objective))
    if stated is not None and abs(stated - objective) > tolerance:
        claim = checker.show(stated.numerator, stated.denominator)
        noun, verb = ("score", "scores") if graph.scored else ("cost", "costs")
        raise InputError(
            f"{text.source}: it states a {noun} of {claim}, but its tree {verb} {printed}"
        )
    return printed
