"""Slow and obvious references for rectilinear trees."""

import itertools

import networkx as nx
import numpy as np
from steiner.hybrid import solve

NO_OBSTACLES = np.zeros((0, 4), np.int64)


def shortest(distance, pins):
    """Dreyfus and Wagner's program on a matrix of distances."""
    root, *others = pins
    best = {1 << at: distance[pin] for at, pin in enumerate(others)}
    for subset in range(3, 1 << len(others)):
        if subset not in best:
            parts = [part for part in range(1, subset) if part & subset == part]
            joined = np.min([best[part] + best[subset ^ part] for part in parts], axis=0)
            best[subset] = (joined[:, None] + distance).min(axis=0)
    return best[(1 << len(others)) - 1][root]


def on_the_lattice(side, pins, boxes=()):
    lattice = nx.grid_2d_graph(side, side)
    for a, b in list(lattice.edges):
        x, y = np.add(a, b) / 2
        if any(x1 < x < x2 and y1 < y < y2 for x1, y1, x2, y2 in boxes):
            lattice.remove_edge(a, b)
    return shortest(nx.floyd_warshall_numpy(lattice), [x * side + y for x, y in pins])


def on_the_grid(grid):
    graph = nx.empty_graph(len(grid.points))
    steps = grid.points[grid.head] - grid.points[grid.tail]
    assert (steps.min(axis=1) == 0).all() and (steps.max(axis=1) > 0).all()
    graph.add_weighted_edges_from(zip(grid.tail, grid.head, steps.sum(axis=1), strict=True))
    return shortest(nx.floyd_warshall_numpy(graph), grid.pins)


def on_the_hanan_grid(pins):
    pins = np.unique(pins, axis=0)
    if len(pins) == 1:
        return 0
    nodes = np.array(list(itertools.product(*map(np.unique, pins.T))))
    distance = abs(nodes[:, None] - nodes).sum(axis=2)
    return shortest(distance, [(nodes == pin).all(axis=1).argmax() for pin in pins])


def random_pins(seed, count, side):
    return np.unique(np.random.default_rng(seed).integers(0, side, (count, 2)), axis=0)


def among_obstacles(rng, side=9):
    """A few pins, and obstacles that often touch, overlap or wall a pin in."""
    boxes = []
    for _ in range(rng.randint(1, 6)):
        (x1, x2), (y1, y2) = (sorted(rng.sample(range(side), 2)) for _ in "xy")
        boxes.append((x1, y1, min(x2, x1 + rng.randint(2, 7)), min(y2, y1 + rng.randint(2, 7))))
    points = itertools.product(range(side), repeat=2)
    free = [(x, y) for x, y in points if not any(a < x < c and b < y < d for a, b, c, d in boxes)]
    return np.array(sorted(rng.sample(free, rng.randint(2, 5)))), np.array(boxes)


def optimum(grid):
    """By the portfolio."""
    lengths = (grid.points[grid.head] - grid.points[grid.tail]).sum(axis=1)
    return solve((grid.tail, grid.head, lengths), grid.pins, threads=1).cost
