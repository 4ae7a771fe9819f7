"""The one interface of all engines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeAlias


class Ending(StrEnum):
    """Why an engine returned."""

    SOLVED = "solved"  # the incumbent's bounds meet
    BUDGET = "budget"  # its work was used up, or it was told to stop
    MEMORY = "memory"  # its tables would outgrow the budget's memory
    REFUSED = "refused"  # it cannot handle this instance


@dataclass
class Outcome:
    """How a run ended. Its trees and bounds went to the incumbent as it found them."""

    ending: Ending
    note: str = ""  # for people: why it refused or gave up
    stats: dict[str, Any] = field(default_factory=dict)  # plain Python values, fit for JSON


# engine(instance, incumbent, context, **options). The instance is connected and has at least two
# terminals. The engine looks for a tree cheaper than `incumbent.upper`, which may be INF and may
# fall while it runs. It offers what it finds, and calls `incumbent.close` if its search ends.
Engine: TypeAlias = Callable[..., Outcome]
