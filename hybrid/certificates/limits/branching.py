"""Branch-and-bound on the checker's `network`, with the LP's duals as its multipliers.

The case with the weakest bound goes next, so a search that is stopped has raised the whole bound.
Each case keeps its own lines, and they are put in the checker's order at the end.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ....graph.arrays import Flags, flags, where
from ....graph.budget import Budget
from ..checker import Arcs, Refused, TooLarge, distances
from ..draft import line_of
from ..steps.limits import Claim, tree_cost
from ..steps.multipliers import Branch, Multipliers
from .ascending import Ascending
from .model import Duals, Model
from .script import Shown, checked, is_over
from .variables import Variables

RENEWAL = 0.6  # an LP is built anew once no more than this share of its arcs is left
FEW_ARCS = 100  # up to here the LP needs no ascent before it
FEW_COPIES = 5  # of an arc on average: so few layers are unfolded before any LP is solved
MOST_UNFOLDED, COARSE_LAYERS = 120_000, 24  # arcs; and the layers for lengths that are not small
PROBES, PROBE_STEPS, RELIABLE = 8, 40, 2  # per case; pivots; probes after which their mean serves
BYTES_PER_ARC = 300  # in a waiting case


@dataclass(eq=False)
class Node:
    case: Branch | None  # None once it has been branched on or closed
    model: Model | None = None
    estimate: float = -math.inf
    bound: int = 0
    lines: list[str] = field(default_factory=list)
    children: list[Node] = field(default_factory=list)


class Search:
    """`budget` is for the search. `whole` lasts a little longer, for writing."""

    def __init__(self, claim: Claim, roots: list[int], budget: Budget, whole: Budget) -> None:
        self._claim, self._budget, self._whole = claim, budget, whole
        self._family = Multipliers(claim, roots)
        self._root = Node(self._family.cases[0], lines=[line_of("network", roots)])
        self._target = claim.goal  # or the cost of a cheaper tree: no proof can pass that
        self._gains: dict[tuple[int, ...], list[tuple[float, float]]] = {}

    def run(self, enough: int) -> Shown:
        """Go on until the bound is `enough`, or the budget ends."""
        self._target, waiting = enough, [self._root]
        with suppress(TooLarge, MemoryError):
            while waiting and not is_over(self._budget):
                memory = sum(BYTES_PER_ARC * len(n.case.choice.arcs) for n in waiting if n.case)
                memory += sum(n.model.memory for n in waiting if n.model) // 2
                # A dive needs no more memory, and so takes over when that is short.
                weakest = min(reversed(waiting), key=lambda node: node.estimate)
                waiting.remove(node := weakest if 4 * memory < self._budget.memory else waiting[-1])
                self._work_on(node)
                waiting += reversed(node.children)
        lines, bound, pending = [], self._claim.goal, [self._root]
        while pending:
            lines += (node := pending.pop()).lines
            pending += reversed(node.children)
            if not node.children:
                lines.append(f"close {node.bound}")
                bound = min(bound, node.bound)
        return Shown(bound, lines)

    def _write(self, node: Node, steps: Iterable[tuple[str, list[int]]]) -> None:
        """All of `steps`, or none if the checker's limits or the time do not allow that."""
        assert node.case
        family, lines = self._family, []
        family.cases, family.dual = [replace(node.case)], None
        for name, numbers in steps:
            lines.append(checked(family, self._budget, name, numbers))
            if family.dual and self._whole.stopped:
                return
        node.case, node.lines = family.cases[0], node.lines + lines
        node.bound = max(family.cases[0].shown(), 0)

    def _is_settled(self, node: Node) -> bool:
        return node.bound >= self._target

    def _in_lp(self, model: Model, cost: int) -> float:
        return (self._claim.floor + self._claim.unit * cost) / model.v.unit

    def _work_on(self, node: Node) -> None:
        """Close it or branch on it, unless the budget ends."""
        is_root, size = node is self._root, math.inf
        self._write(node, [("tidy", [])])
        if is_root and not self._is_settled(node):
            self._write(node, [("scale", [1]), ("bound", []), *self._unfolding(node, FEW_COPIES)])
        while node.case and not (self._is_settled(node) or is_over(self._budget)):
            case, model, arcs = node.case, node.model, len(node.case.choice.arcs)
            if arcs == len(case.required):
                self._write(node, [("exact", [])])
                self._target = min(self._target, node.bound)
            elif model and arcs > RENEWAL * size:
                self._branch(node, model)
            else:
                fits = model and model.v.choice.is_unfolded == case.choice.is_unfolded
                if model and fits and arcs > RENEWAL * model.v.m:
                    node.model = model = model.fork(case)
                else:
                    model = self._new_model(node, is_first=not fits)
                size = arcs if model and not self._bound(node, model, is_root) else math.inf
        node.case = node.model = None

    def _new_model(self, node: Node, is_first: bool) -> Model | None:
        """None if the ascent before a first LP has deleted so much that another should follow."""
        assert node.case
        v, ascent = Variables(node.case, self._claim.unit), None
        self._budget.charge(300 * v.count)
        if is_first and v.m > FEW_ARCS and (ascent := Ascending(v, node.case, self._budget)):
            self._write(node, ascent.steps())
            if self._is_settled(node) or len(node.case.choice.arcs) <= RENEWAL * v.m:
                return None
        if is_over(self._budget):
            return None
        node.model = Model(v, node.case, ascent, node.model)
        return node.model

    def _bound(self, node: Node, model: Model, is_root: bool) -> bool:
        """Solve the LP and write its duals. Returns whether the case was then unfolded."""
        assert node.case
        cutoff, layers = self._in_lp(model, self._target - 1), self._unfolding(node, math.inf)
        duals = model.optimise(node.case, cutoff, self._budget, is_root, not layers)
        if duals is None:
            return False
        if duals.value <= cutoff:
            self._look_for_tree(model)
        node.estimate = duals.value * (model.v.unit / self._claim.unit)
        self._write_duals(node, model, duals)
        if self._is_settled(node) or is_over(self._budget) or node.case.choice.is_unfolded:
            return False
        layers = self._unfolding(node, math.inf) if model.jumps(self._budget) else []
        self._write(node, layers)
        return bool(layers)

    def _look_for_tree(self, model: Model) -> None:
        v, claim = model.v, self._claim
        if not len(model.fractional(0, v.at_flows)):
            arcs = v.arcs[model.point[v.at_arcs : v.at_flows] > 0.5].tolist()
            with suppress(Refused):
                cost = claim.rounded_up(tree_cost(claim.problem, v.net.tree(arcs)), 1)
                self._target = min(self._target, cost)

    def _write_duals(self, node: Node, model: Model, duals: Duals) -> None:
        """With as few digits as keep what they show."""
        assert node.case
        case = node.case
        cutoff, unit = self._in_lp(model, self._target - 1), model.v.unit
        spare = max(min(abs(duals.value - cutoff), 1.0), 1e-3) * Fraction(self._claim.unit, unit)
        errors = 10 + sum(1 if line.size == 1 else 30 * line.size for line in duals.lines)
        scale = 10 ** len(str(int(errors / Fraction(spare) / unit)))
        factor: Fraction | int = unit
        if duals.is_ray:  # far enough along it, the bound passes any cost
            factor = (
                self._claim.unit * (self._claim.goal + 1) * 1000
                + int(abs(model.v.cost).sum() * 1000) * unit
            )
            factor, scale = factor / Fraction(max(duals.times, default=1.0)), 1000 * errors
        lines, bound = node.lines, node.bound
        for finer in 1, 10**4:
            node.case, node.lines, node.bound = case, lines, bound
            aim = [("aim", [self._target])] if self._target < case.aside else []
            rows = duals.steps(factor * scale * finer ** (1 + duals.is_ray), case)
            self._write(node, [*aim, ("scale", [scale * finer]), *rows, ("bound", [])])
            if self._is_settled(node) or duals.value <= cutoff:
                return

    def _unfolding(self, node: Node, copies: float) -> list[tuple[str, list[int]]]:
        """The steps to unfold the tightest limit on depth, if arcs get at most so many `copies`."""
        assert node.case
        choice, link, options = node.case.choice, self._family.net.link, []
        for depth, most in enumerate(() if choice.is_unfolded else self._claim.problem.depths):
            lengths = {arc: link(arc).use.lengths[depth] for arc in choice.arcs}
            unit = math.gcd(*lengths.values()) or 1
            if most // unit > 4 * COARSE_LAYERS:
                unit = most // COARSE_LAYERS + 1
                if 2 * sum(length >= unit for length in lengths.values()) < len(lengths):
                    continue
            out: Arcs = {v: {} for v in choice.out}
            for arc, (u, v) in choice.arcs.items():
                out[u][v] = min(lengths[arc] // unit, out[u].get(v, most))
            top = most // unit + 1
            reach = distances(out, {0: 0}, top)
            size = sum(
                max(top - reach.get(u, top) - lengths[arc] // unit, 0)
                for arc, (u, _) in choice.arcs.items()
            )
            flows = 1 + len(self._claim.problem.demands)
            if size <= copies * len(lengths) and size * flows <= MOST_UNFOLDED:
                options.append((size, depth, unit))
        return [("unfold", [*min(options)[1:]]), ("tidy", [])] if options else []

    def _branch(self, node: Node, model: Model) -> None:
        assert node.case
        case = node.case
        self._family.cases, self._family.dual = [replace(case)], None
        line = checked(self._family, self._budget, "branch", self._decision(case, model))
        outside, inside = self._family.cases
        node.children = [
            Node(inside, model, node.estimate, node.bound),
            Node(outside, model, node.estimate, node.bound),
        ]
        node.lines, node.case = [*node.lines, line], None

    def _decision(self, case: Branch, model: Model) -> list[int]:
        """A vertex, and any arcs into it. Both answers must change `case`."""
        v, choice, span = model.v, case.choice, self._family.net.span
        entries: dict[int, int] = {}
        for head, arcs in choice.into.items():
            entries[head % span] = entries.get(head % span, 0) + len(arcs)
        vertex = dict(zip(v.total.tolist(), v.vertices.tolist(), strict=True))

        def decision(variable: int) -> tuple[int, ...]:
            if variable in vertex:
                u = vertex[variable]
                return (u,) if u in entries and u not in case.required else ()
            if variable < v.n:
                head = int(v.names[variable])
                arcs = [*choice.into.get(head, ())]
            else:
                head = int(v.names[v.head[variable - v.at_arcs]])
                arcs = [*choice.into.get(head, {}).keys() & {int(v.arcs[variable - v.at_arcs])}]
            is_open = head % span not in case.required or len(arcs) < entries[head % span]
            return (head % span, *arcs) if arcs and is_open else ()

        ends, totals = flags(v.at_arcs), flags(v.at_arcs)
        ends[v.total[v.is_end]] = totals[v.total] = True
        kinds: list[tuple[int, int, Flags | None]] = [(0, v.at_arcs, ends), (0, v.at_arcs, totals)]
        kinds += (0, v.n, None), (v.at_arcs, v.at_flows, None)
        for kind in kinds:
            open_ones = {at: decision(at) for at in model.fractional(*kind).tolist()}
            if open_ones := {at: own for at, own in open_ones.items() if own}:
                return [*self._strongest(model, open_ones)]
        # The point is whole, but floats cannot tell it from a better one. So fix its arcs.
        used = model.point[v.at_arcs : v.at_flows] > 0.5
        order = np.append(where(used), where(~used)) + v.at_arcs
        return [*next(filter(None, map(decision, order.tolist())))]

    def _strongest(self, model: Model, options: dict[int, tuple[int, ...]]) -> tuple[int, ...]:
        """The one that raises the bound most on both sides, by short trials or their means."""
        cutoff, scores, probes = self._in_lp(model, self._target - 1) + model.margin, {}, PROBES
        least = 1e-4 * max(cutoff - model.lp.objective, model.margin)
        for variable, decision in options.items():
            seen, value = self._gains.setdefault(decision[:2], []), model.point[variable]
            if len(seen) < RELIABLE and probes and len(options) > 1 and not is_over(self._budget):
                down, up = (
                    model.probe(variable, x, cutoff, PROBE_STEPS, self._budget) for x in (0, 1)
                )
                seen.append((down / value, up / (1 - value)))
                probes -= 1
            elif seen:
                down, up = np.mean(seen, axis=0) * (value, 1 - value)
            else:
                down = up = 0.0
            scores[decision] = max(down, least) * max(up, least)
        return max(scores, key=scores.__getitem__)
