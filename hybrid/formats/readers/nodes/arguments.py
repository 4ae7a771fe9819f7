"""Turns the arguments that name nodes, which may be files or text, into the nodes themselves."""

from __future__ import annotations

import functools
import os
import re
from dataclasses import replace
from typing import Any

from .....graph.arrays import Ids
from ....model.columns import position
from ....model.errors import InputError, listed, shown
from ....model.problem import Problem
from ....model.request import Shape, shaped
from ....model.side_constraints import is_one_number
from ..cells import truth
from ..options import Options, Texts
from ..tables.rows import Rows
from ..text import Text, file_and_part, load_sheets, one_sheet, sheet_at
from . import lists
from .names import Names
from .table import NodeTable
from .values import ROLES, values

_FILE_NAME = re.compile(r".*[/\\].*|.+\.(txt|csv|tsv|gz|list|xls[xm]?)(:.*)?", re.IGNORECASE)
_LISTS, _SETS = shaped(Shape.NODES), shaped(Shape.SETS)

_Path = str | os.PathLike[str]


def posed(problem: Problem, named: dict[str, Any], options: Options, skip_missing: bool) -> Problem:
    """`problem.reaching(**named)`, where files and text may stand for nodes and their values."""
    reader = _Arguments(problem, options, named)
    resolved = reader.resolved()
    notes = dict.fromkeys([*problem.notes, *(note for text in reader.texts for note in text.notes)])
    problem = replace(problem, notes=tuple(notes)).reaching(**resolved, skip_missing=skip_missing)
    if not options.keeps_columns:
        return problem

    def columns(table: NodeTable, vertices: Ids) -> dict[str, list[Any]]:
        return table.own_columns(problem.named(vertices), options.decimal)

    more = (functools.partial(columns, table) for table in reader.tables.values())
    return replace(problem, node_columns=(*problem.node_columns, *more))


def _each(given: Any) -> list[_Path]:
    """The files and texts in an argument. There are none in a collection of nodes."""
    if isinstance(given, Texts):
        return list(given)
    return [given] if isinstance(given, str | os.PathLike) or hasattr(given, "read") else []


class _Arguments:
    def __init__(self, problem: Problem, options: Options, named: dict[str, Any]) -> None:
        self._problem, self._options, self._named = problem, options, named
        self.tables: dict[Any, NodeTable] = {}
        self._sheets: dict[Any, list[Text]] = {}
        self._valued: set[Any] = set()  # the files of terminals that give prizes or scores too
        self.texts: list[Text] = []

    @functools.cached_property
    def _names(self) -> Names:
        return Names(self._problem)

    def resolved(self) -> dict[str, Any]:
        named = dict(self._named)
        for role in ROLES:
            if role == "sources":
                continue
            if role in ("max_degree", "supply") and is_one_number(named.get(role)):
                continue
            if given := _each(named.get(role)):
                named[role] = self._values(given[0], role)
        if given := _each(named.get("sources")):
            named["sources"] = self._sources(given[0])
        for role in _LISTS:
            if given := _each(named.get(role)):
                named[role] = [node for one in given for node in self._members(one, role)]
        for role in _SETS:
            if given := _each(named.get(role)):
                named[role] = [nodes for one in given for nodes in self._groups(one)]
        if self._options.terminal_column is not None and not self._terminal_files:
            if named.get("terminals") is not None or not self._attribute_names:
                cause = "it names a column in a file of terminals, or a node attribute of the graph"
                raise InputError(f"--terminal-column (terminal_column=) has no use here: {cause}")
            named["terminals"] = self._marked(str(self._options.terminal_column))
        for table in self.tables.values():
            table.account()
        return named

    @functools.cached_property
    def _terminal_files(self) -> list[_Path]:
        return [given for given in _each(self._named.get("terminals")) if self._is_file(given)]

    @functools.cached_property
    def _attribute_names(self) -> list[str]:
        nodes = self._problem.node_attributes or ()
        return list(dict.fromkeys(name for data in nodes for name in data))

    def _is_file(self, given: _Path) -> bool:
        if not isinstance(given, str) or given == "-" or os.path.exists(file_and_part(given)[0]):
            return True
        return bool(_FILE_NAME.fullmatch(given)) and not self._names.has_all(
            self._names.split(given)
        )

    def _table(self, given: _Path) -> tuple[NodeTable, str | None]:
        """The table in FILE, FILE:COLUMN, FILE:SHEET or FILE:SHEET:COLUMN, and that column."""
        file, column = file_and_part(given)
        if file not in self._sheets:  # a pipe can be read just once
            self._sheets[file] = load_sheets(file, self._options.encoding)
        texts, sheet = self._sheets[file], None
        if column and sheet_at(texts, column.partition(":")[0]) is not None:
            sheet, _, column = column.partition(":")
        if (file, sheet) not in self.tables:
            self.texts.append(text := one_sheet(texts, sheet, self._is_about_nodes))
            self.tables[file, sheet] = NodeTable(text, self._names)
        return self.tables[file, sheet], column or None

    def _is_about_nodes(self, sheet: Text) -> bool:
        if sheet.source == self._problem.source:
            return False
        return any(cell in self._names for row in Rows(sheet).head[:20] for cell in row.cells)

    def _members(self, given: _Path, role: str) -> list[Any]:
        if self._is_file(given):
            table, column = self._table(given)
            if role != "terminals":
                return lists.members(table, role, column)
            chosen = column or self._options.terminal_column
            return lists.members(table, role, chosen, id(table) in self._valued)
        names = self._names.split(str(given))
        if not any(names):
            raise InputError(f"the list of {role} is empty")  # likely an unset variable
        if len(names) == 1 and names[0] not in self._names and given in self._attribute_names:
            return self._marked(str(given))
        return self._names.labels(names)

    def _sources(self, given: _Path) -> Any:
        """Nodes, or a mapping to their costs: from "a=5,b=2", FILE:COLUMN or numbers at nodes."""
        if self._is_file(given):
            has_costs = file_and_part(given)[1] is not None and self._table(given)[1] is not None
        elif given in self._attribute_names and given not in self._names:
            marks = (str(data.get(given, "")) for data in self._problem.node_attributes or ())
            has_costs = any(mark and truth(mark) is None for mark in marks)
        else:
            has_costs = "=" in str(given) and not self._names.has_all(self._names.split(str(given)))
        if not has_costs:
            return self._members(given, "sources")
        return costs if isinstance(costs := self._values(given, "sources"), str) else dict(costs)

    def _marked(self, attribute: str) -> list[Any]:
        """The nodes whose `attribute` is true."""
        source, known = self._problem.source, self._attribute_names
        if (at := position(attribute, known)) is None:
            cause = f"no node has the attribute {shown(attribute)}; nodes have {listed(known, 20)}"
            raise InputError(f"{source}: {cause}")
        chosen = []
        for label, data in zip(
            self._problem.labels, self._problem.node_attributes or (), strict=True
        ):
            if (mark := str(data.get(known[at], ""))) and truth(mark) is None:
                cause = f"node {shown(label)}: {known[at]} is {shown(mark)}, and neither yes nor no"
                raise InputError(f"{source}: {cause}")
            chosen += [label] * bool(truth(mark))
        if not chosen:
            raise InputError(f"{source}: the attribute {shown(known[at])} marks no node")
        return chosen

    def _groups(self, given: _Path) -> list[list[Any]]:
        if not self._is_file(given):
            return [self._names.labels(self._names.split(part)) for part in str(given).split(";")]
        table, column = self._table(given)
        if column is not None:
            raise InputError(f"{table.text.source}: groups have no one column {shown(column)}")
        return lists.groups(table)

    def _values(self, given: _Path, role: str) -> Any:
        """From FILE, FILE:COLUMN, an attribute, a column beside the terminals, or "a=1,b=2"."""
        if isinstance(given, str) and not os.path.isfile(given) and given in self._attribute_names:
            return given
        if self._is_file(given):
            return self._column_values(*self._table(given), role)
        given, columns = str(given), []
        for file in self._terminal_files:
            table = self._table(file)[0]
            if position(given, table.header) is not None:
                columns += self._column_values(table, given, role)
        if columns:
            return columns
        if "=" in given:
            pairs = [part.rpartition("=") for part in re.split("[,;]", given) if part.strip()]
            if all(name for name, _, _ in pairs):
                return [(self._names.label(name.strip()), value) for name, _, value in pairs]
        if (at := position(given, self._attribute_names)) is not None:
            return self._attribute_names[at]
        known = f"; nodes have {listed(self._attribute_names, 20)}" * bool(self._attribute_names)
        raise InputError(
            f"{ROLES[role].flag}: {shown(given)} is not a file, an attribute of the nodes, a "
            f"column in a file of terminals, or a list such as a=5,b=2{known}"
        )

    def _column_values(self, table: NodeTable, column: str | None, role: str) -> list[Any]:
        nodes = None
        if any(self._table(file)[0] is table for file in self._terminal_files):
            if role in ("prizes", "scores"):
                self._valued.add(id(table))
            nodes = lists.node_column_among(table, self._options.terminal_column)
        return values(table, ROLES[role], column, nodes, self._options.decimal)
