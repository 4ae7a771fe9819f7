"""A proof in the making.

Each step passes through the checker as it is written, or for a large packing or a sweep through a
compiled twin. So the prover's picture of a case is the checker's own.
"""

from __future__ import annotations

from collections.abc import Iterable

from ...graph.budget import Budget
from .checker import HEADER, MAX_LINE, Case, Graph, TooLarge
from .handover import Handover
from .steps.covering import CoveringChecker
from .view import View, view_of

# Units of the budget's work for one of the checker's, which is interpreted.
CHECKER_SLOWNESS = 10
CHECKED_PER_SECOND = 5_000_000  # of those, roughly


def line_of(name: str, numbers: Iterable[int]) -> str:
    return " ".join(map(str, [name, *numbers]))


def opening(ends: list[int]) -> list[str]:
    """The first lines of any proof about the tree with these `ends`."""
    return [HEADER, line_of("tree", ends)]


class Draft:
    """The lines so far, and the checker that has followed them."""

    def __init__(self, graph: Graph, ends: list[int], budget: Budget, whole: Budget) -> None:
        self.checker = CoveringChecker(graph, ends)
        self.budget = budget  # for the search
        self.whole = whole  # lasts a little longer, for writing
        self.lines = opening(ends)
        self.cheapest = self.checker.goal  # of the trees seen; no proof can pass it
        self.aim = self.checker.goal  # the bound that is being tried for
        self.handover = Handover()
        self.in_trunk = True  # until the first branch: every bound shown is one on the optimum

    @property
    def case(self) -> Case:
        return self.checker.cases[-1]

    @property
    def out_of_time(self) -> bool:
        return self.budget.exhausted or not self.budget.seconds_left

    @property
    def overdue(self) -> bool:
        return self.whole.exhausted or not self.whole.seconds_left

    @property
    def lower(self) -> int:
        """What has been shown about the current case."""
        return min(max(self.case.lower, self.case.floor()), self.case.aside)

    @property
    def target(self) -> int:
        """The bound that closes the current case."""
        if self.case.owed is not None:
            return self.case.owed
        return min(self.cheapest, self.aim, self.case.aside, self.checker.proven)

    @property
    def settled(self) -> bool:
        return self.lower >= self.target

    def view(self) -> View:
        return view_of(self.case, self.target)

    def write(self, name: str, *numbers: int) -> None:
        before, line = self.checker.work, line_of(name, numbers)
        if len(line) + 1 >= MAX_LINE:
            raise TooLarge("the line is too long")
        self.checker.step(name, list(numbers))
        self.lines.append(line)
        self.budget.charge(CHECKER_SLOWNESS * (self.checker.work - before))

    def tidy(self) -> None:
        """Write a `tidy`, unless it changes nothing."""
        before = len(self.case.arcs)
        self.write("tidy")
        if len(self.case.arcs) == before:
            self.lines.pop()

    def start_packing(self, root: int, scale: int) -> None:
        if self.target < self.case.aside:
            self.write("aim", self.target)
        self.write("root", root, scale)

    def finish_packing(self) -> None:
        assert self.checker.packing is not None
        claim = self.checker.packing.bound()
        if claim < 0:  # a proof has no negative numbers, and such a bound says nothing
            self.drop_packing()
        else:
            self.write("bound", claim)

    def drop_packing(self) -> None:
        """Take back the open packing, if there is one. It has not changed the case's graph."""
        if self.checker.packing:
            self.checker.packing = None
            while not self.lines.pop().startswith("root"):
                pass
