"""What the edges of a map cost: their lengths, a price for each metre, or shares of a weight."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ....graph.arrays import Reals
from ...model.ceilings import Ceilings, ceilings
from ...model.columns import words
from ...model.errors import InputError, listed, shown
from ...model.graphs import DEFAULT_WEIGHT
from ...model.node_values import true_values
from ...model.weights import to_costs
from .layer import Layer
from .network import BRIDGE, EXISTING, GAP, SERVICE, STREET, Streets

_COST_WORDS = {"cost", "costs", "weight", "price"}
_DIGITS = 6  # that a typical cost keeps
_NEARLY_LENGTHS = 0.01  # a weight this close to a cost of 1 a metre is a length


class Prices(NamedTuple):
    """What the user says that things cost. Each may name an attribute."""

    weight: Any = DEFAULT_WEIGHT  # a whole line
    per_metre: Any = None
    service: Any = None  # a metre of service line or bridge


def edge_costs(network: Streets, prices: Prices, has_choice: bool) -> tuple[Reals, str, list[str]]:
    """The cost of each edge, what to call it, and notes.

    With `has_choice`, sites may be left out, so the price of service lines shapes the tree.
    """
    lines, length, weight, notes = network.lines, network.length, prices.weight, []
    is_service, is_street = network.kind == SERVICE, network.kind == STREET
    rates, weights, name = np.ones(len(lines)), None, "length"
    if weight is None or callable(weight):
        raise InputError(f"{lines.source}: a map's lines cost their length, or else an attribute")
    if weight is not DEFAULT_WEIGHT:
        weights, name = _amounts(lines, weight), str(lines.attribute(weight))
        whole = np.bincount(network.feature[is_street], length[is_street], len(lines))
        rates = np.divide(weights, whole, out=np.zeros(len(lines)), where=whole > 0)
    elif prices.per_metre is not None:
        rates, name = _rates([lines], prices.per_metre), "cost"
    elif unused := [title for title in lines.attributes if _COST_WORDS & set(words(title))]:
        remedy = "--weight takes a line's cost from an attribute, and --cost-per-metre a metre's"
        notes.append(f"{lines.source}: lines cost their length, not {listed(unused)}; {remedy}")
    cost = np.where(network.kind == EXISTING, 0, length)
    is_priced, is_bridge = is_street | (network.kind == GAP), network.kind == BRIDGE
    cost[is_priced] *= rates[network.feature[is_priced]]
    if prices.service is not None:
        name, of_sites = "cost", _rates(network.sites, prices.service)
        cost[is_service] *= of_sites[network.feature[is_service]]
        cost[is_bridge] *= (
            np.median(of_sites) if len(of_sites) else _rates([lines], prices.service)[0]
        )
    elif weights is None and np.ptp(rates) == 0:
        cost[is_service | is_bridge] *= rates[0]
    elif length[is_service | is_bridge].any() and abs(np.median(rates) - 1) > _NEARLY_LENGTHS:
        remedy = "--service-cost (service_cost=)"
        if has_choice:
            raise InputError(f"what does a metre of service line cost? Give it with {remedy}")
        notes.append(f"service lines cost 1 a metre, unlike the streets; {remedy} sets their price")
    if name == "length" and weights is None:
        return cost, name, notes
    decimals = decimals_for(cost)
    if weights is not None:
        cost[is_street] = _shares(cost[is_street], network.feature[is_street], weights, decimals)
    others = np.isin(network.kind, (GAP, SERVICE, BRIDGE) if weights is not None else network.kind)
    cost[others] = cost[others].round(decimals)
    return cost, name, notes


def edge_capacities(network: Streets, name: Any) -> Ceilings:
    """From the lines' attribute. An empty one sets no limit, and other kinds of edge have none."""
    if not isinstance(name, str):
        raise InputError("on a map, capacity must be a number or an attribute of the lines")
    lines, is_street = network.lines, network.kind == STREET
    own = ceilings(lines.numbers(name).tolist(), lines.place, "capacity")
    line = np.where(is_street, network.feature, 0)
    true = true_values(own.amounts)[0][line] * is_street
    return Ceilings(to_costs(true, str, "capacity"), own.applies[line] & is_street)


def decimals_for(cost: Reals) -> int:
    """How many decimals these costs keep."""
    typical = np.median(cost[cost > 0]) if cost.any() else 1
    return min(max(3, _DIGITS - math.ceil(math.log10(typical))), 300)


def _shares(cost: Reals, feature: Any, weights: Reals, decimals: int) -> Reals:
    """`cost` rounded so that the pieces of each feature add up to its weight.

    A feature's dearest piece takes what rounding leaves over, which is far less than its cost.
    """
    order = np.lexsort((-cost, feature))
    dearest = order[np.diff(feature[order], prepend=-1) != 0]
    shares = np.floor(cost * 10.0**decimals + 1e-6) / 10.0**decimals
    shares[dearest] = 0
    rest = weights[feature[dearest]] - np.bincount(feature, shares)[feature[dearest]]
    shares[dearest] = np.maximum(rest, 0).round(decimals + 3)
    return shares


def _rates(layers: Any, given: Any) -> Reals:
    """For each feature of `layers`, the number `given`, or its attribute of that name."""
    try:
        rate = float(given)
    except (TypeError, ValueError):
        return np.concatenate([np.zeros(0), *(_amounts(layer, given) for layer in layers)])
    if not 0 <= rate < math.inf:
        raise InputError(f"a metre must cost 0 or more, not {shown(given)}")
    return np.full(sum(map(len, layers)), rate)


def _amounts(layer: Layer, name: Any) -> Reals:
    values = layer.numbers(name)
    if not (values >= 0).all():
        at = int((values >= 0).argmin())
        fault = "is negative" if values[at] < 0 else "is empty"
        raise InputError(f"{layer.place(at)}: its {shown(name)} {fault}")
    return values
