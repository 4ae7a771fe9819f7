"""A generated instance, and its text in the STP and PACE formats."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Generated:
    """A connected simple graph on the vertices `0 .. n - 1`, with positive integer costs."""

    n: int
    edges: list[tuple[int, int, int]]  # (u, v, cost)
    terminals: list[int]
    coordinates: list[tuple[int, int]] = field(default_factory=list)  # per vertex, or empty
    bags: list[list[int]] = field(default_factory=list)  # a tree decomposition, or empty
    bag_edges: list[tuple[int, int]] = field(default_factory=list)

    def stp(self) -> str:
        """SteinLib's format, with the coordinates."""
        lines = ["33D32945 STP File, STP Format Version 1.0", "", *self._graph_and_terminals()]
        if self.coordinates:
            points = (f"DD {v} {x} {y}" for v, (x, y) in enumerate(self.coordinates, 1))
            lines += _section("Coordinates", *points)
        return "\n".join([*lines, "EOF", ""])

    def pace(self) -> str:
        """The format of PACE 2018, with the tree decomposition."""
        lines = self._graph_and_terminals()
        if self.bags:
            lines += _section(
                "Tree Decomposition",
                f"s td {len(self.bags)} {max(map(len, self.bags))} {self.n}",
                *(
                    f"b {number} " + " ".join(str(v + 1) for v in bag)
                    for number, bag in enumerate(self.bags, 1)
                ),
                *(f"{a + 1} {b + 1}" for a, b in self.bag_edges),
            )
        return "\n".join([*lines, "EOF", ""])

    def _graph_and_terminals(self) -> list[str]:
        edges = (f"E {u + 1} {v + 1} {cost}" for u, v, cost in self.edges)
        terminals = (f"T {t + 1}" for t in self.terminals)
        return [
            *_section("Graph", f"Nodes {self.n}", f"Edges {len(self.edges)}", *edges),
            *_section("Terminals", f"Terminals {len(self.terminals)}", *terminals),
        ]


def _section(name: str, *lines: str) -> list[str]:
    return [f"SECTION {name}", *lines, "END", ""]
