"""The way back from a smaller instance, as plain data that a file can hold."""

from __future__ import annotations

from dataclasses import dataclass

from ..graph.arrays import Ids
from .postsolve import PostsolveStack, lift


@dataclass(slots=True, eq=False)
class Lifting:
    """Call it with a tree of the smaller instance to get the links of the larger one.

    `origin` is as in the module `postsolve`. Without a stack, each origin is itself such a link.
    """

    origin: Ids  # per link
    postsolve: PostsolveStack | None = None

    def __call__(self, tree: Ids) -> Ids:
        origins, stack = self.origin[tree], self.postsolve
        return origins if stack is None else lift(stack, stack.state, origins)
