"""The rows of a text file, parsed in C++."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core import TableParser
from ..._run.variable import Array
from ..._util.messages import Caution, ReadError, fail, show
from ..._util.threads import stop_if_abandoned
from .._file import File, LineCutter
from ._head import Head, decode


@dataclass
class Rows:
    """`comments` are those among the rows, each with the number of rows before it."""

    values: Array
    rest: Array
    """The columns beyond the width of `room`, if that was given."""
    lines: Array
    comments: list[tuple[int, bytes]]
    labels: list[str]
    notes: list[str]


class RowParser:
    """Reads the columns at `wanted`, in that order. `label` is one that may hold text."""

    def __init__(
        self, path: str, head: Head, names: Sequence[str], wanted: Sequence[int], label: int = -1
    ) -> None:
        slots = [-1] * len(names)
        for slot, column in enumerate(wanted):
            slots[column] = slot
        self._path, self._names, self._skip = path, names, head.offset
        self._parser = TableParser(head.delimiter, slots, label, head.line)

    def feed(self, text: bytes) -> tuple[Array, Array, list[tuple[int, bytes]]]:
        """The values, line numbers and comments in the file's next whole lines, from its start."""
        skip, self._skip = min(self._skip, len(text)), max(0, self._skip - len(text))
        values, lines, comments, problem = self._parser.parse(text, skip)
        if problem:
            raise self._explain(*problem)
        return values, lines, comments

    @property
    def line(self) -> int:
        return self._parser.line

    def labels(self) -> list[str]:
        return [decode(label)[0] for label in self._parser.labels]

    def check_commas(self) -> None:
        if self._parser.comma_is_ambiguous:
            raise fail(
                self._path,
                "it is ambiguous whether the commas in numbers such as 1,234 are decimal marks or "
                "thousands separators. Save the file with decimal points",
            )

    def _explain(self, problem: str, column: int, field: bytes) -> ReadError:
        if problem == "count":
            cause = f"the row has {column} values, but there are {len(self._names)} columns"
        elif problem == "number":
            cause = (
                f"{show(decode(field)[0])} in column {self._names[column]!r} is not a number. "
                f"To go on without the column, pass --exclude '{self._names[column]}'"
            )
        else:
            cause = (
                "numbers have both decimal points and commas, so one may be a thousands "
                "separator. Save the file with decimal points and no separators"
            )
        return fail(self._path, cause, self.line)


class _Growing:
    """Rows in one array that grows, which is far cheaper than joining many."""

    def __init__(self, room: Array) -> None:
        self._values, self._count = room, 0

    def add(self, values: Array, share: float) -> None:
        count = self._count + len(values)
        if count > len(self._values):
            grown = np.empty((max(3 * self._count // 2, int(1.1 * count / share)), values.shape[1]))
            grown[: self._count] = self.rows()
            self._values = grown
        self._values[self._count : count], self._count = values, count

    def rows(self) -> Array:
        return self._values[: self._count]


class _Table:
    def __init__(self, width: int, room: Array | None) -> None:
        self._split = width if room is None else room.shape[1]
        self._first = _Growing(np.empty((0, width)) if room is None else room)
        self._rest = _Growing(np.empty((0, width - self._split)))
        self._lines, self.count = [np.empty(0, np.int64)], 0

    def add(self, values: Array, lines: Array, share: float = 1) -> None:
        """`share` is the part of the file that has been read."""
        self._first.add(values[:, : self._split], share)
        self._rest.add(values[:, self._split :], share)
        self._lines.append(lines)
        self.count += len(values)

    def arrays(self) -> tuple[Array, Array, Array]:
        return self._first.rows(), self._rest.rows(), np.concatenate(self._lines)


def read_rows(
    file: File,
    head: Head,
    names: Sequence[str],
    wanted: Sequence[int],
    label: int = -1,
    expected: int | None = None,
    room: Array | None = None,
) -> Rows:
    """`expected` is the number of rows in a finished file, if the format tells.

    The first columns are written to `room`, for as long as it has rows enough.
    """
    parser, cutter = RowParser(file.path, head, names, wanted, label), LineCutter(file.path)
    table, done, notes = _Table(len(wanted), room), 0, list(head.notes)
    comments: list[tuple[int, bytes]] = []
    for piece in file.pieces():
        stop_if_abandoned()
        values, lines, found = parser.feed(cutter.feed(piece))
        comments += [(table.count + row, text) for row, text in found if len(comments) < 1000]
        done += len(piece)
        table.add(values, lines, min(1, done / max(1, file.size)))

    if cutter.tail.strip(b'\x1a\0 \t",;'):
        where = f"{file.path}, line {parser.line + 1}"
        cut = Caution(f"{where}: the last line is cut short and was dropped")
        try:
            values, lines, _ = parser.feed(cutter.tail + b"\n")
        except ReadError:
            notes.append(cut)
        else:
            blank_end = cutter.tail.rstrip()[-1:] in b",;" and np.isnan(values).any()
            if len(values) and (blank_end or expected not in (None, table.count + 1)):
                notes.append(cut)
            elif len(values):
                table.add(values, lines)
                if expected is None:
                    notes.append(f"{where}: there is no line end, so the last number may be cut")
    if head.delimiter != ";":
        parser.check_commas()
    if not table.count:
        raise fail(file.path, "there are no draws after the header")
    return Rows(*table.arrays(), comments, parser.labels(), notes)
