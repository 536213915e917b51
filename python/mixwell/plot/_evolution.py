"""The plots of Brooks and Gelman (1998): statistics of the latter half of growing lengths."""

from typing import Any, Unpack

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._input import InputOptions
from .._stats.evolution import Evolution, evolution
from .._util import checks
from ._canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    Canvas,
    Options,
    finish,
    given_axes,
    new_axes,
)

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


def psrf_evolution(draws: Any, *, lengths: int = 20, **options: Unpack[Options]) -> Any:
    """The PSRF, and beside it the square roots of V and W, which must both settle.

    It takes two axes for each parameter; one alone gets a second scale.
    """
    canvas = Canvas(draws, options, panels=2)
    for x, left, right in canvas:
        curve = evolution(x, lengths=lengths, chain_axis=0)
        left.plot(curve.lengths, curve.values, color=BLACK)
        _ratio_axis(left, "PSRF")
        _parts(
            right,
            curve,
            (r"$\sqrt{V}$, pooled", r"$\sqrt{W}$, within chains"),
            "standard deviation",
        )
    return canvas.result


def ratio_evolution(
    draws: Any,
    *,
    statistic: str = "interval",
    prob: float = 0.8,
    order: float = 3,
    lengths: int = 20,
    **options: Unpack[Options],
) -> Any:
    """The numerator and the denominator of the `interval` or the `moment` measure."""
    checks.choice("statistic", statistic, ("interval", "moment"))
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        curve = evolution(
            x, statistic=statistic, prob=prob, order=order, lengths=lengths, chain_axis=0
        )
        y = (
            f"length of the {100 * prob:g}% interval"
            if statistic == "interval"
            else f"root of moment {order:g}"
        )
        _parts(ax, curve, ("pooled", "mean of the chains"), y)
    return canvas.result


def multivariate_evolution(
    draws: Any, *, lengths: int = 20, ax: Any = None, **options: Unpack[InputOptions]
) -> Any:
    """The multivariate criteria and the largest PSRF, as square roots; beside them |V| and |W|.

    It takes two axes; one alone gets the criteria. `burn_in` is as in `evolution`.
    """
    curve = evolution(draws, statistic="mpsrf", lengths=lengths, **options)
    result = new_axes(1, 2) if ax is None else ax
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
