"""Accounts for the columns, attributes and labels that a reader did not use.

Any of them might have changed the answer. So the user gets a note on each whose name or first cells
suggest a role, such as a weight or a prize. The readers only say what is left over, and what it
describes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import islice

from .columns import AXES, NODE_WORDS, names_a_score, names_a_weight, truth, words
from .errors import listed

SAMPLE = 100  # cells of each column are enough
VALUE_WORDS = {
    "prize": frozenset("prize prizes profit revenue reward penalty".split()),
    "score": frozenset("score scores".split()),
    "node weight": frozenset("weight cost".split()),
    "degree limit": frozenset("degree ports".split()),
    "demand": frozenset("demand demands load".split()),
    "supply": frozenset("supply capacity output".split()),
}
NET_WORDS = frozenset("net nets signal group set".split())
_DIRECTION_WORDS = frozenset("directed direction directionality dir oneway".split())
_BOTH_WAYS = frozenset("u undirected both b mutual".split())

_Test = Callable[[str, set[str]], bool]  # of a name, and its distinct cells in lower case


def _called(vocabulary: Collection[str]) -> _Test:
    return lambda name, _: any(word in vocabulary for word in (*words(name), "".join(words(name))))


def _is_direction(name: str, cells: set[str]) -> bool:
    if "directed" in cells or cells == {"u", "d"}:
        return True
    if "".join(words(name)) in ("undirected", "bidirectional", "twoway"):
        return False in map(truth, cells)
    one_way = (cell not in _BOTH_WAYS and truth(cell) is not False for cell in cells)
    return _called(_DIRECTION_WORDS)(name, cells) and any(one_way)


def _is_place(name: str, cells: set[str]) -> bool:
    has_points = any(re.match(r"point\s*z?\s*\(", cell) for cell in cells)
    return has_points or (_called(AXES)(name, cells) and _are_figures(cells))


def _are_figures(cells: set[str]) -> bool:
    return all(re.fullmatch(r"\W{0,2}[0-9][0-9.,' e+-]*\S{0,3}", cell) for cell in cells)


def _is_weight(name: str, cells: set[str]) -> bool:
    is_key = not name.isdecimal() and _called(NODE_WORDS | {"key", "fid", "suid"})(name, cells)
    is_other = is_key or names_a_score(name) or cells <= {"0", "1"}
    return names_a_weight(name) or (_are_figures(cells) and not is_other)


def _is_prize(name: str, cells: set[str]) -> bool:
    return _called(VALUE_WORDS["prize"])(name, cells) or (name == "2" and _are_figures(cells))


def _is_mark(name: str, cells: set[str]) -> bool:
    return set(map(truth, cells)) == {True, False}


_OF_NODES: list[tuple[str, _Test, str]] = [
    ("prize", _is_prize, "--prizes can name it"),
    ("score", _called(VALUE_WORDS["score"]), "--scores can name it"),
    ("node weight", _called(VALUE_WORDS["node weight"]), "--node-weights can name it"),
    ("net", _called(NET_WORDS), "--forest or --groups can use it"),
]
# For what the columns describe: what one could be, how to tell, and how to use it. The first fits.
_KINDS: dict[str, list[tuple[str, _Test, str]]] = {
    "edges": [
        ("direction", _is_direction, "edges lead both ways; --directed reads a table as arcs"),
        ("coordinate", _is_place, "the ends' places are read from names like from_x and to_y"),
        ("net", _called({"net", "nets", "signal"}), "all edges form one graph"),
        ("weight", _is_weight, "--weight (weight=) can name it"),
    ],
    "nodes": _OF_NODES,
    "listed nodes": [
        *_OF_NODES,
        ("degree limit", _called(VALUE_WORDS["degree limit"]), "--max-degree can name it"),
        ("mark", _is_mark, "every row counts; --terminal-column chooses those that it marks"),
        ("coordinate", _is_place, "the rows are taken for nodes of the graph, by name"),
    ],
    "pins": [
        ("coordinate", _called({"z", "layer"}), "all pins lie in one plane"),
        ("net", _called(NET_WORDS), "all pins form one net; --net-column joins each by itself"),
    ],
}


def unused_notes(
    owners: str, columns: Mapping[str, Iterable[str]], settled: Collection[str] = ()
) -> list[str]:
    """The notes on `columns`, which describe `owners`. `settled` are kinds and columns in use."""
    found: dict[tuple[str, str], list[str]] = {}
    settled = set(map(str.lower, settled))
    for name, values in columns.items():
        cells = set(map(str.lower, islice(values, SAMPLE))) - {""}
        is_open = cells and name and name.lower() not in settled
        for kind, could_be, remedy in _KINDS[owners] if is_open else ():
            if could_be(name, cells):
                found.setdefault((kind, remedy), []).append(name)
                break
    return [
        f"the {owners}' {listed(names)} could be a {kind}, but went unused: {remedy}"
        for (kind, remedy), names in found.items()
        if kind not in settled
    ]
