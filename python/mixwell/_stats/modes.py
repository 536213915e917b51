"""Finds a mode of a log density, and the curvature there."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._run.variable import Array

LogDensity = Callable[[Array], float]

# Why a search gave no mode. Each completes "n searches ...".
OUTSIDE = "started where the density is 0"
EDGE = "ended at the edge of the support (transform the parameters to remove it)"
SADDLE = "ended at a saddle point or on a flat ridge"
UNFINISHED = "did not converge (the density may be improper)"


@dataclass(frozen=True)
class Mode:
    point: Array
    log_density: float
    covariance: Array


def _steps(f: LogDensity, x: Array, value: float) -> Array | None:
    """Steps over which f bends by a set small amount, whatever the units. None at an edge."""
    target = max(1e-4, 1e-9 * abs(value))
    steps = 1e-3 * np.maximum(np.abs(x), 1e-3)
    for i, unit in enumerate(np.eye(len(x))):
        blocked = False
        for _ in range(24):
            bend = abs(f(x + steps[i] * unit) + f(x - steps[i] * unit) - 2 * value)
            if target / 10 < bend < target * 10:
                break
            blocked |= math.isinf(bend)
            steps[i] *= min(max(math.sqrt(target / (bend or 1e-300)), 0.1), 10)
        else:
            if blocked:
                return None
    return steps


def _derivatives(f: LogDensity, x: Array, value: float, steps: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian by central differences, in units of the steps."""
    moves = np.diag(steps)
    up, down = (np.array([f(x + sign * move) for move in moves]) for sign in (1, -1))
    own = 2 * value - up - down
    curvature = np.diag(own)
    for i, j in zip(*np.tril_indices(len(x), -1), strict=True):
        both = 2 * value - f(x + moves[i] + moves[j]) - f(x - moves[i] - moves[j])
        curvature[i, j] = curvature[j, i] = (both - own[i] - own[j]) / 2
    return (up - down) / 2, curvature


def _climb(f: LogDensity, x: Array, optimize: Any) -> Array:
    """BFGS, then the simplex method if -inf stopped that early."""
    for method in ("BFGS", "Nelder-Mead"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            result = optimize.minimize(lambda y: -f(y), x, method=method)
        if f(result.x) > f(x):
            x = result.x
            if result.success or result.nit > len(x):
                break
        elif result.success:
            break
    return x


def find_mode(f: LogDensity, x: Array, optimize: Any) -> Mode | str:
    """The mode that a search from x reaches, or why there is none. `f` returns no NaN."""
    if f(x) == -math.inf:
        return OUTSIDE
    x, escapes = _climb(f, x, optimize), 0
    # Newton's method finishes the climb, since only it knows the parameters' scales.
    for _ in range(30):
        value = f(x)
        if not np.abs(x).max() < 1e100:
            return UNFINISHED
        steps = _steps(f, x, value)
        if steps is None:
            return EDGE
        gradient, curvature = _derivatives(f, x, value, steps)
        if not np.isfinite(curvature).all():
            return EDGE
        bends, axes = np.linalg.eigh(curvature)
        if bends[0] <= max(1e-7 * bends[-1], 1e-13 * abs(value), 1e-12):
            escapes += 1
            away = [x + size * steps * axes[:, 0] for size in (30, -30, 1, -1)]
            if escapes > 3 or not max(map(f, away)) > value + 1e-9 * (1 + abs(value)):
                return SADDLE
            x = _climb(f, max(away, key=f), optimize)
            continue
        move = np.linalg.solve(curvature, gradient)
        better = next((y for k in range(20) if f(y := x + move * steps / 2**k) > value), None)
        if gradient @ move < 1e-10 or (better is None and gradient @ move < 1e-4):
            return Mode(x, value, np.linalg.inv(curvature) * np.outer(steps, steps))
        if better is None:
            break
        x = better
    return UNFINISHED
