"""Rank plots (Vehtari et al. 2021, section 4.5)."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from .. import _core
from .._util import checks
from .._util.signatures import takes
from ._canvas import Canvas, Drawn, Options
from ._style import BLACK, PALE, finish, label


@takes(Options)
def rank_histogram(
    draws: Any, *, bins: int = 20, highlight: Sequence[int] | None = (), **options: Unpack[Options]
) -> Drawn:
    """A histogram for each chain of its ranks among all draws: flat, if the chains agree."""
    count, canvas = checks.integer("bins", bins, 2, checks.MOST_POINTS), Canvas(draws, options)
    for x, ax in canvas:
        shares = np.nan_to_num(_core.rank_histogram(x, 1, count, 0.95)[:-1])
        height, edges = 0.9 / max(shares.max(), 1.5 / count), np.linspace(0, x.size, count + 1)
        styles = canvas.styles(highlight)
        for chain, row in enumerate(shares):
            ax.stairs(
                chain + height * row,
                edges,
                baseline=chain,
                fill=True,
                **styles[chain],
            )
        ax.hlines(
            np.arange(len(x)) + height / count,
            0,
            x.size,
            BLACK,
            "dashed",
            linewidth=0.7 if len(x) <= 16 else 0.1,
            zorder=4,
        )
        ticks = np.arange(0, len(x), -(-len(x) // 10))
        if len(x) > 10 and (chosen := canvas.focus.highlight(highlight, canvas.name)):
            ticks = np.array(chosen[:10])
        labels = [label(canvas.run.chain_labels[chain]) for chain in ticks]
        ax.set_yticks(ticks + height / count / 2, labels, parse_math=False)
        ax.set(xlim=(0, x.size), ylim=(0, len(x)))
        finish(ax, "rank among all draws", "chain", legend=False)
    return canvas.result


@takes(Options)
def rank_ecdf(
    draws: Any,
    *,
    confidence: float = 0.95,
    highlight: Sequence[int] | None = (),
    **options: Unpack[Options],
) -> Drawn:
    """Each chain's distribution of ranks, less the uniform one.

    With the given `confidence`, all healthy chains keep within the band throughout. The band allows
    for autocorrelation, but for no more than leaves an ESS of 400: slower chains are not healthy.
    """
    level, canvas = checks.real("confidence", confidence), Canvas(draws, options)
    for x, ax in canvas:
        bins = min(50, max(2, x.shape[1] // 10))
        rows = np.pad(_core.rank_histogram(x, 1, bins, level, least_ess=400), ((0, 0), (1, 0)))
        u = np.linspace(0, 1, bins + 1)
        ax.fill_between(u, -rows[-1], rows[-1], color=PALE, label=f"{100 * level:g}% band")
        for shares, style in zip(rows[:-1], canvas.styles(highlight), strict=True):
            ax.plot(u, shares.cumsum() - u, **style)
        ax.set_xlim(0, 1)
        finish(ax, "fractional rank", "ECDF less uniform")
    return canvas.result
