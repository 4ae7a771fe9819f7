"""What a solver needs to know of any problem, and the error for one without a tree."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from ...graph.arrays import Ids
from ...graph.incumbent import Incumbent
from ..model.errors import InputError, listed
from ..model.problem import Problem
from .check import checked_cost
from .kinds.variant import Draft, Tree, Variant

if TYPE_CHECKING:
    from .start import Start


class Infeasible(InputError):
    """No tree exists, for a `reason` or because the terminals lie in several components.

    Then `parts` lists the terminals and group members of each component, by label.
    """

    def __init__(self, parts: list[list[object]], reason: str | None = None) -> None:
        super().__init__(parts, reason)
        self.parts = parts
        named = "; ".join(f"{{{listed(part, 5)}}}" for part in parts[:5])
        more = "; ..." if len(parts) > 5 else ""
        self.reason = reason or f"the terminals lie in {len(parts)} components: {named}{more}"

    def __str__(self) -> str:
        return f"no tree exists: {self.reason}"


def reason_for(variants: list[Variant]) -> str:
    """Why a problem of these kinds has no tree, given that it has none."""
    simple = next(filter(None, (variant.obstacle() for variant in variants)), None)
    kinds = " and ".join(variants[0].problem.kinds)
    if variants[0].problem.side_constraints and not simple:
        return f"nothing reaches all that it must under the {kinds}"
    return simple or f"the {kinds} leave no way to reach all that the tree must hold"


class Transformed(ABC):
    """The first reformulation of a chain: the user's problem as a form, and the way back."""

    may_be_brief: bool = True  # whether little work is sure to mean little time
    may_untie: ClassVar[bool] = True  # whether a tree may give way to one that rounding tied
    form: Any

    def __init__(self, problem: Problem, variants: list[Variant], draft: Draft) -> None:
        self.problem = problem  # the one that was given, or that on another grid
        self.variants = variants
        self.offset = draft.offset  # an optimal tree of the form costs this beyond what it pays
        self.rank: Ids | None = None  # per vertex of the form, if the solver can use an order
        self.image: Ids | None = (
            None  # per vertex of the problem: the form's, if a prover can use it
        )
        self._draft = draft

    @property
    def edges(self) -> int:
        """The links of the form."""
        return self.form.m

    def new_incumbent(self) -> Incumbent[Any]:
        """Empty bounds for the form."""
        return Incumbent(self.form)

    @abstractmethod
    def lift(self, tree: Ids) -> Tree:
        """The problem's tree for one of the form."""

    @abstractmethod
    def lowered(self, start: Start) -> Ids:
        """What to offer the incumbent for the user's own tree."""

    def settle(self, incumbent: Incumbent[Any]) -> str | None:
        """Solve `incumbent` if that needs no solver, and say why."""
        return None

    def rescue(self, incumbent: Incumbent[Any]) -> None:  # noqa: B027
        """Offer any tree that is quick to find: the solver was stopped before it had one."""

    def paid_by(self, tree: Tree) -> int:
        """What `tree` pays, as an integer cost. Raises BadTree unless it answers the problem."""
        return checked_cost(self.problem, tree.edges.tolist(), tree.vertices.tolist())

    def notes(self) -> list[str]:
        """How the problem was understood."""
        notes = [*self.problem.notes, *(note for one in self.variants for note in one.notes())]
        if self.problem.rank is not None and self.rank is None:
            notes += [
                "the file's tree decomposition serves the plain problem only, and was not used"
            ]
        if self.problem.length_named and not self.problem.uses_lengths:
            notes += ["the lengths play no part, since there is no max_length or load_cost"]
        return notes
