"""What users touch. Names load on first use, so that `steiner --help` imports no NumPy."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.alternatives import alternatives, sensitivity
    from .api.net_trees import NetTrees
    from .api.nets import solve_nets
    from .api.networkx_api import steiner_tree
    from .api.pcst import pcst_fast
    from .api.solving import solve
    from .api.verify import verify
    from .batch.many import solve_many
    from .formats.readers.reading import read
    from .model.alternatives import Alternatives, Sensitivity
    from .model.errors import InputError
    from .model.problem import Problem
    from .model.result import Progress, Result, Status

_HOMES = {
    "Alternatives": ".model.alternatives",
    "InputError": ".model.errors",
    "NetTrees": ".api.net_trees",
    "Problem": ".model.problem",
    "Progress": ".model.result",
    "Result": ".model.result",
    "Sensitivity": ".model.alternatives",
    "Status": ".model.result",
    "alternatives": ".api.alternatives",
    "pcst_fast": ".api.pcst",
    "read": ".formats.readers.reading",
    "sensitivity": ".api.alternatives",
    "solve": ".api.solving",
    "solve_many": ".batch.many",
    "solve_nets": ".api.nets",
    "steiner_tree": ".api.networkx_api",
    "verify": ".api.verify",
}
__all__ = [
    "Alternatives",
    "InputError",
    "NetTrees",
    "Problem",
    "Progress",
    "Result",
    "Sensitivity",
    "Status",
    "alternatives",
    "pcst_fast",
    "read",
    "sensitivity",
    "solve",
    "solve_many",
    "solve_nets",
    "steiner_tree",
    "verify",
]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
