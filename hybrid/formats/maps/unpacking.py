"""Puts a map that is gzipped, zipped or in an open file onto the disk, where GDAL can read it."""

from __future__ import annotations

import gzip
import os
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from . import sizes
from .entry import GZIP, SHAPEFILE_PARTS, stream_of

_MAPS = (".shp", ".gpkg", ".geojson", ".kml")


def name_of(file: Any) -> str:
    if stream_of(file) is None:
        return file
    return "standard input" if file == "-" else str(getattr(file, "name", "the input"))


def on_disk(file: Any, source: str, scratch: str) -> str:
    """The path of `file`; of a plain copy, if it is an open file or gzipped."""
    if stream_of(file) is None:
        with open(file, "rb") as plain:
            if plain.read(2) != GZIP:
                return file
        with gzip.open(file) as unpacking:
            return _copied(unpacking, source, scratch)
    stream = stream_of(file)
    start = stream.tell() if stream.seekable() else None
    copy = _copied(stream, source, scratch)
    if start is not None:  # another of its layers may be asked for next
        stream.seek(start)
    return on_disk(copy, source, scratch)


def _copied(stream: Any, source: str, scratch: str) -> str:
    path = os.path.join(tempfile.mkdtemp(dir=scratch), Path(source).name.partition(".")[0] or "map")
    with open(path, "wb") as copy:
        while block := stream.read(1 << 24):
            copy.write(block.encode() if isinstance(block, str) else block)
            sizes.refuse_bytes(source, copy.tell(), sizes.MAX_UNPACKED_BYTES, "unpacks to")
    return path


def unpacked(path: str, source: str, scratch: str) -> list[str]:
    """The maps in a zip archive. Members land under their base names, whatever their paths say."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in archive.infolist()
                if member.filename.lower().endswith((*SHAPEFILE_PARTS, *_MAPS))
                and not os.path.basename(member.filename).startswith("._")  # macOS's litter
            ]
            size = sum(member.file_size for member in members)
            sizes.refuse_bytes(source, size, sizes.MAX_UNPACKED_BYTES, "unpacks to")
            folders: dict[str, str] = {}
            paths = []
            for member in members:
                inner, _, name = member.filename.replace("\\", "/").rpartition("/")
                if inner not in folders:
                    folders[inner] = tempfile.mkdtemp(dir=scratch)
                stem, extension = os.path.splitext(name.replace(":", "_"))
                paths.append(os.path.join(folders[inner], stem + extension.lower()))
                with archive.open(member) as packed, open(paths[-1], "wb") as file:
                    shutil.copyfileobj(packed, file)  # zipfile stops at the stated size
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{source}: cannot unpack it: {error}") from None
    return [name for name in paths if name.endswith(_MAPS)]
