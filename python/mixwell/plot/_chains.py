"""A line or a cloud for each chain, and rank plots (Vehtari et al. 2021, section 4.5)."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes

from .. import _core
from .._input import after_options
from .._run.run import Run
from .._run.variable import Array
from .._stats import per_parameter, single_chain
from .._stats.summary import summary
from .._util import checks
from .._util.messages import show
from .._util.signatures import takes
from . import _style
from ._canvas import (
    Canvas,
    Drawn,
    FigureOptions,
    Focus,
    Options,
    as_it_is,
    input_options,
    one_axes,
    values_of,
)
from ._style import BLACK, GREY, PALE, RED, finish, mark_at_the_bottom

_DENSITY_BINS = 160
_PAIR_POINTS = 4000


def _diverged(run: Run) -> Array:
    flags = run.statistics.diverged()
    return np.zeros((run.chains, run.draws), bool) if flags is None else flags


def _show_the_cut(ax: Axes, canvas: Canvas, x: Array) -> None:
    run, cut = canvas.run, canvas.focus.cut
    if not 0 < cut < run.draws:
        return
    numbers = run.draw_numbers()[np.argmax(run.lengths)]
    text = f"burn-in: {run.dropped + cut:,} draws"
    if limits := canvas.focus.settled_range(x):
        ax.set_ylim(*limits)
        early = x[:, :cut][np.isfinite(x[:, :cut])]
        text += f", from {early[np.argmax(np.abs(early - np.mean(limits)))]:.5g}"
    ax.axvspan(numbers[0], numbers[cut], color=PALE, zorder=0)
    ax.axvline(numbers[cut], color=GREY, linestyle="dashed", linewidth=1, label=text)


@takes(Options)
def trace(draws: Any, *, highlight: Sequence[int] | None = (), **options: Unpack[Options]) -> Drawn:
    """The draws in order, with a tick for each divergence and a cross where one is not finite.

    If the verdict advises a burn-in, that is shaded, and the scale is that of the rest.
    """
    canvas = Canvas(draws, options, whole=True)
    run = canvas.run
    numbers = run.draw_numbers()
    within = np.arange(run.draws) < np.array(run.lengths)[:, None]
    for x, ax in canvas:
        width = 1.5 if x.shape[1] <= 200 else 0.7
        for chain, style in enumerate(canvas.styles(highlight)):
            positions, y = _style.outline(x[chain, : run.lengths[chain]])
            ax.plot(numbers[chain, positions], y, linewidth=width, **style)
        mark_at_the_bottom(
            ax, np.unique(numbers[within & ~np.isfinite(x)]), "x", BLACK, "not finite"
        )
        mark_at_the_bottom(ax, np.unique(numbers[_diverged(run)]), "|", RED, "divergences")
        _show_the_cut(ax, canvas, x)
        finish(ax, run.numbering.noun if run.numbering else "draw", "value")
    return canvas.result


@takes(Options)
def density(
    draws: Any, *, highlight: Sequence[int] | None = (), **options: Unpack[Options]
) -> Drawn:
    """Each chain's smoothed density, with a tick at each divergent draw. They should coincide."""
    canvas = Canvas(draws, options, whole=True)
    for x, ax in canvas:
        low, high = canvas.focus.settled_range(x) or _style.usual_range(x)
        centres = np.linspace(low, high, 2 * _DENSITY_BINS + 1)[1::2]
        curves = _style.densities(x, (low, high), _DENSITY_BINS)
        for curve, style in zip(curves, canvas.styles(highlight), strict=True):
            ax.plot(centres, curve, **style)
        mark_at_the_bottom(ax, x[_diverged(canvas.run)], "|", RED, "divergences")
        # A frozen chain is a spike, which may leave the panel rather than flatten the others.
        peaks = curves.max(axis=1)
        ax.set(xlim=(low, high), ylim=(0, 1.05 * min(peaks.max(), 4 * np.median(peaks)) or 1))
        ax.locator_params(axis="x", nbins=5)
        beyond = np.count_nonzero((x < low) | (x > high))
        finish(ax, f"value ({beyond:,} draws lie beyond)" if beyond else "value", "density")
    return canvas.result


@takes(Options)
def autocorr(
    draws: Any,
    *,
    max_lag: int | None = None,
    highlight: Sequence[int] | None = (),
    **options: Unpack[Options],
) -> Drawn:
    """Each chain's autocorrelation; by default to a few times the autocorrelation time."""
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        reach = np.nan_to_num(3 * per_parameter.autocorr_time(as_it_is(x)))
        last = int(min(max(20, float(reach)), x.shape[1] // 2)) if max_lag is None else max_lag
        ax.axhline(0, color=BLACK, linewidth=0.7)
        curves = per_parameter.autocorr(as_it_is(x), max_lag=last)
        for y, style in zip(curves, canvas.styles(highlight), strict=True):
            ax.plot(*_style.outline(y), **style)
        ax.xaxis.get_major_locator().set_params(integer=True)
        finish(ax, "lag", "autocorrelation")
    return canvas.result


@takes(Options)
def geweke(
    draws: Any,
    *,
    starts: int | Sequence[int] = 20,
    highlight: Sequence[int] | None = (),
    **options: Unpack[Options],
) -> Drawn:
    """Geweke's z as ever more of each chain's start is dropped. 95% should be in the band."""
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        result = single_chain.geweke(as_it_is(x), starts=starts)
        ax.axhspan(-1.96, 1.96, color=PALE)
        dropped = np.asarray(result.starts) + canvas.run.dropped
        for z, style in zip(result.z.T, canvas.styles(highlight), strict=True):
            ax.plot(dropped, z, marker=".", linewidth=0.8, **style)
        finish(ax, "draws dropped", "Geweke's z")
    return canvas.result


@takes(FigureOptions)
def pair(
    draws: Any,
    first: str,
    second: str,
    *,
    highlight: Sequence[int] | None = (),
    ax: Any = None,
    **options: Unpack[FigureOptions],
) -> Axes:
    """Two parameters against each other, by chain: about 4,000 draws, and all that diverged."""
    run = after_options(draws, input_options(options))
    names = run.names()
    for name in (first, second):
        if name not in names:
            raise ValueError(f"first and second must be parameters' names; got {show(name)}")
    positions = names.index(first), names.index(second)
    x, y = (values_of(run, position) for position in positions)
    focus = Focus(run.take(sorted(set(positions))))
    chosen = focus.highlight(highlight, first, second)
    axes = one_axes(ax, options)
    step = -(-x.size // _PAIR_POINTS)
    dots: dict[str, Any] = {"marker": ".", "markersize": 3, "linestyle": "none"}
    for chain in range(run.chains):
        own = 1 if chain in chosen and run.draws <= _PAIR_POINTS else step
        axes.plot(x[chain, ::own], y[chain, ::own], **_style.chain_style(run, chain, chosen) | dots)
    if (divergent := _diverged(run)).any():
        rings: dict[str, Any] = {"markersize": 4, "markerfacecolor": "none", "zorder": 4}
        axes.plot(x[divergent], y[divergent], "o", color=RED, label="divergences", **rings)
    limits = focus.settled_range(x), focus.settled_range(y)
    if any(limits):
        axes.set(xlim=limits[0], ylim=limits[1])
        axes.plot([], [], " ", label="far first draws not shown")
    finish(axes, first, second)
    return axes


_MOST_STACKED = 12  # more histograms than this are too flat to read, and are laid over each other


@takes(Options)
def rank_histogram(
    draws: Any, *, bins: int = 20, highlight: Sequence[int] | None = (), **options: Unpack[Options]
) -> Drawn:
    """A histogram for each chain of its ranks among all draws: flat, if the chains agree."""
    count, canvas = checks.integer("bins", bins, 2, checks.MOST_POINTS), Canvas(draws, options)
    for x, ax in canvas:
        shares, _ = _core.rank_histogram(x, 1, count, 0.95)
        shares = np.nan_to_num(shares)
        edges = np.linspace(0, x.size, count + 1)
        styles = canvas.styles(highlight)
        if len(x) > _MOST_STACKED:
            for row, style in zip(shares, styles, strict=True):
                ax.stairs(row * count, edges, baseline=None, linewidth=1.3, **style)
            ax.axhline(1, color=BLACK, linestyle="dashed", linewidth=0.7)
            ax.set(xlim=(0, x.size), ylim=(0, None))
            finish(ax, "rank among all draws", "draws, over an even share")
            continue
        height, rows = 0.9 / max(shares.max(), 1.5 / count), np.arange(len(x))
        for chain, (row, style) in enumerate(zip(shares, styles, strict=True)):
            ax.stairs(chain + height * row, edges, baseline=chain, fill=True, **style)
        ax.hlines(rows + height / count, 0, x.size, BLACK, "dashed", linewidth=0.7, zorder=4)
        labels = [_style.label(each) for each in canvas.run.chain_labels]
        ax.set_yticks(rows + height / count / 2, labels, parse_math=False, fontsize="small")
        ax.set(xlim=(0, x.size), ylim=(0, len(x)))
        finish(ax, "rank among all draws", "chain", legend=False)
    return canvas.result


def _state_the_figures(ax: Axes, x: Array) -> None:
    """Slow chains can keep to the band, and must not pass for healthy ones."""
    table = summary(as_it_is(x))
    rhat, ess = table.rhat[0], np.fmin(table.ess_bulk, table.ess_tail)[0]
    if rhat > 1.01 or ess < 400:
        text = f"not mixed: R-hat {rhat:.3f}, ESS {ess:,.0f}"
        low, high = ax.get_ylim()
        ax.set_ylim(low - 0.1 * (high - low), high)
        ax.text(0.5, 0.02, text, color=RED, ha="center", transform=ax.transAxes)


@takes(Options)
def rank_ecdf(
    draws: Any,
    *,
    confidence: float = 0.95,
    highlight: Sequence[int] | None = (),
    **options: Unpack[Options],
) -> Drawn:
    """Each chain's distribution of ranks, less the uniform one. Dots mark where it leaves the band.

    With the given `confidence`, all healthy chains keep within the band throughout. The band allows
    for autocorrelation, but for no more than leaves an ESS of 400: slower chains are not healthy.
    """
    level, canvas = checks.real("confidence", confidence), Canvas(draws, options)
    for x, ax in canvas:
        bins = min(50, max(2, x.shape[1] // 10))
        rows, band = _core.rank_histogram(x, 1, bins, level, least_ess=400)
        rows, band = np.pad(rows, ((0, 0), (1, 0))), np.pad(band, (1, 0))
        u = np.linspace(0, 1, bins + 1)
        ax.fill_between(u, -band, band, color=PALE, label=f"{100 * level:g}% band")
        styles = canvas.styles(highlight)
        for shares, style in zip(rows, styles, strict=True):
            ax.plot(u, shares.cumsum() - u, **style)
        gaps = rows.cumsum(axis=1) - u
        chains, places = np.nonzero(np.abs(gaps) > band + 1e-9)
        colours = [styles[chain]["color"] for chain in chains]
        ax.scatter(u[places], gaps[chains, places], 14, colours, zorder=4)
        ax.set_xlim(0, 1)
        finish(ax, "fractional rank", "ECDF less uniform")
        _state_the_figures(ax, x)
    return canvas.result
