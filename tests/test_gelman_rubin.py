"""Gelman and Rubin (1992) and the univariate measures of Brooks and Gelman (1998)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import mixwell
from chains import ar1, shifted

X = shifted(ar1(1, (5, 200), 0.8), 1, 0.7)
TEN_CORRELATIONS = [-0.282, -0.275, -0.284, -0.231, -0.256, -0.280, -0.374, -0.397, -0.413, -0.071]


def by_the_paper(x):
    """B, W, V and d, with equation 4 as it is printed."""
    m, n = x.shape
    means, s2 = x.mean(1), x.var(1, ddof=1)
    b, w = n * means.var(ddof=1), s2.mean()
    v = (n - 1) / n * w + (m + 1) / (m * n) * b
    covariance = np.cov(s2, means**2)[0, 1] - 2 * x.mean() * np.cov(s2, means)[0, 1]
    variance = (
        ((n - 1) / n) ** 2 / m * s2.var(ddof=1)
        + ((m + 1) / (m * n)) ** 2 * 2 / (m - 1) * b**2
        + 2 * (m + 1) * (n - 1) / (m * n**2) * n / m * covariance
    )
    return b, w, v, 2 * v**2 / variance


def test_components_and_interval():
    b, w, v, d = by_the_paper(X)
    r = mixwell.gelman_rubin(X, confidence=0.9)
    assert_allclose([r.between, r.within, r.pooled, r.df], [b, w, v, d], rtol=1e-10)
    assert_allclose([r.lower, r.upper], stats.t.interval(0.9, d, X.mean(), np.sqrt(v)), rtol=1e-9)
    assert_allclose(r.quantiles, np.quantile(X, [0.025, 0.25, 0.5, 0.75, 0.975]), rtol=1e-12)
    factors = {"brooks_gelman": (d + 3) / (d + 1), "gelman_rubin": d / (d - 2), "none": 1}
    for name, factor in factors.items():
        assert mixwell.gelman_rubin(X, correction=name).psrf == pytest.approx(
            np.sqrt(v / w * factor)
        )


def test_an_offset_leaves_the_degrees_of_freedom_alone():
    x = (X + 1e9) - 1e9
    assert mixwell.gelman_rubin(x + 1e9).df == pytest.approx(by_the_paper(x)[3], rel=1e-8)


def test_transforms_by_name():
    plain = mixwell.gelman_rubin(X)
    draws = {"sigma": np.exp(X), "mu": X, "p": special.expit(X)}
    r = mixwell.gelman_rubin(draws, transform={"sigma": "log", "p": "logit"})
    assert r.psrf == pytest.approx(dict.fromkeys(draws, plain.psrf))
    assert r.upper == pytest.approx(
        {"sigma": np.exp(plain.upper), "mu": plain.upper, "p": special.expit(plain.upper)}
    )


def test_it_prints_as_table_2():
    titles, header, row = str(mixwell.gelman_rubin({"beta": X})).splitlines()
    assert titles.split() == [
        "Normal-theory",
        "interval",
        "Scale",
        "reduction",
        "Simulated",
        "quantiles",
    ]
    assert header.split() == [
        "2.5%",
        "mean",
        "97.5%",
        "Est.",
        "97.5%",
        "2.5%",
        "25%",
        "Median",
        "75%",
        "97.5%",
    ]
    assert float(row.split()[8]) == pytest.approx(np.median(X), abs=1e-3)


@pytest.mark.parametrize("name", ["gelman_rubin", "interval_psrf", "moment_psrf"])
def test_degenerate_parameters(name):
    stuck = np.repeat(np.arange(5.0)[:, None], 200, axis=1)
    x = np.stack([X, np.ones_like(X), np.where(X > 2, np.nan, X), stuck], axis=-1)
    r = getattr(mixwell, name)(x)
    assert_allclose(r.psrf, [getattr(mixwell, name)(X).psrf, np.nan, np.nan, np.inf])
    assert r.flags.tolist() == [(), ("constant",), ("non-finite",), ("stuck",)]


def test_the_papers_ten_correlations():
    r = mixwell.functional_interval(TEN_CORRELATIONS, scale="fisher_z")
    assert_allclose([r.estimate, r.lower, r.upper], [-0.288, -0.357, -0.218], atol=0.001)


def test_a_functional_of_each_chain():
    x = ar1(2, (6, 300, 2))
    r = mixwell.functional_interval(
        {"a": x[..., 0], "b": x[..., 1]}, lambda c: np.mean(c["a"] * c["b"])
    )
    values = x.prod(2).mean(1)
    assert_allclose([r.lower, r.upper], stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize("x", [X, np.round(2 * X)])
def test_interval_and_coverage(x):
    own, pooled = np.quantile(x, [0.125, 0.875], axis=1), np.ptp(np.quantile(x, [0.125, 0.875]))
    r = mixwell.interval_psrf(x, prob=0.75)
    within = np.mean(own[1] - own[0])
    assert_allclose([r.psrf, r.numerator, r.denominator], [pooled / within, pooled, within])
    d = by_the_paper(x)[3]
    corrected = mixwell.interval_psrf(x, prob=0.75, corrected=True).psrf
    assert corrected == pytest.approx(r.psrf * np.sqrt((d + 3) / (d + 1)))
    inside = [np.mean((x >= low) & (x <= high)) for low, high in own.T]
    assert mixwell.coverage(x, prob=0.75).coverage == pytest.approx(np.mean(inside))


@pytest.mark.parametrize("order", [0.5, 1, 2, 3, 4, 7.5, 40])
def test_moment_of_any_order(order):
    m, n = X.shape
    pooled = np.sum(np.abs(X - X.mean()) ** order) / (m * n - 1)
    within = np.sum(np.abs(X - X.mean(1, keepdims=True)) ** order) / (m * (n - 1))
    for scale in (1, 1e200):
        r = mixwell.moment_psrf(X * scale, order=order)
        assert r.psrf == pytest.approx((pooled / within) ** (1 / order), rel=1e-10)
        assert r.numerator == pytest.approx(scale * pooled ** (1 / order), rel=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_equation_3_2(seed):
    """The second-moment measure is a linear function of V / W."""
    m, n = 2 + seed % 5, 10 + 13 * seed
    x = ar1(seed, (m, n), 0.9)
    ratio = mixwell.gelman_rubin(x, correction="none").psrf ** 2
    marginal = (m * ratio + (n - 1) / n) / (m + 1)  # sigma_+^2 / W, by equation 1.1
    expected = (m - 1) * n / (m * n - 1) * marginal + (n - 1) / (m * n - 1)
    assert mixwell.moment_psrf(x, order=2).psrf ** 2 == pytest.approx(expected, rel=1e-10)
