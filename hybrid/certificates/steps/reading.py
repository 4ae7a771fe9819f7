"""The lines of an STP file that pose a forest or a limit. The core's parser reads the rest."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import floor

from ..checker import Graph, Refused, decimal, read_stp, require, whole
from .limits import Limited, Use

HUGE = 10**30


def read_limited(lines: Iterable[str]) -> Graph | Limited:
    """`TP a b` is a pair of a forest if `Terminals` counts both, and is otherwise a prize."""
    rest, section = list(lines), ""
    found: dict[str, list[list[str]]] = {}
    places: dict[str, list[int]] = {}
    own = {"graph": ("root", "budget", "hoplimit"), "terminals": ("tp", "terminals")}
    own |= {"profitablevertices": ("profitablevertices", "pv"), "maximumdegrees": ("md",)}
    own[""] = ("eof",)
    for at, line in enumerate(rest):
        key, *words = line.lower().partition("#")[0].split() or [""]
        section = "".join(words) if key == "section" else "" if key == "end" else section
        if key in own.get(section, ()):
            found.setdefault(key, []).append(words)
            places.setdefault(key, []).append(at)
        elif section in ("profitablevertices", "maximumdegrees"):
            require(key in ("", "section"), f"line {at + 1}: this checker does not know the line")
            rest[at] = "section comment" if key else ""

    def taken(key: str, width: int) -> list[list[str]]:
        for at in places.get(key, ()):
            require(len(rest[at].partition("#")[0].split()) == width + 1, f"line {at + 1} is odd")
            rest[at] = ""
        return found.get(key, [])

    def single(key: str) -> str | None:
        require(len(given := taken(key, 1)) < 2, f"there are several lines {key}")
        return given[0][0] if given else None

    pairs, degrees = [], taken("md", 1)
    if "tp" in found and found.get("terminals") == [[str(2 * len(found["tp"]))]] != [["2"]]:
        pairs, rest[places["terminals"][0]] = taken("tp", 2), "terminals 0"
    if (budget := single("budget")) is not None:
        heads = {"".join(line.lower().partition("#")[0].split()) for line in rest}
        is_bare = heads.isdisjoint({"sectionterminals", "sectionnodeweights"})
        require(is_bare, "a budget takes no terminals or node weights here")
        root, hops, prizes = single("root"), single("hoplimit"), taken("pv", 2)
        require(single("profitablevertices") == str(len(prizes)), "the revenues are miscounted")
        added = ["section terminals", f"terminals {len(prizes)}", f"root {root}"]
        at = places.get("eof", [len(rest)])[0]
        rest[at:at] = [*added, *(f"tp {v} {prize}" for v, prize in prizes), "end"]
    elif "pv" in found or "profitablevertices" in found:
        raise Refused("there are revenues, but no budget")
    graph = read_stp(rest)
    if budget is None and not (pairs or degrees):
        return graph
    nodes = max(int(w[1]) for w in (line.lower().split() for line in rest) if w[:1] == ["nodes"])
    require(len(degrees) in (0, nodes), "the maximum degrees are not as many as the nodes")
    most = {v: whole(word, 0, HUGE) for v, (word,) in enumerate(degrees, 1)}
    problem = Limited(graph, [Use()] * len(graph.edges), graph.root, degrees=most)
    if pairs:
        require(not (graph.groups or graph.directed or graph.nodes), "a forest has only pairs")
        return problem._replace(sets=[{whole(v, 1, nodes) for v in pair} for pair in pairs])
    if budget is None:
        return problem
    require(max(graph.weights.values(), default=0) <= 0, "a budget does not pay for nodes here")
    depths = () if hops is None else (whole(hops, 0, HUGE),)
    return problem._replace(
        graph=graph._replace(edges=[(u, v, 0) for u, v, _ in graph.edges]),
        uses=[Use(cost, (1,) * len(depths)) for _, _, cost in graph.edges],
        root=int(root or 0),
        depths=depths,
        money=floor(Fraction(decimal(budget)) * graph.scale),
    )
