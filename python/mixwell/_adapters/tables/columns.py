"""What each column of a table is: a parameter, a sampler statistic, or bookkeeping."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..._run.selection import Selection
from ..._util.errors import fail
from ..._util.words import some
from ..samplers.translate import statistics_among
from .arviz_columns import group_and_name

CHAIN_COLUMNS = (".chain", "chain", "chain__", "chain_id", "replicate_id")
DRAW_COLUMNS = (".iteration", "iteration", "iter", "iter__", "draw", ".draw", "draw__")
STATE_COLUMNS = ("sample", "state", "gen", "iteration")
_ROW_NAMES = ("", "Unnamed: 0", "...1", "__index_level_0__")
_TEXT_STATISTICS = ("warning", "_message", "warning_level")
_STAN_INDICES = re.compile(r"(?:\.\d+)+(?=$|[.:])")


def stan_name(name: str) -> str:
    """theta.1.2 as theta[1,2]; z.1.real as z[1].real; pair.2:1 as pair[2]:1."""
    stem, _, indices = name.partition(".")
    if indices.isdecimal():  # the usual case, five times faster
        return f"{stem}[{indices}]"
    return _STAN_INDICES.sub(lambda match: f"[{match[0][1:].replace('.', ',')}]", name)


@dataclass
class Columns:
    """Positions in the table, by name. `draw` numbers the draws, and `log` says that it counts a
    sampler's states, in a file that keeps its burn-in."""

    parameters: dict[str, int]
    sampler: dict[str, int]
    chain: int | None = None
    draw: int | None = None
    weight: int | None = None
    log: bool = False
    chain_in_row_label: bool = False
    notes: list[str] = field(default_factory=list)

    def wanted(self) -> list[int]:
        """The columns to read: parameters, then statistics, then the others."""
        others = (column for column in (self.chain, self.draw, self.weight) if column is not None)
        return [*self.parameters.values(), *self.sampler.values(), *others]

    def slot(self, column: int) -> int:
        """Where one of the others stands among those read."""
        first = len(self.parameters) + len(self.sampler)
        return first + self.wanted()[first:].index(column)


def classify(
    where: str,
    header: Sequence[str],
    selection: Selection | None,
    *,
    stan: bool = False,
    weighted: bool = False,
) -> Columns:
    lower = [name.lower() for name in header]
    taken: set[int] = {0} if header[0] in _ROW_NAMES else set()
    columns = Columns({}, {})

    def claim(candidates: Sequence[str]) -> int | None:
        column = next((lower.index(name) for name in candidates if name in lower), None)
        taken.update(() if column is None else (column,))
        return column

    if weighted:
        columns.weight = claim(["weight"])
    elif not stan:  # where a parameter may have any name
        columns.chain = claim(CHAIN_COLUMNS)
        first = len(taken & {0}) if header[0] in _ROW_NAMES else 0
        own_chains = columns.chain is None or lower[columns.chain] == "replicate_id"
        if own_chains and lower[first : first + 1] and lower[first] in STATE_COLUMNS:
            columns.draw, columns.log = first, True
            taken.add(first)
        else:
            columns.draw = claim(DRAW_COLUMNS)
            for spare in (".draw", "draw__"):  # these count across the chains
                claim([spare])

    dotted = stan or "lp__" in lower
    named = [(stan_name(n) if dotted else n, i) for i, n in enumerate(header) if i not in taken]
    named, statistics = _find_statistics(named, stan, columns.notes)
    for name, column in named:
        if not name:
            raise fail(where, f"column {column + 1} has no name")
        if column not in statistics:
            columns.parameters[name] = column
        # A statistic of text, such as a warning's, would be no use to any check.
        elif not name.endswith(_TEXT_STATISTICS):
            columns.sampler[name] = column
    if len(columns.parameters) + len(statistics) < len(named):
        counts = Counter(name for name, column in named if column not in statistics)
        twice = [repr(name) for name, count in counts.items() if count > 1]
        raise fail(where, f"more than one column is named {some(twice)}")
    if not columns.parameters:
        raise fail(where, f"there is no parameter among its columns ({some(header)})")
    if selection:
        entries = list(columns.parameters.items())
        others = [*columns.sampler, *(header[column] for column in taken)]
        positions = selection.positions(list(columns.parameters), others)
        columns.parameters = dict(entries[i] for i in positions)
    return columns


def _find_statistics(
    named: list[tuple[str, int]], stan: bool, notes: list[str]
) -> tuple[list[tuple[str, int]], set[int]]:
    """The columns to read, under the names to use, and which of them the sampler recorded."""
    underscored = {i for name, i in named if name.endswith("__") and name.lower() != "lp__"}
    if stan:
        return named, underscored
    grouped = {i: pair for name, i in named if (pair := group_and_name(name))}
    if not any(group == "posterior" for group, _ in grouped.values()):
        found = statistics_among([name for name, _ in named])
        if plain := [name for name, _ in named if name in found and not name.endswith("__")]:
            notes.append(f"taken as the sampler's statistics, not as parameters: {some(plain, 8)}")
        return named, underscored | {i for name, i in named if name in found}
    used = ("posterior", "sample_stats")
    if others := sorted({group for group, _ in grouped.values()} - set(used)):
        notes.append(f"the columns of these groups were left out: {some(others)}")
    kept = [(*grouped.get(i, ("posterior", name)), i) for name, i in named]
    statistics = {i for group, _, i in kept if group == "sample_stats"}
    return [(name, i) for group, name, i in kept if group in used], statistics
