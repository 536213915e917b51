"""A table, wherever its cells come from: a text file, a data frame, or another table rearranged."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..._run.variable import Array

SAMPLED_ROWS = 256  # enough to tell a counter from a parameter that moves in whole numbers


@dataclass
class Words:
    """The cells of one column that hold neither a number nor a missing value."""

    count: int
    row: int
    text: str
    """That of the first, which is in `row`."""
    rows: Array
    """Those of all of them, in order."""


@dataclass
class Cells:
    """(row, column) numbers. A column of labels holds indices into `labels`."""

    values: Array
    labels: Sequence[str] = ()
    lines: Array | None = None
    notes: list[str] = field(default_factory=list)
    words: dict[int, Words] = field(default_factory=dict)
    """By the table's own column. Such cells are NaN among the values."""


@dataclass(frozen=True)
class StatedColumns:
    """What a format says of some of its columns, by name. `by` says who says so."""

    by: str = ""
    chain: str | None = None
    draw: str | None = None
    weight: str | None = None
    """It says how many draws a row stands for."""
    parameters: Collection[str] = ()
    statistics: Collection[str] = ()
    """The sampler's own records, which are kept and not judged."""


class Sampled(Protocol):
    """What the top of a table shows."""

    where: str
    header: Sequence[str]

    def text_columns(self) -> set[int]: ...

    def sample(self, column: int) -> Array:
        """The numbers in the first rows, with NaN for text."""
        ...


class Source(Sampled, Protocol):
    def read(self, columns: Sequence[int], label: int = -1) -> Cells:
        """These columns, in this order. `label` is one of them that may hold anything."""
        ...


@dataclass
class Rearranged:
    """A table in memory. Its first column holds indices into `chains`."""

    where: str
    header: Sequence[str]
    values: Array
    chains: Sequence[str]
    notes: list[str]
    lines: Array | None = None

    def text_columns(self) -> set[int]:
        return set()

    def sample(self, column: int) -> Array:
        return self.values[:SAMPLED_ROWS, column]

    def read(self, columns: Sequence[int], label: int = -1) -> Cells:
        return Cells(self.values[:, columns], self.chains, self.lines, list(self.notes))


def plain(name: str) -> str:
    """Without case and punctuation, which differ between programs for the same word."""
    return "".join(filter(str.isalnum, name.lower()))


def first_of(positions: Mapping[str, int], names: Sequence[str]) -> int | None:
    return next((positions[name] for name in names if name in positions), None)
