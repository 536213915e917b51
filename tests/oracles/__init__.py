"""Inputs, and the values that R gave for them. regenerate.py asks R again."""

import functools
import json
from pathlib import Path

import numpy as np

from chains import ar1, metropolis, shifted

HERE = Path(__file__).parent

_CASES = {
    "independent": lambda: ar1(1, (4, 1000), 0),
    "correlated": lambda: 3 + 2 * ar1(2, (4, 1000), 0.6),
    "odd length": lambda: ar1(3, (3, 777)),
    "odd halves": lambda: ar1(4, (4, 502)),
    "short": lambda: ar1(5, (4, 13), 0.3),
    "shortest": lambda: ar1(6, (2, 12), 0.3),
    "counts": lambda: np.floor(np.exp(1.5 + 0.5 * ar1(7, (4, 1000)))),
    "odd counts": lambda: np.floor(np.exp(1 + 0.7 * ar1(8, (3, 333)))),
    "repeats": lambda: metropolis(9, (4, 1000)),
    "sticky": lambda: metropolis(10, (4, 1501), 12),
    "cauchy": lambda: ar1(11, (4, 1000), 0.3) / ar1(12, (4, 1000), 0.3),
    "thirty decades": lambda: 10 ** (4.3 * ar1(13, (4, 1000))),
    "antithetic": lambda: ar1(14, (4, 1000), -0.4),
    "capped": lambda: ar1(15, (4, 1000), -0.8),
    "unmixed": lambda: shifted(ar1(16, (4, 1000)), 2, 3),
    "tight modes": lambda: shifted(ar1(17, (4, 1000)), slice(2), 1e4),
    "narrow chain": lambda: ar1(18, (4, 1000)) * np.array([1, 1, 0.3, 1])[:, None],
    "drift": lambda: ar1(19, (4, 600)) + np.linspace(0, 1, 600),
    "transient": lambda: 5 + ar1(20, (4, 1234)) + 6 * 0.97 ** np.arange(1234),
    "slow": lambda: ar1(21, (4, 1000), 0.99),
    "one chain": lambda: ar1(22, (1, 2001)),
    "two chains": lambda: ar1(23, (2, 5000), 0.8),
    "many chains": lambda: ar1(24, (128, 50)),
    "long": lambda: ar1(25, (2, 100_000), 0.99),
    "long and odd": lambda: ar1(26, (2, 100_003), 0.9),
    "long and unmixed": lambda: shifted(ar1(27, (4, 25_000), 0.7), 0, 0.3),
}
NAMES = [*_CASES, "two decimals"]


@functools.cache
def draws(name):
    """Rounded, so that a last bit of some platform's exp or log cannot change them."""
    if name == "two decimals":  # distances from the median tie or not by their last bit
        return np.round(ar1(28, (4, 1000)), 2)
    return _CASES[name]().astype(np.float32).astype(np.float64)


@functools.cache
def reference(package):
    """{case: {statistic: values}}, with NaN where R gave NA."""
    stored = json.loads((HERE / f"{package}.json").read_text())
    return {
        case: {name: np.array(values, dtype=float) for name, values in statistics.items()}
        for case, statistics in stored["cases"].items()
    }
