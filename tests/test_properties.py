"""Invariances, calibration, and Figure 2 of Vehtari et al. (2021)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixwell
from chains import ar1, metropolis

NUMBERS = ("mean", "sd", "median", "mad", "q5", "q95", "mcse_mean", "mcse_sd")
DIAGNOSTICS = ("ess_bulk", "ess_tail", "rhat")


def results(x, **options):
    table = mixwell.summary(x, **options)
    rows = [getattr(table, name) for name in NUMBERS + DIAGNOSTICS]
    rows += [mixwell.rhat(x, method=m, **options).ravel() for m in ("split", "identity")]
    return np.array([*rows, mixwell.ess(x, method="mean", **options).ravel()])


@pytest.mark.parametrize("transform", [np.exp, np.cbrt, np.arctan, lambda x: np.sinh(20 * x)])
@pytest.mark.parametrize("x", [ar1(1, (4, 501, 3)), metropolis(2, (3, 400, 3))])
def test_rank_statistics_ignore_a_monotone_transform(x, transform):
    for function, method in (
        ("rhat", "z_scale"),
        ("ess", "bulk"),
        ("ess", "tail"),
        ("ess", "median"),
    ):
        call = getattr(mixwell, function)
        assert_array_equal(call(transform(x), method=method), call(x, method=method))


def unaligned(x):
    out = np.zeros(x.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(x.shape)
    out[:] = x
    return out


LAYOUTS = {
    "fortran": np.asfortranarray,
    "parameter-major": lambda x: np.ascontiguousarray(x.transpose(2, 0, 1)).transpose(1, 2, 0),
    "draw-major": lambda x: np.ascontiguousarray(x.transpose(1, 0, 2)).transpose(1, 0, 2),
    "reversed": lambda x: x[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
    "with gaps": lambda x: np.repeat(np.repeat(x, 2, 1), 3, 2)[:, ::2, ::3],
    "four axes": lambda x: np.asfortranarray(x.reshape(3, 301, 6, 7)),
    "float32": lambda x: x.astype(np.float32),
    "big-endian": lambda x: x.astype(">f8"),
    "long double": lambda x: x.astype(np.longdouble),
    "unaligned": unaligned,
    "lists": np.ndarray.tolist,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_changes_no_bit(layout):
    x = ar1(3, (3, 301, 42)).astype(np.float32).astype(np.float64)
    assert_array_equal(results(LAYOUTS[layout](x)), results(x))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.int64, np.float16])
def test_other_types_are_converted(dtype):
    x = np.abs(np.round(ar1(4, (4, 100, 3)))).astype(dtype)
    assert_array_equal(results(x), results(x.astype(np.float64)))


def test_named_axes():
    x = ar1(5, (4, 100, 3))
    assert_array_equal(results(x.transpose(2, 1, 0), chain_axis=2, draw_axis=1), results(x))
    assert_array_equal(mixwell.ess(x[0], chain_axis=None), mixwell.ess(x[:1]))
    assert mixwell.ess(x[0, :, 0]) == mixwell.ess(x[:1, :, 0])


@pytest.mark.parametrize("shape", [(4, 500, 131), (2, 40_001, 1), (4, 10_000, 3)])
def test_threads_change_no_bit(shape):
    x = ar1(6, shape, 0.9)
    for threads in (2, 3, 16):
        assert_array_equal(results(x, threads=threads), results(x, threads=1))


@pytest.mark.parametrize("power", [-900, -70, 1, 900])
def test_a_power_of_two_changes_no_bit(power):
    x = ar1(7, (4, 301, 5))
    expected = results(x)
    expected[: len(NUMBERS)] *= 2.0**power
    assert_array_equal(results(x * 2.0**power), expected)


@pytest.mark.parametrize("max_lag", [0, 3, 60, 700, 2999])
def test_direct_and_transformed_lags_equal_the_definition(max_lag):
    x = ar1(8, (2, 3000), 0.95)
    centred = x - x.mean(1, keepdims=True)
    sums = np.array([np.correlate(y, y, "full")[2999:] for y in centred])
    expected = (sums / sums[:, :1])[:, : max_lag + 1]
    assert_allclose(mixwell.autocorr(x, max_lag=max_lag), expected, atol=1e-12)


@pytest.mark.parametrize("rho", [0.5, 0.99, 0.9999])
def test_indicators_as_bits_equal_indicators_as_numbers(rho):
    x = ar1(9, (4, 6001), rho)
    for prob in (0.05, 0.5, 0.9):
        expected = mixwell.ess(x <= np.quantile(x, prob), method="mean")
        assert mixwell.ess(x, method="quantile", prob=prob) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rho", [-0.3, 0, 0.5, 0.9])
def test_ess_and_mcse_are_calibrated(rho):
    x = ar1(10, (4, 1000, 1000), rho)
    table = mixwell.summary(x)
    exact = 4000 * (1 - rho) / (1 + rho)
    assert np.mean(table.ess_bulk) == pytest.approx(exact, rel=0.05)
    assert np.mean(mixwell.ess(x, method="mean")) == pytest.approx(exact, rel=0.05)
    # An error over its standard error has sd 1; 1000 replicates pin that to 2.2%.
    assert np.std(table.mean / table.mcse_mean) == pytest.approx(1, abs=0.08)
    assert np.std((table.sd - 1) / table.mcse_sd) == pytest.approx(1, abs=0.08)
    assert np.std(table.median / mixwell.mcse(x, method="median")) == pytest.approx(1, abs=0.08)
    lower, upper = mixwell.quantile_error_interval(x, 0.5)
    assert np.mean((lower < 0) & (upper > 0)) == pytest.approx(0.9, abs=0.035)


def test_figure_2():
    """1,000 replicates of four chains of 1,000 draws, as in the paper."""
    normal = ar1(11, (4, 1000, 1000), 0.3)
    cauchy = normal / ar1(12, (4, 1000, 1000), 0.3)
    for healthy in (normal, cauchy):
        assert np.quantile(mixwell.rhat(healthy), 0.99) < 1.01
    normal[0] /= np.sqrt(3)
    cauchy[0] += 2
    for faulty in (normal, cauchy):
        assert np.quantile(mixwell.rhat(faulty, method="split"), 0.99) < 1.01
        assert mixwell.rhat(faulty).min() > 1.01


@pytest.mark.parametrize("draws", [1, 2, 10])
def test_nested_rhat_equals_its_definition(draws):
    x = ar1(13, (8, 16, draws, 5)) + 0.3 * ar1(14, (8, 1, 1, 5))  # (superchain, chain, draw, p)
    means = x.mean(2)
    within = means.var(1, ddof=1) + (x.var(2, ddof=1).mean(1) if draws > 1 else 0)
    expected = np.sqrt(1 + means.mean(1).var(0, ddof=1) / within.mean(0))
    order = np.random.RandomState(0).permutation(128)
    ids = np.repeat(list("abcdefgh"), 16)
    assert_allclose(
        mixwell.nested_rhat(x.reshape(128, draws, 5)[order], ids[order]), expected, rtol=1e-12
    )
