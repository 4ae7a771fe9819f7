"""Prints our cost and time beside networkx's approximation:  python benchmarks/networkx_table.py

Both get the same networkx graph in a warm process, on one thread. A time is the least CPU time of
three calls of `steiner_tree`. Files that `steiner solve` reads may be given in place of the
generated graphs.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click
import networkx as nx
from steiner.hybrid import read, steiner_tree
from steiner.instances import generators

GENERATED = {
    "random, small": partial(generators.random, 50, 120, 8),
    "random": partial(generators.random, 2500, 12_500, 100),
    "grid with holes": partial(generators.grid, 60, 60, 12, 15),
    "grid with holes, large": partial(generators.grid, 150, 150, 40, 20),
    "incidence": partial(generators.incidence, 160, 640, 12),
    "treewidth 6": partial(generators.treewidth, 2000, 6, 400),
}
REPEATS = 3


def graphs(files: tuple[Path, ...]) -> Iterator[tuple[str, list[Any], list[Any]]]:
    """The name, the weighted edges and the terminals of each graph."""
    for path in files:
        p = read(path)
        ends = p.named(p.tail), p.named(p.head)
        weights = [float(p.in_units(cost)) for cost in p.cost.tolist()]
        yield path.name, list(zip(*ends, weights, strict=True)), p.named(p.terminals)
    for name, make in () if files else GENERATED.items():
        made = make()
        yield name, made.edges, made.terminals


def timed(call: Callable[[], Any]) -> tuple[float, str]:
    """The weight of the tree that `call` returns, and its time."""
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        tree = call()
        seconds.append(time.process_time() - began)
    return tree.size("weight"), f"{1000 * min(seconds):,.1f} ms"


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(files: tuple[Path, ...]) -> None:
    click.echo("| graph | nodes | edges | terminals | optimum | our time | networkx | its time |")
    click.echo("| --- |" + " ---: |" * 7)
    for name, edges, terminals in graphs(files):
        graph = nx.Graph()
        graph.add_weighted_edges_from(sorted(edges, key=lambda edge: -edge[2]))  # cheapest stays
        ours, our_time = timed(partial(steiner_tree, graph, terminals, threads=1))
        theirs, their_time = timed(partial(nx.approximation.steiner_tree, graph, terminals))
        sizes = f"{len(graph):,} | {graph.size():,} | {len(terminals):,}"
        excess = f"{theirs:,.12g} (+{theirs / ours - 1 if ours else 0:.1%})"
        click.echo(f"| {name} | {sizes} | {ours:,.12g} | {our_time} | {excess} | {their_time} |")


if __name__ == "__main__":
    main()
