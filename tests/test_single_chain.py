"""What the comparison with coda does not cover."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mixwell
from chains import ar1


@pytest.mark.parametrize("method", ["ar", "hac"])
@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_geweke_is_standard_normal_on_stationary_chains(method, rho):
    r = mixwell.geweke(ar1(1, (2, 5000, 500), rho), method=method)
    assert r.z.shape == (2, 500)
    assert r.z.std() == pytest.approx(1, abs=0.1)
    assert_allclose(r.p_value, 2 * stats.norm.sf(np.abs(r.z)))


def test_geweke_over_starting_points():
    x = ar1(2, (3, 1000)) + 8 * 0.98 ** np.arange(1000)
    r = mixwell.geweke(x, starts=5)
    assert r.starts.tolist() == [0, 125, 250, 375, 500]
    assert_array_equal(r.z, [mixwell.geweke(x[:, start:]).z for start in r.starts])
    assert r.z[0].min() > 2


def test_a_ten_sd_step_is_not_stationary_from_the_start():
    x = ar1(3, (1, 1000), 0)
    x[0, :500] += 10
    r = mixwell.heidelberger_welch(x)
    assert not r.stationary[0]
    assert r.p_value[0] < 1e-6


def test_raftery_lewis_below_the_minimum():
    r = mixwell.raftery_lewis(ar1(4, (2, 1000)))
    assert np.isnan([r.total, r.burn_in, r.dependence]).all()
    assert r.minimum.tolist() == [3746, 3746]
    assert r.flags[0] == ("too short",)


@pytest.mark.parametrize(
    ("function", "field"),
    [("geweke", "z"), ("raftery_lewis", "total"), ("heidelberger_welch", "p_value")],
)
def test_degenerate_chains_and_parameters(function, field):
    x = ar1(5, (2, 4000, 4))
    expected = getattr(getattr(mixwell, function)(x), field)
    x[..., 1], x[0, 7, 2], x[1, :, 3] = 3, np.inf, 0.5
    expected[:, 1:3] = expected[1, 3] = np.nan
    r = getattr(mixwell, function)(x)
    assert_allclose(getattr(r, field), expected, rtol=1e-12)
    assert r.flags[1].tolist() == [(), ("constant",), ("non-finite",), ("stuck",)]


def test_sokal_time_equals_emcees():
    emcee = pytest.importorskip("emcee")
    x = ar1(6, (6, 3000, 3), 0.9)
    for window in (5, 8):
        expected = emcee.autocorr.integrated_time(x.transpose(1, 0, 2), c=window, tol=0)
        assert_allclose(
            mixwell.autocorr_time(x, method="sokal", window=window), expected, rtol=1e-8
        )


def test_geyer_time_of_ar1():
    assert np.mean(mixwell.autocorr_time(ar1(7, (4, 5000, 50), 0.8))) == pytest.approx(9, rel=0.05)
