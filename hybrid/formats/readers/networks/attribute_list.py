"""Reads what networkx's `write_edgelist` saves: lines such as `a b {'weight': 3}`."""

from __future__ import annotations

import ast
from typing import Any

from ....model.errors import at_line
from ....model.problem import Problem
from ..options import Options
from ..text import Text
from .network import Network

_LONGEST_ATTRIBUTES = 10_000  # characters; Python's parser is not made for hostile input


def read_attribute_list(text: Text, options: Options) -> Problem:
    """The graph in such a list. It has no terminals."""
    network = Network(text, options)
    for number, line in enumerate(text.content.split("\n"), 1):
        if (words := line.split(None, 2)) and not words[0].startswith("#"):
            if len(words) < 3 or (data := _dictionary(words[2])) is None:
                raise at_line(text.source, number, "expected `u v {'name': value, ...}`")
            edge = network.edge(words[0], words[1], number, options.directed)
            network.describe("edge", edge, {str(name): str(data[name]) for name in data})
    return network.problem(network.ids())


def _dictionary(code: str) -> dict[Any, Any] | None:
    try:
        value = ast.literal_eval(code[:_LONGEST_ATTRIBUTES].strip())
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError, OverflowError):
        return None
    return value if isinstance(value, dict) else None
