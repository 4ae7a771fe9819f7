"""Generated graphs shaped like users' own, and every kind of problem on each of those shapes."""

from __future__ import annotations

import ast
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay
from steiner.instances.generators import GENERATORS

Graph = tuple[tuple[Any, Any, Any], Any]  # the tails, heads and weights, and the places to join

FREE = ("plain", "prizes", "scores", "node-weights", "directed")
LIMITED = ("budget", "hops", "distance", "degree", "forest", "loads")
SHAPES = ("streets", "hubs", "raster")
TREE_WEIGHT = {"streets": 1.07, "hubs": 0.93, "raster": 0.83}  # for each terminal, in `unit`s


def streets(n: int, k: int, seed: int = 0) -> Graph:
    """A planar network with 1.4 edges a node and lengths in centimetres."""
    rng = np.random.default_rng(seed)
    points = rng.random((n, 2)) * n**0.5 * 8000
    t = Delaunay(points).simplices
    u, v = np.unique(np.sort(np.r_[t[:, :2], t[:, 1:], t[:, ::2]], axis=1), axis=0).T
    length = np.hypot(*(points[u] - points[v]).T).astype(np.int64) + 1
    order = coo_matrix((length * (1 + rng.random(len(u))), (u, v)), (n, n))
    tree = minimum_spanning_tree(order).tocoo()
    keep = np.isin(u.astype(np.int64) * n + v, tree.row.astype(np.int64) * n + tree.col)
    keep |= (rng.random(len(u)) < 0.27) & (length < 14000)
    return (u[keep], v[keep], length[keep]), rng.choice(n, k, replace=False)


def interactome(n: int, m: int, k: int, seed: int = 0) -> Graph:
    """Degrees by a power law, and costs from three-digit confidence scores."""
    rng = np.random.default_rng(seed)
    p = (np.arange(n) + 20.0) ** -0.75
    u, v = rng.choice(n, (2, m), p=p / p.sum())
    u, v = np.r_[u, 1:n], np.r_[v, rng.integers(0, np.arange(1, n))]
    cost = 1500 - rng.integers(400, 1000, len(u))
    return (u, v, cost), rng.choice(n, k, replace=False)


def raster(side: int, k: int, seed: int = 0) -> Graph:
    """A smooth cost surface with eight neighbours a cell, as for corridors and pipelines."""
    rng = np.random.default_rng(seed)
    field = gaussian_filter(rng.standard_normal((side, side)), 6)
    cost = np.exp(field / field.std() * 0.6).ravel() * 100
    cell = np.arange(side * side).reshape(side, side)
    pairs = [
        (cell[:, :-1], cell[:, 1:], 1),
        (cell[:-1], cell[1:], 1),
        (cell[:-1, :-1], cell[1:, 1:], 2**0.5),
        (cell[:-1, 1:], cell[1:, :-1], 2**0.5),
    ]
    u, v = (np.concatenate([pair[i].ravel() for pair in pairs]) for i in (0, 1))
    step = np.concatenate([np.full(pair[0].size, pair[2]) for pair in pairs])
    return (u, v, ((cost[u] + cost[v]) * step).astype(np.int64) + 1), rng.choice(
        side * side, k, replace=False
    )


def named(call: str, **settings: int) -> Any:
    """What a call such as `grid(40, 40, 12, 10)` generates, here or in `steiner.instances`."""
    name, _, arguments = call.partition("(")
    generators = {"streets": streets, "raster": raster, **GENERATORS}
    return generators[name](*ast.literal_eval(f"({arguments}"), **settings)


def graph(shape: str, kind: str, seed: int) -> Graph:
    """A city, or a town for the limited kinds; an interactome; or a cost surface."""
    if shape == "streets":
        n = 100_000 if kind in FREE else 20_000
        return streets(n, n // 10, seed)
    if shape == "hubs":
        return interactome(16_000, 160_000, 400, seed)
    return raster(300, 30, seed)


def problem(shape: str, kind: str, seed: int) -> tuple[Any, dict[str, Any]]:
    """The graph and the keyword arguments for `solve`."""
    (u, v, w), places = graph(shape, kind, seed)
    _, first = np.unique(
        np.minimum(u, v).astype(np.int64) << 32 | np.maximum(u, v), return_index=True
    )
    first = first[u[first] != v[first]]
    u, v, w = u[first], v[first], w[first]
    n, k, rng = max(u.max(), v.max()) + 1, len(places), np.random.default_rng(seed)
    matrix, terminals, root = coo_matrix((w, (u, v)), (n, n)), places.tolist(), int(places[0])

    # Twice the distance from a node to its nearest terminal is about what joining one more costs.
    nearest = dijkstra(matrix, directed=False, indices=places, min_only=True)
    unit = np.median(nearest) * (0.9 if shape == "hubs" else 1.6)
    prizes = dict(
        zip(terminals, (rng.uniform(0.2, 1.8, k) * unit).astype(int).tolist(), strict=False)
    )

    if kind == "directed":
        back = (w * rng.uniform(1, 1.5, len(w))).astype(int)
        arcs = coo_matrix((np.r_[w, back], (np.r_[u, v], np.r_[v, u])), (n, n)).tocsr()
        return arcs, {"terminals": terminals, "root": root}
    if kind == "scores":
        scores = -(rng.uniform(0.5, 1.5, n) * np.median(w)).astype(int)
        scores[places] = list(prizes.values())
        return (u, v, np.zeros_like(w)), {"scores": scores}
    if kind == "loads":
        demand = rng.integers(1, 20, k) * (places != root)
        moment = demand @ dijkstra(matrix, directed=False, indices=root)[places]
        # Half of the tree's weight, on paths that are a little longer than the shortest.
        price = 0.5 * TREE_WEIGHT[shape] * unit * k / (1.1 * moment)
        return (u, v, w), {
            "terminals": terminals,
            "root": root,
            "demand": dict(zip(terminals, demand.tolist(), strict=True)),
            "load_cost": float(f"{price:.2g}"),
        }
    if kind in ("hops", "distance"):
        far = dijkstra(matrix, directed=False, indices=root, unweighted=kind == "hops")[
            places
        ].max()
        return (u, v, w), {
            "terminals": terminals,
            "root": root,
            f"max_{kind}": int(np.ceil(1.15 * far)),
        }
    return (u, v, w), {
        "plain": {"terminals": terminals},
        "prizes": {"prizes": prizes},
        "node-weights": {"terminals": terminals, "node_weight": rng.integers(0, np.median(w), n)},
        "budget": {"prizes": prizes, "root": root, "budget": int(0.25 * unit * k)},
        "degree": {"terminals": terminals, "max_degree": 5 if shape == "hubs" else 3},
        "forest": {"forest": [terminals[i : i + 4] for i in range(0, min(k, 200) - 3, 4)]},
    }[kind]
