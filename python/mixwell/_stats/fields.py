"""The numbers that phylogeneticists and cosmologists report, for the files of their samplers."""

import re
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._engine.blocks import compute, joined
from .._run.run import Run
from .._run.variable import Array
from .._util.messages import counted

# Functions of the parameters that a cosmologist's sampler adds, and GetDist's R - 1 leaves out.
_DERIVED = re.compile(r"(minuslogpost|minuslogprior|chi2)(_.*)?|prior|post|like|[A-Z_]+--.*")
_MOST_PARAMETERS = 500  # beyond any run of that field; the matrix would slow a summary down


@dataclass(frozen=True)
class FieldNumbers:
    ess_tracer: Array | None = None
    r_minus_1: float | None = None
    notes: tuple[str, ...] = ()


def _whole_chains(run: Run) -> list[Array]:
    """Both programs use every draw of chains of unequal length."""
    values = joined(run).reshape(run.chains, run.draws, run.size)
    return [chain[:length] for chain, length in zip(values, run.lengths, strict=True) if length > 1]


def _tracer(run: Run, threads: int | None) -> FieldNumbers:
    method = _core.EssMethod.tracer
    if run.given_lengths is None:
        ess = compute(run, _core.ess, method, threads=threads)
    else:
        each = np.array([_core.ess(chain[None], 1, method) for chain in _whole_chains(run)])
        ess = np.where(np.isnan(each).all(axis=0), np.nan, np.nansum(each, axis=0))
    if np.isnan(ess).all():
        return FieldNumbers()
    note = (
        f"the least ESS as Tracer has it (ess_tracer) is {np.nanmin(ess):,.0f}. It adds up "
        "each run's own, so it stays high when runs disagree, and ess_bulk does not. Tracer also "
        "drops 10% by default"
    )
    return FieldNumbers(ess_tracer=ess, notes=(note,))


def _getdist(run: Run) -> FieldNumbers:
    derived = set(run.derived)
    sampled = [
        k for k, n in enumerate(run.names()) if n not in derived and not _DERIVED.fullmatch(n)
    ]
    chains = _whole_chains(run.take(sampled)) if 0 < len(sampled) <= _MOST_PARAMETERS else []
    if len(chains) < 2:
        return FieldNumbers()
    value = _core.r_minus_1([np.ascontiguousarray(chain, float) for chain in chains])
    note = (
        f"GetDist's R - 1 is {value:.3g}, for {counted(len(sampled), 'parameter')} together. It "
        "compares whole chains' means in the worst direction, as a variance. R-hat takes each "
        "parameter alone, as an sd, and also sees drift and unequal spread"
    )
    return FieldNumbers(r_minus_1=value, notes=(note,))


def field_numbers(run: Run, threads: int | None) -> FieldNumbers:
    if run.discipline is None:
        return FieldNumbers()
    return _tracer(run, threads) if run.discipline == "phylogenetics" else _getdist(run)
