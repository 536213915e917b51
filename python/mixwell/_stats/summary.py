"""The summary table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.kernel import compute
from .._input import InputOptions, prepare
from .._run.run import Run
from .._util import checks, render
from .._util.pickles import public
from .flags import flag_names

Floats = NDArray[np.float64]

_CORE_FIELDS = (
    *("mean", "sd", "median", "mad", "q5", "q95"),
    *("mcse_mean", "mcse_sd", "ess_bulk", "ess_tail", "rhat"),
)
_DISPLAYED_ROWS = 200


@public
@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A row for each scalar parameter; each statistic is an array in the order of `names`.

    `flags` holds a tuple for each row, which says why a statistic is NaN or limited. `quantiles`
    maps the probabilities asked for to their columns. `str()` gives the whole table.
    """

    names: tuple[str, ...]
    mean: Floats
    sd: Floats
    median: Floats
    mad: Floats
    q5: Floats
    q95: Floats
    mcse_mean: Floats
    mcse_sd: Floats
    ess_bulk: Floats
    ess_tail: Floats
    rhat: Floats
    flags: tuple[tuple[str, ...], ...]
    quantiles: dict[float, Floats]
    chains: int
    draws: int
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.names)

    def _numbers(self) -> dict[str, Floats]:
        quantiles = {f"q{100 * prob:.12g}": column for prob, column in self.quantiles.items()}
        before, after = (
            {n: getattr(self, n) for n in part} for part in (_CORE_FIELDS[:4], _CORE_FIELDS[6:])
        )
        return before | quantiles | after

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns as plain lists: `names`, the statistics, and `flags`."""
        numbers = {name: column.tolist() for name, column in self._numbers().items()}
        return {"names": list(self.names), **numbers, "flags": [list(f) for f in self.flags]}

    def to_pandas(self) -> Any:
        """A data frame indexed by name."""
        pandas = checks.optional("pandas", "io", "Summary.to_pandas")
        columns = {**self._numbers(), "flags": [", ".join(flags) for flags in self.flags]}
        return pandas.DataFrame(columns, index=pandas.Index(self.names, name="name"))

    def _cells(self, rows: Sequence[int]) -> render.Columns:
        cells = {"name": [self.names[i] for i in rows]}
        for name, column in self._numbers().items():
            values = column[rows].tolist()
            if name == "rhat" or name.startswith("ess"):
                cells[name] = render.fixed(values, 3 if name == "rhat" else 0)
            else:
                cells[name] = render.significant(values, 2 if name.startswith("mcse") else 4)
        if any(self.flags[i] for i in rows):
            cells["flags"] = [", ".join(self.flags[i]) for i in rows]
        return cells

    def _extremes(self) -> str:
        """A clause that gives the worst R-hat and ESS, if there are any."""
        rhat, ess = np.fmax.reduce(self.rhat), np.fmin.reduce(np.fmin(self.ess_bulk, self.ess_tail))
        return "" if np.isnan(rhat + ess) else f": largest R-hat {rhat:.3f}, least ESS {ess:,.0f}"

    def _display(self) -> tuple[render.Columns, str]:
        cells = self._cells(render.shown_rows(len(self), _DISPLAYED_ROWS))
        if len(self) <= _DISPLAYED_ROWS:
            return cells, ""
        return render.with_gap(cells), f"{len(self):,} rows; print() shows them all"

    def __str__(self) -> str:
        return render.text_table(self._cells(range(len(self))))

    def __repr__(self) -> str:
        cells, caption = self._display()
        return f"{render.text_table(cells)}\n{caption}".rstrip()

    def _repr_html_(self) -> str:
        return render.html_table(*self._display())


def from_core(
    values: Floats,
    names: tuple[str, ...],
    shape: tuple[int, int],
    notes: Sequence[str] = (),
    probs: Sequence[float] | None = None,
) -> Summary:
    """`values` has a row for each of the core's fields, for the flags, and for each of `probs`."""
    values.flags.writeable = False
    count = len(_CORE_FIELDS)
    fields = dict(zip(_CORE_FIELDS, values, strict=False))
    quantiles = {0.05: fields["q5"], 0.95: fields["q95"]}
    if probs is not None:
        quantiles = dict(zip(probs, values[count + 1 :], strict=True))
    return Summary(
        names=names,
        flags=tuple(flag_names(values[count])),
        quantiles=quantiles,
        chains=shape[0],
        draws=shape[1],
        notes=tuple(map(str, notes)),
        **fields,
    )


def summarise(run: Run, probs: list[float] | None, threads: int | None) -> Summary:
    values = compute(run, "summary", probs or [], threads=threads)
    return from_core(values, run.names(), (run.chains, run.draws), run.notes, probs)


def summary(
    draws: Any,
    *,
    quantiles: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Summary:
    """Estimates, their Monte Carlo errors, bulk and tail ESS and R-hat for every scalar.

    `quantiles` lists probabilities to show in place of 0.05 and 0.95.
    """
    probs = None
    if quantiles is not None:
        probs = checks.probabilities("quantiles", quantiles).ravel().tolist()
    return summarise(prepare(draws, options, shows_notes=True), probs, threads)
