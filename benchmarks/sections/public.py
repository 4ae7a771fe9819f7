"""The public suites: beside the peers, by engine, and with certificates."""

from __future__ import annotations

import math
import statistics
from functools import partial
from pathlib import Path

from harness import ours, peers
from harness.ours import Setup
from harness.rows import Row, source_digest
from harness.runner import Entrant
from harness.suites import Known
from harness.tables import (
    CLOSE_BOUND,
    Line,
    duration,
    grouped,
    lag,
    markdown,
    megabytes,
    percent,
    score,
)

from .section import Choices, Section

TITLES = {
    "pace-terminals": "PACE 2018 Track 1",
    "pace-treewidth": "PACE 2018 Track 2",
    "steinlib": "SteinLib",
    "hard": "Hard files",
    "prize": "Prize-collecting",
    "connected": "Connected subgraphs",
    "directed": "Directed",
    "forests": "Forests",
    "budget-hops": "Budget and hops",
}
PLAIN = "pace-terminals", "pace-treewidth", "steinlib", "hard"
PRIZES = "prize", "connected", "directed"
HEADLINE = "pace-terminals", "pace-treewidth", "steinlib", "prize"
CERTIFIED = "steinlib", "hard", *PRIZES, "forests", "budget-hops"
ENGINE_FAMILIES = "random", "rectilinear", "telecom", "incidence"  # of SteinLib
OURS, SCIP_JACK = "ours, warm", "SCIP-Jack 2"


def _names(rows: list[Row]) -> str:
    return ", ".join(Path(row.file).stem for row in rows)


def _scores(rows: list[Row]) -> list[Line]:
    lines = []
    for suite, part in grouped(rows, lambda row: row.suite).items():
        scores = {name: score(own) for name, own in grouped(part, lambda row: row.solver).items()}
        lines.append({"suite": TITLES[suite], "files": len({row.file for row in part}), **scores})
    return lines


def _with_peers(choices: Choices) -> list[Entrant]:
    entrants, given = [ours.entrant(OURS, Setup())], choices.peers
    if folder := given.get("release"):
        name = f"release {source_digest(folder / 'steiner')}"
        entrants.append(peers.release(name, folder, Setup())._replace(suites=PLAIN + PRIZES))
    if program := given.get("scip_jack"):
        entrants.append(peers.ScipJack(SCIP_JACK, [program]).entrant(suites=PLAIN + PRIZES))
    if program := given.get("dapcstp"):
        entrants.append(peers.Dapcstp("dapcstp", [program]).entrant(suites=PRIZES))
    if python := given.get("steinerpy"):
        entrants.append(
            Entrant("SteinerPy", "peer", partial(peers.steinerpy, python), ("forests",))
        )
    return entrants


def _unproven(suite: str, rows: list[Row], proven_by_others: set[tuple[str, str]]) -> Line:
    trees = [row for row in rows if row.run.cost is not None and row.best_known < math.inf]
    excess = [(row.run.cost - row.best_known) / abs(row.best_known or 1) for row in trees]
    return {
        "suite": TITLES[suite],
        "not proven": _names(rows),
        "mean excess": percent(statistics.fmean(excess)) if excess else "",
        "largest gap": percent(max(row.run.gap for row in rows)),
        "proven by another": _names([r for r in rows if (r.suite, r.file) in proven_by_others]),
    }


def _suites(rows: list[Row]) -> str:
    own = [row for row in rows if row.is_ours]
    others = {(row.suite, row.file) for row in rows if row.proven and not row.is_ours}
    missed = grouped((row for row in own if not row.proven), lambda row: row.suite)
    lines = [_unproven(suite, part, others) for suite, part in missed.items()]
    if len(own) == len(rows):
        lines = [{k: v for k, v in line.items() if k != "proven by another"} for line in lines]
    memory = f"Our peak memory is {megabytes(max(row.run.peak_bytes for row in own))}."
    return "\n\n".join([markdown(_scores(rows)), *([markdown(lines)] if lines else []), memory])


def headline(rows: list[Row]) -> str | None:
    """The README's table, if the rows have all of it."""
    shown = [row for row in rows if row.suite in HEADLINE and row.solver in (OURS, SCIP_JACK)]
    is_whole = len({(row.suite, row.solver) for row in shown}) == 2 * len(HEADLINE)
    return markdown(_scores(shown)) if is_whole else None


def _for_engines(choices: Choices) -> list[Known]:
    families = choices.public("steinlib", lambda row: row["family"] in ENGINE_FAMILIES)
    return choices.public("pace-terminals") + families


def _engines(_: Choices) -> list[Entrant]:
    return [
        ours.entrant(
            "`--engines dp,mip`", Setup(engines=("dp", "mip")), suites=("pace-terminals",)
        ),
        ours.entrant(
            "`--engines dp,scip`", Setup(engines=("dp", "scip")), suites=("pace-terminals",)
        ),
        ours.entrant("`--engine mip`", Setup(engine="mip"), suites=("steinlib",)),
        ours.entrant("`--engine scip`", Setup(engine="scip"), suites=("steinlib",)),
    ]


def _certificates(rows: list[Row]) -> str:
    lines = []
    for suite, part in grouped(rows, lambda row: row.suite).items():
        short = [row for row in part if not (row.proven and row.run.details.get("checks"))]
        line = {"suite": TITLES[suite], "files": len(part), "whole proofs": len(part) - len(short)}
        line["longest check"] = duration(max(r.run.details.get("check_seconds", 0) for r in part))
        if short:
            close = sum(lag(row.run) <= CLOSE_BOUND for row in short)
            worst = max(short, key=lambda row: lag(row.run))
            line[f"others, with a lag under {CLOSE_BOUND:.1%}"] = f"{close} of {len(short)}"
            line["worst lag"] = f"{percent(lag(worst.run))}, on {_names([worst])}"
        lines.append(line)
    return markdown(lines)


SECTIONS = {
    "suites": Section(
        "The public suites, beside the peers. With SCIP-Jack, also the README's table.",
        lambda choices: [known for suite in TITLES for known in choices.public(suite)],
        _with_peers,
        _suites,
        peers=("release", "scip_jack", "dapcstp", "steinerpy"),
    ),
    "engines": Section(
        "Our own branch-and-cut beside SCIP's, alone and with the dynamic program.",
        _for_engines,
        _engines,
        lambda rows: markdown(_scores(rows)),
    ),
    "certificates": Section(
        "Whole proofs, and how far a partial one lags behind the solver's bound.",
        lambda choices: [known for suite in CERTIFIED for known in choices.public(suite)],
        lambda _: [ours.entrant("ours", Setup("certificate"), "whole")],
        _certificates,
        time_limit=60.0,
        mode="certificate",
    ),
}
