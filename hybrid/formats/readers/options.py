"""What a user may say about how a file is to be read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...execution.supervisor import Builder, build_unwatched
from ...model.errors import InputError, shown
from ...model.graphs import DEFAULT_WEIGHT
from ...model.matrices import ZEROS


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that name no nodes."""

    weight: Any = DEFAULT_WEIGHT
    undirected: bool = False
    directed: bool = False
    ends: tuple[Any, Any] | None = None
    decimal: str | None = None
    encoding: str | None = None
    terminal_column: str | int | None = None
    layer: str | None = None
    crs: Any = None
    tolerance: float | None = None
    cost_per_metre: Any = None
    service_cost: Any = None
    rectilinear: bool = False
    obstacles: Any = None
    net_column: str | int | None = None
    header: bool | None = None
    zeros: str | None = None
    service_lines: int | None = None
    bridge_gaps: float | None = None
    join_crossings: bool = False
    existing: Any = None
    highways: Any = None
    named: tuple[str, ...] = ()  # the other arguments as text, each of which may name a column
    keeps_columns: bool = False  # also those that pose no problem, for the output
    builder: Builder = build_unwatched

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {shown(self.decimal)}")
        if self.ends is not None and not (
            isinstance(self.ends, tuple | list) and len(self.ends) == 2
        ):
            raise InputError(f"ends must name two columns, not {shown(self.ends)}")
        if self.zeros not in (None, *ZEROS):
            raise InputError(f"zeros must be 'absent' or 'free', not {shown(self.zeros)}")
        if self.header not in (None, True, False):
            raise InputError(f"header must be True or False, not {shown(self.header)}")
        if self.directed and self.undirected:
            raise InputError("give --directed (directed=) or --undirected (undirected=), not both")

    def settled(self, has_weight: bool, has_arcs: bool = False) -> list[str]:
        """What needs no note on unused columns. That each edge counts as 1 has its own."""
        kinds = {"direction": has_arcs or self.directed or self.undirected}
        kinds["weight"] = self.weight is not DEFAULT_WEIGHT or not has_weight
        return [*self.named, *(kind for kind, is_settled in kinds.items() if is_settled)]

    def refuse(self, names: str, cause: str) -> None:
        """Raise InputError if one of these options is given, since it would have no effect."""
        for name in names.split():
            if getattr(self, name) is not getattr(Options, name):
                flag = "source" if name == "ends" else name.replace("_", "-")
                raise InputError(f"--{flag} ({name}=) has no use here: {cause}")


class Texts(tuple[str, ...]):
    """The values of a flag that was given several times. Each is a file, or text such as "a,b"."""
