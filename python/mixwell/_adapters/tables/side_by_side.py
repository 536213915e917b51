"""Tables with a column for each parameter in each chain, as R writes its lists and arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._run.request import Request
from ..._util.messages import Caution, some
from .counters import CHAIN_COLUMNS, Counters, find_counters
from .source import Rearranged, Source

_CHAIN = r"(?i:chain)[ ._:]?(?P<chain>\d+)"
# In the order of how sure they are.
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        rf"{_CHAIN}[ ._:]+(?P<name>.+)",
        rf"(?P<name>.+?)[ ._:]+{_CHAIN}",
        rf"{_CHAIN}(?P<name>)",
        r"X?(?P<chain>\d+)\.(?P<name>\D.*)",
    )
]
# An array (draw, parameter, chain) comes out as mu.1, sigma.1, mu.2. So would two vectors.
_NUMBERED = re.compile(r"(?P<name>.+)\.(?P<chain>\d+)")
_ONE_FOR_A_CHAIN = {"lp__", "deviance"}
_MADE_UNIQUE = re.compile(r"(\.\d+|\.\.\.\d+)$")


@dataclass
class _Grid:
    """`columns` is (chain, name)."""

    chains: list[str]
    names: list[str]
    columns: list[list[int]]


def _by_pattern(
    header: Sequence[str], free: Sequence[int], pattern: re.Pattern[str]
) -> _Grid | None:
    cells: dict[tuple[str, str], int] = {}
    for column in free:
        if not (match := pattern.fullmatch(header[column])):
            return None
        cells[match["chain"], match["name"] or "x"] = column
    chains = list(dict.fromkeys(chain for chain, _ in cells))
    names = list(dict.fromkeys(name for _, name in cells))
    if len(chains) < 2 or not len(chains) * len(names) == len(cells) == len(free):
        return None
    return _Grid(chains, names, [[cells[chain, name] for name in names] for chain in chains])


def _in_blocks(free: Sequence[int], names: Sequence[str]) -> _Grid:
    blocks = np.reshape(free, (-1, len(names))).tolist()
    return _Grid([str(k + 1) for k in range(len(blocks))], list(names), blocks)


def _repeated_blocks(table: Source, free: Sequence[int]) -> _Grid | None:
    """a, b, a, b from cbind; a, b, a.1, b.1 from data.frame; a...1, b...2, a...3 from a tibble."""
    given = [table.header[column] for column in free]
    tibble = "..." in given[0]
    bare = [_MADE_UNIQUE.sub("", name) for name in given]
    first = bare[0] if tibble else given[0]
    width = next((k for k in range(1, len(free)) if first in (given[k], bare[k])), 0)
    if not width or len(free) % width:
        return None
    names = (bare if tibble else given)[:width]
    if any(names[k % width] not in (given[k], bare[k]) for k in range(len(free))):
        return None
    copied = np.array_equal(table.sample(free[0]), table.sample(free[width]), equal_nan=True)
    return None if copied and width == 1 else _in_blocks(free, names)


def _find_grid(
    table: Source, free: Sequence[int], request: Request, notes: list[str]
) -> _Grid | None:
    for pattern in _PATTERNS:
        if grid := _by_pattern(table.header, free, pattern):
            return grid
    if grid := _repeated_blocks(table, free):
        return grid
    grid = _by_pattern(table.header, free, _NUMBERED)
    if not grid or request.chains == len(grid.chains) or _ONE_FOR_A_CHAIN & set(grid.names):
        return grid
    if (
        request.chains is None
        and len(grid.names) > 1
        and grid.columns[0] == free[: len(grid.names)]
    ):
        notes.append(
            Caution(
                f"columns such as {table.header[free[0]]!r} were taken as parameters of one chain. "
                f"If their numbers are chains, pass --chains {len(grid.chains)}"
            )
        )
    return None


def _chains_on_an_axis(table: Source, free: Sequence[int], request: Request) -> Rearranged:
    """The user says that the table is a matrix of one parameter."""
    cells = table.read(free)
    by_chain = cells.values.T if request.columns_are_chains() else cells.values
    chains = [str(k) for k in range(len(by_chain))]
    if request.columns_are_chains() and not table.header[free[0]].startswith("x["):
        chains = [table.header[column] for column in free]
    codes = np.repeat(np.arange(len(by_chain)), by_chain.shape[1])
    values = np.column_stack([codes, by_chain.ravel()])
    return Rearranged(table.where, [".chain", "x"], values, chains, cells.notes)


def _free_columns(table: Source, request: Request) -> tuple[list[int], Counters]:
    """The columns that may belong to chains: none if a column names the chain."""
    if request.chain_column or any(name.lower() in CHAIN_COLUMNS for name in table.header):
        return [], Counters()
    counters = find_counters(table, request, table.text_columns(), ())
    left_out = counters.columns() | table.text_columns()
    free = [column for column in range(len(table.header)) if column not in left_out]
    return free if counters.chain is None and len(free) > 1 else [], counters


def is_side_by_side(table: Source) -> bool:
    free = _free_columns(table, Request())[0]
    return bool(free and _find_grid(table, free, Request(), []))


def stacked(table: Source, request: Request, notes: list[str]) -> Rearranged | None:
    """The same draws with a chain column, if the chains are side by side."""
    header = table.header
    free, counters = _free_columns(table, request)
    if not free or request.chains == 1:
        return None
    if request.axes and request.axes.get("chain_axis", 0) is not None:
        return _chains_on_an_axis(table, free, request)
    grid = _find_grid(table, free, request, notes)
    if not grid or len(set(grid.names)) < len(grid.names):
        return None

    shared = [] if counters.draw is None else [counters.draw]
    cells = table.read([*shared, *(column for block in grid.columns for column in block)])
    blocks = np.split(cells.values[:, len(shared) :], len(grid.chains), axis=1)
    numbers = cells.values[:, : len(shared)]
    values = np.vstack(
        [
            np.column_stack([np.full(len(block), k), numbers, block])
            for k, block in enumerate(blocks)
        ]
    )
    note = (
        f"columns such as {header[grid.columns[1][0]]!r} were read as {len(grid.chains)} chains "
        "side by side. If they are parameters of one chain, pass --chains 1"
    )
    told = [*cells.notes, *counters.notes, note]
    if words := [
        repr(header[column]) for column in sorted(table.text_columns() - counters.columns())
    ]:
        told.append(f"skipped, as columns of text: {some(words)}")
    lines = None if cells.lines is None else np.tile(cells.lines, len(blocks))
    names = [".chain", *[".iteration"] * len(shared), *grid.names]
    return Rearranged(table.where, names, values, grid.chains, told, lines)
