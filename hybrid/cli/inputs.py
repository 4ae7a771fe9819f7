"""The options that say how to read a graph, for every subcommand that takes one."""

from __future__ import annotations

import copy
import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import click

from ..model.request import ARGUMENTS, Shape, shaped

if TYPE_CHECKING:
    from ..execution.supervisor import Builder
    from ..model.problem import Problem


class Once(click.Option):
    """An option that may not be given two different values. Click would keep the last."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        repeatable = copy.copy(self)
        repeatable.multiple = True  # so that the parser keeps every value
        click.Option.add_to_parser(repeatable, parser, ctx)

    def consume_value(self, ctx: click.Context, opts: Any) -> Any:
        if not self.multiple and isinstance(given := opts.get(self.name), list):
            first, *others = {self.type(value, self, ctx): value for value in given}.values()
            if others:
                flag = " or ".join([self.opts[0], *self.secondary_opts])
                remedy = "; for several roots, use --sources A,B" if self.name == "root" else ""
                values = "" if self.is_flag else f", as {first!r} and as {others[0]!r}"
                raise click.UsageError(f"{flag} is given twice{values}{remedy}")
            opts = {self.name: first}
        return super().consume_value(ctx, opts)


_option = functools.partial(click.option, cls=Once)
_LISTS = shaped(Shape.NODES, Shape.SETS)  # these may be repeated, and may name files
# These may name one file.
_SINGLE = shaped(Shape.NODE, Shape.SOURCES, Shape.VALUES, Shape.DEGREES, Shape.SUPPLIES)
_POSING = {"terminals", "groups", "forest", "prizes", "scores", "edge_scores"}
_FILES = "obstacles", "existing"  # likewise, of the options for reading
# Click and stored batches know each argument by its flag.
_KEY = {name: one.flag.split()[0][2:].replace("-", "_") for name, one in ARGUMENTS.items()}
_OPTIONS = (
    *(
        _option(*one.flag.split(), multiple=name in _LISTS, metavar=one.shape.value, help=one.help)
        for name, one in ARGUMENTS.items()
    ),
    _option("--skip-missing", is_flag=True, help="Skip named nodes that the graph lacks."),
    _option(
        "--terminal-column", metavar="NAME", help="The column that holds or marks the terminals."
    ),
    _option("--weight", metavar="NAME", help="The column or attribute with each edge's cost."),
    _option("--unweighted", is_flag=True, help="Count each edge as 1."),
    _option("--source", metavar="NAME", help="The column with one end of each edge."),
    _option("--target", metavar="NAME", help="The column with the other end."),
    _option("--header/--no-header", default=None, help="Whether the first row is a header."),
    _option("--zeros", type=click.Choice(["absent", "free"]), help="What a 0 in a matrix means."),
    _option("--undirected", is_flag=True, help="Read the arcs of a directed graph as edges."),
    _option("--directed", is_flag=True, help="Read the rows of a table as arcs."),
    _option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if unclear."),
    _option("--encoding", metavar="NAME", help="The code page of text that is not Unicode."),
    _option("--layer", metavar="NAME", help="The layer of a map that holds the lines."),
    _option("--crs", metavar="CODE", help="The coordinate system, if a layer states none."),
    _option(
        "--tolerance",
        type=float,
        metavar="METRES",
        help="Lines this close count as joined. Default: 0.1.",
    ),
    _option(
        "--cost-per-metre", metavar="PRICE", help="For the lines: a number, or their attribute."
    ),
    _option("--service-cost", metavar="PRICE", help="The same for the link from a site to a line."),
    _option(
        "--service-lines", type=int, metavar="N", help="Let a site join any of N nearby lines."
    ),
    _option(
        "--bridge-gaps",
        type=float,
        metavar="METRES",
        help="Allow links this long between separate parts.",
    ),
    _option("--join-crossings", is_flag=True, help="Join lines wherever they cross."),
    _option("--existing", metavar="LAYER", help="Lines that are built, and cost nothing."),
    _option("--highways", metavar="KINDS", help="OpenStreetMap's ways to take as streets."),
    _option("--rectilinear", is_flag=True, help="Join points by horizontal and vertical wires."),
    _option("--obstacles", metavar="FILE", help="Rectangles that no wire may pass through."),
    _option("--net-column", metavar="NAME", help="The column with each pin's net: one tree a net."),
)


@dataclass(frozen=True)
class Reading:
    """The values of those options."""

    request: dict[str, Any] = field(default_factory=dict)  # the texts of those that were given
    weight: str | None = None
    unweighted: bool = False
    source: str | None = None
    target: str | None = None
    undirected: bool = False
    decimal: str | None = None
    encoding: str | None = None
    skip_missing: bool = False
    terminal_column: str | None = None
    directed: bool = False
    layer: str | None = None
    crs: str | None = None
    tolerance: float | None = None
    cost_per_metre: str | None = None
    service_cost: str | None = None
    service_lines: int | None = None
    bridge_gaps: float | None = None
    join_crossings: bool = False
    existing: str | None = None
    highways: str | None = None
    rectilinear: bool = False
    obstacles: str | None = None
    net_column: str | None = None
    header: bool | None = None
    zeros: str | None = None

    def __post_init__(self) -> None:
        if (self.source is None) != (self.target is None):
            raise click.UsageError("--source and --target go together")
        if self.unweighted and self.weight is not None:
            raise click.UsageError("give --weight or --unweighted, not both")

    @property
    def poses_problem(self) -> bool:
        """Whether a file that holds nothing but a graph can be solved with these options."""
        posing = self.request.keys() & _POSING
        return bool(posing or self.terminal_column or self.rectilinear)

    @property
    def given(self) -> dict[str, Any]:
        """The options that were given, by their flags."""
        usual = vars(Reading(self.request))
        own = {name: value for name, value in vars(self).items() if value != usual[name]}
        return {_KEY[name]: value for name, value in self.request.items()} | own

    @property
    def files(self) -> list[str]:
        """The files that the options name, which no output may overwrite."""
        from ..formats.maps.entry import files_behind

        given = [one for name in _LISTS for one in self.request.get(name, ())]
        given += filter(None, [*map(self.request.get, _SINGLE), *map(vars(self).get, _FILES)])
        return [file for one in given for file in files_behind(one)]

    def inputs(self, file: str) -> list[str]:
        """All files that reading `file` may open."""
        from ..formats.maps.entry import files_behind

        return [*(["/dev/stdin"] if file == "-" else files_behind(file)), *self.files]

    def renamed(self, names: dict[str, str]) -> Reading:
        """These options, with `names[file]` in the place of each of `files`."""

        def new(given: str) -> str:
            named = [file for file in names if given == file or given.startswith(f"{file}:")]
            file = max(named, key=len, default="")
            return names.get(file, "") + given[len(file) :]

        request = {
            name: tuple(map(new, one)) if name in _LISTS else new(one) if name in _SINGLE else one
            for name, one in self.request.items()
        }
        files: dict[str, Any] = {name: new(one) for name in _FILES if (one := getattr(self, name))}
        return replace(self, request=request, **files)

    def read(self, file: Any, builder: Builder | None = None, output: str | None = None) -> Problem:
        """The problem in `file`, with all that `output` needs. Its notes say what was assumed."""
        from ..execution.supervisor import build_unwatched
        from ..formats.readers.options import Texts
        from ..formats.readers.reading import read_within
        from ..formats.writers.trees import keeps_columns

        named: dict[str, Any] = dict(vars(self), keeps_columns=keeps_columns(output))
        for name, one in named.pop("request").items():
            named[name] = Texts(one) if name in _LISTS else one
        if not named.pop("unweighted") and self.weight is None:
            del named["weight"]
        ends = named.pop("source"), named.pop("target")
        named["ends"] = None if self.source is None else ends
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it drops
        return read_within(builder or build_unwatched, file, **named)

    def read_aloud(self, file: Any) -> Problem:
        """The same, with its notes on standard error: for a command that has no result."""
        from .display import say

        problem = self.read(file)
        for note in problem.notes:
            say(f"Note: {note}")
        return problem


def input_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a click command those options, gathered in its argument `reading`."""

    @functools.wraps(command)
    def gathered(*arguments: Any, **options: Any) -> Any:
        request = {name: one for name in _KEY if (one := options.pop(_KEY[name])) not in (None, ())}
        reading = Reading(
            request, **{one.name: options.pop(one.name) for one in fields(Reading)[1:]}
        )
        return command(*arguments, reading=reading, **options)

    for option in reversed(_OPTIONS):
        option(gathered)
    return gathered
