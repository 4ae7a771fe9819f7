"""How `steiner batch` scales with its workers: `python benchmarks/throughput.py --help`."""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import click
from ours import STEINER
from steiner.instances.generators import incidence


def _generate(folder: Path, count: int) -> None:
    """Instances that take about a tenth of a second each, so that overheads would show."""
    for seed in range(count):
        (folder / f"{seed}.stp").write_text(incidence(160, 800, 12, seed).stp())


def _batch(paths: Sequence[str], jobs: int, time_limit: float) -> tuple[float, dict[str, float]]:
    """The seconds of the whole command, and each file's optimum where it was proven."""
    options = ["--quiet", "--jobs", str(jobs), "--time-limit", str(time_limit)]
    start = time.perf_counter()
    run = subprocess.run([*STEINER, "batch", *paths, *options], stdout=subprocess.PIPE)
    seconds = time.perf_counter() - start
    if run.returncode not in (0, 3):
        raise click.ClickException(f"steiner batch exited with status {run.returncode}")
    rows = map(json.loads, run.stdout.splitlines())
    return seconds, {row["file"]: row["cost"] for row in rows if row["status"] == "optimal"}


@click.command(context_settings={"show_default": True})
@click.argument("paths", nargs=-1)
@click.option("--count", type=click.IntRange(1), default=400, help="Files to generate.")
@click.option("--jobs", "job_counts", type=click.IntRange(1), multiple=True, default=[1, 2])
@click.option("--time-limit", default=30.0)
def main(paths: Sequence[str], count: int, job_counts: Sequence[int], time_limit: float) -> None:
    """Time a batch over PATHS, or over generated files, once for each --jobs."""
    subprocess.run([*STEINER, "warmup"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        if not paths:
            _generate(Path(folder), count)
        runs = [_batch(paths or [folder], jobs, time_limit) for jobs in job_counts]
    first_seconds, first_optima = runs[0]
    click.echo("| workers | proven | seconds | files a second | speed-up |\n" + "| --- " * 5 + "|")
    for jobs, (seconds, optima) in zip(job_counts, runs, strict=True):
        if any(first_optima.get(file, cost) != cost for file, cost in optima.items()):
            raise click.ClickException("two runs disagree on an optimum")
        rates = f"{len(optima) / seconds:.1f} | {first_seconds / seconds:.2f}"
        click.echo(f"| {jobs} | {len(optima)} | {seconds:.1f} | {rates} |")


if __name__ == "__main__":
    main()
