"""A file that may hold draws, and what a format must be able to do with one."""

import functools
import os
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

from ..._adapters.tables.chains import Found
from ..._run.request import Request
from ..._run.run import Run
from .._file import File, uncompressed_name
from ..text._head import Head, read_head

# Set while files that are being written are read: for a path, the bytes that the reader may see.
visible_part: ContextVar[Callable[[str], range | None] | None] = ContextVar(
    "visible_part", default=None
)


class Entry:
    """A path, looked at no further than its format needs. A Zarr store is a folder."""

    def __init__(self, path: str) -> None:
        self.path = path

    @property
    def name(self) -> str:
        """The file's own name, without an extension for compression."""
        return os.path.basename(uncompressed_name(self.path))

    @functools.cached_property
    def file(self) -> File:
        part_of = visible_part.get()
        return File(self.path, part=part_of(self.path) if part_of else None)

    @functools.cached_property
    def start(self) -> bytes:
        """The first bytes, decompressed."""
        return b"" if os.path.isdir(self.path) else self.file.start(64)

    @functools.cached_property
    def head(self) -> Head:
        """Raises unless the file is text."""
        return read_head(self.file)


@dataclass(frozen=True)
class TextFormat:
    recognises: Callable[[Entry], bool]
    read: Callable[[Entry, Request], Found] | None = None
    """Reads one file. Several files are read side by side."""
    read_together: Callable[[Sequence[Entry], Request], list[Found]] | None = None
    """For a format whose files make sense only together."""
    side_files: str = ""
    """A regular expression for the whole names of the other files that its samplers write."""
    chains_among: Callable[[list[Entry]], list[Entry]] = list
    """Of a folder's files that look like this format, those that are chains."""
    has_free_columns: bool = False
    """Whether the user may name its chain and draw columns, and give its axes."""


@dataclass(frozen=True)
class StoreFormat:
    """A format of whole arrays, which may stay on disk until they are needed."""

    recognises: Callable[[Entry], bool]
    open: Callable[[Entry, Request], Run]
    side_files: str = ""
    chains_among: Callable[[list[Entry]], list[Entry]] = list
    has_free_columns: bool = False


Format = TextFormat | StoreFormat
