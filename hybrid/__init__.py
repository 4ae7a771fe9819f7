"""What users touch. Names load on first use, so that `steiner --help` imports no NumPy."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batch.many import solve_many
    from .certificates.verify import verify
    from .formats.reading import read
    from .library.errors import InputError
    from .library.networkx_api import steiner_tree
    from .library.problem import Problem
    from .library.result import Progress, Result, Status
    from .library.solving import solve

_HOMES = {
    "InputError": ".library.errors",
    "Problem": ".library.problem",
    "Progress": ".library.result",
    "Result": ".library.result",
    "Status": ".library.result",
    "read": ".formats.reading",
    "solve": ".library.solving",
    "solve_many": ".batch.many",
    "steiner_tree": ".library.networkx_api",
    "verify": ".certificates.verify",
}
__all__ = [
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Status",
    "read",
    "solve",
    "solve_many",
    "steiner_tree",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
