"""The techniques of the engine `mip`. Each can be switched off to measure what it gains."""

from __future__ import annotations

from typing import NamedTuple


class Techniques(NamedTuple):
    """docs/branch-and-cut.md describes them, and benchmarks/figures.py measures them."""

    creep_flow: bool = True
    pair_cuts: bool = True
    flow_balance: bool = True
    in_out: bool = True
    short_rows: bool = True
    ageing: bool = True
    ascent_cuts: bool = True
    root_choice: bool = True
    pricing: bool = True
    tailing_off: bool = True
    fixing: bool = True
    restarts: bool = True
    heuristics: bool = True
    strong_branching: bool = True
    vertex_searches: bool = True
    multipliers: bool = True
    symmetry: bool = True


ALL = Techniques()
ON_COVERINGS = "vertex_searches", "multipliers", "symmetry"  # these act on covering problems alone
