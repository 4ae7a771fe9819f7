"""Fits the thresholds of the selector's rules to the output of engine_times.py, and judges them.

Which features a rule reads, and which searches it runs, stay as the selector states them: there are
too few blocks to learn that too. Every family is judged by the thresholds fitted without it. Each
section of the table is fitted to the times that were taken for it.
"""

from __future__ import annotations

import json
import math
import random
from collections.abc import Sequence
from typing import Any, TextIO

import click
import numpy as np
from harness.tables import shifted_mean
from steiner.hybrid.portfolio import selector
from steiner.hybrid.portfolio.selector import Rule
from steiner.reductions.tightening import MAX_TERMINALS

Row = dict[str, Any]

MISS = 4  # a search that was stopped is taken to need this many times as long
SHIFT = 0.3  # seconds added before the logarithm, so that the quickest blocks weigh little
YES_OR_NO = "covering", "equal_covering"  # features without a threshold
STARTS, SWEEPS = 30, 4  # of the descent, which moves one threshold at a time


def _alone(row: Row, name: str) -> float:
    run = row["engines"][name]
    return float(run["seconds"] * (1 if run["proven"] else MISS))


def _turns(row: Row, rule: Rule) -> list[tuple[str, float]]:
    facts = row["features"]
    return selector.turns(rule, facts.__getitem__, facts["k"] <= MAX_TERMINALS)


def _in_turn(row: Row, turns: list[tuple[str, float]]) -> float:
    """The seconds that these turns would take on one thread. If all fail, the first goes on."""
    spent = 0.0
    for name, share in turns:
        if _alone(row, name) <= share:
            return spent + _alone(row, name)
        spent += share
    return spent + _alone(row, turns[0][0])


def _loss(row: Row, rule: Rule) -> float:
    """Two parts of the time on one thread to one of the time on two, in logarithms."""
    turns = _turns(row, rule)
    racing = min(_alone(row, turns[0][0]), _in_turn(row, turns[1:] or turns))
    return (2 * math.log(SHIFT + _in_turn(row, turns)) + math.log(SHIFT + racing)) / 3


def _with(rules: Sequence[Rule], at: int, name: str, threshold: float) -> list[Rule]:
    """The rules, with one threshold moved."""
    ranges = dict(rules[at].ranges)
    ranges[name] = (threshold, math.inf) if ranges[name][1] == math.inf else (0, threshold)
    return [*rules[:at], rules[at]._replace(ranges=ranges), *rules[at + 1 :]]


def fit(rows: list[Row], section: Sequence[Rule]) -> list[Rule]:
    """Descend from random thresholds, so that the selector's own give nothing away."""
    rules, draw = list(section), random.Random(0)
    loss = np.array([[_loss(row, rule) for row in rows] for rule in rules])
    names = {name for rule in rules for name in rule.ranges}
    values = {name: np.array([row["features"][name] for row in rows]) for name in names}
    steps = {name: sorted({float(f"{v:.2g}") for v in values[name]}) for name in names}
    free = [(at, name) for at, r in enumerate(rules) for name in r.ranges if name not in YES_OR_NO]

    def total(tried: list[Rule]) -> float:
        fits = np.ones(loss.shape, bool)
        for at, rule in enumerate(tried):
            for name, (low, high) in rule.ranges.items():
                fits[at] &= (low <= values[name]) & (values[name] <= high)
        return float(loss[fits.argmax(axis=0), np.arange(len(rows))].sum())

    def descend(tried: list[Rule]) -> list[Rule]:
        for at, name in free:
            tried = _with(tried, at, name, draw.choice(steps[name]))
        for at, name in free * SWEEPS:
            moved = [_with(tried, at, name, step) for step in steps[name]]
            totals = np.array([total(each) for each in moved])
            ties = np.flatnonzero(totals <= totals.min() + 1e-9)
            tried = moved[ties[len(ties) // 2]]  # the middle leaves a margin on both sides
        return tried

    return min((descend(rules) for _ in range(STARTS)), key=total)


def _ruled(row: Row, rules: Sequence[Rule]) -> float:
    rule = selector.rule_for(row["features"].__getitem__, rules)
    return float(min(_in_turn(row, _turns(row, rule)), row["limit"]))


def _best(row: Row) -> float:
    return float(min((run["seconds"] for run in row.get("engines", {}).values()), default=0))


def _print_rules(rows: list[Row], section: Sequence[Rule]) -> None:
    rules = fit(rows, section)
    for rule in rules:
        click.echo(f"{dict(rule.ranges)}: {', '.join(rule.order)}")
    columns = ["best search", "the selector's rules", "these rules", "fitted without the family"]
    click.echo(f"\n| family | blocks | {' | '.join(columns)} |\n" + "| --- " * 6 + "|")
    table = {}
    for family in sorted({row["family"] for row in rows}):
        blind = fit([row for row in rows if row["family"] != family], section)
        table[family] = [
            (_best(row), *(_ruled(row, used) for used in (section, rules, blind)))
            for row in rows
            if row["family"] == family
        ]
    table["all"] = [times for part in table.values() for times in part]
    for family, part in table.items():
        means = " | ".join(f"{shifted_mean(column):.2f}" for column in zip(*part, strict=True))
        click.echo(f"| {family} | {len(part)} | {means} |")


def _print_auto(rows: list[Row]) -> None:
    click.echo("| set | instances | `auto` | best engine | ratio |\n" + "| --- " * 5 + "|")
    for name in sorted({row["set"] for row in rows}):
        part = [row for row in rows if row["set"] == name]
        auto = shifted_mean([row["auto"] for row in part])
        best = shifted_mean([min(row["reducing"] + _best(row), row["limit"]) for row in part])
        click.echo(f"| {name} | {len(part)} | {auto:.3f} | {best:.3f} | {auto / best:.2f} |")


@click.command(help=__doc__)
@click.argument("times", nargs=-1, required=True, type=click.File())
@click.option("--judge", is_flag=True, help="Only compare `auto` with the best engine for each.")
def main(times: tuple[TextIO, ...], judge: bool) -> None:
    every = [json.loads(line) for file in times for line in file]
    for section in sorted({row.get("section", "plain") for row in every}):
        rows = [row for row in every if row.get("section", "plain") == section]
        click.echo(f"Section {section!r}", err=True)
        if not judge:
            proven = [r for r in rows if any(e["proven"] for e in r.get("engines", {}).values())]
            _print_rules(proven, selector.TABLE[section])
        elif all("auto" in row for row in rows):
            _print_auto(rows)
        else:
            raise click.UsageError("--judge needs times that were taken without --no-auto")


if __name__ == "__main__":
    main()
