"""Writes files so that nothing is lost: all at once or not at all, and never over an input."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress

from ...model.errors import InputError, shown

Path = str | os.PathLike[str]


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, such as /dev/stdout, which cannot be replaced."""
    is_special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return is_special or os.fspath(path).startswith(("/dev/std", "/dev/fd/"))


def _draft_beside(path: str) -> str:
    return os.path.join(os.path.dirname(path), f".steiner-{os.urandom(6).hex()}.tmp")


def same_file(a: Path, b: Path) -> bool:
    with suppress(OSError):
        return os.path.samefile(a, b)
    return os.path.realpath(a) == os.path.realpath(b)


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError now if `save` would fail, or would overwrite one of `inputs`."""
    if not isinstance(path, str | os.PathLike) or path in ("", "-"):
        remedy = "; /dev/stdout is standard output" * (path == "-")
        raise InputError(f"{shown(path)} is not the path of a file to write{remedy}")
    if is_stream(path):
        return
    if any(same_file(path, other) for other in inputs if other):
        raise InputError(f"{os.fspath(path)}: this is an input, and will not be overwritten")
    real = os.path.realpath(path)
    if os.path.isdir(real) or os.fspath(path).endswith(os.sep):
        raise InputError(f"{os.fspath(path)}: cannot write it: it is a folder")
    try:
        with suppress(FileNotFoundError):
            os.close(os.open(real, os.O_WRONLY))
        os.close(os.open(draft := _draft_beside(real), os.O_CREAT | os.O_EXCL))
        os.remove(draft)
    except OSError as error:
        raise _cannot_write(path, error) from None


def save(path: Path, content: str | bytes) -> None:
    """Put `content` at `path` atomically, text as UTF-8. An old file's permissions stay."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    save_together({os.fspath(path): data})


def save_together(files: Mapping[str, bytes]) -> None:
    """`save` for each. None takes its place until all are on the disk."""
    drafts: dict[str, str] = {}
    try:
        for path, data in files.items():
            if is_stream(path):
                with open(path, "ab") as stream:
                    stream.write(data)
                continue
            drafts[path] = _draft_beside(os.path.realpath(path))
            with open(drafts[path], "xb") as file:
                with suppress(FileNotFoundError):
                    os.chmod(drafts[path], stat.S_IMODE(os.stat(path).st_mode))
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            os.replace(draft, os.path.realpath(path))
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                os.remove(draft)


def _cannot_write(path: Path, error: OSError) -> InputError:
    missing = isinstance(error, FileNotFoundError)
    cause = "its folder does not exist" if missing else error.strerror or str(error)
    return InputError(f"{os.fspath(path)}: cannot write it: {cause}")
