"""Rank plots (Vehtari et al. 2021, section 4.5)."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes

from .. import _core
from .._run.variable import Array
from .._stats.summary import summary
from .._util import checks
from .._util.signatures import takes
from ._canvas import Canvas, Drawn, Options, as_it_is
from ._style import BLACK, PALE, RED, finish, label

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
        labels = [label(each) for each in canvas.run.chain_labels]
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
