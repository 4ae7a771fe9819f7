"""What the solves of constrained forms share: they pass through stages, which take turns."""

from __future__ import annotations

from typing import ClassVar, Generic, TypeVar

from ...graph.budget import WORK_PER_SECOND
from ...graph.constrained import Constrained
from ...graph.context import Context
from ...graph.incumbent import Incumbent
from ...graph.loaded import Loaded
from .settings import Settings, Solver

TURN_SHARE = 0.25  # of the time that is left

Form = TypeVar("Form", Constrained, Loaded)


class Staged(Generic[Form]):
    """One presolved problem on its way through the stages of its form."""

    most_work: ClassVar[float]  # of a turn

    def __init__(
        self, incumbent: Incumbent[Form], context: Context, settings: Settings, solve: Solver
    ) -> None:
        self.incumbent: Incumbent[Form] = incumbent
        self.context, self.settings, self.solve = context, settings, solve

    @property
    def over(self) -> bool:
        return self.incumbent.solved or self.context.exhausted

    @property
    def turn(self) -> float:
        """The work for a stage that may never end."""
        return min(self.most_work, TURN_SHARE * WORK_PER_SECOND * self.context.seconds_left)
