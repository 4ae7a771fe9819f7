"""`read`: a graph from a file, and the problem that the arguments pose on it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ...execution.supervisor import Builder, build_unwatched
from ...geometry.maps.network import network_of
from ...model.edge_figures import with_edge_figures
from ...model.errors import UnknownNode
from ...model.graphs import DEFAULT_WEIGHT, as_problem, is_foreign
from ...model.problem import Problem
from ...model.request import ARGUMENTS
from ...model.unused import unused_notes
from ...model.weighing import refuse_without_graph, weighing
from ..maps.entry import each_of, holds_geometry
from .formats import open_network, parse
from .options import Options
from .spatial import read_spatial
from .tables.rows import with_long_cells
from .text import CODE_PAGE

_Path = str | os.PathLike[str]


def read(
    file: Any,
    terminals: Iterable[Any] | _Path | None = None,
    weight: str | int | None = DEFAULT_WEIGHT,
    *,
    groups: Iterable[Iterable[Any]] | _Path | None = None,
    root: Any = None,
    sources: Any = None,
    leaves: Iterable[Any] | _Path | None = None,
    prizes: Any = None,
    scores: Any = None,
    edge_scores: str | int | None = None,
    confidence: str | int | None = None,
    confidence_cost: str | None = None,
    node_weight: Any = None,
    degree_penalty: float | str | None = None,
    tree_cost: float | str | None = None,
    forest: Iterable[Iterable[Any]] | _Path | None = None,
    max_degree: Any = None,
    max_hops: int | str | None = None,
    max_distance: float | str | None = None,
    max_length: float | str | None = None,
    length: str | int | None = None,
    budget: float | str | None = None,
    quota: float | str | None = None,
    demand: Any = None,
    load_cost: float | str | None = None,
    capacity: float | str | None = None,
    supply: Any = None,
    skip_missing: bool = False,
    terminal_column: str | int | None = None,
    undirected: bool = False,
    directed: bool = False,
    ends: tuple[str | int, str | int] | None = None,
    header: bool | None = None,
    zeros: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    tolerance: float | None = None,
    cost_per_metre: float | str | None = None,
    service_cost: float | str | None = None,
    service_lines: int | None = None,
    bridge_gaps: float | None = None,
    join_crossings: bool = False,
    existing: Any = None,
    highways: Iterable[str] | str | None = None,
    rectilinear: bool = False,
    obstacles: Any = None,
    net_column: str | int | None = None,
) -> Problem:
    """Read a graph from a file in any of the formats that the manual lists, plain or gzipped.

    What was assumed or left out is in the problem's `notes`, and goes on to the result's.

    Args:
        file: A path, "-" for standard input, an open file, or a data frame. "FILE:SHEET" names a
            sheet of a workbook.
        terminals: Nodes, the path of a file of them, or text such as "a,b,c". With `groups`, they
            replace those that the file names. They may also be left to `solve`.
        weight: The weight's column or attribute, or None to count each edge as 1. By default, the
            one whose name plainly says so.
        groups: Collections of nodes, the path of a file with one a line, or text such as "a,b;c".
        root: The node that the tree grows from.
        sources: Several roots, given as `terminals` are, or with their costs as `prizes` are.
        leaves: Nodes that the tree may not pass through, given as `terminals` are.
        prizes: What `solve` takes, the path of a file with a node and a prize on each line,
            "FILE:COLUMN", a column in the file of terminals, or text such as "a=5,b=2".
        scores: Likewise.
        edge_scores: The column or attribute with the edges' scores, of either sign.
        confidence: That with confidences, from 0 to 1 or on STRING's scale, in place of `weight`.
        confidence_cost: What a confidence c costs: "linear" for 1 - c, or "log" for -log c.
        node_weight: Given as `prizes` are.
        degree_penalty: As for `solve`, or its text.
        tree_cost: Likewise.
        forest: Sets to join, each within itself, given as `groups` are.
        max_degree: A number, or one for each node, given as `prizes` are.
        max_hops: As for `solve`, or its text.
        max_distance: Likewise.
        max_length: Likewise.
        length: The column or attribute with the lengths. By default the weights, or a map's metres.
        budget: As for `solve`, or its text.
        quota: Likewise.
        demand: What each node draws, given as `prizes` are.
        load_cost: As for `solve`, or its text.
        capacity: A number, or the column or attribute with each edge's.
        supply: A number, or one for each source, given as `prizes` are.
        skip_missing: Leave out, with a note, the nodes named here that the graph lacks.
        terminal_column: The column that holds or marks the terminals in their file, by header or
            by number from 1. Without such a file, the node attribute that marks them.
        undirected: Read the arcs of a directed graph as edges.
        directed: Read the rows of a table as arcs, from the first end to the second.
        ends: The two columns of an edge's ends, by header or by number from 1.
        header: Whether a table's first row is a header, where its cells leave that open.
        zeros: What a 0 in a matrix means: "absent" for no edge, "free" for one that costs nothing.
        decimal: The decimal mark, "." or ",", where the numbers leave it open.
        encoding: The encoding of text that is not Unicode.
        layer: The layer of a map that holds the lines.
        crs: The coordinate system of layers that state none, such as "EPSG:25832".
        tolerance: The widest gap, in metres, across which a map's lines join. By default 0.1.
        cost_per_metre: What a metre of a map's lines costs: a number, or their attribute.
        service_cost: What a metre of service line costs: a number, or an attribute of the sites.
        service_lines: Let each site join any of this many nearby lines, as the solver finds best.
        bridge_gaps: Offer links of up to this many metres between parts of a map that are apart.
        join_crossings: Join a map's lines wherever they cross.
        existing: A layer of lines that are already built, and cost nothing.
        highways: The kinds of way that are the streets of an OpenStreetMap extract.
        rectilinear: The file, or an array in its place, holds pins (x, y) to join by horizontal
            and vertical segments.
        obstacles: Rectangles (x1, y1, x2, y2) that those may not pass through, or a table of them.
        net_column: The column that says which net each pin belongs to.

    Raises:
        InputError: The file is unreadable, malformed, ambiguous, or holds another kind of problem.

    Example:
        >>> import io
        >>> table = io.StringIO("from,to,cost\\na,b,2\\nb,c,3\\n")
        >>> solve(read(table, "a,c")).cost
        5
    """
    problem = read_within(build_unwatched, **locals())
    for note in problem.notes:  # a wrong name is easily overlooked, so these also warn
        if "are read as two nodes" in note:
            warnings.warn(note, stacklevel=2)
        elif CODE_PAGE in note and isinstance(problem.labels, list):
            if not "".join(map(str, problem.labels)).isascii():
                warnings.warn(note, UnicodeWarning, stacklevel=2)
    return problem


@with_long_cells
def read_within(builder: Builder, file: Any, skip_missing: bool = False, **given: Any) -> Problem:
    """`read`, where `builder` makes the graph of a map or of pins."""
    named = {name: given.pop(name, None) for name in ARGUMENTS}
    texts = [one for value in named.values() for one in each_of(value) if isinstance(one, str)]
    options = Options(builder=builder, named=tuple(texts), **given)
    text = None
    if not (options.rectilinear or is_foreign(file) or holds_geometry(file)):
        file, text = open_network(file, options)

    def read_graph(weight: Any) -> Problem:
        if text is None:
            return _read_object(file, replace(options, weight=weight))
        return parse(text, replace(options, weight=weight), named["scores"] is not None)

    has_lines = text is None and not is_foreign(file)
    weighed, figures = weighing(read_graph, options.weight, named)
    refuse_without_graph(figures if has_lines else None)
    problem, named = read_spatial(file, named, options, weighed, has_lines)
    refuse_without_graph(figures if options.rectilinear or network_of(problem) else None)
    if network_of(problem) is None:
        problem = with_edge_figures(problem, named, read_graph)
    else:  # which has used the column to name its sites
        options = replace(options, terminal_column=None)
    if options.terminal_column is not None or any(given is not None for given in named.values()):
        from .nodes.arguments import posed

        try:
            problem = posed(problem, named, options, skip_missing)
        except UnknownNode as error:  # an assumed code page is the likely cause
            causes = (note for note in problem.notes if CODE_PAGE in note)
            raise UnknownNode(". ".join([str(error), *causes])) from None
    if problem.has_terminals and (samples := getattr(problem.node_attributes, "samples", None)):
        notes = [f"{problem.source}: {note}" for note in unused_notes("nodes", samples(), texts)]
        problem = replace(problem, notes=(*problem.notes, *notes))
    return problem


def _read_object(graph: Any, options: Options) -> Problem:
    """A data frame, or a graph of igraph or rustworkx."""
    from ...model.foreign import from_frame

    options.refuse("decimal encoding header", "this is no text")
    if hasattr(graph, "columns"):
        settled = options.settled(has_weight=True)
        problem = from_frame(graph, options.weight, options.ends, options.zeros, settled)
        directed = (problem.directed or options.directed) and not options.undirected
        is_named = options.weight is not DEFAULT_WEIGHT
        return replace(problem, directed=directed, weight_named=is_named)
    options.refuse("ends zeros directed", "this is no table")
    return as_problem(graph, options.weight, options.undirected)
