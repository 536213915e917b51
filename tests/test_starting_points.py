"""Gelman and Rubin (1992), section 2.1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mixwell

COVARIANCES = [[[1, 0.6], [0.6, 1]], [[0.25, 0], [0, 2]]]
PARTS = [
    stats.multivariate_normal(m, c) for m, c in zip([[-5, 0], [5, 1]], COVARIANCES, strict=True)
]


def mixture(x):
    return np.logaddexp(np.log(0.7) + PARTS[0].logpdf(x), np.log(0.3) + PARTS[1].logpdf(x))


def test_it_recovers_a_normal_mixture():
    r = mixwell.starting_points(mixture, [0, 0], chains=200, candidates=4000)
    assert_allclose(r.modes, [[-5, 0], [5, 1]], atol=1e-4)
    assert_allclose(r.covariances, COVARIANCES, atol=1e-3)
    assert_allclose(r.masses, [0.7, 0.3], atol=1e-3)
    assert len(np.unique(r.points, axis=0)) == 200
    assert np.mean(r.points[:, 0] < 0) == pytest.approx(0.7, abs=0.1)
    assert 3000 < r.weight_ess < 4000


def test_the_seed_decides_the_points():
    a, b, c = (
        mixwell.starting_points(mixture, [0, 0], searches=4, seed=s).points for s in (1, 1, 2)
    )
    assert_array_equal(a, b)
    assert (a != c).all()


def test_parameters_on_very_different_scales():
    sds = np.array([1e-4, 1e3])
    r = mixwell.starting_points(lambda x: -0.5 * np.sum(((x - 2) / sds) ** 2), [1, 1])
    assert len(r.modes) == 1
    assert_allclose(np.sqrt(np.diag(r.covariances[0])), sds, rtol=1e-3)


def test_a_search_leaves_a_saddle_point():
    r = mixwell.starting_points(lambda x: -((x[0] ** 2 - 1) ** 2) - x[1] ** 2, [[0, 0]])
    assert_allclose(np.abs(r.modes), [[1, 0]], atol=1e-4)


def test_points_stay_within_the_support():
    r = mixwell.starting_points(lambda x: stats.gamma.logpdf(x[0], 3), [1.0], chains=50)
    assert_allclose(r.modes, [[2]], atol=1e-3)
    assert (r.points > 0).all()
    assert "started where the density is 0" in r.notes[0]


@pytest.mark.parametrize(
    ("density", "cause"),
    [
        (lambda x: -np.inf, "started where the density is 0"),
        (lambda x: -((x[0] - x[1]) ** 2), "flat ridge"),
        (lambda x: x[0] - x[1] ** 2, "no mode was found"),
        (lambda x: -x.sum() if (x > 0).all() else -np.inf, "edge of the support"),
    ],
)
def test_a_search_that_finds_nothing_says_why(density, cause):
    with pytest.raises(ValueError, match=cause):
        mixwell.starting_points(density, [1, 1], searches=4)


def test_a_dilated_prior():
    points = mixwell.dilated_prior_points([1, -1], COVARIANCES[0], chains=20_000, dilation=4)
    assert_allclose(points.mean(0), [1, -1], atol=0.05)
    assert_allclose(np.cov(points.T), 4 * np.array(COVARIANCES[0]), atol=0.15)
    with pytest.raises(ValueError, match="positive definite"):
        mixwell.dilated_prior_points([0, 0], [[1, 2], [2, 1]])
