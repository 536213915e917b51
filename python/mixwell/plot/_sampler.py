"""Plots of a Hamiltonian sampler's statistics."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes

from .._run.run import Run
from .._run.selection import Patterns
from .._stats.diagnose import run_to_judge
from .._stats.sampler_summary import core_figures
from .._util.signatures import takes
from ._canvas import MOST_PANELS, FigureOptions, Focus, input_options, one_axes, values_of
from ._style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    PALE,
    RED,
    chain_name,
    densities,
    finish,
    label,
    usual_range,
)

_MOST_LINES = 200
_USUAL_PARAMETERS = 10


def _lacks(run: Run, what: str) -> ValueError:
    how = run.statistics.where_to_get or "Only Hamiltonian samplers have them"
    return ValueError(f"draws must come with {what} for this plot. {how}")


@takes(FigureOptions)
def energy(
    draws: Any, *, sampler: Any = None, ax: Any = None, **options: Unpack[FigureOptions]
) -> Axes:
    """The energy, and its changes between draws (Betancourt 2016). They should be as wide.

    The title has the least E-BFMI, which should be above 0.3. `sampler` is as in `diagnose`.
    """
    run = run_to_judge(draws, input_options(options), sampler=sampler)
    if "energy" not in run.statistics.known:
        raise _lacks(run, "energies")
    values = run.statistics.known["energy"][..., 0]
    values = np.where(np.isfinite(values), values, np.nan)
    means = np.nansum(values, axis=1) / np.maximum(1, np.isfinite(values).sum(axis=1))
    levels, changes = values - means[:, None], np.diff(values, axis=1)
    limits = usual_range(np.concatenate([levels, changes], axis=None))
    axes, bins = one_axes(ax, options), 160
    centres = np.linspace(*limits, 2 * bins + 1)[1::2]
    for x, colour, text in ((levels, BLUE, "energy"), (changes, ORANGE, "change between draws")):
        curve = densities(x.reshape(1, -1), limits, bins)[0]
        axes.fill_between(centres, curve, color=colour, alpha=0.45, label=text)
    e_bfmi = core_figures(run).chains.e_bfmi
    if not np.isnan(e_bfmi).all():
        worst = int(np.nanargmin(e_bfmi))
        title = f"least E-BFMI {e_bfmi[worst]:.2f}, in {chain_name(run, worst)}"
        axes.set_title(title, parse_math=False, usetex=False)
    axes.set_ylim(0, None)
    finish(axes, "energy, less its chain's mean", "density")
    return axes


@takes(FigureOptions)
def divergences(
    draws: Any,
    *,
    parameters: str | Sequence[str] | None = None,
    sampler: Any = None,
    ax: Any = None,
    **options: Unpack[FigureOptions],
) -> Axes:
    """Where the divergences lie: a line for each, through its quantile in each parameter.

    Lines that bunch at one end of a parameter point to it; scattered ones fill the panel. By
    default the ten most suspect `parameters` are shown. `sampler` is as in `diagnose`.
    """
    run = run_to_judge(draws, input_options(options), sampler=sampler)
    flags = run.statistics.diverged()
    if flags is None:
        raise _lacks(run, "flags for divergences")
    names = run.names()
    if parameters is None:
        focus = Focus(run)
        named = [p for f in focus.verdict.findings if f.kind == "divergences" for p in f.parameters]
        positions = list(dict.fromkeys([*map(names.index, named), *focus.order()]))[
            :_USUAL_PARAMETERS
        ]
    else:
        positions = Patterns(parameters, "parameters").positions(names)
    if len(positions) > MOST_PANELS:
        raise ValueError(f"parameters must match at most {MOST_PANELS}; got {len(positions)}")

    quantiles = np.empty((len(positions), np.count_nonzero(flags)))
    for row, position in zip(quantiles, positions, strict=True):
        x = values_of(run, position)
        ordered = np.sort(x[np.isfinite(x)])
        below = np.searchsorted(ordered, x[flags])
        up_to = np.searchsorted(ordered, x[flags], "right")
        row[:] = (below + up_to) / max(1, 2 * len(ordered))
    axes, count = one_axes(ax, options), quantiles.shape[1]
    places = np.arange(len(positions))
    axes.axhspan(0.25, 0.75, color=PALE, label="middle half of all draws")
    axes.axhline(0.5, color=GREY, linewidth=0.7)
    if count:
        lines = quantiles[:, :: -(-count // _MOST_LINES)]
        alpha = max(0.1, min(0.8, 8 / lines.shape[1]))
        axes.plot(places, lines, ".-", color=RED, alpha=alpha, linewidth=0.7, markersize=3)
        medians = np.median(quantiles, axis=1)
        axes.plot(places, medians, "D", color=BLACK, markersize=4, label="divergences' median")
    shown = f", {_MOST_LINES} or fewer drawn" if count > _MOST_LINES else ""
    axes.set_title(f"divergences: {count:,}{shown}")
    ticks = [label(names[position]) for position in positions]
    axes.set_xticks(places, ticks, rotation=35, ha="right", fontsize="small", parse_math=False)
    axes.set_ylim(-0.02, 1.02)
    axes.set_yticks(np.linspace(0, 1, 5))
    finish(axes, "", "quantile among all draws")
    return axes
