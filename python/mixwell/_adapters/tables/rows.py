"""Sorts the rows of a table into chains."""

from collections.abc import Sequence

import numpy as np

from ..._run.variable import Array
from ..._util.messages import Caution, fail, natural_key
from .arviz_columns import sample_of
from .chains import Chain, Found
from .columns import Columns
from .source import Cells

_NOUNS = {"gen": "generation", "iter": "iteration"}
_OWN_NOUNS = ("cycle", "generation", "iteration", "sample", "state", "step", "sweep")
_WHICH_CHAIN = (
    "If a column says which chain a row is from, name it with --chain-column. If one is an index "
    "of a variable, save the table with a column for each element"
)


def _restarts(numbers: Array) -> Array:
    """The rows at which a counter starts again from its first number, as a new chain's does."""
    rows = np.flatnonzero((numbers[1:] == numbers[0]) & (np.diff(numbers) < 0)) + 1
    parts_rise = np.count_nonzero(np.diff(numbers) < 0) == len(rows)
    return rows if parts_rise else rows[:0]


def split_chains(
    where: str, header: Sequence[str], columns: Columns, cells: Cells, chains_given: int | None
) -> Found:
    """`cells` holds `columns.wanted()`."""
    values, labels, lines = cells.values, cells.labels, cells.lines

    def place(row: int) -> str:
        return f"{where}, row {row + 1}" if lines is None else f"{where}, line {lines[row]}"

    groups: dict[str | None, Array] = {None: np.arange(len(values))}
    if columns.chain is not None:
        codes = values[:, columns.slot(columns.chain)].astype(np.intp)
        if columns.chain_in_row_label:
            chains = [(sample_of(label) or ("",))[0] for label in labels]
            distinct, chain_codes = np.unique(chains, return_inverse=True)
            labels, codes = distinct.tolist(), chain_codes[codes]
        for code, label in enumerate(labels):
            if label.lower() in ("", "na", "nan", "none", "<na>"):
                raise fail(place(int(np.argmax(codes == code))), "the chain is missing")
        used = sorted(np.unique(codes), key=lambda code: natural_key(labels[code]))
        by_chain = np.argsort(codes, kind="stable")
        bounds = np.searchsorted(codes[by_chain], np.arange(len(labels) + 1))
        groups = {labels[code]: by_chain[bounds[code] : bounds[code + 1]] for code in used}

    found = Found([], list(columns.notes), keeps_burn_in=columns.log)
    numbered = columns.draw is not None
    if columns.draw is not None and columns.chain is None:
        restarts = _restarts(values[:, columns.slot(columns.draw)])
        if restarts.size and chains_given not in (None, restarts.size + 1):
            numbered = False  # the user's word stands, and the rows stay in their order
        elif restarts.size:
            groups = {str(k): rows for k, rows in enumerate(np.split(groups[None], restarts))}
            found.notes.append(
                f"{place(restarts[0])}: {header[columns.draw] or 'the index'} starts again, so the "
                f"rows were read as {len(groups)} chains. If they are one, pass --chains 1"
            )
    if columns.draw is not None and numbered:
        word = header[columns.draw].lower().strip("._#")
        found.noun = _NOUNS.get(word, word if word in _OWN_NOUNS else "draw")
        found.hamiltonian = not columns.log or bool(columns.sampler)
    for chain_label, rows in groups.items():
        numbers = None
        if columns.draw is not None and numbered:
            numbers = values[rows, columns.slot(columns.draw)]
            name = header[columns.draw] or "index"
            whole = np.isfinite(numbers) & (numbers == np.floor(numbers))
            if not whole.all():
                raise fail(
                    place(rows[np.argmin(whole)]),
                    f"column {name!r} numbers the draws, but holds {numbers[np.argmin(whole)]}. "
                    "If it is a parameter, rename it",
                )
            order = np.argsort(numbers, kind="stable")
            repeats = order[1:][np.diff(numbers[order]) == 0]
            if repeats.size:
                problem = f"{name} {numbers[repeats.min()]:.0f} appears twice in one chain"
                if not columns.log or 2 * repeats.size >= len(rows) - 1:
                    raise fail(place(rows[repeats.min()]), f"{problem}. {_WHICH_CHAIN}")
                found.notes.append(
                    Caution(f"{place(rows[repeats.min()])}: {problem}; both are kept")
                )
            else:
                rows, numbers = rows[order], numbers[order]
            if (gap := _first_gap(numbers)) is not None and len(found.notes) < 10:
                row, count = gap
                found.notes.append(
                    Caution(
                        f"{place(rows[row])}: a gap in {name}, from {numbers[row - 1]:.0f} to "
                        f"{numbers[row]:.0f}{f' (the first of {count})' if count > 1 else ''}"
                    )
                )
        in_order = len(rows) == len(values) and (np.diff(rows) == 1).all()
        chain = Chain.of_table(where, columns, values if in_order else values[rows])
        chain.label = chain_label and chain_label.removesuffix(".0")
        chain.numbers = numbers
        found.chains.append(chain)
    return found


def _first_gap(numbers: Array) -> tuple[int, int] | None:
    """The first position after a step longer than the usual one, and how many there are."""
    steps = np.diff(numbers)
    if steps.size < 2:
        return None
    sizes, counts = np.unique(steps, return_counts=True)
    gaps = np.flatnonzero(steps > max(sizes[np.argmax(counts)], 1))
    return (int(gaps[0]) + 1, gaps.size) if gaps.size else None
