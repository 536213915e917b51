"""Chains as the readers find them, and how they become one run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._run.run import Run, unequal_lengths
from ..._run.variable import Array, Variable
from ..._util.errors import fail
from ..._util.threads import side_by_side
from ..._util.words import some
from .columns import Columns


@dataclass
class Chain:
    """`values` is (draw, parameter)."""

    where: str
    names: list[str]
    values: Array
    sampler: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of_table(cls, where: str, columns: Columns, values: Array) -> "Chain":
        """From rows that hold `columns.wanted()`."""
        count = len(columns.parameters)
        sampler = {name: values[:, count + k] for k, name in enumerate(columns.sampler)}
        return cls(where, list(columns.parameters), values[:, :count], sampler)


@dataclass
class Found:
    """What one file holds."""

    chains: list[Chain]
    notes: list[str] = field(default_factory=list)
    max_treedepth: int | None = None
    keeps_burn_in: bool = False


def column_order(names: list[str], where: str, wanted: list[str], first: str) -> list[int] | slice:
    """Where the columns of the first chain stand among another's `names`."""
    if names == wanted:
        return slice(None)
    position, known = {name: i for i, name in enumerate(names)}, set(wanted)
    missing = [name for name in wanted if name not in position]
    extra = [name for name in names if name not in known]
    if missing or extra:
        parts = [f"it {verb} {some(n)}" for verb, n in (("lacks", missing), ("adds", extra)) if n]
        raise fail(where, f"its columns differ from those of {first}: {'; '.join(parts)}")
    return [position[name] for name in wanted]


def combine(files: Sequence[Found], burn_in_given: bool = True, threads: int = 1) -> Run:
    chains = [chain for found in files for chain in found.chains]
    notes = list(dict.fromkeys(note for found in files for note in found.notes))
    first, lengths = chains[0], [len(chain.values) for chain in chains]
    orders = [column_order(c.names, c.where, first.names, first.where) for c in chains]
    draws = min(lengths)
    if draws < max(lengths):
        notes.append(unequal_lengths(lengths))
    if not burn_in_given and any(found.keeps_burn_in for found in files):
        notes.append(
            "files of this kind include their burn-in, and none was dropped: "
            "use --burn-in (burn_in= in Python)"
        )

    shared = [name for name in first.sampler if all(name in chain.sampler for chain in chains)]
    if partial := sorted({name for chain in chains for name in chain.sampler} - set(shared)):
        notes.append(
            f"sampler statistics that only some chains have were left out: {some(partial)}"
        )
    sampler = {name: np.stack([c.sampler[name][:draws] for c in chains]) for name in shared}
    values = np.empty((len(chains), draws, len(first.names)))

    def place(c: int) -> None:
        values[c] = chains[c].values[:draws, orders[c]]

    side_by_side("Joining", place, range(len(chains)), threads)
    limits = {found.max_treedepth for found in files}
    return Run(
        [Variable("x", values, names=first.names)],
        "flat",
        sampler=sampler,
        notes=notes,
        max_treedepth=limits.pop() if len(limits) == 1 else None,
    )
