"""Against R coda, to eight digits."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixwell
import oracles

CODA = oracles.reference("coda")


def having(key):
    return pytest.mark.parametrize("case", [c for c in CODA if key in CODA[c]])


@having("psrf")
def test_psrf_and_its_limit(case):
    for key, confidence in (("psrf", 0.95), ("psrf_80", 0.8)):
        result = mixwell.gelman_rubin(oracles.draws(case), confidence=confidence)
        assert_allclose([result.psrf, result.psrf_upper], CODA[case][key], rtol=1e-8)


@having("geweke")
def test_geweke(case):
    x = oracles.draws(case)[:4]
    assert_allclose(mixwell.geweke(x).z, CODA[case]["geweke"], rtol=1e-8)
    assert_allclose(mixwell.geweke(x, first=0.3, last=0.4).z, CODA[case]["geweke_30_40"], rtol=1e-8)


@pytest.mark.parametrize(
    ("case", "key"), [(c, k) for c in CODA for k in ("raftery", "raftery_median") if k in CODA[c]]
)
def test_raftery_lewis(case, key):
    options = {"accuracy": 0.0125}
    if key == "raftery_median":
        options = {"quantile": 0.5, "accuracy": 0.05, "confidence": 0.9, "tolerance": 0.01}
    result = mixwell.raftery_lewis(oracles.draws(case)[:4], **options)
    burn_in, total, minimum = CODA[case][key].reshape(-1, 3).T
    assert_array_equal([result.burn_in, result.total, result.minimum], [burn_in, total, minimum])
    assert_allclose(result.dependence, total / minimum, rtol=1e-8)


@having("heidel")
def test_heidelberger_welch(case):
    result = mixwell.heidelberger_welch(oracles.draws(case)[:4])
    # In the Cauchy case, coda's short series passes a huge statistic.
    for key in ["heidel_summed"] + ["heidel"] * (case != "cauchy"):
        stationary, start, p_value, precise, mean, halfwidth = CODA[case][key].reshape(-1, 6).T
        assert_array_equal(result.stationary, stationary)
        assert_array_equal(result.start, start - 1)
        assert_array_equal(result.halfwidth_ok, precise == 1)
        assert_allclose([result.mean, result.halfwidth], [mean, halfwidth], rtol=1e-8)
        assert_allclose(result.p_value[result.stationary], p_value[result.stationary], rtol=1e-8)
        if key == "heidel_summed":
            assert_allclose(result.p_value, p_value, rtol=1e-8, atol=1e-13)
