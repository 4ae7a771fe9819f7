"""What a solve leaves for the prover: its duals, its cuts and the vertices that it branched on.

A hint is about a reduced instance, so it comes with an *image*, which maps each vertex of the whole
instance to its vertex in the reduced one, or to NONE. The prover reduces in its own way, and takes
them only as suggestions.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .arrays import NONE, Ids
from .incumbent import Incumbent
from .reformulation import Linked


class Hint(NamedTuple):
    image: Ids
    terminals: Ids
    value: Any


@dataclass
class Hints:
    """One hint of each kind.

    Hints about large instances serve best, since the prover's graph is seldom smaller than these.
    So a new hint replaces the old one unless its instance is much smaller than the largest so far.
    """

    whole: Incumbent | None  # of the instance that is to be proven
    kept: dict[str, tuple[int, Hint]] = field(default_factory=dict)

    def of(self, kind: str) -> Hint | None:
        return self.kept[kind][1] if kind in self.kept else None

    def leave(self, incumbent: Incumbent, kind: str, value: Any) -> bool:
        """Keep `value`, which is about the instance of `incumbent`, if the prover will want it."""
        g, images, largest = incumbent.instance, [], self.kept.get(kind, (0,))[0]
        while isinstance(incumbent, Linked) and incumbent.how.image is not None:
            images.append(incumbent.how.image)
            incumbent = incumbent.parent
        if incumbent is not self.whole or 2 * g.n < largest:
            return False
        image = np.arange(g.n, dtype=np.int32)
        for earlier in images:
            image = np.append(image, np.int32(NONE))[earlier]
        self.kept[kind] = max(g.n, largest), Hint(image, g.terminals, value)
        return True


UNWANTED = Hints(None)
