"""The verdict."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .. import _core
from .._adapters.draws import Draws
from .._adapters.given_statistics import require_a_known_name, with_statistics
from .._adapters.marks import doubting_one_chain
from .._engine.cluster import current_client, is_lazy, on_a_worker
from .._engine.verdict import Thresholds, after_burn_in, examine, notes_of, without_padding
from .._input import InputOptions, load
from .._run.request import Request
from .._run.run import Run
from .._run.statistics import NO_STATISTICS, NOT_HAMILTONIAN
from .._util import checks
from .._util.messages import warn_of
from .._util.signatures import takes
from .fields import field_numbers
from .finding import Diagnosis, Finding
from .rhat import superchain_codes
from .scope import describe_scope
from .summary import from_core, with_field_numbers


def _finding(found: _core.Finding, names: Sequence[str], labels: Sequence[str]) -> Finding:
    chains = tuple(found.chains)
    return Finding(
        kind=found.kind,
        severity=found.severity,
        parameters=tuple(names[index] for index in found.parameters),
        chains=chains,
        message=found.message,
        advice=found.advice,
        burn_in=found.burn_in,
        more_draws=found.more_draws,
        direction=tuple(found.direction.tolist()),
        chain_labels=tuple(labels[chain] for chain in chains),
        total_burn_in=found.total_burn_in,
        affected=tuple(names[index] for index in found.affected),
    )


def _superchains(ids: ArrayLike, run: Run) -> tuple[int, ...]:
    codes = superchain_codes(ids)
    if len(codes) != run.chains:
        raise ValueError(
            f"superchain_ids must have one id for each of the {run.chains} chains; got {len(codes)}"
        )
    if max(codes) == 0 and not run.ensemble:
        raise ValueError("superchain_ids must name at least 2 superchains; got 1")
    return tuple(codes)


def _without_doubts(notes: Sequence[str], run: Run) -> list[str]:
    """The verdict tells those as findings."""
    doubts = {each._as_a_note() for each in run.reading if each.otherwise and not each.parameters}
    return [note for note in notes if note not in doubts]


def run_to_judge(
    draws: Any,
    options: Mapping[str, Any],
    *,
    sampler: Any = None,
    max_treedepth: int | None = None,
    ensemble: bool | None = None,
    superchain_ids: ArrayLike | None = None,
    threads: int | None = None,
) -> Run:
    """Every draw after burn-in, with the sampler's statistics."""
    run = load(draws, options, threads=threads, find_statistics=True)
    told = len(run.notes) if isinstance(draws, Draws) else 0  # those warned when they were made
    run = doubting_one_chain(run)
    if sampler is not None:
        run = with_statistics(run, sampler, Request.of(options).axes)
        require_a_known_name(run.statistics.recorded)
    if max_treedepth is not None:
        limit = checks.integer("max_treedepth", max_treedepth, 1)
        run = run.replace(statistics=run.statistics.with_depth_limit(limit))
    if ensemble is not None:
        run = run.replace(ensemble=checks.boolean("ensemble", ensemble))
        if not ensemble:
            run = run.replace(superchains=None)
    if superchain_ids is not None:
        run = run.replace(superchains=_superchains(superchain_ids, run))
    if run.ensemble and run.statistics is NO_STATISTICS:
        run = run.replace(statistics=NOT_HAMILTONIAN)
    run = after_burn_in(run, options.get("burn_in"), threads)
    warn_of(_without_doubts(run.notes[told:], run))
    return run


def judge(run: Run, thresholds: Thresholds, threads: int | None) -> Diagnosis:
    run, names = without_padding(run), run.names()
    found = examine(run, names, thresholds, threads)
    notes = notes_of(found.notes)
    warn_of(notes)
    used = found.used
    table = from_core(
        found.table,
        names,
        (len(used.chains), used.draws),
        [*_without_doubts(run.notes, run), *notes],
    )
    table = with_field_numbers(table, field_numbers(run, threads))
    return Diagnosis(
        found.status,
        table,
        tuple(_finding(each, names, run.chain_labels) for each in found.findings),
        found.coverage,
        thresholds.rhat_threshold,
        thresholds.ess_threshold,
        tuple(found.checked),
        tuple(found.not_checked),
        describe_scope(run, table, found),
    )


def verdict_of(
    draws: Any, thresholds: Thresholds, options: Mapping[str, Any], threads: int | None, **how: Any
) -> Diagnosis:
    """`how` are the other keywords of `run_to_judge`."""
    return judge(run_to_judge(draws, options, threads=threads, **how), thresholds, threads)


@takes(InputOptions)
def diagnose(
    draws: Any,
    *,
    rhat_threshold: float = 1.01,
    ess_threshold: float = 400,
    alpha: float = 0.02,
    sampler: Mapping[str, ArrayLike] | tuple[Any, ...] | None = None,
    max_treedepth: int | None = None,
    ensemble: bool | None = None,
    superchain_ids: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Diagnosis:
    """Says whether the run can be trusted and, if not, what is wrong and what to do.

    It looks at every draw, also of chains of unequal length. `alpha` bounds the chance of failing a
    healthy run, over all parameters and checks. Files and samplers' own results bring the sampler's
    statistics; else pass them as `sampler`, under the sampler's own names: (chain, draw) arrays
    such as `diverging`, `tree_depth` and `energy`, or BlackJAX's infos. `max_treedepth` defaults to
    what the run records, or to 10.

    Chains that are related are judged by their own rules. `ensemble=True` says that they are the
    walkers of an ensemble sampler; emcee's and zeus's own objects and files say so themselves.
    `superchain_ids` has a label for each chain, the same for chains that started at the same point,
    and gives a verdict by nested R-hat. With both, each label is an ensemble.

    With a `distributed` client, Dask's arrays are judged on a worker, and only the verdict returns.
    """
    verdict = functools.partial(
        verdict_of,
        thresholds=Thresholds.checked(rhat_threshold, ess_threshold, alpha),
        options=options,
        sampler=sampler,
        max_treedepth=max_treedepth,
        ensemble=ensemble,
        superchain_ids=superchain_ids,
        threads=threads,
    )
    client = current_client()
    return on_a_worker(client, verdict, draws) if client and is_lazy(draws) else verdict(draws)
