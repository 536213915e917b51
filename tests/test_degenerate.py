"""Draws on which other tools give a wrong or useless answer."""

import statistics
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mixwell
from chains import ar1

DIAGNOSTICS = ("rhat", "ess_bulk", "ess_tail")
SCALED = ("mean", "sd", "median", "mad", "q5", "q95", "mcse_mean", "mcse_sd")
RHAT_METHODS = ("rank", "z_scale", "folded", "split", "identity")
ESS_METHODS = ("bulk", "tail", "mean", "sd", "median", "mad", "identity")


@pytest.mark.parametrize("scale", [1e-20, 1e-300, 1e300])
def test_scale_changes_nothing(scale):
    # An odd number of draws: of an even number, the middle two fold to a tie or not by rounding.
    x = ar1(1, (3, 501))
    plain, scaled = mixwell.summary(x), mixwell.summary(x * scale)
    for name in DIAGNOSTICS:
        assert_allclose(getattr(scaled, name), getattr(plain, name), rtol=1e-8)
    for name in SCALED:
        assert_allclose(getattr(scaled, name) / scale, getattr(plain, name), rtol=1e-8)
    for method in RHAT_METHODS:
        assert mixwell.rhat(x * scale, method=method) == pytest.approx(
            mixwell.rhat(x, method=method), rel=1e-8
        )


def test_offset_changes_nothing():
    x = (ar1(2, (4, 500)) + 1e9) - 1e9  # rounded, so that adding the offset is exact
    for method in RHAT_METHODS:
        assert mixwell.rhat(x + 1e9, method=method) == pytest.approx(
            mixwell.rhat(x, method=method), rel=1e-8
        )
    for method in ESS_METHODS:
        assert mixwell.ess(x + 1e9, method=method) == pytest.approx(
            mixwell.ess(x, method=method), rel=1e-8
        )


@pytest.mark.parametrize(
    ("spoil", "flag"),
    [(0.1, "constant"), (np.nan, "non-finite"), (np.inf, "non-finite"), (-np.inf, "non-finite")],
)
@pytest.mark.parametrize("draw", [0, 50, 100])
def test_a_degenerate_parameter_is_flagged_and_leaves_its_neighbours_alone(spoil, flag, draw):
    clean = ar1(3, (4, 101, 3))
    x = clean.copy()
    x[(..., 1) if flag == "constant" else (2, draw, 1)] = spoil
    assert mixwell.summary(x).flags == ((), (flag,), ())
    calls = [(mixwell.rhat, m) for m in RHAT_METHODS] + [(mixwell.ess, m) for m in ESS_METHODS]
    for function, method in [*calls, (mixwell.mcse, "mean"), (mixwell.mcse, "median")]:
        result = function(x, method=method)
        assert np.isnan(result[1])
        assert_array_equal(result[::2], function(clean, method=method)[::2])


def test_a_constant_keeps_its_estimates():
    table = mixwell.summary(np.full((4, 100), 0.1))
    assert (table.mean[0], table.median[0], table.sd[0], table.mad[0]) == (0.1, 0.1, 0, 0)


def test_chains_fixed_at_their_own_values_are_stuck():
    x = np.repeat([[0.1], [0.2], [0.7], [0.3]], 100, axis=1)
    assert "stuck" in mixwell.summary(x).flags[0]
    assert [mixwell.rhat(x, method=method) for method in RHAT_METHODS] == [np.inf] * 5


def test_balanced_binary_draws_get_the_bulk_rhat():
    x = np.random.RandomState(4).permutation(np.arange(400) % 2).reshape(4, 100)
    # Normal scores of two values are a linear function of them.
    assert mixwell.rhat(x) == pytest.approx(mixwell.rhat(x, method="split"), rel=1e-12)
    assert mixwell.summary(x).rhat[0] == mixwell.rhat(x)


@pytest.mark.parametrize("draws", [20, 500])
@pytest.mark.parametrize("gap", [1e3, 1e6])
def test_the_error_of_the_sd_keeps_its_digits_for_two_distant_modes(draws, gap):
    x = np.random.RandomState(1).normal(size=(2, draws)) + np.array([[0], [gap]])
    exact = [Fraction(value) for value in x.ravel()]
    mean = statistics.mean(exact)
    squares = [(value - mean) ** 2 for value in exact]
    of_variance = statistics.pvariance(squares) / mixwell.ess(x, method="sd")
    expected = np.sqrt(of_variance / statistics.mean(squares) / 4)
    assert mixwell.mcse(x, method="sd") == pytest.approx(expected, rel=1e-8)
    assert mixwell.summary(x).mcse_sd[0] == pytest.approx(expected, rel=1e-8)


def test_a_quantile_at_the_maximum_uses_the_strict_indicator():
    x = np.minimum(np.round(ar1(5, (4, 500))), 1)
    assert np.quantile(x, 0.95) == x.max()
    expected = mixwell.ess(x < x.max(), method="mean")
    assert mixwell.ess(x, method="quantile", prob=0.95) == pytest.approx(expected, rel=1e-10)


def test_alternating_draws_get_the_cap():
    table = mixwell.summary(np.tile([-1.0, 1.0], (4, 50)))
    assert table.ess_bulk[0] == pytest.approx(400 * np.log10(400))
    assert "capped" in table.flags[0]


@pytest.mark.parametrize("draws", range(1, 14))
def test_short_chains(draws):
    table = mixwell.summary(ar1(6, (4, draws)))
    assert np.isnan(table.rhat[0]) == (draws < 4)
    assert np.isnan(table.ess_bulk[0]) == np.isnan(table.mcse_mean[0]) == (draws < 12)
    assert ("too short" in table.flags[0]) == (draws < 12)


def test_unequal_chains_are_cut_to_the_shortest():
    x = ar1(7, (3, 100))
    with pytest.warns(mixwell.MixwellWarning, match=r"100, 80, 90"):
        assert mixwell.rhat([x[0], x[1, :80], x[2, :90]]) == mixwell.rhat(x[:, :80])


def rank_rhat(x):
    """From the paper, with SciPy's ranks."""

    def of(y):
        half = y.shape[1] // 2
        y = np.concatenate([y[:, :half], y[:, -half:]])
        z = stats.norm.ppf((stats.rankdata(y).reshape(y.shape) - 3 / 8) / (y.size + 1 / 4))
        return np.sqrt((half - 1) / half + z.mean(1).var(ddof=1) / z.var(1, ddof=1).mean())

    return max(of(x), of(np.abs(x - np.median(x))))


AWKWARD = {
    "one huge outlier": lambda x: np.where(x == x.max(), 1e300, x),
    "two tight clusters": lambda x: np.sign(x) + 1e-13 * x,
    "neighbouring doubles": lambda x: 1 + np.round(50 * x) * 2.0**-52,
    "subnormal": lambda x: np.round(1000 * x) * 5e-324,
    "signed zeros": lambda x: np.round(x / 1.5),
    "spike and slab": lambda x: np.where(np.abs(x) < 1, 0, x),
    "six hundred decades": lambda x: np.sign(np.roll(x, 7)) * 10.0 ** np.clip(80 * x, -300, 300),
    "sorted": lambda x: np.sort(x, axis=None).reshape(x.shape),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("draws", [15, 250, 1001, 1024, 3000, 20001])
def test_ranks_of_awkward_values(name, draws):
    x = AWKWARD[name](ar1(8, (4, draws)))
    table = mixwell.summary(x)
    assert table.rhat[0] == pytest.approx(rank_rhat(x), rel=1e-9)
    assert table.median[0] == pytest.approx(np.median(x), rel=1e-12, abs=1e-323)
