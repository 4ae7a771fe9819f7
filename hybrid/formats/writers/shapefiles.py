"""Saves Shapefiles, loose or in a zip archive, beside whatever the user has there."""

from __future__ import annotations

import io
import os
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...model.errors import InputError
from ..maps.entry import SHAPEFILE_PARTS
from .saving import check_writable, is_stream, save, save_together

# What programs keep beside a Shapefile. Left from an older one, it would misdescribe the new.
_SIDES = (*SHAPEFILE_PARTS, ".qpj", ".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".idm", ".ind")
_OUR_FIELDS = {"plan": (b"source", b"target"), "sites": (b"node", b"terminal")}
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, NotImplementedError, RuntimeError)


def _is_ours(layer: str, table: bytes) -> bool:
    """Whether the first two fields of a .dbf are those that we give this layer."""
    return tuple(table[at : at + 11].rstrip(b"\0") for at in (32, 64)) == _OUR_FIELDS[layer]


def _sides_of(path: str) -> list[str]:
    stem = os.path.splitext(path)[0]
    names = (stem + case(part) for part in _SIDES[1:] for case in (str.lower, str.upper))
    return list(filter(os.path.lexists, names))


def check_shapefile(path: str, inputs: Iterable[str]) -> None:
    """Raise InputError if a side file could not be written, or is a file in its own right."""
    inputs, sides = list(inputs), _sides_of(path)
    for side in sides:
        check_writable(side, inputs)
    if sides and not os.path.exists(path):
        tables = [Path(side).read_bytes() for side in sides if side.lower().endswith(".dbf")]
        if not any(_is_ours("plan", table) for table in tables):
            cause = f"{sides[0]} belongs to no Shapefile, and would be lost; choose another name"
            raise InputError(f"{path}: {cause}")


def save_shapefile(path: str, drafts: Path) -> None:
    stem = os.path.splitext(path)[0]
    files = {
        path if draft.suffix == ".shp" else stem + draft.suffix: draft.read_bytes()
        for draft in drafts.iterdir()
    }
    save_together(files)
    for side in _sides_of(path):
        with suppress(OSError):
            if not any(os.path.samefile(side, new) for new in files):
                os.remove(side)


def _other_members(path: str) -> list[tuple[zipfile.ZipInfo, bytes]]:
    """All in the archive at `path` but an earlier plan. Raises InputError if they cannot stay."""
    if is_stream(path) or not os.path.isfile(path) or not os.path.getsize(path):
        return []
    try:
        with zipfile.ZipFile(path) as archive:
            members = [(member, archive.read(member)) for member in archive.infolist()]
    except _ZIP_ERRORS as error:
        raise InputError(f"{path}: it exists, but is no archive to add to: {error}") from None
    by_name = {member.filename.lower(): content for member, content in members}
    for layer in _OUR_FIELDS:
        parts = {layer + side for side in _SIDES} & by_name.keys()
        if parts and not _is_ours(layer, by_name.get(f"{layer}.dbf", b"")):
            cause = f"its {min(parts)} is not one that steiner wrote, and would be lost"
            raise InputError(f"{path}: {cause}; choose another file")
        members = [one for one in members if one[0].filename.lower() not in parts]
    return members


def check_archive(path: str) -> None:
    _other_members(path)


def save_archive(path: str, drafts: Path) -> None:
    others = _other_members(path)
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in others:
            archive.writestr(member, content)
        for draft in sorted(drafts.iterdir()):
            archive.writestr(draft.name, draft.read_bytes())
    save(path, out.getvalue())
