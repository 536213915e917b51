"""The plots of Brooks and Gelman (1998): statistics of the latter half of growing lengths."""

from typing import Any, Literal, Unpack

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._run.variable import Array
from .._stats.evolution import Evolution, evolution
from .._stats.gelman_rubin import gelman_rubin
from .._util import checks
from .._util.signatures import takes
from ._canvas import (
    Canvas,
    Drawn,
    FigureOptions,
    Options,
    as_it_is,
    given_axes,
    input_options,
    new_axes,
)
from ._style import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, finish

_LENGTH = "length of each chain"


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
        _parts(
            right,
            curve,
            (r"$\sqrt{V}$, pooled", r"$\sqrt{W}$, within chains"),
            "standard deviation",
        )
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
        y = (
            f"length of the {100 * prob:g}% interval"
            if statistic == "interval"
            else f"root of moment {order:g}"
        )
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
        _parts(
            right,
            curve,
            ("|V|, pooled", "|W|, within chains"),
            "log10 of the determinant",
            np.log(10),
        )
    return result
