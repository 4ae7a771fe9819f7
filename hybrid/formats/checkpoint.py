"""The checkpoint file: a first line with its version, a checksum, an index, and the records."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from typing import NamedTuple

from ..model.errors import InputError, shown
from .writers.saving import Path, save

MAGIC, VERSION = b"steiner checkpoint ", b"1"
_REMEDY = "It was left as it is: name another file, or remove this one to start anew"


class Digests(NamedTuple):
    problem: str
    digits: str | None  # of the exact weights, where they matter. Older files lack it


def refusal(path: Path, cause: str) -> InputError:
    return InputError(f"{os.fspath(path)}: {cause}. {_REMEDY}")


def write_checkpoint(path: Path, digests: Digests, records: Mapping[str, bytes]) -> None:
    """The file is replaced at once, or not at all."""
    index = {**digests._asdict(), "records": {key: len(data) for key, data in records.items()}}
    body, checksum = [json.dumps(index).encode(), b"\n", *records.values()], hashlib.sha256()
    for part in body:
        checksum.update(part)
    save(path, b"".join([MAGIC, VERSION, b"\n", checksum.hexdigest().encode(), b"\n", *body]))


def read_checkpoint(path: Path, digests: Digests) -> tuple[dict[str, bytes] | None, bool]:
    """The records, or None if there is no such file yet; and whether they are surely this
    problem's, and not those of one that differs in digits which the file does not cover.
    """
    if not os.path.exists(path):
        return None, True
    if not os.path.isfile(path):
        raise InputError(f"{os.fspath(path)}: a checkpoint must be an ordinary file")
    try:
        with open(path, "rb") as file:
            first = file.readline(len(MAGIC) + 20)
            if not first.startswith(MAGIC):
                raise refusal(path, "this is not a checkpoint, or it is damaged")
            checksum, body = file.readline(65), file.read()
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot read it: {error.strerror}") from None
    if (given := first.removeprefix(MAGIC).strip()) != VERSION and given.isdigit():
        versions = f"{shown(int(given))}, and this solver reads version {int(VERSION)}"
        raise refusal(path, f"this checkpoint has the format version {versions}")
    if first + checksum != MAGIC + VERSION + f"\n{hashlib.sha256(body).hexdigest()}\n".encode():
        raise refusal(path, "this checkpoint is damaged: its checksum does not match")
    records = {}
    try:
        index = json.loads(body[: (at := body.index(b"\n") + 1)])
        for key, length in index["records"].items():
            records[key], at = body[at : at + length], at + length
        is_ours = Digests(index["problem"], index.get("digits", digests.digits)) == digests
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise refusal(path, "this checkpoint is damaged: its index cannot be read") from None
    if not is_ours:
        raise refusal(path, "this checkpoint belongs to another problem")
    return records, "digits" in index or digests.digits is None
