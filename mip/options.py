"""The techniques of the engine `mip`, each of which can be switched off to measure it."""

from __future__ import annotations

from typing import NamedTuple


class Techniques(NamedTuple):
    """See docs/branch-and-cut.md for what each one gains."""

    creep: float = 1e-6
    nesting: int = 3
    mode: int = 0
    age: int = 3
    seeding: int = 100
    pricing: float = 4
    shorten: bool = True
    pairs: bool = True
    balance: int = 1
    steiner_sinks: bool = False
    inout: float = 0.6
    fixing: bool = True
    restarts: bool = True
    heuristics: bool = True
    root_choice: int = 8
    maxcuts: float = 1e9
    verbose: bool = False
    integrality: bool = True
    rule: int = 0
    reliable: int = 2
    lookahead: int = 4
    probe_steps: int = 30
    tailing: float = 0.1
    root_tailing: float = 0.05
    node_age: int = 2
    c0: float = 1.0
    few: float = 2.0
    early: float = 0.6
    late: float = 0.9
    small: int = 200
    window: int = 6
    effort: int = 1
    both: bool = False
    scip: bool = False
    node_model: bool = False
