"""The arguments that pose a problem, each declared once. Importing this loads no NumPy.

The flags of the commands, the keys of `solve_many` and the fields of a problem follow from here.
`solve`, `read` and `verify` spell their arguments out, and a test holds them to this list.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Annotated, Any, NamedTuple, TypedDict


class Shape(Enum):
    """What an argument holds. The value is its name in `--help`."""

    NODE = "NODE"
    NODES = "FILE|LIST"
    SETS = "FILE|SETS"  # of nodes
    VALUES = "VALUES"  # a number for each node
    DEGREES = "N|VALUES"
    COUNT = "N"
    AMOUNT = "WEIGHT"
    SHARE = "AMOUNT|N%"
    PER_NEIGHBOUR = "COST"  # kept as a number for each node
    SOURCES = "LIST|VALUES"  # nodes, perhaps each with a number
    ATTRIBUTE = "NAME"  # of the edges
    CONVERSION = "linear|log"
    PRICE = "PRICE"
    CAPACITIES = "AMOUNT|NAME"  # for all edges, or their attribute
    SUPPLIES = "AMOUNT|VALUES"  # for all sources, or for each


class Argument(NamedTuple):
    shape: Shape
    flag: str
    help: str
    kind: str = ""  # the kind of problem that it poses, in the user's words
    home: str = ""  # that kind's module and class in `variants.kinds`
    constrains: bool = False  # whether it is a side constraint, and not a transformation


def _limit(shape: Shape, flag: str, help: str, kind: str, home: str) -> Argument:
    return Argument(shape, flag, help, kind, home, constrains=True)


class Request(TypedDict, total=False):
    terminals: Annotated[
        Iterable[Any] | None,
        Argument(Shape.NODES, "--terminals -t", "The nodes to join: a file, or a list a,b,c."),
    ]
    groups: Annotated[
        Iterable[Iterable[Any]] | None,
        Argument(
            Shape.SETS,
            "--groups",
            "Reach a node of each group: a file with a group a line, or a list 'a,b;c,d'.",
            home="groups.Groups",
        ),
    ]
    forest: Annotated[
        Iterable[Iterable[Any]] | None,
        _limit(
            Shape.SETS,
            "--forest",
            "Join the nodes within each set, which may give several trees. Given as --groups is.",
            "forest",
            "forest.Forest",
        ),
    ]
    root: Annotated[Any, Argument(Shape.NODE, "--root", "The node that the tree grows from.")]
    sources: Annotated[
        Any,
        Argument(
            Shape.SOURCES,
            "--sources",
            "Several roots to choose among: a,b or, with the cost of opening each, a=500,b=0.",
            "sources",
            "sources.Sources",
        ),
    ]
    prizes: Annotated[
        Any,
        Argument(
            Shape.VALUES,
            "--prizes",
            "What each node is worth. It is joined only if that pays.",
            "prizes",
            "prizes.Prizes",
        ),
    ]
    scores: Annotated[
        Any,
        Argument(
            Shape.VALUES,
            "--scores",
            "Node scores of either sign: find the connected subgraph with the highest sum.",
            "scores",
            "scores.Scores",
        ),
    ]
    edge_scores: Annotated[
        Any,
        Argument(
            Shape.ATTRIBUTE,
            "--edge-scores",
            "The same for scores on the edges.",
            "edge scores",
            "edge_scores.EdgeScores",
        ),
    ]
    confidence: Annotated[
        Any,
        Argument(
            Shape.ATTRIBUTE, "--confidence", "The column with confidences: higher is cheaper."
        ),
    ]
    confidence_cost: Annotated[
        str | None,
        Argument(Shape.CONVERSION, "--confidence-cost", "A confidence c costs 1 - c, or -log c."),
    ]
    node_weight: Annotated[
        Any,
        Argument(
            Shape.VALUES,
            "--node-weights",
            "What each node of the tree costs.",
            "node weights",
            "node_weights.NodeWeights",
        ),
    ]
    degree_penalty: Annotated[
        float | None,
        Argument(
            Shape.PER_NEIGHBOUR,
            "--degree-penalty",
            "Avoid hubs: a node costs this much for each neighbour that it has in the graph.",
            "degree penalty",
            "degree_penalty.DegreePenalty",
        ),
    ]
    tree_cost: Annotated[
        float | None,
        Argument(
            Shape.AMOUNT,
            "--tree-cost",
            "Allow any number of trees, each at this cost.",
            "tree cost",
            "tree_cost.TreeCost",
        ),
    ]
    leaves: Annotated[
        Iterable[Any] | None,
        Argument(
            Shape.NODES,
            "--leaves",
            "Nodes that the tree may not pass through.",
            "leaves",
            "leaves.Leaves",
        ),
    ]
    max_degree: Annotated[
        Any,
        _limit(
            Shape.DEGREES,
            "--max-degree",
            "The most edges at a node: for all, or for each.",
            "degree limit",
            "degrees.Degrees",
        ),
    ]
    max_hops: Annotated[
        int | None,
        _limit(
            Shape.COUNT,
            "--max-hops",
            "The most edges on a path from the root.",
            "hop limit",
            "depth.Hops",
        ),
    ]
    max_distance: Annotated[
        float | None,
        _limit(
            Shape.AMOUNT,
            "--max-distance",
            "The most that a path from the root may cost.",
            "distance limit",
            "depth.Distance",
        ),
    ]
    max_length: Annotated[
        float | None,
        _limit(
            Shape.AMOUNT,
            "--max-length",
            "The longest path from the root, by --length. On a map, in metres.",
            "length limit",
            "depth.Length",
        ),
    ]
    length: Annotated[
        Any,
        _limit(Shape.ATTRIBUTE, "--length", "Lengths for --max-length and --load-cost.", "", ""),
    ]
    budget: Annotated[
        float | None,
        _limit(
            Shape.AMOUNT,
            "--budget",
            "Collect the most prize at this cost or less.",
            "budget",
            "budget.Spending",
        ),
    ]
    quota: Annotated[
        float | str | None,
        _limit(
            Shape.SHARE,
            "--quota",
            "Collect at least this much prize, at the least cost.",
            "quota",
            "quota.Quota",
        ),
    ]
    demand: Annotated[
        Any,
        Argument(
            Shape.VALUES,
            "--demand",
            "What each node draws from the root. By default 1 at each terminal or prize.",
            home="loads.Demand",
        ),
    ]
    load_cost: Annotated[
        float | None,
        _limit(
            Shape.PRICE,
            "--load-cost",
            "What carrying one unit of demand over one unit of length costs.",
            "load cost",
            "loads.LoadCost",
        ),
    ]
    capacity: Annotated[
        Any,
        _limit(
            Shape.CAPACITIES,
            "--capacity",
            "The most that an edge carries: for all, or the column or attribute with each one's.",
            "capacity",
            "capacities.Capacity",
        ),
    ]
    supply: Annotated[
        Any,
        _limit(
            Shape.SUPPLIES,
            "--supply",
            "The most that a source gives: for all, or for each.",
            "supply",
            "capacities.Supply",
        ),
    ]


ARGUMENTS: dict[str, Argument] = {
    name: hint.__metadata__[0] for name, hint in Request.__annotations__.items()
}


def shaped(*shapes: Shape) -> tuple[str, ...]:
    """The names of the arguments of these shapes."""
    return tuple(name for name, argument in ARGUMENTS.items() if argument.shape in shapes)


def request_in(values: Mapping[str, Any]) -> dict[str, Any]:
    """The request among the arguments of a function."""
    return {name: values[name] for name in ARGUMENTS if name in values}
