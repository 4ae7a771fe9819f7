"""Commands whose `--help` groups their options by the question that they answer."""

from __future__ import annotations

import textwrap

import click

# Each question has its flags. A command has some of them, and those that are not here come last.
_PROBLEM = {
    "What must be joined?": "terminals root sources groups forest skip-missing",
    "What is worth joining?": "prizes budget quota tree-cost scores edge-scores",
    "What does the tree cost?": (
        "weight unweighted confidence confidence-cost node-weights degree-penalty"
    ),
    "What shape may it have?": "leaves max-degree max-hops max-distance max-length length",
    "What do its edges carry?": "demand load-cost capacity supply",
}
_INPUT = {
    "Is the input a map?": (
        "cost-per-metre service-cost service-lines existing bridge-gaps join-crossings tolerance "
        "layer highways crs"
    ),
    "Is it a table of pins?": "rectilinear net-column obstacles",
    "Was a file misread?": (
        "source target terminal-column directed undirected header zeros decimal encoding"
    ),
}
_RUN = {
    "Which trees do you want?": "count within diverse",
    "What should be written?": "output single-flow retry plot certificate json csv quiet verbose",
    "When should it stop?": "time-limit gap memory-limit",
    "How should it search?": (
        "engine engines option reductions no-reduce heuristic seed start checkpoint"
    ),
    "Where should it run?": "threads jobs scheduler",
}
ENGINE_HELP = "By default auto, which selects for the graph."
OPTION_HELP = "A setting of the engine that --engine names."
OTHERS = "Other options:"
_WIDEST_FLAGS = 25  # longer ones get a line to themselves, which leaves room for the descriptions

Rows = dict[str, tuple[str, str]]  # by an option's name: its flags, and its description


class Grouped(click.Command):
    """Explains its own options, and only names those that it shares with `steiner solve`."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = self._rows(ctx)
        shared = [f"--{name}" for names in (_PROBLEM | _INPUT).values() for name in names.split()]
        shared = [flag for flag in shared if rows.pop(flag[2:], None)]
        _explain(_RUN, rows, formatter)
        formatter.write("\nWhat is the problem? `steiner solve --help` explains these:\n")
        for line in textwrap.wrap(" ".join(shared), formatter.width - 2, break_on_hyphens=False):
            formatter.write(f"  {line}\n")

    def _rows(self, ctx: click.Context) -> Rows:
        return {
            max(option.opts, key=len).removeprefix("--"): row
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx))
        }


class Explained(Grouped):
    """Explains all its options, starting with those that pose the problem."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        _explain(_PROBLEM | _RUN | _INPUT, self._rows(ctx), formatter)


def _explain(questions: dict[str, str], rows: Rows, formatter: click.HelpFormatter) -> None:
    # One width under all the questions keeps the descriptions in one column.
    width = min(max(len(flags) for flags, _ in rows.values()), _WIDEST_FLAGS)
    for question, names in {**questions, OTHERS: " ".join(rows)}.items():
        if answers := [rows.pop(name) for name in names.split() if name in rows]:
            formatter.write(f"\n{question}\n")
            with formatter.indentation():
                formatter.write_dl([(flags.ljust(width), text) for flags, text in answers], width)
