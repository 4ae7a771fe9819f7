"""Reads a huge table a block at a time, so that it never has to fit the memory."""

from __future__ import annotations

import codecs
import gzip
import io
import math
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import Any

from ...model.errors import InputError
from .signatures import TABLE
from .text import (
    CODE_PAGE,
    GZIP,
    HEAD_BYTES,
    MAX_RATIO,
    NAME_IT,
    Text,
    encoding_of,
    load,
    tidied,
    told,
)

BLOCK_BYTES = 1 << 22


def load_in_blocks(file: str, encoding: str | None, opened: ExitStack) -> Text:
    """As `load`. Of a long table the content is the first block, and `more` gives the others once.

    The first block tells the encoding. The file stays open until `opened` is closed.
    """
    if file != "-" and not os.path.exists(file):
        return load(file, encoding)  # a sheet, or an error
    source, most = "standard input" if file == "-" else file, math.inf
    try:
        stream: Any = sys.stdin.buffer if file == "-" else opened.enter_context(open(file, "rb"))
    except OSError:
        return load(file, encoding)
    if os.path.isfile(file) and stream.peek(2)[:2] == GZIP:
        stream, most = gzip.open(stream), MAX_RATIO * os.path.getsize(file)
    data = _bytes(stream, source, most)
    head = next(data, b"")
    is_long = len(head) == BLOCK_BYTES and head[:2] != GZIP
    if not is_long or told(head[:HEAD_BYTES], file, source, encoding).format != TABLE:
        if os.path.isfile(file):
            return load(file, encoding)
        whole = io.BytesIO(b"".join([head, *data]))
        whole.name = source
        return load(whole, encoding)
    encoding, is_assumed = encoding_of(head[: max(map(head.rfind, b"\r\n")) + 1], encoding)
    blocks = _lines(chain([head], data), source, encoding)
    text = replace(Text(next(blocks), source), more=blocks)
    if is_assumed:
        text.note(f"{CODE_PAGE}. If that is wrong, {NAME_IT}")
    return text


def _bytes(stream: Any, source: str, most: float) -> Iterator[bytes]:
    try:
        while block := stream.read(BLOCK_BYTES):
            yield block
            if (most := most - len(block)) < 0:
                raise InputError(
                    f"{source}: it unpacks to over {MAX_RATIO} times its size, the limit"
                )
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: cannot read it, or it is cut off: {error}") from None


def _lines(data: Iterator[bytes], source: str, encoding: str) -> Iterator[str]:
    """Blocks of whole lines."""
    rest = ""
    try:
        for block in codecs.iterdecode(data, encoding):
            block = rest + block
            end = block.rfind("\n") + 1 or block.rfind("\r", 0, -2) + 1
            if "\0" in block[:end]:
                raise ValueError
            yield tidied(block[:end])
            rest = block[end:]
    except ValueError:
        raise InputError(f"{source}: it is cut off, or is not {encoding} text; {NAME_IT}") from None
    yield tidied(rest)
