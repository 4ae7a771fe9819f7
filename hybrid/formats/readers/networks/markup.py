"""Streams an XML file through expat, and builds no document tree."""

from __future__ import annotations

from typing import Any
from xml.parsers import expat

from ....model.errors import InputError, at_line
from ..text import Text

_CHUNK = 1 << 20


class XmlReader:
    """A subclass handles the start and the end of each element."""

    def __init__(self, text: Text) -> None:
        self.text = text
        # expat wants the declaration first, but a file may start with empty lines.
        self._offset = len(text.content[:4096]) - len(text.content[:4096].lstrip())
        self._lines_before = text.line_at(self._offset) - 1
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.EntityDeclHandler = self._entity

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        pass

    def parse(self) -> None:
        content, at_end = self.text.content, False
        try:
            for start in range(self._offset, len(content), _CHUNK):
                self.parser.Parse(content[start : start + _CHUNK].encode(errors="replace"), False)
            at_end = True
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"the XML is malformed: {expat.ErrorString(error.code)}"
            raise self.error("the file is cut off" if at_end else cause) from None
        finally:
            del self.parser  # it refers back to this reader

    @property
    def line(self) -> int:
        return self._lines_before + self.parser.CurrentLineNumber

    def error(self, cause: str) -> InputError:
        return at_line(self.text.source, self.line, cause)

    def _entity(self, *_: Any) -> None:
        raise self.error("a graph needs no entity declarations, and they are not read")
