"""Generated graphs shaped like users' own, as arrays of edges and the places to join."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay


def streets(n, k, seed=0):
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


def interactome(n, m, k, seed=0, unit=False):
    """Degrees by a power law, and costs from three-digit confidence scores."""
    rng = np.random.default_rng(seed)
    p = (np.arange(n) + 20.0) ** -0.75
    u, v = rng.choice(n, (2, m), p=p / p.sum())
    u, v = np.r_[u, 1:n], np.r_[v, rng.integers(0, np.arange(1, n))]
    cost = np.ones(len(u), np.int64) if unit else 1500 - rng.integers(400, 1000, len(u))
    return (u, v, cost), rng.choice(n, k, replace=False)


def raster(side, k, seed=0):
    """A smooth cost surface with eight neighbours a cell, as for corridors and pipelines."""
    from scipy.ndimage import gaussian_filter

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
