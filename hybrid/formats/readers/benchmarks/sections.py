"""Finds the sections of an STP file, its counts, and where its records lie."""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from fractions import Fraction
from typing import Any

from ....model.errors import InputError, shown
from ..text import Text
from .records import Records, check_count

_SIGNATURE = re.compile(r"^[ \t]*(33D32945\b|section[ \t]+(graph|comments?)[ \t]*$)", re.I | re.M)
_LINE = re.compile(r"\s*(\S+)([^\n]*)")
_END = re.compile(r"\n[ \t]*(end|eof|section[ \t]+\w[^\n]*)[ \t]*(?:#[^\n]*)?(?=\n|\Z)", re.I)
NUMBER = re.compile(r"([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})(e[+-]?[0-9]{1,2})?", re.I)
_PROBLEM = re.compile(r"^[ \t]*problem\b(.*)", re.I | re.M)

_RECORDS = {
    "graph": ("e", "a"),
    "terminals": ("t", "tp", "tg"),
    "nodeweights": ("nw",),
    "groups": ("g",),
    "maximumdegrees": ("md",),
    "profitablevertices": ("pv",),
}
_POINTS = {"graph": ("dd", "rr"), "coordinates": ("dd", "rr"), "obstacles": ("rr",)}
_COUNTS = {
    "graph": ("nodes", "edges", "arcs", "root", "budget", "hoplimit"),
    "terminals": ("terminals", "root", "rootp", "groups", "budget", "hoplimit"),
    "groups": ("groups",),
    "points": ("nodes", "edges", "obstacles"),
    "profitablevertices": ("profitablevertices",),
}
# The keywords and sections of problems that would be answered wrongly if solved as plain ones.
_OTHER_KINDS = {
    **dict.fromkeys(("obstacles", "rr"), "obstacle-avoiding"),
    **dict.fromkeys(("hoplimit", "hopconstraint"), "hop-constrained, without a budget"),
    **dict.fromkeys(("terminalpairs", "pairs"), "a Steiner forest without lines 'TP node node'"),
    "maxdegrees": "degree limits that are not in a section MaximumDegrees",
    "budget": "a budget that is not in the Graph section",
}


def holds_only_points(text: Text) -> bool:
    """Whether an STP file has coordinates, and neither edges nor a list of terminals."""
    graph = r"(?im)^[ \t]*((e|a|edges|arcs)[ \t]+0*[1-9]|section[ \t]+terminals)"
    points = r"(?im)^[ \t]*section[ \t]+coordinates"
    return not re.search(graph, text.content) and bool(re.search(points, text.content))


@functools.cache
def _end_of_run(keyword: str) -> re.Pattern[str]:
    """Matches before the first line that is neither empty nor starts with `keyword`."""
    letters = "".join(f"[{letter}{letter.upper()}]" for letter in keyword)
    return re.compile(rf"\n(?![ \t]*(?:{letters}[ \t]|\n))")


class Scan:
    """One pass over the file, which notes its counts and where its records and sections lie."""

    def __init__(self, text: Text, decimal: str | None) -> None:
        self.text, self._are_points = text, holds_only_points(text)
        self._keywords = _POINTS if self._are_points else _RECORDS
        self.records: dict[str, Records] = defaultdict(lambda: Records(text, decimal))
        self.counts: dict[str, tuple[Any, int]] = {}  # keyword -> value and offset
        self.sections: dict[str, tuple[int, int]] = {}  # name -> span of its body
        self.kind = ""  # what the Problem line says, in lower case
        signature = _SIGNATURE.search(text.content, 0, 1 << 16)
        first = re.search(r"^[ \t]*section\b", text.content[: 1 << 16], re.I | re.M)
        at = min(match.start() for match in (signature, first) if match)
        while line := _LINE.match(text.content, at):
            keyword, at = line[1].lower(), line.end()
            if keyword == "eof":
                if again := _SIGNATURE.search(text.content, at):
                    raise text.error(again.start(), "a second instance starts here; split the file")
                break
            if keyword == "section":
                at = self._section("".join(line[2].partition("#")[0].lower().split()), at)
            elif keyword != "33d32945" and not _is_comment(keyword):
                raise text.error(line.start(1), f"expected SECTION or EOF, not {shown(line[1])}")

    def _section(self, name: str, start: int) -> int:
        self._refuse_kind(name, start)
        # After a Presolve section, a second Terminals section describes the original graph.
        if name in self._keywords and name in self.sections and "presolve" not in self.sections:
            raise self.text.error(start, f"this is a second {name.title()} section")
        if name in self._keywords and name not in self.sections:
            end, after = self._scan_records(name, start)
        elif match := _END.search(self.text.content, start):
            end, after = match.start(), match.end() if match[1].lower() == "end" else match.start()
        else:
            raise self._cut_off(name)
        if name.startswith("comment"):
            self._read_problem_line(start, end)
        self.sections.setdefault("coordinates" if "coord" in name else name, (start, end))
        return after

    def _scan_records(self, name: str, at: int) -> tuple[int, int]:
        content = self.text.content
        while line := _LINE.match(content, at):
            keyword, start, at = line[1].lower(), line.start(1), line.end()
            if keyword == "end":
                return start, at
            if at == len(content):
                break
            if keyword in self._keywords[name]:
                run = _end_of_run(keyword).search(content, at)
                at = run.start() if run else len(content)
                self.records[keyword].spans.append((start, at))
            elif keyword in _COUNTS.get("points" if self._are_points else name, ()):
                value = line[2].partition("#")[0].strip()
                if not re.fullmatch(NUMBER if keyword == "budget" else "[0-9]{1,30}", value):
                    raise self.text.error(start, f"{line[1]} needs a number, not {shown(value)}")
                number = Fraction(value) if keyword == "budget" else int(value)
                if self.counts.setdefault(keyword, (number, start))[0] != number:
                    raise self.text.error(start, f"this is a second {keyword}")
            elif keyword in ("section", "eof"):
                raise self.text.error(start, f"the {name.title()} section has no END")
            elif keyword.startswith("ddd"):
                raise self.text.error(start, f"pins lie in a plane; this has {len(keyword)} axes")
            elif not _is_comment(keyword):
                self._refuse_kind(keyword, start)
                cause = f"{shown(line[1])} does not belong in the {name.title()} section"
                raise self.text.error(start, cause)
        raise self._cut_off(name)

    def _cut_off(self, name: str) -> InputError:
        cause = f"the file is cut off: its section {shown(name)} has no END"
        return self.text.error(len(self.text.content.rstrip()), cause)

    def _refuse_kind(self, word: str, offset: int) -> None:
        if word in _OTHER_KINDS and word not in self._keywords:
            raise self.other_kind(_OTHER_KINDS[word], offset)

    def _read_problem_line(self, start: int, end: int) -> None:
        if line := _PROBLEM.search(self.text.content, start, end):
            self.kind = line[1][:200].lower()
            if "obstacle" in self.kind and not self._are_points:
                raise self.other_kind("obstacle-avoiding", line.start())
            if re.search("general.*(maximum.*weight|mwcs)|gmwcs", self.kind):
                raise self.other_kind("connected subgraph with scores on edges", line.start())

    def other_kind(self, kind: str, offset: int) -> InputError:
        cause = f"this file holds another kind of problem ({kind}), which cannot be solved here"
        return self.text.error(offset, cause)

    def check_count(self, keyword: str, *allowed: int) -> None:
        stated, offset = self.counts.get(keyword, (allowed[0], 0))
        check_count(self.text, offset, keyword, stated, *allowed)


def _is_comment(keyword: str) -> bool:
    return keyword == "c" or keyword.startswith(("#", "%", "//"))
