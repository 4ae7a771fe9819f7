"""Generated graphs on which to fit and judge the selector. Most outlast the reductions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from steiner.instances.generated import Generated
from steiner.instances.generators import GENERATORS

# A generator, and the arguments of the graphs that it makes.
FAMILIES: list[tuple[str, list[tuple[int, ...]]]] = [
    ("grid", [
        (70, 70, 20, 12), (60, 60, 20, 50), (12, 200, 10, 300), (40, 40, 5, 100),
        (30, 30, 0, 300), (50, 50, 20, 400), (100, 100, 30, 30), (24, 100, 10, 500),
        (120, 120, 40, 100), (70, 70, 0, 600), (90, 90, 30, 280), (16, 300, 0, 500),
    ]),
    ("random", [
        (1500, 4000, 25, 100), (1500, 15_000, 300), (2500, 12_000, 600), (1000, 20_000, 400),
    ]),
    ("random", [
        (n, n * sparsity, k, 1)
        for n, k in ((300, 40), (400, 80), (800, 50), (1000, 200))
        for sparsity in (3, 6)
    ]),
    ("incidence", [
        (n, int(n * sparsity), k)
        for n, k in ((100, 20), (100, 40), (200, 24), (200, 45), (200, 70))
        for sparsity in (1.5, 2, 3, 6, 20)
    ]),
    ("incidence", [
        (400, 600, 100), (400, 800, 80), (600, 900, 150), (500, 5000, 16), (1000, 1400, 300),
        (500, 1000, 120), (800, 1400, 200), (400, 1200, 60), (2000, 3000, 400), (300, 2000, 35),
        (320, 640, 80), (320, 800, 80), (320, 1800, 34), (640, 1280, 160), (640, 1500, 100),
        (640, 4000, 25), (640, 4000, 50), (640, 2000, 50), (1000, 2500, 50), (1500, 2800, 300),
        (160, 800, 40), (160, 2500, 40), (320, 10_000, 34), (1000, 3000, 30), (250, 600, 110),
    ]),
    ("hypercube", [
        (dimension, spread) for dimension in (4, 5, 6) for spread in (0, 1, 10, 50, 200)
    ] + [
        (7, spread) for spread in (0, 10, 50, 100, 200)
    ]),
    ("bipartite", [
        (*sizes, spread)
        for sizes in (
            (40, 30, 200), (60, 40, 240), (100, 50, 400), (200, 60, 600), (100, 100, 800),
            (300, 80, 1200),
        )
        for spread in (0, 10, 60)
    ]),
    ("hamming", [
        (*sizes, spread)
        for sizes in (
            (3, 4, 8), (3, 5, 13), (4, 3, 14), (4, 4, 16), (7, 2, 20), (5, 3, 27), (8, 2, 32),
            (3, 7, 12), (9, 2, 24),
        )
        for spread in (0, 10)
    ]),
    ("treewidth", [
        (n, width, n // share, max_cost)
        for n, width in ((2000, 6), (1000, 9), (400, 14), (300, 22))
        for share, max_cost in ((4, 100), (3, 1), (8, 1))
    ]),
]  # fmt: skip

# Smaller ones, which `dp` or `scip` solves in about a second, on both sides of their border.
SMALL_FAMILIES: list[tuple[str, list[tuple[int, ...]]]] = [
    ("grid", [(30, 30, 0, 150), (30, 30, 0, 300), (40, 40, 5, 100), (12, 100, 5, 200)]),
    ("random", [(n, n * sparsity, n // 8, 1) for n in (160, 300) for sparsity in (3, 5)]),
    ("incidence", [
        (n, int(n * sparsity), k)
        for n, k in ((60, 24), (80, 32), (120, 20), (160, 26))
        for sparsity in (2.5, 4, 8, 16)
    ]),
    ("incidence", [(n, n * 7 // 4, k) for n, k in ((200, 70), (300, 50), (400, 100), (600, 90))]),
    ("hypercube", [(dimension, spread) for dimension in (5, 6) for spread in (0, 10, 50, 100)]),
    ("bipartite", [
        (hubs, k, 4 * hubs, spread)
        for hubs, k in ((40, 12), (50, 14), (60, 17), (50, 20), (40, 24), (60, 30))
        for spread in (0, 10, 60)
    ]),
    ("hamming", [
        (*sizes, spread)
        for sizes in ((3, 4, 10), (4, 3, 13), (6, 2, 14), (6, 2, 18), (3, 4, 16), (4, 3, 20))
        for spread in (0, 10)
    ]),
]  # fmt: skip


def generated(seed: int, small: bool = False) -> Iterator[tuple[str, str, Callable[[], Generated]]]:
    """Each graph's generator, name and maker."""
    for generator, members in SMALL_FAMILIES if small else FAMILIES:
        for arguments in members:
            make = partial(GENERATORS[generator], *arguments, seed=seed)
            yield generator, f"{generator}{arguments} seed {seed}", make
