"""Lines that stand for many draws."""

import numpy as np

from .._run.variable import Array

MOST_POINTS = 2000


def outline(y: Array) -> tuple[Array, Array]:
    """The lowest and highest draw of each short stretch, which look the same as all of them."""
    if len(y) <= MOST_POINTS:
        return np.arange(len(y)), y
    starts = np.linspace(0, len(y), MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = [np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]
    return starts.repeat(2), np.column_stack(extremes).ravel()


def usual_range(x: Array) -> tuple[float, float]:
    """All the draws, unless a few far ones would squeeze the rest into a corner."""
    finite = np.sort(x[np.isfinite(x)])
    if not finite.size:
        return 0, 1
    few = finite.size // 200
    low, high = finite[few], finite[-1 - few]
    if low < high:
        reach = (high - low) / 2
        low, high = max(finite[0], low - reach), min(finite[-1], high + reach)
    else:
        low, high = finite[0], finite[-1]
    spare = max(abs(low) * 1e-6, 0.5) if low == high else 0
    return low - spare, high + spare


def densities(x: Array, limits: tuple[float, float], bins: int) -> Array:
    """(chain, bin): each chain's histogram, smoothed by a normal kernel of Silverman's width.

    The kernel is reflected at both ends, so that a density stays high at a bound.
    """
    low, high = limits
    width = (high - low) / bins
    curves = np.zeros((len(x), bins))
    centres = np.arange(bins) + 0.5
    for curve, chain in zip(curves, x, strict=True):
        places = (chain[(chain >= low) & (chain <= high)] - low) / width
        if not places.size:
            continue
        counts = np.bincount(np.minimum(places.astype(int), bins - 1), minlength=bins)
        # The cap keeps separate modes apart, whose sd says nothing of their widths.
        bandwidth = np.clip(0.9 * places.std() * places.size**-0.2, 0.3, bins / 30)
        gaps = np.array([centres, -centres, 2 * bins - centres])[:, None] - centres[:, None]
        kernel = np.exp(-0.5 * (gaps / bandwidth) ** 2).sum(axis=0)
        curve[:] = kernel / kernel.sum(axis=0) @ counts / (np.isfinite(chain).sum() * width)
    return curves
