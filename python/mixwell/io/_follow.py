"""Reads what a running sampler appends to its text files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from .._adapters.samplers.translate import is_used
from .._adapters.tables.chains import column_order
from .._adapters.tables.columns import (
    Columns,
    classify_stan,
    classify_weighted,
)
from .._adapters.tables.table import read_table
from .._adapters.tables.weights import repeated
from .._run.request import Request
from .._run.variable import Array
from .._util.messages import ReadError, fail, natural_key
from ._file import LineCutter, compression_of
from ._folder import listing, name_pattern, survey
from ._paths import expand
from .formats._coda import CODA
from .formats._entry import Entry, Format
from .formats._logs import LOG
from .formats._nonmem import NONMEM
from .formats._registry import format_of, is_side_file, store_format
from .formats._stan import STAN_CSV, Settings
from .formats._table import has_walkers, table_of
from .formats._weighted import WEIGHTED, column_names, temperature_warnings
from .text._head import Head, parse_head
from .text._rows import RowParser

_PIECE, _REMEMBERED = 1 << 25, 4096


class ReplacedError(Exception):
    """A file no longer holds what was read from it."""


@dataclass(frozen=True)
class NewDraws:
    """Of one chain: (draw, parameter) values, and the sampler's statistics by its own names."""

    values: Array
    sampler: dict[str, Array]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> "NewDraws":
        return NewDraws(self.values[rows], {name: v[rows] for name, v in self.sampler.items()})

    @staticmethod
    def joined(parts: Sequence["NewDraws"]) -> "NewDraws":
        sampler = {
            name: np.concatenate([p.sampler[name] for p in parts]) for name in parts[0].sampler
        }
        return NewDraws(np.concatenate([part.values for part in parts]), sampler)


class Follower:
    """One file. `names` is None until its header is whole, and `state` says what it waits for."""

    def __init__(self, path: str, request: Request) -> None:
        self.path, self._request = path, request
        self.notes: list[str] = []
        self.names: list[str] | None = None
        self.state, self.keeps_burn_in, self.behind = "waiting for the file", False, False
        self._cutter, self._text = LineCutter(path), b""
        self._offset, self._first, self._last = 0, b"", b""
        self._rows = self._warmup = 0
        self._expected: int | None = None
        self._latest: dict[str, float] = {}
        self.depth_limit: int | None = None
        self.hole = 0  # the zero bytes before the text

    @property
    def finished(self) -> bool:
        return self._expected is not None and self._rows >= self._warmup + self._expected

    def _skip_a_hole(self, stream: IO[bytes]) -> None:
        """A writer that goes on after its file was truncated leaves zeros before its text."""
        stream.seek(self.hole)
        if not self.hole and stream.read(4) != bytes(4):  # UTF-32 starts with at most three
            return
        stream.seek(self.hole)
        while piece := stream.read(_PIECE):
            text = piece.lstrip(b"\0")
            self.hole += len(piece) - len(text)
            if text:
                return

    def _appended(self) -> bytes:
        """The first and the last bytes that were read show whether it is still the same file."""
        try:
            with open(self.path, "rb") as stream:
                if not self._offset:
                    self._skip_a_hole(stream)
                for at, known in ((0, self._first), (self._offset - len(self._last), self._last)):
                    stream.seek(self.hole + at)
                    if stream.read(len(known)) != known:
                        raise ReplacedError(self.path)
                piece = stream.read(_PIECE)
        except FileNotFoundError:
            if self._offset:
                raise ReplacedError(self.path) from None
            return b""
        if self.names is None:
            self.state = "waiting for its first rows"
        if not self._offset and len(piece) < 8:  # too little to tell the encoding by
            return b""
        if not self._offset and (compression_of(piece) or store_format(Entry(self.path))):
            raise fail(self.path, "only plain text can be followed while it is written")
        self._first, self._last = (
            self._first or piece[:_REMEMBERED],
            (self._last + piece[-_REMEMBERED:])[-_REMEMBERED:],
        )
        self._offset, self.behind = self._offset + len(piece), len(piece) == _PIECE
        return piece

    def _classify(self, entry: Entry, kind: Format) -> tuple[Sequence[str], Columns]:
        head, selection = entry.head, self._request.selection
        if kind is STAN_CSV:
            settings = Settings(self.path, head)
            self._warmup, self._expected = settings.warmup_rows, settings.sample_rows
            self.depth_limit = settings.max_treedepth
            return head.names or [], classify_stan(self.path, head.names or [], selection)
        if names := column_names(entry):
            self.notes += temperature_warnings(entry, names)
            return names, classify_weighted(self.path, names, selection)
        table, self.notes = table_of(entry)
        followed = kind not in (CODA, NONMEM) and not has_walkers(entry)
        if not followed or not (columns := read_table(table, self._request).columns):
            raise fail(self.path, "a file of this layout cannot be followed: use mixwell diagnose")
        return table.header, columns

    def _begin(self, head: Head) -> None:
        if self.hole and head.names is None:
            raise fail(
                self.path,
                "it was truncated while its writer went on, and has lost its header and earlier "
                "draws. Once the run has ended, join the rotated copy and the text of this file",
            )
        entry = Entry(self.path)
        entry.head = head
        kind = format_of(entry)
        header, columns = self._classify(entry, kind)
        self.notes += columns.notes
        label = -1 if columns.chain is None else columns.chain
        self._columns, self._parser = (
            columns,
            RowParser(self.path, head, header, columns.wanted(), label),
        )
        self.names, self.keeps_burn_in = list(columns.parameters), kind in (LOG, WEIGHTED)

    def _split(self, rows: Array) -> NewDraws:
        width = len(self._columns.parameters)
        slots = enumerate(self._columns.sampler, width)
        return NewDraws(rows[:, :width], {name: rows[:, k] for k, name in slots if is_used(name)})

    def poll(self) -> dict[str, NewDraws]:
        """The new draws by chain label. Half a line waits for the rest."""
        text = self._cutter.feed(piece) if (piece := self._appended()) else b""
        if self.names is None:
            self._text += text
            head = parse_head(self.path, self._text, complete=False) if text else None
            if head is None:
                return {}
            self._begin(head)
            text, self._text = self._text, b""
        values, lines, _ = self._parser.feed(text)
        skipped, self._rows = max(0, self._warmup - self._rows), self._rows + len(values)
        values, lines, columns = values[skipped:], lines[skipped:], self._columns
        self.state = "" if self._rows > self._warmup else "in warm-up"
        if columns.weight is not None:
            return {"": self._split(repeated(self.path, values, lines))}
        groups: dict[str, Array | slice] = {"": slice(None)}
        if columns.chain is not None:
            codes = values[:, columns.slot(columns.chain)]
            groups = {label: codes == code for code, label in enumerate(self._parser.labels())}
        for label, rows in groups.items():
            self._check_order(label, values[rows], lines[rows])
        return {label: self._split(values[rows]) for label, rows in groups.items()}

    def _check_order(self, label: str, values: Array, lines: Array) -> None:
        if self._columns.draw is None or self._columns.log or not len(values):
            return
        numbers = values[:, self._columns.slot(self._columns.draw)]
        rising = np.diff(numbers, prepend=self._latest.get(label, -np.inf)) > 0
        if not rising.all():
            raise fail(
                self.path,
                "a chain's draws must come in order to be followed",
                lines[np.argmin(rising)],
            )
        self._latest[label] = numbers[-1]


class FollowedFiles:
    """The files that some paths, folders or globs name, now or later."""

    def __init__(self, patterns: Sequence[str], request: Request | None) -> None:
        self._patterns, self._request = patterns, request or Request()
        self._choices: dict[str, tuple[object, list[str]]] = {}
        self.followers: dict[str, Follower] = {}

    def _chains_among(self, key: str, paths: list[str]) -> list[str]:
        """As `read` takes them. It looks again only when one of the other files changes."""
        state, known = self._choices.get(key, (None, []))
        sizes = {p: os.path.getsize(p) for p in paths if p not in known and os.path.exists(p)}
        if state != (sizes, len(paths)):
            known = [entry.path for entry in survey(paths).chains()]
            self._choices[key] = (sizes, len(paths)), known
        alike = set(map(name_pattern, known))  # a chain that has no rows yet
        return [path for path in paths if path in known or name_pattern(path) in alike]

    def _paths(self) -> list[str]:
        paths = []
        for pattern in self._patterns:
            found = expand(pattern)
            if found != [os.path.expanduser(pattern)] or os.path.isdir(found[0]):
                inside = [
                    p for each in found for p in (listing(each) if os.path.isdir(each) else [each])
                ]
                found = self._chains_among(pattern, inside)
            paths += found or [pattern + os.sep * os.path.isdir(pattern)]
        # The shell may have expanded a glob.
        chains = self._chains_among("", list(filter(os.path.isfile, paths))) if paths[1:] else []
        sides = [p for p in paths if any(is_side_file(Entry(p), f) for f in (WEIGHTED, LOG))]
        paths = [path for path in paths if path in chains or path not in sides] or paths
        if len({os.path.realpath(path) for path in paths}) < len(paths):
            raise ReadError("the same file is given twice")
        return paths

    def poll(self) -> dict[tuple[str, str], NewDraws]:
        """New draws by (path, label), with the columns in the first file's order."""
        paths = self._paths()
        if gone := [
            p for p, follower in self.followers.items() if follower.names and p not in paths
        ]:
            raise ReplacedError(gone[0])
        self.followers = {p: self.followers.get(p) or Follower(p, self._request) for p in paths}
        found = {}
        for path, follower in self.followers.items():
            new = {} if path.endswith(os.sep) else follower.poll()
            for label in sorted(new, key=natural_key):
                first = next(f for f in self.followers.values() if f.names)
                order = column_order(follower.names or [], path, first.names or [], first.path)
                found[path, label] = NewDraws(new[label].values[:, order], new[label].sampler)
        return found

    @property
    def names(self) -> list[str]:
        return next((f.names for f in self.followers.values() if f.names), [])

    @property
    def depth_limit(self) -> int | None:
        return next((f.depth_limit for f in self.followers.values() if f.depth_limit), None)
