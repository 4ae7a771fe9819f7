"""Proofs for forests that begin with `shares`. The solver's flows with a choice of roots give the
layers and the prices, and the search branches on a share that they leave in doubt.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....bounds.dual_solution import DualSolution
from ....bounds.flow_rounding import dual_scale
from ....bounds.forest_flows import METHOD, ForestFlows, layers_fit
from ....graph.arborescence import rooted_at
from ....graph.arrays import INF, Flags, Ids, flags, ids
from ....graph.budget import Budget, clock
from ....graph.paths import voronoi
from ..checker import TooLarge, as_case
from ..draft import CHECKED_PER_SECOND, line_of
from ..steps.limits import Claim
from ..steps.shares import Leaders, Shares
from ..view import COARSE_BITS, edge_view
from .script import NOTHING, Shown, checked, is_over

FIRST_EPOCHS, GROWTH = 3, 1.3  # before a case's first bound, and from each bound to the next
PROGRESS = 0.1  # a case has stalled once a new bound closes less than this share of its gap
PATIENCE = 15  # but only after this many steps x the square root of the vertices
FRACTIONAL, LONGEST = 0.02, 20_000  # a share in doubt; the steps in a case without one
BALANCED, HURRY, HIGHEST_UNIT = 0.005, 4, 200  # a set's shares; and for the unit of flow until then
# The checker's work for a height, beside its arcs. The margin is wide, because a bound that lacks
# one layer shows next to nothing.
HEIGHT_WORK, MARGIN = 12, 2.5


class Layers(NamedTuple):
    """By rank: the terminals and the dual solution of each set that may lead, and all prices."""

    duals: dict[int, tuple[Ids, DualSolution]]
    prices: list[int]
    total: int


class _Flows(ForestFlows):
    def hurry(self, is_needed: bool) -> None:
        """Prices move in steps of the unit of flow. So raise it, or let it decay again."""
        first = self._layers[0]
        unit = min(HURRY * first.next_demand(), HIGHEST_UNIT) if is_needed else METHOD.least_unit
        first.method = first.method._replace(least_unit=unit)

    def layers(self, case: Leaders, scale: int, budget: Budget) -> Layers | None:
        """As `bound`, and with all that the checker needs to follow it."""
        floats, count = self._weights(), len(self._layers)
        if not (np.isfinite(floats).all() and np.isfinite(self._price).all()):
            return None
        duals, prices = {}, [0] * len(case.allowed)
        weights = [[0] * len(prices) for _ in prices]
        for j in reversed(range(count)):
            layer, ranks = self._layers[j], self._ranks[j]
            prices[j] = max(int(self._price[j] * scale), 0)
            if self.allowed[j, j]:
                lacking = (self._price - floats[j])[ranks] / np.bincount(ranks)[ranks]
                most = np.where(
                    ranks == j, np.inf, (layer.radii + lacking) * self.allowed[j, ranks]
                )
                if (dual := layer.dual(budget, most)) is None:
                    return None
                duals[j] = layer.g.terminals, dual
                radii = dual.potential[layer.g.terminals, np.arange(len(ranks))]
                for k, radius in zip(ranks.tolist(), radii.tolist(), strict=True):
                    weights[j][k] += radius
        return Layers(duals, prices, case.bound(weights, prices))


class ShareSearch:
    """`budget` is for the search. `whole` lasts a little longer, for writing."""

    def __init__(self, claim: Claim, budget: Budget, whole: Budget) -> None:
        self._claim, self._budget, self._whole = claim, budget, whole
        parts = claim.problem.parts()
        case = as_case(claim.problem.graph._replace(groups=parts), claim.unit)
        for v in set().union(*parts):
            case.demand(v)
        for v in [v for v, at in case.arcs.items() if not at]:
            case.remove(v)
        case.terminals &= case.arcs.keys()
        view, weight = edge_view(case, claim.goal)
        self._view, self._has_weights = view, bool(case.weights)
        weight = view.g.weight + weight[view.g.to]
        more = max(int(weight.sum(dtype=float)).bit_length() - COARSE_BITS, 0)
        self._a, self._shift = rooted_at(view.g, 0, weight >> more), view.shift + more
        self._sets = [view.vertices(sorted(part)) for part in parts if len(part) > 1]
        self._lone = [min(part) for part in parts if len(part) == 1]  # they rank last

    @property
    def fits(self) -> bool:
        return bool(self._sets) and layers_fit(self._a, len(self._sets), self._budget)

    def _rank(self) -> list[int]:
        """Wide sets go first: they tend to share a large tree. Returns the roots."""
        self._sets.sort(key=lambda own: -voronoi(self._a, ids(1, own[0])).distance[own].max())
        return [int(self._view.names[members[0]]) for members in self._sets] + self._lone

    def run(self, enough: int) -> Shown:
        """A whole proof, or else the bound of the first case."""
        self._scale, self._target = dual_scale(self._a), enough
        opening = [self._scale, *self._rank()]
        self._family = family = Shares(self._claim, opening)
        first = family.cases[0]
        flows, layers, share = self._bound(_Flows(self._a, self._sets, self._budget), first, 0.0)
        if layers is None:
            return NOTHING
        with suppress(TooLarge, MemoryError):
            if share and (lines := self._descend(flows, share, self._writing(layers))):
                return Shown(family.proven, [line_of("shares", opening), *lines])
        self._family = family = Shares(self._claim, opening)
        with suppress(TooLarge):
            lines = self._close(layers)
            return Shown(family.proven, [line_of("shares", opening), *lines])
        return NOTHING

    def _descend(self, flows: _Flows, share: list[int], kept: float) -> list[str] | None:
        """Branch until all cases reach the target. It leaves `kept` seconds if that fails."""
        family, waiting = self._family, [flows, flows]
        lines = [checked(family, self._budget, "branch", share)]
        while waiting:
            parent, case = waiting.pop(), family.cases[-1]
            if len(waiting) * parent.nbytes > self._budget.memory:
                return None
            if not all(case.choices()):
                lines.append(checked(family, self._budget, "close", [self._target]))
                continue
            flows, layers, doubted = self._bound(parent, case, kept)
            if doubted:
                lines.append(checked(family, self._budget, "branch", doubted))
                waiting += flows, flows
            elif layers and self._shown(layers) >= self._target:
                lines += self._close(layers)
            else:
                return None
        return lines if family.proven >= self._target else None

    def _shown(self, layers: Layers) -> int:
        return self._view.base - (-layers.total << self._shift) // self._scale

    def _writing(self, layers: Layers) -> float:
        """About the seconds that the checker takes for `layers`."""
        heights = sum(np.count_nonzero(dual.potential) for _, dual in layers.duals.values())
        arcs, n = 2 * self._a.m, self._a.n
        work = heights * (HEIGHT_WORK + arcs / n) + 8 * len(layers.duals) * arcs
        return MARGIN * work / CHECKED_PER_SECOND

    def _allowed(self, case: Leaders, flows: _Flows) -> Flags:
        allowed = flags(flows.allowed.size).reshape(flows.allowed.shape)
        for k, own in enumerate(case.choices()[: len(allowed)]):
            allowed[[*own], k] = True
        return allowed & flows.allowed

    def _bound(
        self, parent: _Flows, case: Leaders, kept: float
    ) -> tuple[_Flows, Layers | None, list[int] | None]:
        """Step until the case is settled, time is short, or there is a share to branch on."""
        allowed = self._allowed(case, parent)
        flows, best, epochs = parent.restricted(allowed), None, FIRST_EPOCHS
        assert isinstance(flows, _Flows)
        began, value, budget, rounding = flows.steps, -math.inf, self._budget, 0.0
        while allowed.any(axis=0).all():
            due = (
                clock()
                + self._whole.seconds_left
                - kept
                - (self._writing(best) + rounding if best else 0)
            )
            for _ in range(epochs):
                if not is_over(budget) and clock() < due:
                    flows.advance(budget)
            stepped = clock()
            if (layers := flows.layers(case, self._scale, self._whole)) is None:
                break
            rounding = clock() - stepped
            best = layers if best is None or layers.total > best.total else best
            gain, value = layers.total / self._scale - value, best.total / self._scale
            if self._shown(best) >= self._target or is_over(budget) or clock() + rounding >= due:
                break
            epochs, gap = math.ceil(GROWTH * epochs), self._target - self._view.base
            is_slow = gain < PROGRESS * (min(gap >> self._shift, INF) - value)
            # While a set's shares do not add up to 1, its price is still on its way.
            is_moving = abs(flows.shares.sum(axis=0) - 1).max() > BALANCED
            if is_slow or not is_moving:
                flows.hurry(is_moving)
            patience = PATIENCE * self._a.n**0.5
            if is_slow and flows.steps > (began + 8 * patience if is_moving else patience):
                doubt = np.minimum(flows.shares, 1 - flows.shares) * allowed
                doubt *= allowed.sum(axis=0) > 1
                if doubt.max() > FRACTIONAL:
                    cell = int((doubt * (1 + np.eye(len(doubt)))).argmax())  # leaders first
                    return flows, best, [*divmod(cell, len(doubt))]
                if flows.steps > began + LONGEST or gain <= 0:
                    break
        return flows, best, None

    def _steps(self, terminals: Ids, dual: DualSolution) -> Iterator[tuple[str, list[int]]]:
        names = self._view.names
        for anchor, height in zip(names[terminals].tolist(), dual.potential.T, strict=True):
            if len(raised := np.flatnonzero(height)):
                numbers = np.column_stack([names[raised], height[raised]]).ravel().tolist()
                numbers[1::2] = [each << self._shift for each in numbers[1::2]]
                yield "levels", [anchor, *numbers]
        yield from [("settle", [])] if self._has_weights else []
        yield "weigh", []

    def _close(self, layers: Layers) -> list[str]:
        """Layers for which there is no time are left out, which weakens the bound."""
        family, budget, lines = self._family, self._budget, []
        for leader, (terminals, dual) in layers.duals.items():
            if not self._whole.stopped:
                steps = ("layer", [leader]), *self._steps(terminals, dual)
                lines += [checked(family, budget, *step) for step in steps]
        prices = [price << self._shift for price in layers.prices]
        lines.append(checked(family, budget, "prices", prices))
        return [*lines, checked(family, budget, "close", [family.cases[-1].lower])]
