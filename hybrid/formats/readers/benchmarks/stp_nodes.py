"""What an STP file says of its nodes: terminals, a root, groups, pairs, and values."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .....graph.arrays import Ids, ids
from ....model.node_values import per_vertex
from ....model.problem import Problem
from ....model.side_constraints import UNLIMITED
from ....model.weights import Weights
from .records import Records, vertex, weights_in
from .sections import Scan


def has_scores(scan: Scan) -> bool:
    """Whether this is a connected subgraph file: it says so, or only its nodes have weights."""
    if re.search("maximum.*weight|mwcs", scan.kind):
        return True
    width = max(scan.records["e"].width, scan.records["a"].width)
    return scan.records["t"].width == 3 and width == 3 and "prize" not in scan.kind


def with_nodes(problem: Problem, scan: Scan, decimal: str | None) -> Problem:
    """`problem`, with all that the sections about nodes add to it."""
    n, fields = problem.n, dict[str, Any]()
    required, valued = _terminal_lines(scan)
    (terminals,) = required.columns("T node", n, 1)
    nodes = ids(0)
    if has_scores(scan):
        if scan.records["tp"].spans:
            cause = "a connected subgraph has scores, as in 'T node score', and no prizes"
            raise scan.text.error(scan.records["tp"].spans[0][0], cause)
        if not valued.spans:
            cause = "it asks for a connected subgraph, but has no lines 'T node score'"
            raise scan.text.fault(cause)
        nodes, fields["scores"] = _values(valued, "T node score", n, decimal, "score")
        if problem.cost.any():
            scan.text.note("the edges' weights are costs, and are taken off the nodes' scores")
    elif _has_pairs(scan, valued, len(terminals), n):
        pairs = np.column_stack(scan.records["tp"].columns("TP node node", n, 2))
        nodes, fields["forest"] = pairs.ravel(), tuple(map(np.unique, pairs))
    elif valued.spans or scan.records["tp"].spans or "prize" in scan.kind:
        nodes, fields["prizes"] = _prizes(scan, valued, n, decimal)
    fields |= _budget(scan, n, decimal, fields)
    root = _root(scan, n)
    groups = _groups(scan, n)
    distinct = list(dict.fromkeys([*terminals.tolist(), *([] if root is None else [root])]))
    listed = len(terminals) + len(nodes)
    allowed = [listed, len({*distinct, *nodes.tolist()}), len(distinct) + len(nodes)]
    allowed += [listed + len(groups), listed + sum(map(len, groups))] * bool(groups)
    allowed += [listed - len(nodes) // 2] * ("forest" in fields)
    scan.check_count("terminals", *allowed)
    if "nodeweights" in scan.sections:
        fields["node_weights"] = _node_weights(scan, n, decimal)
    elif re.search("node.weighted", scan.kind) and not fields:
        raise scan.text.fault("it is node-weighted, but has no NodeWeights section")
    # In a plain tree the root is one more terminal, which other terminals replace.
    if problem.directed or fields:
        fields["root"] = root
    if "maximumdegrees" in scan.sections:
        fields["max_degree"] = _degrees(scan, n)
    elif "degree" in scan.kind:
        cause = "it is degree-constrained, but has no MaximumDegrees section"
        raise scan.text.fault(cause)
    has_terminals = "terminals" in scan.sections or bool(groups) or "budget" in fields
    chosen = np.array(distinct, np.int32)
    return replace(problem, terminals=chosen, groups=groups, has_terminals=has_terminals, **fields)


def _terminal_lines(scan: Scan) -> tuple[Records, Records]:
    """The lines `T node`, and the lines `T node value`."""
    records = scan.records["t"]
    required, valued = (Records(scan.text, records.decimal) for _ in range(2))
    if not has_scores(scan) and "prize" not in scan.kind:
        if records.width == 3:
            cause = "is this a prize or a score? Write 'TP node prize', or add the line "
            cause += "'Problem \"Maximum Node Weight Connected Subgraph\"' to the Comment section"
            raise scan.text.error(records.spans[0][0], cause)
        return records, valued
    bare = re.compile(r"[Tt](?<![^\n \t].)[ \t]+\S+[ \t]*(#.*)?(?=\n|\Z)")
    for start, end in records.spans:
        for line in bare.finditer(scan.text.content, start, end):
            valued.spans.append((start, line.start()))
            required.spans.append(line.span())
            start = line.end()
        valued.spans.append((start, end))
    valued.spans = [span for span in valued.spans if scan.text.content[slice(*span)].strip()]
    return required, valued


def _values(
    records: Records, form: str, n: int, decimal: str | None, noun: str
) -> tuple[Ids, Weights]:
    nodes, values = records.columns(form, n, 1)
    values = weights_in(values, decimal, records.place, noun)
    return nodes, per_vertex(
        n, nodes, values, lambda i: f"{records.place(i)}: node {nodes[i] + 1}", noun
    )


def _has_pairs(scan: Scan, valued: Records, required: int, n: int) -> bool:
    """Whether `TP a b` is a pair of a Steiner forest, and not a node and its prize.

    Unless the Problem line says so, the count of terminals tells: a forest counts both nodes.
    """
    records = scan.records["tp"]
    if "forest" in scan.kind:
        if "prize" in scan.kind:
            raise scan.other_kind("prize-collecting forest", scan.sections["graph"][0])
        if not records.spans:
            cause = "it is a Steiner forest, but has no lines 'TP node node'"
            raise scan.text.fault(cause)
        return True
    has_root = bool({"root", "rootp"} & scan.counts.keys())
    if "prize" in scan.kind or required or has_root or valued.spans or not records.spans:
        return False
    firsts, seconds = records.columns("TP node prize", n, 1)
    if seconds.dtype.kind != "i" or not 1 <= seconds.min() <= seconds.max() <= n:
        return False
    if "terminals" not in scan.counts:
        remedy = "the line 'Problem \"Steiner Forest\"' in a Comment section makes them pairs"
        scan.text.note(f"each TP line is read as a node and its prize; {remedy}")
        return False
    as_prizes = len(firsts), len(np.unique(firsts))
    as_pairs = 2 * len(firsts), len(np.union1d(firsts + 1, seconds))
    return scan.counts["terminals"][0] in {*as_pairs} - {*as_prizes}


def _prizes(scan: Scan, valued: Records, n: int, decimal: str | None) -> tuple[Ids, Weights]:
    records = scan.records["tp"]
    records.spans = sorted(records.spans + valued.spans)
    return _values(records, "TP node prize", n, decimal, "prize")


def _budget(scan: Scan, n: int, decimal: str | None, others: dict[str, Any]) -> dict[str, Any]:
    """Revenues in lines `PV node revenue`, a `Budget`, and a `HopLimit` on the depth."""
    fields: dict[str, Any] = {}
    if "profitablevertices" in scan.sections:
        if others:
            raise scan.other_kind(f"revenues and {min(others)}", scan.sections["graph"][0])
        nodes, fields["prizes"] = _values(scan.records["pv"], "PV node prize", n, decimal, "prize")
        scan.check_count("profitablevertices", len(nodes))
    hops, at = scan.counts.get("hoplimit", (None, scan.sections["graph"][0]))
    if "budget" in scan.counts:
        if "prizes" not in fields | others:
            raise scan.text.error(scan.counts["budget"][1], "there is a budget, but no revenues")
        return fields | {"budget": scan.counts["budget"][0], "max_hops": hops and min(hops, n)}
    if hops is not None or re.search(r"\bhop", scan.kind):
        raise scan.other_kind("hop-constrained, where HopLimit counts all of a tree's arcs", at)
    if fields or re.search("budget|revenue", scan.kind):
        raise scan.text.error(at, "it asks for revenues within a budget, but has no Budget line")
    return fields


def _degrees(scan: Scan, n: int) -> Ids:
    """From a line `MD degree` for each node in turn."""
    degrees = []
    for line, (_, *words) in scan.records["md"].lines():
        if len(words) != 1 or not re.fullmatch("[0-9]{1,30}", words[0]):
            raise scan.text.fault("expected 'MD degree', with a whole number", line)
        degrees.append(min(int(words[0]), UNLIMITED))
    if len(degrees) != n:
        cause = f"there are {n} nodes, but {len(degrees)} maximum degrees"
        raise scan.text.error(scan.sections["maximumdegrees"][0], cause)
    return np.array(degrees, np.int32)


def _root(scan: Scan, n: int) -> int | None:
    stated = [scan.counts[keyword] for keyword in ("root", "rootp") if keyword in scan.counts]
    for root, offset in stated:
        vertex(scan.text, scan.text.line_at(offset), str(root), n)
        if root != stated[0][0]:
            raise scan.text.error(offset, "this is a second root")
    return stated[0][0] - 1 if stated else None


def _groups(scan: Scan, n: int) -> tuple[Ids, ...]:
    """From lines `TG node group`, and from lines `G node node ...`."""
    members: dict[Any, list[int]] = {}
    if (pairs := scan.records["tg"]).spans:
        nodes, keys = pairs.columns("TG node group", n, 1)
        for node, key in zip(nodes.tolist(), keys.tolist(), strict=True):
            members.setdefault(key, []).append(node)
    for line, (_, *words) in scan.records["g"].lines():
        if not words:
            raise scan.text.fault("this group is empty", line)
        members["G", line] = [vertex(scan.text, line, word, n) for word in words]
    scan.check_count("groups", len(members))
    return tuple(np.array(list(dict.fromkeys(group)), np.int32) for group in members.values())


def _node_weights(scan: Scan, n: int, decimal: str | None) -> Weights:
    """From a line `NW weight` for each node in turn, or from lines `NW node weight`."""
    records = scan.records["nw"]
    if records.width == 3:
        return _values(records, "NW node weight", n, decimal, "node weight")[1]
    (values,) = records.columns("NW weight", n, 0)
    if len(values) != n:
        cause = f"there are {n} nodes, but {len(values)} node weights"
        raise scan.text.error(scan.sections["nodeweights"][0], cause)
    values = weights_in(values, decimal, records.place, "node weight")
    return per_vertex(n, np.arange(n, dtype=np.int32), values, records.place, "node weight")
