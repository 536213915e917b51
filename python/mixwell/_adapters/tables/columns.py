"""What each column of a table is: a parameter, a sampler statistic, or bookkeeping."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..._run.selection import Selection
from ..._util.errors import fail
from ..._util.words import some

CHAIN_COLUMNS = (".chain", "chain", "chain__", "chain_id", "replicate_id")
DRAW_COLUMNS = (".iteration", "iteration", "iter", "iter__", "draw", ".draw", "draw__")
STATE_COLUMNS = ("sample", "state", "gen", "iteration")
_ROW_NAMES = ("", "Unnamed: 0", "...1", "__index_level_0__")
_TURING_STATISTICS = frozenset(
    [
        "lp",
        "n_steps",
        "is_accept",
        "acceptance_rate",
        "log_density",
        "hamiltonian_energy",
        "hamiltonian_energy_error",
        "max_hamiltonian_energy_error",
        "tree_depth",
        "numerical_error",
        "step_size",
        "nom_step_size",
        "logprior",
        "loglikelihood",
        "logjoint",
    ]
)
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

    turing = {"hamiltonian_energy", "is_accept"} & set(lower)
    dotted = stan or "lp__" in lower
    named = [(stan_name(n) if dotted else n, i) for i, n in enumerate(header) if i not in taken]
    for name, column in named:
        if not name:
            raise fail(where, f"column {column + 1} has no name")
        statistic = name.endswith("__") and name.lower() != "lp__"
        if statistic or (turing and name in _TURING_STATISTICS):
            columns.sampler[name] = column
        else:
            columns.parameters[name] = column
    if len(columns.parameters) + len(columns.sampler) < len(named):
        twice = [repr(name) for name, count in Counter(n for n, _ in named).items() if count > 1]
        raise fail(where, f"more than one column is named {some(twice)}")
    if not columns.parameters:
        raise fail(where, f"there is no parameter among its columns ({some(header)})")
    if selection:
        entries = list(columns.parameters.items())
        columns.parameters = dict(entries[i] for i in selection.positions(list(columns.parameters)))
    return columns
