"""Tells from their names which columns or attributes hold ends, weights and coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from .errors import InputError, listed, shown


class _Default(str):
    """Tells the default weight name, which may be absent, from one that the user asked for."""

    def __reduce__(self) -> str:
        return "DEFAULT_WEIGHT"  # a worker process gets the same object


class Signed(str):
    """The name of figures that are read as the weights are, but may be negative."""


DEFAULT_WEIGHT = _Default("weight")

_END_WORDS = [
    pair.split()
    for pair in (
        "source target,from to,u v,src dst,src dest,src tgt,source destination,source dest,"
        "source sink,origin destination,origin dest,start end,start stop,tail head,f t,1 2,a b,"
        "i j,von nach,parent child"
    ).split(",")
]
_MORE_END_WORDS = [
    pair.split()
    for pair in (
        "0 1,left right,first second,x y,begin end,upstream downstream,us ds,up down,in out,"
        "bait prey,regulator target,tf target,sender receiver,subject object,de vers,desde hasta"
    ).split(",")
]
NODE_WORDS = frozenset("node nodes vertex id ids name label osmid no nr n v end point".split())
_NODE_KINDS = NODE_WORDS | frozenset(
    "protein prot gene symbol interactor partner bus junction manhole pole station stop city town "
    "site place location airport router switch host user person word pin cell zone knoten".split()
)
_WEIGHT_WORDS = frozenset(
    "weight weights w wt cost costs length len distance dist km m meters metres miles".split()
)
_UNITS = frozenset("km m meters metres miles w".split())  # name a weight only when they stand alone
_SCORE_WORDS = frozenset(
    "score scores confidence conf similarity probability prob correlation corr affinity strength "
    "reliability likelihood".split()
)
AXES = {"x": 0, "lon": 0, "lng": 0, "long": 0, "longitude": 0, "y": 1, "lat": 1, "latitude": 1}
AXES |= {"easting": 0, "east": 0, "northing": 1, "north": 1}
DEGREES = frozenset("lon lng long longitude lat latitude".split())
_TRUTH = dict.fromkeys("1 1.0 1,0 true t yes y x on wahr ja oui vrai terminal".split(), True)
_TRUTH |= dict.fromkeys("0 0.0 0,0 false f no n off falsch nein non faux steiner".split(), False)
NO_COST = (
    "a score or a confidence is not a cost. The tree would prefer the weakest links, so turn it "
    "into a cost, such as 1 - score, with --confidence (confidence=)"
)


def truth(cell: str) -> bool | None:
    """What a mark such as 1 or "no" says; None if the cell is no such mark."""
    return _TRUTH.get(cell.lower())


def words(name: str) -> list[str]:
    """The lower-case words of a name such as `fromNodeId`, `FROM_NODE` or `node1`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower()
    spaced = re.sub(r"(?<=[a-z])(node|id$)(?<!osmid)", r" \1", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def end_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """The two columns that name an edge's ends, if exactly one pair does so plainly.

    `from` and `to` come before `gene1` and `gene2`, which may only describe them.
    """
    named = [set(words(name)) for name in header]
    pairs = _pairs(named, _END_WORDS, NODE_WORDS)
    pairs = pairs or _pairs(named, _END_WORDS + _MORE_END_WORDS, _NODE_KINDS)
    return pairs.pop() if len(pairs) == 1 else None


def _pairs(named: list[set[str]], marks: list[list[str]], nouns: frozenset[str]) -> set[Any]:
    pairs = set()
    for first, second in marks:
        tails, heads = (
            [at for at, own in enumerate(named) if word in own and own - {word} <= nouns]
            for word in (first, second)
        )
        # Alone, these are more likely nodes or coordinates than the names of ends.
        bare = first in ("0", "1", "a", "x", "up", "in") and {first} in named
        pairs |= {(u, v) for u in tails for v in heads if u != v and not bare}
    return pairs


def choose_ends(
    header: Sequence[str], sample: Sequence[Sequence[str]], given: Any, is_named: bool
) -> tuple[tuple[int, int], list[str]]:
    """The columns of an edge's ends, and any note. Unless `is_named`, the header is numbers."""
    if given is not None:
        tail, head = (column_at(name, header) for name in given)
        if tail == head:
            raise InputError("an edge's two ends need two different columns")
        return (tail, head), []
    if is_named and (pair := end_columns(header)):
        return pair, []
    if len(header) == 2 or (not is_named and sum(map(bool, header)) <= 3):
        return (0, 1), []
    # Under unknown names: the only two columns beside a weight, if they share a value.
    measures = [names_a_weight(name) or names_a_score(name) for name in header]
    rest = [at for at, name in enumerate(header) if name and not measures[at]]
    if len(rest) == 2 and not set(sample[rest[0]]).isdisjoint(sample[rest[1]]):
        if not any(header[at].lower() in ("id", "x", "y") for at in rest):
            return (rest[0], rest[1]), [
                f"the ends are taken from {listed(header[c] for c in rest)}"
            ]
    columns = listed(header, 20) if is_named else f"the {len(header)} columns"
    has_places = {"x", "y"} <= {name.lower() for name in header}
    or_pins = ". If the rows are pins, give --rectilinear (rectilinear=)" if has_places else ""
    raise InputError(
        f"which two of {columns} hold an edge's ends? Name them with --source and --target "
        f"(ends= of read), by header or by number{or_pins}"
    )


def choose_weight(
    header: Sequence[str], sample: Sequence[Sequence[str]], ends: Sequence[int], weight: Any
) -> tuple[int | None, list[str]]:
    """The column of the weight, None if each edge counts as 1, and any note."""
    others = {at: name for at, name in enumerate(header) if at not in ends and name}
    names, rivals = list(others.values()), _weight_rivals(header, sample, ends)
    if weight is DEFAULT_WEIGHT and len(others) == 1 and "".join(header).isdecimal():
        if tuple(ends) == (0, 1) or rivals:  # without a header, the third column
            return next(iter(others)), []
    if str(weight).isdecimal():
        if (column := column_at(weight, header)) in ends:
            raise InputError(f"column {weight} holds an end, so it cannot be the weight")
        return column, weight_notes(header[column], names, weight)
    name = weight_name(names, weight, may_be_absent=not rivals)
    return next((at for at in others if others[at] == name), None), weight_notes(
        name, names, weight
    )


def _weight_rivals(
    header: Sequence[str], columns: Sequence[Sequence[Any]], ends: Sequence[int]
) -> list[str]:
    """The columns that could be a weight under a name that does not say so.

    Text cannot, nor what describes an end, nor a score, nor the shares from 0 to 1 beside a score.
    """
    has_score = any(map(names_a_score, header))
    starts = [words(header[end]) for end in ends]

    def could_be(at: int) -> bool:
        own, cells = words(header[at]), [str(cell) for cell in columns[at]]
        if has_score and any(start and own[: len(start)] == start for start in starts):
            return False
        if has_score and all(re.fullmatch(r"0?([.,][0-9]+)?|1([.,]0+)?", cell) for cell in cells):
            return False
        is_figure = (re.match(r"\W{0,2}[0-9]|(?i:linestring|.{3} [0-9])", cell) for cell in cells)
        return not names_a_score(header[at]) and any(is_figure)

    return [name for at, name in enumerate(header) if name and at not in ends and could_be(at)]


def axis_columns(header: Sequence[str]) -> tuple[list[int], list[int], bool] | None:
    """The columns that may be x, those that may be y, and whether they are degrees.

    Degrees come first, since they need no guess at the coordinate system.
    """
    for is_degrees in True, False:
        own = {word: axis for word, axis in AXES.items() if (word in DEGREES) == is_degrees}
        xs, ys = (
            [at for at, name in enumerate(header) if own.get(name.lower()) == axis]
            or [at for at, name in enumerate(header) if axis in map(own.get, words(name))]
            for axis in (0, 1)
        )
        if xs and ys and xs != ys:
            return xs, ys, is_degrees
    return None


def position(name: Any, names: Sequence[str]) -> int | None:
    """Where `name` stands in `names`: as it is, or else in any letter case."""
    for fold in str, str.casefold:
        found = [at for at, own in enumerate(names) if fold(own) == fold(str(name).strip())]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {shown(name)}; rename one")
        if found:
            return found[0]
    return None


def column_at(name: Any, header: Sequence[str]) -> int:
    """The column with this header, or with this number from 1."""
    if (at := position(name, header)) is not None:
        return at
    if re.fullmatch("[0-9]{1,9}", str(name)) and 1 <= int(name) <= len(header):
        return int(name) - 1
    raise InputError(f"there is no column {shown(name)}; the columns are {listed(header, 20)}")


def names_a_weight(name: str) -> bool:
    own = set(words(name))
    return bool(own & (_WEIGHT_WORDS - _UNITS) or (own and own <= _UNITS))


def names_a_score(name: str) -> bool:
    return not _SCORE_WORDS.isdisjoint(words(name))


def may_be_weight(name: str, weight: Any) -> bool:
    """Whether `weight_name` could choose `name`."""
    if weight is DEFAULT_WEIGHT:
        return names_a_weight(name)
    return weight is not None and name.casefold() == str(weight).strip().casefold()


def weight_notes(name: str | None, names: Sequence[str], weight: Any) -> list[str]:
    """What to tell a user who asked for `weight` and got `name` among `names`."""
    if name is None:
        unused = f"each edge counts as 1, since none of {listed(names)} is plainly a weight"
        if scores := list(filter(names_a_score, names)):
            unused = f"each edge counts as 1, and {listed(scores)} plays no part: {NO_COST}"
        is_assumed = weight is DEFAULT_WEIGHT and names
        return [f"{unused}; --weight (weight=) names one"] if is_assumed else []
    return [f"{shown(name)} is taken for a cost, but {NO_COST}"] if names_a_score(name) else []


def weight_name(names: Sequence[str], weight: Any, may_be_absent: bool = False) -> str | None:
    """Which of `names` holds the weight that the user asked for; None for unit weights."""
    if weight is None:
        return None
    if (at := position(weight, names)) is not None:
        return names[at]
    if weight is not DEFAULT_WEIGHT:
        known = f"there is {listed(names, 20)}" if names else "there is nothing but the ends"
        raise InputError(f"no edge has the weight {shown(weight)}; {known}")
    plain = list(filter(names_a_weight, names))
    if len(plain) == 1 and "per" not in words(plain[0]):
        return plain[0]
    scores = list(filter(names_a_score, names))
    if not plain and (may_be_absent or not names):
        return None
    raise InputError(
        f"which of {listed(plain or names, 20)} is the weight? Name it with --weight (weight=), "
        "or count each edge as 1 with --unweighted (weight=None)"
        + f". Beware of {listed(scores[::-1], 3)}: {NO_COST}"
        * bool(scores and not plain)
    )
