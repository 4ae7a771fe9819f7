"""`steiner samples`."""

from __future__ import annotations

from pathlib import Path

import click

from ... import instances
from ..model.errors import InputError
from .display import say

# pyproject.toml puts the same files into the wheel.
PATTERNS = "*.stp", "*.gr", "known.csv", "genes/*.tsv", "town/*.geojson"


@click.command("samples")
@click.argument("folder", default="instances")
def command(folder: str) -> None:
    """Copy the sample files that the manual uses into FOLDER, by default `instances`.

    They are small benchmark graphs, a town and a gene network. No file is overwritten: if one of
    these names is taken by other content, nothing is copied.
    """
    from ..formats.writers.saving import save_together

    home = Path(instances.__file__).parent
    samples = {
        Path(folder, path.relative_to(home)): path.read_bytes()
        for pattern in PATTERNS
        for path in sorted(home.glob(pattern))
    }
    try:
        missing = {path: data for path, data in samples.items() if not _holds(path, data)}
        for path in missing:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write there: {error.strerror}") from None
    save_together({str(path): data for path, data in missing.items()})
    say(f"{len(samples)} sample files are in {Path(folder)}.")


def _holds(path: Path, data: bytes) -> bool:
    """Whether the sample is there already. Anything else in its place is an error."""
    if not path.exists() and not path.is_symlink():
        return False
    if not path.is_file() or path.read_bytes() != data:
        raise InputError(
            f"{path}: it differs from the sample, and will not be overwritten; name another folder"
        )
    return True
