"""The user's errors, as opposed to faults of ours."""

from __future__ import annotations

from collections.abc import Iterable

_SHOWN_CHARACTERS = 60


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and any remedy."""

    def __str__(self) -> str:
        return printable(super().__str__())


def printable(message: str) -> str:
    """`message` with escapes for all that could command a terminal, but for the ends of lines."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in message)


class UnknownNode(InputError):
    """The user names a node that the graph lacks."""


class Stopped(Exception):
    """A limit or a cancel came while a graph was being built, so there is nothing to solve."""


def shown(value: object) -> str:
    """A user's value for a message: quoted, short, and without control characters."""
    text = repr(value.item() if hasattr(value, "item") and not getattr(value, "ndim", 1) else value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 3] + "..."


def listed(values: Iterable[object], most: int = 8) -> str:
    """The first few of `values`, for a message."""
    values = list(values)
    rest = f" and {len(values) - most} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + rest
