"""Finds the columns that count chains, steps and rows, by their names and values together."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from ..._run.request import Request
from ..._run.variable import Array
from ..._util.messages import fail, some
from .source import Sampled, first_of, plain

# These mean a counter whenever they hold whole numbers, in any order.
CHAIN_COLUMNS = (".chain", "chain", "chain__", "_chain", "chain_id", "replicate_id")
DRAW_COLUMNS = (".iteration", "iteration", "iter", "iter__", "draw", ".draw", "draw__")
# In the first column, these mark a sampler's log, which starts at its starting point.
STATE_COLUMNS = ("sample", "state", "gen", "generation", "iteration")
ROW_NAMES = ("", "Unnamed: 0", "...1", "__index_level_0__")

# A parameter may have these names too, so they count only if their values do.
_ENDING = "(s|id|idx|index|no|nr|num|number)?"
_CHAIN_NAME = re.compile(f"(mcmc)?(chain|walker|run|rep|replicate|replica){_ENDING}|l1")
_STEP_NAME = re.compile(
    f"(mcmc|n|num)?(cycle|draw|epoch|gen|generation|it|iter|iteration|itr|line|obs|row|rowname|"
    f"sample|sim|state|step|sweep|treegen){_ENDING}|"
    r"i|id|idx|index|k|n|no|t|x\d?|v1|var1|column1|level\d|unnamed\d+|\d|"
)
_FEWEST_ROWS = 3  # two rows always make equal steps
_LARGEST_CHAIN_NUMBER = 100_000


@dataclass
class Counters:
    chain: int | None = None
    draw: int | None = None
    spare: set[int] = field(default_factory=set)
    """Further counters, which are not read."""
    log: bool = False
    notes: list[str] = field(default_factory=list)

    def columns(self) -> set[int]:
        return {column for column in (self.chain, self.draw, *self.spare) if column is not None}


def _whole(values: Array) -> bool:
    """Missing values are let through, for the error that names their line."""
    present = values[np.isfinite(values)]
    return bool(np.all(present == np.floor(present)))


def counts_up(values: Array, may_wait: bool = False) -> bool:
    """Whole numbers that rise, mostly by one step, and seldom start again.

    They `may_wait` at each number while the chains take turns.
    """
    if len(values) < _FEWEST_ROWS or not np.isfinite(values).all() or not _whole(values):
        return False
    steps = np.diff(values)
    rises = steps[steps > 0]
    if not rises.size:
        return False
    others = np.count_nonzero(steps < 0 if may_wait else steps <= 0)
    commonest = np.unique(rises, return_counts=True)[1].max()
    return bool(4 * others <= rises.size and 2 * commonest >= rises.size)


def _labels_chains(values: Array) -> bool:
    """Small whole numbers that come in blocks, or take turns."""
    if len(values) < _FEWEST_ROWS or not np.isfinite(values).all() or not _whole(values):
        return False
    if not 0 <= values.min() <= values.max() <= _LARGEST_CHAIN_NUMBER:
        return False
    steps = np.diff(values)
    in_blocks = np.all((steps == 0) | (steps == 1)) and 2 * np.count_nonzero(steps) < len(steps)
    period = len(np.unique(values))
    in_turns = 1 < period < len(values) and np.array_equal(values[period:], values[:-period])
    return bool(in_blocks or in_turns)


def named_column(table: Sampled, option: str, name: str | None) -> int | None:
    if name is None:
        return None
    if name not in table.header:
        raise fail(table.where, f"{option} must be one of {some(table.header, 8)}; got {name!r}")
    return table.header.index(name)


def _chain_column(table: Sampled, free: dict[str, int], text: set[int]) -> tuple[int | None, bool]:
    """The column, and whether it is a guess."""
    for name in CHAIN_COLUMNS:
        if name in free and _whole(table.sample(free[name])):
            return free[name], False
    for name, column in free.items():
        if not _CHAIN_NAME.fullmatch(plain(name)):
            continue
        values = table.sample(column)
        many_walkers = "walker" in name and counts_up(values)  # more than there are sampled rows
        if column in text or many_walkers or _labels_chains(values):
            return column, True
    return None, False


def _counts_steps(table: Sampled, column: int, chain: int | None) -> bool:
    values = table.sample(column)
    if chain is not None and len(values) >= _FEWEST_ROWS and np.all(values == values[0]):
        still_the_first_turn = len(np.unique(table.sample(chain))) == len(values)
        return still_the_first_turn and _whole(values)
    return counts_up(values, may_wait=chain is not None)


def _starts_a_log(table: Sampled, column: int) -> bool:
    name, values = table.header[column].lower(), table.sample(column)
    if name not in STATE_COLUMNS or not _whole(values):
        return False
    few_rows = len(values) < 8  # too few for one odd step to be outvoted
    return name == "iteration" or few_rows or counts_up(values[np.isfinite(values)], may_wait=True)


def find_counters(
    table: Sampled, request: Request, text: set[int], asked_for: Collection[str]
) -> Counters:
    """Columns that are `asked_for` by name are parameters, unless their name leaves no doubt."""
    header = table.header
    found = Counters(
        named_column(table, "chain_column", request.chain_column),
        named_column(table, "draw_column", request.draw_column),
    )
    first = int(header[0] in ROW_NAMES)
    sure = (*CHAIN_COLUMNS, *DRAW_COLUMNS)
    free: dict[str, int] = {}
    for column, name in enumerate(header[first:], first):
        doubtful = name in asked_for and name.lower() not in sure
        short = len(name) < 24  # spares a wide table the patterns
        if short and "[" not in name and column not in found.columns() and not doubtful:
            free.setdefault(name.lower(), column)

    if found.chain is None:
        found.chain, guessed = _chain_column(table, free, text)
        if guessed and request.chains == 1:
            found.spare, found.chain = found.columns() - {found.draw}, None
        elif guessed and found.chain is not None:
            found.notes.append(
                f"column {header[found.chain]!r} was taken to say which chain a row is from. "
                "If it is a parameter, name it in --select"
            )
    free = {name: c for name, c in free.items() if c not in text and c not in found.columns()}

    own_chains = found.chain is None or header[found.chain].lower() == "replicate_id"
    if found.draw is None and own_chains and first in free.values() and _starts_a_log(table, first):
        found.draw, found.log = first, True
    whole = {n: c for n, c in free.items() if n in DRAW_COLUMNS and _whole(table.sample(c))}
    if found.draw is None:
        found.draw = first_of(whole, DRAW_COLUMNS)
    found.spare.update(whole[name] for name in (".draw", "draw__") if name in whole)

    guesses = [
        column
        for name, column in free.items()
        if column not in found.columns()
        and _STEP_NAME.fullmatch(plain(name))
        and _counts_steps(table, column, found.chain)
    ]
    if guesses:
        names = some([repr(header[column]) for column in guesses])
        found.notes.append(f"taken as counters, not as parameters: {names}")
        found.spare.update(guesses)
        if found.draw is None:
            found.draw = guesses[-1]  # an index that was added later stands before the sampler's
            found.log = header[found.draw].lower() in ("iter", "cycle", "#cycle")
    if first and 0 not in found.columns():
        found.spare.add(0)
        # pandas' index, which starts again where frames were joined. R's row names count from 1.
        index = table.sample(0)
        if found.draw is None and found.chain is None and index[:1] == 0 and counts_up(index):
            found.draw = 0
    found.spare -= {found.chain, found.draw}
    return found
