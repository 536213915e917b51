"""What the sampler did in each chain, and what its draws cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._adapters.samplers.translate import reported
from .._engine.padding import lengths_before_padding
from .._input import InputOptions
from .._run.run import Run
from .._run.statistics import USUAL_TREE_DEPTH
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Table, Tabular, objects, plain_fields
from .diagnose import run_to_judge
from .summary import Summary, summarise

Floats = NDArray[np.float64]

_BY_CHAIN = (
    *("divergences", "depth_limit_hits", "acceptance", "step_size"),
    *("leapfrog_steps", "e_bfmi", "seconds", "moved"),
)


@public
@dataclass(frozen=True, eq=False, repr=False)
class SamplerSummary(Tabular):
    """Arrays with an entry for each chain, NaN where the run has no record.

    `acceptance` and `step_size` are means, and the counts and `seconds` are totals. `moved` is the
    share of draws that differ from the one before: a Metropolis sampler's acceptance rate, unless
    it was thinned. `least_ess`, bulk or tail, is what `ess_per_gradient` and `ess_per_second`
    divide. Seconds are added over the chains, and leave out the warm-up.
    """

    chain_labels: tuple[str, ...]
    draws: tuple[int, ...]
    divergences: Floats
    depth_limit_hits: Floats
    acceptance: Floats
    step_size: Floats
    leapfrog_steps: Floats
    e_bfmi: Floats
    seconds: Floats
    moved: Floats
    least_ess: float
    ess_per_gradient: float
    ess_per_second: float
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain lists, strings and numbers."""
        return plain_fields(self)

    def _as_table(self) -> Table:
        columns = {name: getattr(self, name) for name in _BY_CHAIN}
        return Table(
            {"chain": objects(self.chain_labels), "draws": np.array(self.draws), **columns},
            {
                "divergences": self.divergences > 0,
                "depth_limit_hits": self.depth_limit_hits > 0,
                "e_bfmi": self.e_bfmi < 0.3,
            },
            "any divergence or hit of the limit, or E-BFMI under 0.3",
            np.fmax(self.divergences, 1 - self.moved),
            counts=("divergences", "depth_limit_hits", "leapfrog_steps"),
            expendable=("draws", "moved", "seconds", "leapfrog_steps", "step_size", "acceptance"),
        )

    def _shown(self) -> Table:
        table = self._as_table()
        missing = [name for name in _BY_CHAIN if np.isnan(getattr(self, name)).all()]
        table.columns = {name: v for name, v in table.columns.items() if name not in missing}
        rates = {"gradient": self.ess_per_gradient, "second": self.ess_per_second}
        known = "".join(f", {rate:.3g} per {unit}" for unit, rate in rates.items() if rate > 0)
        table.footer = (f"Least ESS: {self.least_ess:,.0f}{known}",)
        if missing:
            table.footer += (f"Not recorded: {', '.join(missing)}",)
        return table


def _moves(run: Run) -> NDArray[np.bool_]:
    """(chain, draw after the first): whether any parameter changed, selected or not."""
    moved = np.zeros((run.chains, run.draws - 1), bool)
    for variable in (*run.variables, *run.unselected):
        for block in variable.blocks() if variable.size else ():
            moved |= _core.moves(block) > 0
            if moved.all():
                return moved
    return moved


def chain_figures(run: Run) -> tuple[dict[str, Floats], tuple[int, ...]]:
    """The arrays by chain, and the chains' lengths."""
    statistics, lengths = run.statistics, lengths_before_padding(run)
    arrays = reported(statistics.recorded) | {str(k): v for k, v in statistics.known.items()}
    if statistics.exceeds_the_usual_limit():
        del arrays["tree_depth"]
    limit = {"depth_limit": statistics.depth_limit or USUAL_TREE_DEPTH}
    moved = _moves(run)
    rows = np.full((run.chains, len(_BY_CHAIN)), np.nan)
    for c, n in enumerate(lengths):
        if n > 0:
            own = {name: values[c, :n].T for name, values in arrays.items()}
            rows[c, :-1] = _core.chain_figures(own | limit, n)
        if n > 1:
            rows[c, -1] = moved[c, : n - 1].mean()
    return dict(zip(_BY_CHAIN, rows.T, strict=True)), lengths


def figures_of(run: Run, table: Summary) -> SamplerSummary:
    figures, lengths = chain_figures(run)
    least = float(np.fmin.reduce(np.fmin(table.ess_bulk, table.ess_tail)))
    # The ESS is of as many draws of each chain as the table's, so only those are paid for.
    shares = np.array([table.draws / n if n >= table.draws else 0 for n in lengths])

    def least_per(cost: Floats) -> float:
        total = float(cost[shares > 0] @ shares[shares > 0])
        return least / total if total > 0 else math.nan

    return SamplerSummary(
        run.chain_labels,
        lengths,
        **figures,
        least_ess=least,
        ess_per_gradient=least_per(figures["leapfrog_steps"]),
        ess_per_second=least_per(figures["seconds"]),
        notes=table.notes,
    )


@takes(InputOptions)
def sampler_summary(
    draws: Any,
    *,
    sampler: Mapping[str, ArrayLike] | tuple[Any, ...] | None = None,
    max_treedepth: int | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> SamplerSummary:
    """The sampler's own figures for each chain, as far as the run records them.

    `sampler` and `max_treedepth` are as in `diagnose`.
    """
    run = run_to_judge(
        draws, options, sampler=sampler, max_treedepth=max_treedepth, threads=threads
    )
    shortest = min(length for length in lengths_before_padding(run) if length)
    common = run.window(0, shortest).replace(given_lengths=None)
    return figures_of(run, summarise(common, None, threads))
