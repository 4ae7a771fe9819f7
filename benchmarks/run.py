"""Runs suites with any settings: `python benchmarks/run.py --help`. Needs Linux or macOS."""

from __future__ import annotations

import itertools
import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import report
from harness import ours, peers, runner, suites
from harness.ours import Setup
from harness.peers import Dapcstp, Peer, ScipJack
from harness.runner import Plan
from steiner.hybrid.execution.machine import parse_size
from steiner.hybrid.model.errors import InputError
from steiner.hybrid.portfolio.settings import ENGINES


def _pairs(texts: Sequence[str], flag: str) -> dict[str, str]:
    if malformed := [text for text in texts if "=" not in text.strip("=")]:
        raise click.BadParameter(f"{malformed[0]!r} is not NAME=VALUE", param_hint=flag)
    return dict(text.split("=", 1) for text in texts)


def _engine_list(text: str) -> tuple[str, ...]:
    names = tuple(text.split(","))
    if unknown := [name for name in names if name not in ENGINES[1:]]:
        raise click.BadParameter(f"{unknown[0]!r} is no engine", param_hint="--engines")
    return names


def _peer(name: str, command: str) -> Peer:
    words = shlex.split(command)
    if not words or not shutil.which(words[0]):
        raise click.BadParameter(f"cannot run {command!r}", param_hint="--peer")
    return Peer(name, words)


def _label(name: str, setup: Setup, role: str) -> str:
    words = [name, *([setup.engine] if setup.engine != "auto" else [])]
    words += [f"among {','.join(setup.engines)}"] if setup.engines else []
    words += [f"{key}={value}" for key, value in setup.options.items()]
    words += [] if setup.reduce else ["no-reduce"]
    words += [f"{setup.threads} threads"] if setup.threads > 1 else []
    return f"{' '.join(words)} ({role})"


_ROLES = {"warm": ["warm"], "whole": ["whole"], "both": ["warm", "whole"], "none": []}
_COUNT = click.IntRange(1)
_PROGRAM = click.Path(True, dir_okay=False, executable=True, resolve_path=True)


@click.command(context_settings={"show_default": True})
@click.argument(
    "folders", nargs=-1, required=True, type=click.Path(True, file_okay=False, path_type=Path)
)
@click.option("--family", "families", multiple=True, help="Only this family. Repeatable.")
@click.option("--file", "files", multiple=True, help="Only files like this glob. Repeatable.")
@click.option("--every", type=_COUNT, default=1, help="Only every n-th file.")
@click.option("--time-limit", type=click.FloatRange(0, min_open=True), default=30.0)
@click.option("--memory-limit", metavar="SIZE", help="For our solver, such as 4G.")
@click.option(
    "--mode",
    type=click.Choice(["solve", "heuristic", "reduce", "certificate"]),
    default="solve",
    help="Count proofs, gaps to the best known trees, edges left, or certificates that check.",
)
@click.option(
    "--process",
    type=click.Choice(list(_ROLES)),
    default="both",
    help="Time our solver in a warm process, as a whole process, or not at all.",
)
@click.option(
    "--engine", type=click.Choice(ENGINES), multiple=True, help="Repeatable.  [default: auto]"
)
@click.option("--engines", metavar="A,B", multiple=True, help="`auto` among these. Repeatable.")
@click.option("--threads", type=_COUNT, multiple=True, default=[1], help="Repeatable.")
@click.option("--option", "options", metavar="NAME=VALUE", multiple=True, help="For the engine.")
@click.option("--no-reduce", is_flag=True, help="Skip the reductions.")
@click.option("--label", default="steiner", help="Our name in the rows, to tell versions apart.")
@click.option(
    "--peer",
    "peers",
    metavar="NAME=COMMAND",
    multiple=True,
    help="Time this program too. {} stands for the file; without it, the file is standard input.",
)
@click.option("--scip-jack", type=_PROGRAM, help="Time this scipstp too.")
@click.option("--dapcstp", type=_PROGRAM, help="Time this dapcstp too.")
@click.option(
    "--release",
    type=click.Path(True, file_okay=False, resolve_path=True, path_type=Path),
    help="Time an earlier release too: a folder with its checkout under the name steiner.",
)
@click.option("--cap-peers", is_flag=True, help="Stop each peer at the earlier peers' best time.")
@click.option("--jobs", type=_COUNT, default=1, help="Instances to run at a time.")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Append the rows here.")
@click.option("--resume", is_flag=True, help="Keep the rows that -o has, and run only the others.")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw a cactus plot.")
def main(**given: Any) -> None:
    """Run the instances in FOLDERS, and check each answer against the folder's known.csv.

    Exits with status 1 if our solver was wrong or failed. report.py reads the saved rows.
    """
    instances = []
    for folder in given["folders"]:
        if not (folder / "known.csv").exists():
            raise click.UsageError(f"{folder} has no known.csv")
        chosen = given["families"], given["files"], given["every"]
        instances += suites.load(Path(os.path.abspath(folder)), *chosen)
    if not instances:
        raise click.UsageError("no instance passes the filters")
    plan = _plan(**given)
    if given["resume"] and not given["output"]:
        raise click.UsageError("--resume needs the file of the earlier run: give it with -o")
    saved = runner.resumable(given["output"], plan) if given["resume"] else []
    rows, _ = runner.measure(plan, instances, given["output"], saved)
    click.echo(report.report(rows))
    if given["plot"]:
        report.plot(rows, given["plot"])
    sys.exit(any(row.trouble for row in rows if row.is_ours))


def _plan(mode: str, time_limit: float, **given: Any) -> Plan:
    options = _pairs(given["options"], "--option")
    try:
        memory = given["memory_limit"] and parse_size(given["memory_limit"])
    except InputError as error:
        raise click.UsageError(str(error)) from None
    choices = [(engine, ()) for engine in given["engine"]]
    choices += [("auto", _engine_list(text)) for text in given["engines"]]
    setups = [
        Setup(mode, time_limit, memory, engine, threads, not given["no_reduce"], options, among)
        for (engine, among), threads in itertools.product(
            choices or [("auto", ())], given["threads"]
        )
    ]
    # A certificate is checked by a command of its own, so only whole processes are timed.
    roles = ["whole"] if mode == "certificate" else _ROLES[given["process"]]
    ways = list(itertools.product(setups, roles))
    entrants = [ours.entrant(_label(given["label"], own, role), own, role) for own, role in ways]
    if given["release"]:
        if not ways:
            raise click.UsageError("--release is timed as we are, so --process cannot be none")
        # It gets our limits and threads, and chooses its engines itself.
        for threads, role in itertools.product(given["threads"], roles):
            plain = Setup(mode, time_limit, memory, threads=threads)
            entrants += [
                peers.release(_label("release", plain, role), given["release"], plain, role)
            ]
    others = [ScipJack("SCIP-Jack", [given["scip_jack"]])] if given["scip_jack"] else []
    others += [Dapcstp("dapcstp", [given["dapcstp"]])] if given["dapcstp"] else []
    others += [_peer(*pair) for pair in _pairs(given["peers"], "--peer").items()]
    for place, peer in enumerate(others):
        role = "capped" if given["cap_peers"] and place else "peer"
        entrants.append(peer.entrant(role, exact=mode != "heuristic"))
    return Plan(mode, time_limit, entrants, given["jobs"])


if __name__ == "__main__":
    main()
