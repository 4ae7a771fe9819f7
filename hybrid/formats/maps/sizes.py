"""The largest maps that are read. What is larger is refused before it is unpacked or parsed."""

from __future__ import annotations

from ...model.errors import InputError

MAX_FEATURES = 5_000_000  # in a layer
MAX_VERTICES = 20_000_000
MAX_CELLS = 5_000_000
MAX_UNPACKED_BYTES = 1 << 30
MAX_TEXT_BYTES = 256 << 20  # parsed, it takes about ten times as much memory
MAX_PBF_BYTES = 64 << 20


def refuse_count(source: str, count: int, most: int, what: str) -> None:
    if count > most:
        cause = f"{count:,} {what} are more than the limit of {most:,}; clip the map first"
        raise InputError(f"{source}: {cause}")


def refuse_bytes(source: str, size: int, most: int, verb: str = "holds") -> None:
    if size > most:
        cause = f"it {verb} more than the limit of {most >> 20:,} MiB"
        raise InputError(f"{source}: {cause}; clip the map first")
