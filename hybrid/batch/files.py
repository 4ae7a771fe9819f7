"""The files of a batch: finding them, telling them apart, and packing them for a worker."""

from __future__ import annotations

import hashlib
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..formats.maps.entry import packed
from ..model.errors import InputError

if TYPE_CHECKING:
    from ..model.problem import Problem

Reader = Callable[..., "Problem"]

_WITH_TERMINALS = (".stp", ".gr", ".txt")
_WITHOUT_TERMINALS = (".csv", ".tsv", ".graphml", ".gpkg", ".shp", ".geojson")


def find_files(paths: Iterable[str], terminals_given: bool, leave_out: Iterable[str]) -> list[str]:
    """The files among `paths`, and the instances in and below the folders among them, each once."""
    suffixes = _WITH_TERMINALS + _WITHOUT_TERMINALS * terminals_given
    left_out = set(map(os.path.realpath, leave_out))
    files: dict[str, str] = {}
    for path in paths:
        if not os.path.isdir(path):
            if os.path.realpath(path) in left_out:
                raise InputError(
                    f"{path} is an instance, and cannot also hold results or terminals"
                )
            found = [path]
        elif not (found := list(_instances_in(path, suffixes))):
            raise InputError(f"{path} holds no file that ends in {', '.join(suffixes)}")
        for file in found:
            if (real := os.path.realpath(file)) not in left_out:
                files.setdefault(real, os.path.normpath(file) if ".." not in file else file)
    return list(files.values())


def _instances_in(folder: str, suffixes: tuple[str, ...]) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot list it: {error.strerror}")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(".") and name.lower().removesuffix(".gz").endswith(suffixes):
                yield os.path.join(parent, name)


@dataclass(frozen=True)
class Parcel:
    """A file's content and all options: a worker needs nothing else, not even the same disk."""

    file: str
    content: bytes
    read: Reader
    options: dict[str, Any]  # all that may change the result, those behind `read` included
    unreadable: str = ""  # why there is no content

    @classmethod
    def pack(cls, file: str, read: Reader, options: dict[str, Any]) -> Parcel:
        if os.path.exists(file) and not os.path.isfile(file):
            return cls(file, b"", read, options, "it is not a regular file")
        try:
            return cls(file, packed(file), read, options)
        except OSError as error:
            return cls(file, b"", read, options, error.strerror or str(error))

    @property
    def key(self) -> str:
        """The same for the same content and options, whatever the file is called."""
        facts = [self.options, self.unreadable and self.file]
        digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
        digest.update(self.content)
        return digest.hexdigest()

    def problem(self, **how: Any) -> Problem:
        """`how` goes to the reader."""
        if self.unreadable:
            raise InputError(f"{self.file}: cannot read it: {self.unreadable}")
        source = io.BytesIO(self.content)
        source.name = self.file
        return self.read(source, **how)
