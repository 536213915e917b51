"""Plots of statistics: those of the draws, and those that a Hamiltonian sampler records.

Those of the effective sample size follow Vehtari et al. (2021, section 4.5). Those of the latter
half of growing lengths follow Brooks and Gelman (1998).
"""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._input import prepare
from .._run.run import Run
from .._run.selection import Patterns
from .._run.variable import Array
from .._stats.diagnose import run_to_judge
from .._stats.evolution import Evolution, Statistic, evolution
from .._stats.gelman_rubin import gelman_rubin
from .._stats.per_parameter import EssMethod, ess
from .._stats.sampler_summary import core_figures
from .._stats.summary import Summary, summarise
from .._util import checks
from .._util.signatures import takes
from .._util.table import worst_first
from . import _style
from ._canvas import (
    MOST_PANELS,
    Canvas,
    Drawn,
    FigureOptions,
    Focus,
    Options,
    as_it_is,
    given_axes,
    input_options,
    new_axes,
    one_axes,
    values_of,
)
from ._style import BLACK, BLUE, GREEN, GREY, ORANGE, PALE, PINK, RED, finish, mark_at_the_bottom

_LENGTH = "length of each chain"
_MOST_LINES = 200
_USUAL_PARAMETERS = 10


def _threshold_line(ax: Axes, threshold: float) -> None:
    level = checks.real("threshold", threshold)
    ax.axhline(level, color=GREY, linestyle="dashed", label=f"ESS {level:g}")
    ax.set_ylim(0, None)


def _by_probability(
    canvas: Canvas, method: EssMethod, probs: Array, at: Array, threshold: float
) -> Any:
    what = "ESS of the quantile" if method == "quantile" else "ESS of small intervals"
    divergent = canvas.run.statistics.diverged()
    for x, ax in canvas:
        ax.plot(at, ess(as_it_is(x), method=method, prob=probs), "o", color=BLUE, markersize=4)
        if divergent is not None and divergent.any():
            ticks = np.searchsorted(np.sort(x, axis=None), x[divergent][:2000]) / x.size
            mark_at_the_bottom(ax, ticks, "|", RED, "divergences")
        ax.set_xlim(-0.02, 1.02)
        _threshold_line(ax, threshold)
        finish(ax, "quantile", what)
    return canvas.result


@takes(Options)
def ess_quantile(
    draws: Any, *, points: int = 25, threshold: float = 400, **options: Unpack[Options]
) -> Drawn:
    """The ESS of quantiles, with a tick at the quantile of each divergent draw."""
    probs = (np.arange(checks.integer("points", points, 2, checks.MOST_POINTS)) + 0.5) / points
    return _by_probability(Canvas(draws, options), "quantile", probs, probs, threshold)


@takes(Options)
def ess_local(
    draws: Any, *, points: int = 20, threshold: float = 400, **options: Unpack[Options]
) -> Drawn:
    """The ESS of small intervals, with a tick at the quantile of each divergent draw."""
    edges = np.linspace(0, 1, checks.integer("points", points, 2, checks.MOST_POINTS) + 1)
    intervals = np.column_stack([edges[:-1], edges[1:]])
    return _by_probability(
        Canvas(draws, options), "local", intervals, intervals.mean(axis=1), threshold
    )


@takes(Options)
def ess_evolution(draws: Any, *, threshold: float = 400, **options: Unpack[Options]) -> Drawn:
    """Bulk and tail ESS against the number of draws. They should grow in proportion to it."""
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        for kind, colour, style in (("bulk", BLUE, "o-"), ("tail", ORANGE, "s-")):
            statistic: Statistic = "ess_bulk" if kind == "bulk" else "ess_tail"
            curve = evolution(as_it_is(x), statistic=statistic)
            ax.plot(
                len(x) * curve.lengths, curve.values, style, color=colour, markersize=3, label=kind
            )
        _threshold_line(ax, threshold)
        finish(ax, "draws in all chains", "ESS")
    return canvas.result


@takes(FigureOptions)
def overview(
    draws: Any,
    *,
    rhat_threshold: float = 1.01,
    ess_threshold: float = 400,
    ax: Any = None,
    **options: Unpack[FigureOptions],
) -> Axes:
    """R-hat against the smaller of bulk and tail ESS, a point for each parameter.

    `draws` may be a `Summary`. The worst parameter is named.
    """
    given = input_options(options)
    table = draws if isinstance(draws, Summary) else summarise(prepare(draws, given), None, None)
    axes = one_axes(ax, options)
    least = np.fmin(table.ess_bulk, table.ess_tail)
    shown = np.isfinite(least + table.rhat)
    missed = shown & ((least < ess_threshold) | (table.rhat > rhat_threshold))
    size, alpha = (4, 0.9) if len(table) <= 200 else (2, 0.5)
    for group, colour, marker, text in (
        (shown & ~missed, BLUE, "o", "within both"),
        (missed, RED, "^", "outside"),
    ):
        axes.plot(
            least[group],
            table.rhat[group],
            marker,
            color=colour,
            markersize=size if group.sum() > 200 else 4,
            alpha=alpha if group.sum() > 200 else 0.9,
            rasterized=len(table) > 2000,
            label=f"{group.sum():,} {text}",
        )
    if not shown.all():
        axes.plot([], [], " ", label=f"{np.sum(~shown):,} not shown")
    axes.axhline(rhat_threshold, color=GREY, linestyle="dashed", linewidth=1)
    axes.axvline(ess_threshold, ymax=0.86, color=GREY, linestyle="dashed", linewidth=1)
    if shown.any() and least[shown].max() > 20 * least[shown].min():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    worst = worst_first(np.where(shown, table._badness(), np.nan))[:100]
    for p in worst[missed[worst]][:1]:
        axes.annotate(
            _style.label(table.names[p]),
            (least[p], table.rhat[p]),
            (5, -3),
            textcoords="offset points",
            fontsize="small",
            color=BLACK,
            parse_math=False,
            usetex=False,
        )
    axes.ticklabel_format(axis="y", useOffset=False)
    finish(axes, "smaller of bulk and tail ESS", "R-hat")
    return axes


def _parts(ax: Axes, curve: Evolution, names: tuple[str, str], y: str, unit: float = 1) -> None:
    ax.plot(curve.lengths, curve.numerator / unit, color=BLUE, label=names[0])
    ax.plot(
        curve.lengths, curve.denominator / unit, color=ORANGE, linestyle="dashed", label=names[1]
    )
    finish(ax, _LENGTH, y)


def _ratio_axis(ax: Axes, y: str) -> None:
    ax.axhline(1, color=GREY, linewidth=0.7)
    if ax.get_ylim()[1] > 12:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    finish(ax, _LENGTH, y)


def _upper_limits(x: Array, lengths: Array) -> list[float]:
    """Of the same latter halves as `evolution` takes."""
    halves = (x[:, length // 2 : length] for length in lengths)
    return [gelman_rubin(as_it_is(h)).psrf_upper if h.shape[1] > 1 else np.nan for h in halves]


@takes(Options)
def psrf_evolution(draws: Any, *, lengths: int = 20, **options: Unpack[Options]) -> Drawn:
    """The PSRF and its upper limit; beside it the roots of V and W, which must both settle.

    It takes two axes for each parameter; one alone gets a second scale.
    """
    canvas = Canvas(draws, options, panels=2)
    for x, left, right in canvas:
        curve = evolution(as_it_is(x), lengths=lengths)
        left.plot(curve.lengths, curve.values, color=BLACK, label="estimate")
        upper = _upper_limits(x, curve.lengths)
        left.plot(curve.lengths, upper, color=PINK, linestyle="dashed", label="97.5% upper limit")
        _ratio_axis(left, "PSRF")
        if right in left.get_shared_x_axes().get_siblings(left):  # one panel has one legend
            left.get_legend().remove()
            right.plot([], [], color=BLACK, label="PSRF")
            right.plot([], [], color=PINK, linestyle="dashed", label="its upper limit")
        names = r"$\sqrt{V}$, pooled", r"$\sqrt{W}$, within chains"
        _parts(right, curve, names, "standard deviation")
    return canvas.result


@takes(Options)
def ratio_evolution(
    draws: Any,
    *,
    statistic: Literal["interval", "moment"] = "interval",
    prob: float = 0.8,
    order: float = 3,
    lengths: int = 20,
    **options: Unpack[Options],
) -> Drawn:
    """The numerator and the denominator of the `interval` or the `moment` measure."""
    checks.choice("statistic", statistic, ("interval", "moment"))
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        curve = evolution(as_it_is(x), statistic=statistic, prob=prob, order=order, lengths=lengths)
        if statistic == "interval":
            y = f"length of the {100 * prob:g}% interval"
        else:
            y = f"root of moment {order:g}"
        _parts(ax, curve, ("pooled", "mean of the chains"), y)
    return canvas.result


@takes(FigureOptions)
def multivariate_evolution(
    draws: Any, *, lengths: int = 20, ax: Any = None, **options: Unpack[FigureOptions]
) -> Drawn:
    """The multivariate criteria and the largest PSRF, as square roots; beside them |V| and |W|.

    It takes two axes; one alone gets the criteria. `burn_in` is as in `evolution`.
    """
    curve = evolution(draws, statistic="mpsrf", lengths=lengths, **input_options(options))
    result = new_axes(1, 2, options.get("figsize")) if ax is None else ax
    left, *others = given_axes(result)
    for name, power, colour, style, text in (
        ("mpsrf", 1, BLACK, "solid", "MPSRF"),
        ("det_ratio", 0.5, PINK, "dashdot", "determinant"),
        ("trace_ratio", 0.5, GREEN, "dashed", "trace"),
        ("max_psrf", 1, BLUE, "dotted", "max PSRF"),
    ):
        values = [getattr(point, name) ** power for point in curve.criteria]
        left.plot(curve.lengths, values, color=colour, linestyle=style, label=text)
    _ratio_axis(left, "scale reduction")
    for right in others[:1]:
        names = "|V|, pooled", "|W|, within chains"
        _parts(right, curve, names, "log10 of the determinant", np.log(10))
    return result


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
    limits = _style.usual_range(np.concatenate([levels, changes], axis=None))
    axes, bins = one_axes(ax, options), 160
    centres = np.linspace(*limits, 2 * bins + 1)[1::2]
    for x, colour, text in ((levels, BLUE, "energy"), (changes, ORANGE, "change between draws")):
        curve = _style.densities(x.reshape(1, -1), limits, bins)[0]
        axes.fill_between(centres, curve, color=colour, alpha=0.45, label=text)
    e_bfmi = core_figures(run).chains.e_bfmi
    if not np.isnan(e_bfmi).all():
        worst = int(np.nanargmin(e_bfmi))
        title = f"least E-BFMI {e_bfmi[worst]:.2f}, in {_style.chain_name(run, worst)}"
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
        suspects = dict.fromkeys([*map(names.index, named), *focus.order()])
        positions = list(suspects)[:_USUAL_PARAMETERS]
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
    ticks = [_style.label(names[position]) for position in positions]
    axes.set_xticks(places, ticks, rotation=35, ha="right", fontsize="small", parse_math=False)
    axes.set_ylim(-0.02, 1.02)
    axes.set_yticks(np.linspace(0, 1, 5))
    finish(axes, "", "quantile among all draws")
    return axes
