"""Plots with a line or a cloud for each chain."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from .._adapters.draws import Draws
from .._input import InputOptions, prepare
from .._run.variable import Array
from .._stats import autocorr as autocorrelation
from .._stats import geweke as geweke_test
from .._util.words import show
from ._canvas import BLACK, PALE, Canvas, Options, chain_style, finish, given_axes, label, new_axes

_POINTS = 2000


def _outline(y: Array) -> tuple[Array, Array]:
    """The lowest and highest draw of each short stretch, which look the same as all of them."""
    if len(y) <= _POINTS:
        return np.arange(len(y)), y
    starts = np.linspace(0, len(y), _POINTS // 2, endpoint=False).astype(int)
    return starts.repeat(2), np.column_stack(
        [np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]
    ).ravel()


def trace(draws: Any, *, highlight: Sequence[int] = (), **options: Unpack[Options]) -> Any:
    """The draws in order. A cross at the bottom marks where a draw is not finite."""
    canvas = Canvas(draws, options, whole=True)
    run = canvas.run
    numbers = run.draw_numbers()
    for x, ax in canvas:
        width = 1.5 if x.shape[1] <= 200 else 0.7
        for chain, length in enumerate(run.lengths):
            positions, y = _outline(x[chain, :length])
            style = chain_style(run, chain, highlight)
            ax.plot(numbers[chain, positions], y, linewidth=width, **style)
        if (bad := np.unique(numbers[~np.isfinite(x)])).size:
            bad = bad[:: -(-bad.size // _POINTS)]
            ax.plot(
                bad,
                np.full(bad.size, 0.03),
                "x",
                color=BLACK,
                transform=ax.get_xaxis_transform(),
                label="not finite",
            )
        finish(ax, run.numbering.noun if run.numbering else "draw", "value")
    return canvas.result


def autocorr(
    draws: Any,
    *,
    max_lag: int | None = None,
    highlight: Sequence[int] = (),
    **options: Unpack[Options],
) -> Any:
    """Each chain's autocorrelation; by default to a few times the autocorrelation time."""
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        reach = np.nan_to_num(3 * autocorrelation.autocorr_time(x, chain_axis=0))
        last = int(min(max(20, reach), x.shape[1] // 2)) if max_lag is None else max_lag
        ax.axhline(0, color=BLACK, linewidth=0.7)
        for chain, y in enumerate(autocorrelation.autocorr(x, max_lag=last, chain_axis=0)):
            ax.plot(*_outline(y), **chain_style(canvas.run, chain, highlight))
        ax.xaxis.get_major_locator().set_params(integer=True)
        finish(ax, "lag", "autocorrelation")
    return canvas.result


def geweke(
    draws: Any,
    *,
    starts: int | Sequence[int] = 20,
    highlight: Sequence[int] = (),
    **options: Unpack[Options],
) -> Any:
    """Geweke's z as ever more of each chain's start is dropped. 95% should be in the band."""
    canvas = Canvas(draws, options)
    for x, ax in canvas:
        result = geweke_test.geweke(x, starts=starts, chain_axis=0)
        ax.axhspan(-1.96, 1.96, color=PALE)
        for chain, z in enumerate(result.z.T):
            ax.plot(
                result.starts,
                z,
                marker=".",
                linewidth=0.8,
                **chain_style(canvas.run, chain, highlight),
            )
        finish(ax, "draws dropped", "Geweke's z")
    return canvas.result


def pair(
    draws: Any,
    first: str,
    second: str,
    *,
    highlight: Sequence[int] = (),
    ax: Any = None,
    **options: Unpack[InputOptions],
) -> Any:
    """Two parameters against each other, by chain, from about 4,000 evenly spaced draws."""
    run = prepare(draws, options)
    named = Draws._of(run)
    for name in (first, second):
        if name not in named:
            raise ValueError(f"first and second must be parameters' names; got {show(name)}")
    x, y = named[first], named[second]
    axes, step = new_axes(1, 1)[0] if ax is None else given_axes(ax)[0], -(-x.size // 4000)
    dots: dict[str, Any] = {"marker": ".", "markersize": 3, "linestyle": "none"}
    for chain in range(len(x)):
        axes.plot(
            x[chain, ::step],
            y[chain, ::step],
            **chain_style(run, chain, highlight) | dots,
        )
    finish(axes, label(first), label(second))
    for text in (axes.xaxis.label, axes.yaxis.label):
        text.set(parse_math=False, usetex=False)
    return axes
