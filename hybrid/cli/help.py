"""A command whose `--help` lists its options under headings."""

from __future__ import annotations

import click

from ..model.request import ARGUMENTS

_LOADS = "--demand", "--load-cost", "--capacity", "--supply"


def _flags(constrains: bool) -> str:
    own = (one.flag.split()[0] for one in ARGUMENTS.values() if one.constrains == constrains)
    return " ".join(flag[2:] for flag in own if flag not in _LOADS and "confidence" not in flag)


# A command has some of these flags. Those that are not here come last.
HEADINGS = {
    "What to join": f"{_flags(False)} skip-missing",
    "Forests, and limits on the tree": _flags(True),
    "Loads": " ".join(flag[2:] for flag in _LOADS),
    "Reading the files": (
        "weight unweighted confidence confidence-cost source target terminal-column no-header "
        "header zeros directed undirected decimal encoding"
    ),
    "Maps and pins": (
        "layer highways existing crs tolerance join-crossings bridge-gaps service-lines "
        "cost-per-metre service-cost rectilinear obstacles net-column"
    ),
    "Which trees": "count within diverse",
    "When to stop": "time-limit gap memory-limit",
    "How to solve": "engine engines option reductions no-reduce heuristic seed start checkpoint",
    "Where to solve": "threads jobs scheduler",
    "Output": "output single-flow retry plot certificate json csv quiet verbose",
}
OTHERS = "Other options"


class Grouped(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            max(option.opts, key=len).removeprefix("--"): record
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        # One width for all the headings keeps the descriptions in one column.
        width = max(len(flags) for flags, _ in records.values())
        for heading, names in {**HEADINGS, OTHERS: " ".join(records)}.items():
            if rows := [records.pop(name) for name in names.split() if name in records]:
                with formatter.section(heading):
                    formatter.write_dl([(flags.ljust(width), text) for flags, text in rows])
