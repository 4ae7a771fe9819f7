"""Tables and a cactus plot from saved runs: `python benchmarks/report.py RUN.jsonl...`."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from harness.rows import Row, latest, read
from harness.tables import CLOSE_BOUND, grouped, lag, markdown, shifted_mean

BEST_OF_PEERS = "best of peers"
_MB = 1 << 20


def _with_best_of_peers(rows: list[Row]) -> list[Row]:
    """A capped peer's times mean nothing alone, so it shows only in the best of peers."""
    peers = [row for row in rows if row.role in ("peer", "capped") and row.mode == "solve"]
    shown = [row for row in rows if row.role != "capped"]
    if len({row.solver for row in peers}) > 1 or len(shown) < len(rows):
        for rivals in grouped(peers, lambda row: (row.suite, row.file)).values():
            shown.append(replace(min(rivals, key=lambda row: row.charged), solver=BEST_OF_PEERS))
    return shown


def _ratio(rows: list[Row], others: list[Row]) -> str:
    """The mean time of `rows` over that of `others`, if they cover the same files."""
    theirs = {row.file: row.charged for row in others}
    if not all(row.file in theirs for row in rows):
        return ""
    mine = shifted_mean(row.charged for row in rows)
    return f"{mine / shifted_mean(theirs[row.file] for row in rows):.2f}"


def _solve_columns(rows: list[Row]) -> dict[str, str]:
    return {
        "proven": str(sum(row.proven for row in rows)),
        "mean s": f"{shifted_mean(row.charged for row in rows):.3f}",
    }


def _heuristic_columns(rows: list[Row]) -> dict[str, str]:
    costs = [(row.run.cost, row.best_known) for row in rows if row.run.cost is not None]
    gaps = [(cost - best) / abs(best or 1) for cost, best in costs if best < math.inf] or [math.nan]
    return {
        "trees": str(len(costs)),
        "mean gap": f"{statistics.fmean(gaps):.3%}",
        "worst gap": f"{max(gaps):.3%}",
    }


def _reduce_columns(rows: list[Row]) -> dict[str, str]:
    if rows[0].role == "peer":
        return _solve_columns(rows) | {"total s": f"{sum(row.run.seconds for row in rows):.2f}"}
    sizes = [row.run.details for row in rows]
    left = [s["after"]["edges"] / max(1, s["before"]["edges"]) if s else 1.0 for s in sizes]
    return {
        "edges left": f"{statistics.fmean(left):.2%}",
        "emptied": str(left.count(0)),
        "mean s": f"{shifted_mean(row.run.seconds for row in rows):.3f}",
        "total s": f"{sum(row.run.seconds for row in rows):.2f}",
    }


def _certificate_columns(rows: list[Row]) -> dict[str, str]:
    proofs = [row.run.details for row in rows if row.run.details.get("checks") and not row.wrong]
    columns = {"proofs that check": str(len(proofs))}
    if lags := [lag(row.run) for row in rows if row.run.status == "feasible"]:
        columns["stopped"] = str(len(lags))
        columns[f"bound within {CLOSE_BOUND:.1%}"] = str(sum(one <= CLOSE_BOUND for one in lags))
        columns["worst lag"] = f"{max(lags):.2%}"
    if proofs:
        for name, summary in (("median", statistics.median), ("max", max)):
            columns[f"{name} kB"] = f"{summary([p['proof_bytes'] for p in proofs]) / 1024:.0f}"
            columns[f"{name} check s"] = f"{summary([p['check_seconds'] for p in proofs]):.2f}"
    return _solve_columns(rows) | columns


_COLUMNS = {
    "solve": _solve_columns,
    "heuristic": _heuristic_columns,
    "reduce": _reduce_columns,
    "certificate": _certificate_columns,
}


def _line(rows: list[Row], baseline: list[Row]) -> dict[str, str]:
    first = rows[0]
    line = {"solver": first.solver, "files": str(len(rows)), **_COLUMNS[first.mode](rows)}
    if baseline and "mean s" in line and first.mode == "solve":
        line[f"/ {baseline[0].solver}"] = _ratio(rows, baseline)
    line["wrong"] = str(sum(bool(row.wrong) for row in rows))
    line["errors"] = str(sum(row.run.status == "error" for row in rows))
    line["peak MB"] = f"{max(row.run.peak_bytes for row in rows) / _MB:.0f}"
    if first.is_ours:
        line["s over"] = f"{max(0, *(row.run.seconds - row.time_limit for row in rows)):.2f}"
        limits = [(row.run, row.memory_limit) for row in rows if row.memory_limit]
        if over := [run.peak_bytes - run.start_bytes - limit for run, limit in limits]:
            line["MB over"] = f"{max(0, *over) / _MB:.0f}"
    return line


def report(rows: list[Row], baseline: str | None = None) -> str:
    """One Markdown table for each suite and mode, then every wrong answer and error.

    Times are also given as a ratio to the solver `baseline`: by default, the best of peers.
    """
    text: list[str] = []
    shown = _with_best_of_peers(rows)
    for (suite, mode), part in grouped(shown, lambda row: (row.suite, row.mode)).items():
        peers = [row.solver for row in part if row.role in ("peer", "capped")]
        against = baseline or (peers[-1] if peers else None)
        reference = [row for row in part if row.solver == against]
        families = grouped(part, lambda row: row.family)
        groups = [("all", part), *(sorted(families.items()) if len(families) > 1 else [])]
        lines = [
            {"family": family} | _line(own, reference)
            for family, group in groups
            for own in grouped(group, lambda row: row.solver).values()
        ]
        limits = " or ".join(f"{limit:g}" for limit in sorted({row.time_limit for row in part}))
        text += [f"{suite}: {mode}, {limits} s each", "", markdown(lines), ""]
    text += [row.trouble for row in rows if row.trouble]
    if len(origins := grouped(rows, lambda row: row.origin)) > 1:
        text += [f"Mixed: {len(own)} rows of {origin}" for origin, own in origins.items()]
    return "\n".join(text).rstrip()


def plot(rows: list[Row], path: Path) -> None:
    """A cactus plot for each suite, side by side."""
    from steiner.hybrid.batch.plots import draw_cactus, figure

    solves = [row for row in _with_best_of_peers(rows) if row.mode == "solve"]
    suites = grouped(solves, lambda row: row.suite)
    solvers = list(grouped(solves, lambda row: row.solver))
    with figure(path, max(1, len(suites))) as panels:
        for axes, (suite, part) in zip(panels, suites.items(), strict=False):
            times = {
                solver: [row.run.seconds for row in own if row.proven]
                for solver, own in grouped(part, lambda row: row.solver).items()
            }
            draw_cactus(axes, suite, times, len({row.file for row in part}), solvers)


@click.command()
@click.argument(
    "runs", nargs=-1, required=True, type=click.Path(True, dir_okay=False, path_type=Path)
)
@click.option("--baseline", metavar="SOLVER", help="Give times as a ratio to this solver's.")
@click.option("--solver", "solvers", multiple=True, help="Show only this solver. Repeatable.")
@click.option("--cpu", is_flag=True, help="Use processor time: steadier on a busy machine.")
@click.option("--plot", "picture", type=click.Path(path_type=Path), help="Draw a cactus plot.")
def main(
    runs: Sequence[Path],
    baseline: str | None,
    solvers: Sequence[str],
    cpu: bool,
    picture: Path | None,
) -> None:
    """Report on RUNS, saved by `run.py -o`. Of two rows for the same run, the later counts."""
    try:
        saved = latest(row for path in runs for row in read(path))
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    rows = [row for row in saved if not solvers or row.solver in solvers]
    if cpu:
        rows = [replace(row, run=replace(row.run, seconds=row.run.cpu_seconds)) for row in rows]
    click.echo(report(rows, baseline))
    if picture:
        plot(rows, picture)


if __name__ == "__main__":
    main()
