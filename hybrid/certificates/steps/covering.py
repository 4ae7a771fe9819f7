"""Steps for covering problems. They work on the cases of the core, between its own steps."""

from __future__ import annotations

from ..checker import Checker

# The words that `CoveringChecker.step` adds. A proof with one of them is of version 3.
STEPS: frozenset[str] = frozenset()


class CoveringChecker(Checker):
    """Follows every proof of version 3 about a tree without side constraints."""

    def step(self, name: str, numbers: list[int]) -> None:
        super().step(name, numbers)
