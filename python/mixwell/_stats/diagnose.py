"""The verdict."""

from collections.abc import Iterator, Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .. import _core
from .._adapters.arrays import check_statistics
from .._engine.blocks import in_place, regrouped
from .._input import InputOptions, prepare
from .._run.run import Run
from .._run.statistics import depth_limit, require_known, statistic
from .._run.variable import BLOCK_VALUES, Array
from .._util import checks, progress, render
from .finding import Diagnosis, Finding
from .summary import from_core


def _blocks(run: Run, window: int) -> Iterator[Array]:
    """What the core cannot read in place is copied a window at a time, within 256 MB."""
    whole, done = in_place(run), 0
    if whole is not None and whole.ndim != 3:
        yield whole
        return
    width = max(2, min(window, 2 * BLOCK_VALUES // (run.chains * run.draws)))
    views = (whole[:, :, i : i + window] for i in range(0, run.size, window) if whole is not None)
    for block in regrouped(run, width) if whole is None else views:
        yield block
        done += block.shape[2]
        progress.report("Checking", done, run.size)


def diagnose(
    draws: Any,
    *,
    rhat_threshold: float = 1.01,
    ess_threshold: float = 400,
    alpha: float = 0.02,
    sampler: Mapping[str, ArrayLike] | None = None,
    max_treedepth: int | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Diagnosis:
    """Says whether the run can be trusted and, if not, what is wrong and what to do.

    `alpha` bounds the chance of failing a healthy run, over all parameters and checks. Files and
    ArviZ data bring the sampler's statistics; else pass (chain, draw) arrays such as `diverging`,
    `tree_depth` and `energy` as `sampler`. `max_treedepth` defaults to the run's own, or to 10.
    """
    levels = [
        checks.real(name, value)
        for name, value in (
            ("rhat_threshold", rhat_threshold),
            ("ess_threshold", ess_threshold),
            ("alpha", alpha),
        )
    ]
    burn_in = options.get("burn_in")
    run = prepare(draws, options if burn_in is None else options | {"burn_in": 0})
    if sampler is not None:
        run = run.replace(sampler=check_statistics(sampler, (run.chains, run.draws)))
        require_known(run.sampler)
    run = run.after_burn_in(burn_in)
    if max_treedepth is not None:
        run = run.replace(max_treedepth=checks.integer("max_treedepth", max_treedepth, 1))

    names, shape = run.names(), (run.chains, run.draws)
    found = (statistic(run.sampler, which) for which in ("divergent", "tree_depth", "energy"))
    divergent, depth, energy = (
        [] if values is None else values.ravel().tolist() for values in found
    )
    status, table, findings, coverage = _core.diagnose(
        lambda window: _blocks(run, window),
        checks.thread_count(threads),
        lambda index: render.printable(names[index]),
        *shape,
        run.size,
        levels[0],
        levels[1],
        levels[2],
        divergent,
        depth,
        energy,
        depth_limit(run.sampler, run.max_treedepth),
    )
    for fields in findings:
        fields["parameters"] = tuple(names[index] for index in fields["parameters"])
        fields["chains"], fields["direction"] = tuple(fields["chains"]), tuple(fields["direction"])
    summary = from_core(table, names, shape, run.notes)
    return Diagnosis(
        status, summary, tuple(Finding(**f) for f in findings), coverage, levels[0], levels[1]
    )
