"""Opens the file of a network, and calls the reader of its format."""

from __future__ import annotations

import importlib
import io
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.columns import DEFAULT_WEIGHT
from ...model.errors import InputError, shown
from ...model.problem import Problem, refuse_oversize
from ...model.weights import Weights
from .benchmarks.sections import holds_only_points
from .options import Options
from .signatures import HEADERS, MAPS, TABLE
from .text import Text, contents, file_and_part, one_sheet, sheets_in

_READERS = {
    "STP": "benchmarks.stp.read_stp",
    "DIMACS": "benchmarks.counted.read_dimacs",
    "OR-Library": "benchmarks.counted.read_or_library",
    "Matrix Market": "benchmarks.matrix_market.read_matrix_market",
    "GraphML": "networks.graphml.read_graphml",
    "GEXF": "networks.gexf_xgmml.read_gexf",
    "XGMML": "networks.gexf_xgmml.read_xgmml",
    "GML": "networks.gml.read_gml",
    "Pajek": "networks.pajek.read_pajek",
    "JSON": "networks.dicts.read_node_link",
    "attribute list": "networks.dicts.read_attribute_list",
}
_BYTES_A_NODE = 64  # what reading and solving take for a node without edges, if there are prizes


def open_network(given: Any, options: Options) -> tuple[Any, Text | None]:
    """The text of a graph. For a map there is none, but a file that its reader can open."""
    file, part = file_and_part(os.fspath(given) if isinstance(given, os.PathLike) else given)
    is_regular = isinstance(file, str) and os.path.isfile(file)

    def goes_on(start: Text) -> bool:
        _announced_nodes(start)
        return start.format not in MAPS or not is_regular

    start, data = contents(file, options.encoding, goes_on)
    if start.format not in MAPS:
        sheets = sheets_in(start, data, options.encoding)
        text = one_sheet(sheets, part, lambda sheet: _holds_edges(sheet, options))
        if not _is_table_of_lines(text, options):
            return given, text
    if not is_regular:  # a pipe cannot be read again
        given = io.StringIO(data) if isinstance(data, str) else io.BytesIO(data)
        given.name = start.source
    return given, None


def parse(text: Text, options: Options, has_scores: bool = False) -> Problem:
    """The graph in `text`, with whatever else its format says of the problem."""
    if not text.content or text.content.isspace():
        raise text.fault("the file is empty")
    is_named = options.weight is not DEFAULT_WEIGHT
    read = _read_table if text.format == TABLE else _read_formal
    try:
        problem = read(text, options)
    except InputError:
        if is_named or not has_scores:
            raise
        # With scores the edges are free, so a doubt about their weights does not matter.
        problem = read(text, replace(options, weight=None))
        text.note("with scores, edges are free; --weight (weight=) names a cost for them")
    if options.directed and not problem.directed:
        text.note("it states that each edge leads both ways, so --directed changes nothing")
    notes = tuple(dict.fromkeys([*problem.notes, *text.notes]))
    problem = replace(problem, notes=notes, weight_named=problem.weight_named or is_named)
    return problem.settled() if problem.node_values else problem


def _announced_nodes(text: Text) -> int:
    """How many nodes the first lines claim. Refuses more nodes or edges than the limits."""
    header = re.match(HEADERS[text.format], text.content) if text.format in HEADERS else None
    if header is None or header["n"] is None:
        return 0
    n = int(header["n"])
    m = int(header["m"] or (n * n if text.format == "Matrix Market" else 0))
    for size, end in ((n, 0), header.end("n")), ((0, m), header.end()):
        refuse_oversize(*size, text.place(text.line_at(end)))
    return n


def _holds_edges(sheet: Text, options: Options) -> bool:
    """Whether a sheet of a workbook reads as a graph by its header, or as a matrix."""
    from .tables.edge_header import names_ends
    from .tables.matrix import matrix_shape
    from .tables.rows import Rows

    has_header = any(names_ends(row.cells, options) for row in Rows(sheet).head[:20])
    return has_header or matrix_shape(Rows(sheet), options) is not None


def _is_table_of_lines(text: Text, options: Options) -> bool:
    """Whether a table has lines in well-known text, and no columns that name their ends."""
    if text.format != TABLE or options.ends is not None:
        return False
    if not (line := re.search(r"(?i)LINESTRING\s*[ZM]*\s*\(", text.content[: 1 << 16])):
        return False
    from .tables.edge_header import names_ends

    *above, own = text.content[: line.start()].lstrip().split("\n")
    if not above:  # without a header, two cells before the geometry are the ends
        return len(re.findall("[,;\t|]", re.sub(r"SRID=\d+;", "", own))) < 2
    rows = ([cell.strip(' "#') for cell in re.split("[,;\t|]", row)] for row in above[:100])
    return not any(names_ends(row, options) or names_ends(row[0].split(), options) for row in rows)


def _read_formal(text: Text, options: Options) -> Problem:
    """A format with a grammar of its own."""
    if text.format not in _READERS:
        raise text.fault(f"this is {text.format}; give a graph as STP, CSV or GraphML")
    if options.ends is not None:
        raise text.fault("this is no table, so it has no columns for the ends")
    options.refuse("header", f"{text.source} is no table")
    if text.format != "Matrix Market":
        options.refuse("zeros", f"{text.source} is no matrix")
    if (n := _announced_nodes(text)) > max(len(text.content), 1 << 16):  # more than it can name
        if (need := n * _BYTES_A_NODE) > (left := options.builder(lambda budget: budget.memory)):
            cause = f"{n:,} nodes are announced, which need {need >> 20:,} MiB of memory"
            raise text.fault(f"{cause}, but the limit leaves {left >> 20:,} MiB")
    if text.format == "STP" and holds_only_points(text):
        from ..pins.reading import read_pins

        return read_pins(text, options)
    module, _, reader = _READERS[text.format].rpartition(".")
    problem = getattr(importlib.import_module(f".{module}", __package__), reader)(text, options)
    return _reweighted(problem, options.weight) if text.format in HEADERS else problem


def _read_table(text: Text, options: Options) -> Problem:
    from .cells import note_lookalikes
    from .tables.edges import read_edges
    from .tables.matrix import matrix_shape, read_matrix
    from .tables.rows import Rows
    from .tables.sif import is_sif, read_sif

    rows = Rows(text)
    if not (has_relations := is_sif(text, options)) and (shape := matrix_shape(rows, options)):
        options.refuse("header", f"{text.source} is a matrix; --source and --target make it a list")
        problem = _reweighted(read_matrix(rows, options, shape), options.weight)
    else:
        options.refuse("zeros", f"{text.source} is no matrix")
        problem = read_sif(text, options) if has_relations else read_edges(rows, options)
    note_lookalikes(problem.labels, text)
    return problem


def _reweighted(problem: Problem, weight: Any) -> Problem:
    """For the formats whose edges have one weight, and no name for it."""
    if weight is None:
        ones = Weights(np.ones(problem.m, np.int64))
        return replace(problem, **ones._asdict(), fixed_cost=0, weight_name="")
    if weight != DEFAULT_WEIGHT:
        cause = f"its edges have just one weight, so none can be chosen as {shown(weight)}"
        raise InputError(f"{problem.source}: {cause}")
    return problem
