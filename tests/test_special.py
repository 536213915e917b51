"""The core's distributions against SciPy's."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.stats._hypotests import _cdf_cvm_inf

from mixwell import _core

PROBS = (1e-6, 0.025, 0.1586553, 0.5, 0.975)
SHAPES = (0.5, 1, 3.7, 50, 1e3, 1e5, 1e8)


def test_normal_quantile():
    for p in (*np.geomspace(1e-300, 0.1, 500), *np.linspace(0, 1, 1001), 1 - 1e-10):
        assert _core.normal_quantile(p) == pytest.approx(stats.norm.ppf(p), rel=1e-14, abs=0)


def test_beta_quantile():
    for p, a, b in itertools.product(PROBS, SHAPES, SHAPES):
        q = _core.beta_quantile(p, a, b)  # SciPy's own inverse has four digits at (1e3, 1e8)
        assert stats.beta.cdf(q * (1 - 1e-9), a, b) <= p <= stats.beta.cdf(q * (1 + 1e-9), a, b)


def test_f_distribution():
    for p, a, b in itertools.product(PROBS, (1, 3, 63, 1000), (1.5, 10, 1e3, 1e5)):
        f = stats.f.ppf(p, a, b)
        assert _core.f_quantile(p, a, b) == pytest.approx(f, rel=1e-8, abs=0)
        assert _core.f_log_tail(f, a, b) == pytest.approx(stats.f.logsf(f, a, b), rel=1e-8)


def test_chi_squared_quantile():
    for p, df in itertools.product(PROBS, (1, 2, 30, 1e4)):
        assert _core.chi_squared_quantile(p, df) == pytest.approx(stats.chi2.ppf(p, df), rel=1e-9)


def test_cramer_von_mises_tail():
    for q in (0.01, 0.05, 0.2, 0.461, 1.0, 2.0, 5.0):
        assert _core.cramer_von_mises_tail(q) == pytest.approx(1 - _cdf_cvm_inf(q), abs=2e-8)
    assert _core.cramer_von_mises_tail(1e3) == 0
