"""What each column of a table is: a parameter, a sampler statistic, or bookkeeping."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._run.request import Request
from ..._run.selection import Selection
from ..._util.messages import Caution, fail, some
from ..samplers.translate import statistics_among
from .arviz_columns import group_and_name
from .bookkeeping import bookkeeping_columns, plain_names, weight_warnings
from .counters import counts_up, find_counters
from .names import names_in_an_export, stan_name
from .source import Sampled

_TEXT_STATISTICS = ("warning", "_message", "warning_level")
_FEWEST_EQUAL_STEPS = 32  # before a column of any name is suspected of counting

Named = list[tuple[str, int]]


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
    twins: dict[str, list[int]] = field(default_factory=dict)
    """All the columns of each parameter that has several."""
    notes: list[str] = field(default_factory=list)

    def wanted(self) -> list[int]:
        """The columns to read: parameters, then statistics, then the others."""
        others = (column for column in (self.chain, self.draw, self.weight) if column is not None)
        return [*self.parameters.values(), *self.sampler.values(), *others]

    def slot(self, column: int) -> int:
        """Where one of the others stands among those read."""
        first = len(self.parameters) + len(self.sampler)
        return first + self.wanted()[first:].index(column)


def _assigned(
    where: str,
    header: Sequence[str],
    named: Named,
    statistics: set[int],
    selection: Selection | None,
    columns: Columns,
) -> Columns:
    """Fills in the parameters that are selected, and the statistics."""
    for name, column in named:
        if not name:
            raise fail(where, f"column {column + 1} has no name")
        if column not in statistics:
            columns.parameters.setdefault(name, column)
        # A statistic of text, such as a warning's, would be no use to any check.
        elif not name.endswith(_TEXT_STATISTICS):
            columns.sampler[name] = column
    if not columns.parameters:
        raise fail(where, f"there is no parameter among its columns ({some(header)})")
    has_twins = len(columns.parameters) + len(statistics) < len(named)
    if selection:
        entries = list(columns.parameters.items())
        used = {column for _, column in named}
        others = [*columns.sampler, *(name for k, name in enumerate(header) if k not in used)]
        positions = selection.positions(list(columns.parameters), others)
        columns.parameters = dict(entries[i] for i in positions)
    if has_twins:
        counts = Counter(name for name, _ in named)
        for name, column in named:
            if counts[name] > 1 and name in columns.parameters:
                columns.twins.setdefault(name, []).append(column)
    return columns


def refuse_twins(where: str, names: Sequence[str]) -> None:
    if names:
        raise fail(
            where,
            f"more than one column is named {some([repr(name) for name in names])}, with different "
            f"values. Rename one, or go on without them: --exclude '{','.join(names)}'",
        )


def _underscored(named: Named) -> set[int]:
    return {i for name, i in named if name.endswith("__") and name.lower() != "lp__"}


def classify_stan(where: str, header: Sequence[str], selection: Selection | None) -> Columns:
    """A parameter may have any name, and only Stan's own end in two underscores."""
    named = [(stan_name(name), i) for i, name in enumerate(header)]
    columns = _assigned(where, header, named, _underscored(named), selection, Columns({}, {}))
    refuse_twins(where, list(columns.twins))
    return columns


def classify_weighted(where: str, header: Sequence[str], selection: Selection | None) -> Columns:
    """Cobaya's and GetDist's chains, whose first column is the weight."""
    named = [(name, i) for i, name in enumerate(header) if i > 0]
    columns = _assigned(where, header, named, set(), selection, Columns({}, {}, weight=0))
    refuse_twins(where, list(columns.twins))
    return columns


def classify(table: Sampled, request: Request) -> Columns:
    """Any other table, where every guess gets a note. Naming a column in `select` overrules one."""
    header, selection = table.header, request.selection
    asked_for = selection.named() if selection else set()
    text = table.text_columns()
    counters = find_counters(table, request, text, asked_for)
    columns = Columns({}, {}, counters.chain, counters.draw, log=counters.log, notes=counters.notes)
    taken = counters.columns()
    left_out = taken | text
    scalars = {k: name for k, name in plain_names(table).items() if k not in left_out}
    columns.notes += weight_warnings(table, scalars)
    if "_frequency" in header and "_index" in header:  # Stata's bayesmh writes a repeat once
        columns.weight, columns.draw = header.index("_frequency"), None
        taken |= {columns.weight, header.index("_index")}

    skipped = sorted(k for k in text - taken if request.skips_text and header[k] not in asked_for)
    if words := [repr(header[k]) for k in skipped if not header[k].endswith(_TEXT_STATISTICS)]:
        columns.notes.append(f"skipped, as columns of text: {some(words)}")
    taken.update(skipped)

    from_stan = any(name.lower() == "lp__" for name in header)
    names = names_in_an_export(header) if from_stan else header
    named = [(name, i) for i, name in enumerate(names) if i not in taken]
    own = {k for k in bookkeeping_columns(table, scalars) if header[k] not in asked_for}
    named, statistics = _find_statistics(named, own, columns.notes)
    _assigned(table.where, header, named, statistics, selection, columns)
    columns.notes += _suspected_counters(table, columns, asked_for)
    return columns


def _suspected_counters(table: Sampled, columns: Columns, asked_for: set[str]) -> list[str]:
    """A counter stands at one end of a table."""
    entries = [entry for entry in columns.parameters.items() if entry[0] not in asked_for]
    return [
        Caution(
            f"column {name!r} rises in equal steps, and was taken as a parameter. "
            f"If it counts the draws, pass --draw-column '{table.header[column]}'"
        )
        for name, column in dict([*entries[:2], *entries[-1:]]).items()
        if len(values := table.sample(column)) >= _FEWEST_EQUAL_STEPS
        and counts_up(values)
        and np.all(np.diff(values) != 0)
    ]


def _find_statistics(named: Named, own: set[int], notes: list[str]) -> tuple[Named, set[int]]:
    """The columns to read, under the names to use, and which of them the sampler recorded."""
    grouped = {i: pair for name, i in named if (pair := group_and_name(name))}
    if not any(group == "posterior" for group, _ in grouped.values()):
        found = statistics_among([name for name, _ in named])
        found.update(name for name, i in named if i in own)
        if plain := [name for name, _ in named if name in found and not name.endswith("__")]:
            notes.append(f"taken as the sampler's statistics, not as parameters: {some(plain, 8)}")
        return named, _underscored(named) | {i for name, i in named if name in found}
    used = ("posterior", "sample_stats")
    if others := sorted({group for group, _ in grouped.values()} - set(used)):
        notes.append(f"the columns of these groups were left out: {some(others)}")
    kept = [(*grouped.get(i, ("posterior", name)), i) for name, i in named]
    statistics = {i for group, _, i in kept if group == "sample_stats"}
    return [(name, i) for group, name, i in kept if group in used], statistics
