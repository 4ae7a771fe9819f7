"""Makes the figures of docs/benchmarks.md: `python benchmarks/figures.py --help`."""

from __future__ import annotations

import itertools
import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click
from harness import runner, tables
from harness.rows import Row, latest
from harness.runner import Plan
from harness.suites import Known
from sections import everyday, libraries, loads, long_runs, public, studies, workloads
from sections.section import Choices, Section

ROOT = Path(__file__).resolve().parents[1]
PAGE, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
SECTIONS = {
    name: section
    for module in (public, long_runs, workloads, loads, libraries, everyday, studies)
    for name, section in module.SECTIONS.items()
}
UNLIMITED = 600.0  # the seconds after which a section without a time limit counts as hanging
INTERRUPTED = 130


def _measured(plan: Plan, instances: list[Known], path: Path) -> list[Row]:
    """An instance that lacks one row gets all of them anew, so that its solvers do take turns."""
    saved = tables.grouped(latest(runner.resumable(path, plan)), lambda r: (r.suite, r.file))
    kept: list[Row] = []
    for known in instances:
        own = saved.get((known.suite, known.path.name), [])
        if {one.solver for one in plan.entrants_for(known)} <= {row.solver for row in own}:
            kept += own
    rows, is_whole = runner.measure(plan, instances, path, kept)
    if not is_whole:
        click.echo("Stopped. The same command goes on from here.", err=True)
        sys.exit(INTERRUPTED)
    return rows


def _saved(plan: Plan, instances: list[Known], path: Path) -> list[Row]:
    """The latest rows, whatever their origin. A peer is shown on the suites that it has in full."""
    found = {(row.suite, row.file, row.solver): row for row in runner.stored(path, plan)}
    for known in instances:
        for entrant in plan.entrants_for(known):
            if (known.suite, known.path.name, entrant.solver) not in found:
                case = f"{entrant.solver} on {known.suite}/{known.path.name}"
                raise click.ClickException(f"{path} has no row of {case} with this time limit")
    rows: list[Row] = []
    for suite, own in itertools.groupby(instances, lambda known: known.suite):
        files = [known.path.name for known in own]
        for solver in dict.fromkeys(key[2] for key in found):
            if all((suite, file, solver) in found for file in files):
                rows += (found[suite, file, solver] for file in files)
    return rows


def _in_order(rows: list[Row], plan: Plan, instances: list[Known]) -> list[Row]:
    places = {(known.suite, known.path.name): at for at, known in enumerate(instances)}
    turns = {entrant.solver: at for at, entrant in enumerate(plan.entrants)}
    return sorted(rows, key=lambda r: (places[r.suite, r.file], turns.get(r.solver, len(turns))))


def _contradictions(rows: list[Row]) -> Iterator[str]:
    """Where no optimum is published, one run's tree can still refute a bound of ours."""
    for own in tables.grouped(rows, lambda row: (row.suite, row.file)).values():
        for mine, other in itertools.permutations(own, 2):
            if mine.is_ours and mine.run.bound is not None and not other.trouble:
                bounded = Known(Path(mine.file), lower=min(mine.run.bound, mine.best_known))
                if bounded.objection(False, other.run.cost, None):
                    tree = f"{other.solver} has a tree of cost {other.run.cost}"
                    bound = f"the bound {mine.run.bound} of {mine.solver}"
                    yield f"{mine.suite}/{mine.file}: WRONG: {tree}, below {bound}"


def _caption(name: str, section: Section, rows: list[Row], given: dict[str, Any]) -> str:
    """The command that repeats these rows, and each code and machine that they come from."""
    words = ["figures.py", name]
    words += [f"--suite={suite}" for suite in given["suites"]]
    words += [f"--file={pattern}" for pattern in given["files"]]
    words += [f"--time-limit={given['time_limit']:g}"] if given["time_limit"] else []
    jobs = " or ".join(map(str, sorted({row.jobs for row in rows})))
    limit = f"{rows[0].time_limit:g} s a run, " if section.time_limit else ""
    origins = tables.grouped(rows, lambda row: row.origin)
    where = "; ".join(f"{len(own)} runs of {origin}" for origin, own in origins.items())
    where = f"**mixed:** {where}" if len(origins) > 1 else str(rows[0].origin)
    return f"<sub>`{shlex.join(words)}`: {limit}{jobs} at a time; {where}.</sub>"


def _show(name: str, rows: list[Row], given: dict[str, Any]) -> bool:
    """Print the section's tables, and write them if asked. False if our solver was at fault."""
    section = SECTIONS[name]
    faults = [row.trouble for row in rows if row.trouble and row.is_ours]
    faults += _contradictions(rows) if section.same_problem else []
    for trouble in [row.trouble for row in rows if row.trouble and not row.is_ours] + faults:
        click.echo(trouble, err=True)
    if faults:
        failed = {(row.suite, row.file) for row in rows if row.trouble and row.is_ours}
        if failed and (rest := [row for row in rows if (row.suite, row.file) not in failed]):
            click.echo(f"Without those instances:\n\n{section.tables(rest)}\n", err=True)
        click.echo(f"{name}: no table is written, since our solver was wrong or failed", err=True)
        return False
    text = f"{section.tables(rows)}\n\n{_caption(name, section, rows, given)}"
    click.echo(f"{text}\n")
    if given["write"]:
        tables.write(PAGE, name, text)
        if name == "suites":
            if not given["files"] and (headline := public.headline(rows)):
                caption = _caption(name, section, rows, given)
                tables.write(README, "headline", f"{headline}\n\n{caption}")
            else:
                click.echo("The README needs four whole suites beside SCIP-Jack: kept.", err=True)
    return True


def _refuse_idle_options(names: Sequence[str], choices: Choices, given: dict[str, Any]) -> None:
    sections = [SECTIONS[name] for name in names]
    for peer in choices.peers:
        if given["saved"] or not any(peer in section.peers for section in sections):
            raise click.UsageError(f"--{peer.replace('_', '-')} would not run in these sections")
    for word in (*choices.suites, *choices.files):
        if word not in choices.used:
            raise click.UsageError(f"no instance of these sections is selected by {word!r}")
    if given["time_limit"] and not any(section.time_limit for section in sections):
        raise click.UsageError("these sections have no time limit")
    if given["jobs"] and (given["saved"] or all(section.alone for section in sections)):
        raise click.UsageError("--jobs would change nothing: no runs share the machine here")
    if given["write"]:
        places = [(PAGE, name) for name in names] + [(README, "headline")] * ("suites" in names)
        for page, name in places:
            if not tables.has_place(page, name):
                markers = f"<!-- figures: {name} --> and <!-- /figures -->"
                raise click.UsageError(f"{page} needs one pair of the markers {markers}")


def _make_results(folder: Path) -> None:
    try:
        if not folder.exists():
            folder.mkdir(parents=True)
            (folder / ".gitignore").write_text("*\n")
    except OSError as error:
        raise click.BadParameter(str(error), param_hint="--results") from None


def _program(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    """Links are not followed: that would take an interpreter out of its environment."""
    return path and os.path.abspath(path)


_PEER = {"type": click.Path(True, dir_okay=False, executable=True), "callback": _program}
_FOLDER = click.Path(True, file_okay=False, resolve_path=True, path_type=Path)
_PEERS = "release", "scip_jack", "dapcstp", "steinerpy", "pcst_fast", "geosteiner"
_LIST = "\n".join(f"{name:13} {section.summary}" for name, section in SECTIONS.items())


@click.command(epilog=f"\b\n{_LIST}\n{'all':13} Every section but `open`.")
@click.argument(
    "names", metavar="SECTION...", nargs=-1, required=True, type=click.Choice([*SECTIONS, "all"])
)
@click.option("--instances", type=_FOLDER, help="Holds a folder for each public suite.")
@click.option("--write", is_flag=True, help="Replace the tables in the manual.")
@click.option("--suite", "suites", multiple=True, help="Only this suite. Repeatable.")
@click.option("--file", "files", multiple=True, help="Only instances like this glob. Repeatable.")
@click.option(
    "--time-limit", type=click.FloatRange(0, min_open=True), help="Not the section's own."
)
@click.option("--jobs", type=click.IntRange(1), help="One-thread runs at a time. Default: 2.")
@click.option(
    "--results",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default=ROOT / "benchmarks" / "results",
    help="Keeps the rows. Default: benchmarks/results.",
)
@click.option("--saved", is_flag=True, help="Measure nothing: use the latest rows, of any code.")
@click.option("--release", type=_FOLDER, help="Holds an earlier checkout under the name steiner.")
@click.option("--scip-jack", **_PEER, help="The program scipstp.")
@click.option("--dapcstp", **_PEER, help="The program dapcstp.")
@click.option("--steinerpy", **_PEER, help="A Python that has SteinerPy.")
@click.option("--pcst-fast", **_PEER, help="A Python that has pcst_fast and NumPy 1.")
@click.option("--geosteiner", **_PEER, help="A program that solves nets, as the page describes.")
def main(names: Sequence[str], **given: Any) -> None:
    """Measure each SECTION of docs/benchmarks.md, and print its tables.

    Each row is saved as it arrives, so the same command goes on where it was stopped. Rows of
    other code or of another machine are measured again. Exits with status 1 if our solver was
    wrong or failed.
    """
    every = [name for name in SECTIONS if name != "open"]
    names = [*dict.fromkeys(one for name in names for one in (every if name == "all" else [name]))]
    peers = {peer: given[peer] for peer in _PEERS if given[peer]}
    choices = Choices(given["instances"], given["results"], peers, given["suites"], given["files"])
    instances = {name: SECTIONS[name].instances(choices) for name in names}
    entrants = {name: SECTIONS[name].entrants(choices) for name in names}
    _refuse_idle_options(names, choices, given)
    _make_results(choices.results)
    is_sound = True
    for name in names:
        section, path = SECTIONS[name], choices.results / f"{name}.jsonl"
        if not instances[name]:
            click.echo(f"{name}: no instance is selected", err=True)
            continue
        limit = (given["time_limit"] or section.time_limit) if section.time_limit else UNLIMITED
        plan = Plan(section.mode, limit, entrants[name], 1 if section.alone else given["jobs"] or 2)
        rows = (_saved if given["saved"] else _measured)(plan, instances[name], path)
        is_sound &= _show(name, _in_order(rows, plan, instances[name]), given)
    sys.exit(0 if is_sound else 1)


if __name__ == "__main__":
    main()
