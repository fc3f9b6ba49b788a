"""Reads a large JSON object piece by piece."""

import json
import re
from collections.abc import Iterator
from typing import Any, TextIO

_TOKEN_START = re.compile(r"[^\s,:]")


def members(file: TextIO, chunk: int = 1 << 20) -> Iterator[tuple[str, Any]]:
    """Each key of the top object with its value; an array yields once per element."""
    reader = _Reader(file, chunk)
    if not reader.take("{"):
        raise ValueError("not a JSON object")
    while not reader.take("}"):
        key = str(reader.value())
        if reader.take("["):
            while not reader.take("]"):
                yield key, reader.value()
        else:
            yield key, reader.value()


class _Reader:
    def __init__(self, file: TextIO, chunk: int) -> None:
        self._file = file
        self._chunk = chunk
        self._text = ""
        self._at = 0
        self._decoder = json.JSONDecoder()

    def take(self, bracket: str) -> bool:
        self._skip_separators()
        found = self._text[self._at] == bracket
        self._at += found
        return found

    def value(self) -> object:
        self._skip_separators()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError:
                self._read_more()
                continue
            # A number may go on in the next chunk.
            if end < len(self._text) and self._text[end] not in ".eE":
                self._at = end
                return value
            self._read_more()

    def _skip_separators(self) -> None:
        while not (token := _TOKEN_START.search(self._text, self._at)):
            self._read_more()
        self._at = token.start()

    def _read_more(self) -> None:
        rest = self._text[self._at :]
        more = self._file.read(max(self._chunk, len(rest)))
        if not more:
            raise ValueError("the JSON is malformed or cut short")
        self._text, self._at = rest + more, 0
