"""The one place where files become text: it opens, unpacks, tells the format and decodes."""

from __future__ import annotations

import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ...model.errors import InputError, listed, shown
from .signatures import MAGIC, MAPS, TABLE, binary_format, text_format

MAX_BYTES = 8 << 30  # after unpacking
HEAD_BYTES = 1 << 16  # these tell the format
GZIP = b"\x1f\x8b"
CODE_PAGE = "it is read as Windows-1252"
NAME_IT = "name the encoding with --encoding (encoding=), such as cp1250"
MAX_RATIO, _SMALL = 200, 64 << 20  # a real graph packs to about a quarter
_BLOCK_BYTES = 1 << 24
# With further code pages, a few Western names are as often taken for one of those.
_ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252".split()


@dataclass(frozen=True)
class Text:
    """A file's content. Its lines end in a line feed."""

    content: str
    source: str  # the file's name, for messages
    format: str = TABLE
    sheet: str | None = None  # its name, if this is a sheet of a workbook
    notes: list[str] = field(default_factory=list)  # what its reader assumed or left out
    more: Iterator[str] | None = None  # of a huge table: the blocks of lines after `content`

    def place(self, line: int | None = None) -> str:
        return f"{self.source}, line {line}" if line else self.source

    def note(self, cause: str, line: int | None = None) -> None:
        self.notes.append(f"{self.place(line)}: {cause}")

    def note_all(self, causes: Iterable[str]) -> None:
        self.notes.extend(f"{self.source}: {cause}" for cause in causes)

    def note_lines(self, lines: list[int], cause: str) -> None:
        """One note for all of `lines`, if there are any."""
        if lines:
            noun = "lines" if len(lines) > 1 else "line"
            self.notes.append(f"{self.source}, {noun} {listed(lines)}: {cause}")

    def fault(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    @contextmanager
    def cited(self, line: int | None = None) -> Iterator[None]:
        """Name this place in the errors of code that knows of no file."""
        try:
            yield
        except InputError as error:
            raise self.fault(str(error), line) from None

    def line_at(self, offset: int) -> int:
        return self.content.count("\n", 0, offset) + 1

    def error(self, offset: int, cause: str) -> InputError:
        """The error for the line that holds `offset`."""
        return self.fault(cause, self.line_at(offset))


def file_and_part(given: Any) -> tuple[Any, str | None]:
    """The two halves of FILE:PART. A file's own name may hold a colon too."""
    if isinstance(given, str) and not os.path.exists(given):
        for colon in re.finditer(":", given[:4096]):
            if os.path.isfile(given[: colon.start()]):
                return given[: colon.start()], given[colon.end() :]
    return given, None


def contents(
    file: Any, encoding: str | None, goes_on: Callable[[Text], bool] = lambda start: True
) -> tuple[Text, Any]:
    """The start of a path, of "-" for standard input or of an open file, and all its data.

    `goes_on` sees the start first. It may refuse the file at once, or say that no data is needed.
    """
    is_path = isinstance(file, str | os.PathLike)
    if not is_path and not hasattr(file, "read"):
        raise InputError(f"{shown(file)} is neither a path nor an open file")
    source = os.fspath(file) if is_path else str(getattr(file, "name", "the input"))
    stream, packed, size = file, MAX_BYTES, 0
    try:
        with ExitStack() as stack:
            if file == "-":
                source, stream = "standard input", sys.stdin.buffer
            elif is_path:
                stream, size = stack.enter_context(open(file, "rb")), os.path.getsize(file)
            if (head := stream.read(HEAD_BYTES))[:2] == GZIP:
                import gzip

                packed = len(head := head + stream.read())
                head = (stream := gzip.open(io.BytesIO(head))).read(HEAD_BYTES)
            if not goes_on(start := told(head, file, source, encoding)):
                return start, None
            if isinstance(head, str):
                return start, head + stream.read()
            data = bytearray(head)
            while block := stream.read(min(len(data), _BLOCK_BYTES)):
                data += block
                if max(size, len(data)) > MAX_BYTES:
                    raise start.fault(f"the text is longer than the limit of {MAX_BYTES >> 30} GiB")
                if len(data) > max(_SMALL, MAX_RATIO * packed):
                    raise start.fault(f"it unpacks to over {MAX_RATIO} times its size, the limit")
            return start, data
    except (OSError, EOFError, zlib.error) as error:
        cause = f"cannot read it: {getattr(error, 'strerror', None) or error}"
        cause = "the gzip data is cut off or damaged" if packed < MAX_BYTES else cause
        raise InputError(f"{source}: {cause}") from None


def told(head: bytes | str, file: Any, source: str, encoding: str | None = None) -> Text:
    """The start of `file` with its format. That of a binary file has no content."""
    if isinstance(head, bytes):
        members = head  # of an open or a damaged zip archive, only the first are in sight
        if head.startswith(b"PK") and isinstance(file, str | os.PathLike) and os.path.isfile(file):
            import zipfile

            with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
                with zipfile.ZipFile(file) as archive:
                    members = " ".join(archive.namelist()).encode(errors="replace")
        if kind := binary_format(head, members):
            return Text("", source, kind)
    start = _decoded(head, source, encoding, "replace")
    return replace(start, format=text_format(start.content))


def load(file: Any, encoding: str | None = None) -> Text:
    """The text of a file, or of FILE:SHEET."""
    file, sheet = file_and_part(file)
    return one_sheet(load_sheets(file, encoding), sheet)


def load_sheets(file: Any, encoding: str | None = None) -> list[Text]:
    return sheets_in(*contents(file, encoding), encoding)


def sheets_in(start: Text, data: Any, encoding: str | None) -> list[Text]:
    """A text for each sheet of a workbook, or the one text of any other file."""
    if (kind := start.format) == "workbook":
        from .workbook import sheets

        return [
            Text(tidied(content), source, sheet=name, notes=notes)
            for content, source, name, notes in sheets(data, start.source)
        ]
    if not start.content and (kind in MAPS or kind in MAGIC):
        raise start.fault(
            f"this is {kind}{', a map, but text is needed here' if kind in MAPS else ''}"
        )
    text = _decoded(data, start.source, encoding)
    if "\0" in text.content:
        raise text.error(text.content.index("\0"), f"this is binary data, not text; or {NAME_IT}")
    return [replace(text, format=kind)]


def one_sheet(
    texts: list[Text], name: str | None, fits: Callable[[Text], bool] | None = None
) -> Text:
    """The sheet called `name`, or else the only one that there is, or the only one that `fits`."""
    names = [text.sheet for text in texts]
    file = texts[0].source.removesuffix(f":{names[0]}") if names[0] else texts[0].source
    if name is not None:
        if names == [None]:
            raise InputError(f"{file}: this is no workbook, so it has no sheet {shown(name)}")
        if (at := sheet_at(texts, name)) is None:
            raise InputError(f"{file}: no sheet {shown(name)} has cells; there is {listed(names)}")
        return texts[at]
    if len(texts) == 1:
        return texts[0]
    fitting = list(filter(fits, texts)) if fits else texts
    if len(fitting) != 1:
        choice = listed((text.sheet for text in fitting or texts), 20)
        cause = f"which of the sheets {choice} is meant? Name it after the file, as in FILE:SHEET"
        raise InputError(f"{file}: {cause}")
    others = listed(other for other in names if other != fitting[0].sheet)
    fitting[0].note(f"this sheet is read, and not {others}; FILE:SHEET names another")
    return fitting[0]


def sheet_at(texts: list[Text], name: str) -> int | None:
    names = [(text.sheet or "").casefold() for text in texts]
    return names.index(name.casefold()) if name and name.casefold() in names else None


def encoding_of(data: Any, given: str | None) -> tuple[str, bool]:
    """The encoding to read bytes in, and whether it is a code page that nobody named."""
    found: str | None = "utf-8"
    if not data.isascii() or 0 in data[:2]:  # loading chardet takes longer than a small solve
        import chardet

        found = chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS)["encoding"]
    if declared := re.match(rb"""(?i)\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data[:200]):
        given = given or declared[1].decode()
    # One option serves all files of a command, so it leaves alone those that are plainly Unicode.
    is_marked = str(found).lower().startswith(("utf-8-sig", "utf-16", "utf-32"))
    # chardet names none for a list that starts with the gene BMP4, which it takes for a picture.
    encoding = (found if is_marked else given) or found or "utf-8"
    return encoding, not given and not encoding.lower().startswith("utf")


def _decoded(data: Any, source: str, given: str | None, errors: str = "strict") -> Text:
    if isinstance(data, str):
        return Text(tidied(data), source)
    encoding, is_assumed = encoding_of(data, given)
    try:
        text = Text(tidied(data.decode(encoding, "replace" if is_assumed else errors)), source)
    except LookupError:
        raise InputError(f"{source}: there is no encoding {shown(encoding)}") from None
    except ValueError:
        raise InputError(f"{source}: it is cut off, or is not {encoding} text; {NAME_IT}") from None
    if is_assumed and (odd := re.search(r"[^\0-\x7f]\w*", text.content)):
        before = re.split(r"\W", text.content[max(odd.start() - 30, 0) : odd.start()])[-1]
        text.note(f"{CODE_PAGE}. If {shown(before + odd[0])} is wrong, {NAME_IT}")
    return text


def tidied(content: str) -> str:
    """Text with line feeds, composed letters, and nothing that cannot be seen."""
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not content.isascii():
        import unicodedata

        content = unicodedata.normalize("NFC", content)
        content = content.replace("\ufeff", "").replace("\u200b", "")
        content = content.replace("\xa0", " ").replace("\u202f", " ")
    if content.startswith("```"):  # copied from Markdown, with its fence
        content = "\n" + content.partition("\n")[2].rstrip().removesuffix("```")
    return content.rstrip("\x1a\0")  # DOS marks the end of a file
