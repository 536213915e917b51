"""Statistics over growing lengths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mixwell as mw
from chains import ar1

X = (
    ar1(1, (4, 1010, 3))
    + np.array([-9, -3, 3, 9])[:, None, None] * 0.97 ** np.arange(1010)[:, None]
)
LATTER_HALVES = {
    "psrf": lambda x: mw.gelman_rubin(x).psrf,
    "interval": lambda x: mw.interval_psrf(x).psrf,
    "coverage": lambda x: mw.coverage(x).coverage,
    "moment": lambda x: mw.moment_psrf(x).psrf,
    "mpsrf": lambda x: mw.multivariate_psrf(x).mpsrf,
    "trace_ratio": mw.trace_ratio,
    "det_ratio": lambda x: mw.multivariate_psrf(x).det_ratio,
}
PREFIXES = {"rhat": mw.rhat, "ess_bulk": mw.ess, "ess_tail": lambda x: mw.ess(x, method="tail")}


@pytest.mark.parametrize("statistic", LATTER_HALVES | PREFIXES)
def test_each_point_is_the_statistic_of_its_window(statistic):
    r = mw.evolution(X, statistic=statistic)
    assert (len(r.lengths), r.lengths[-1]) == (20, 1010)
    function = (LATTER_HALVES | PREFIXES)[statistic]
    expected = [function(X[:, n // 2 * (statistic in LATTER_HALVES) : n]) for n in r.lengths]
    assert_allclose(r.values, expected, rtol=1e-9)


def test_v_and_w_and_the_determinants():
    options = {"lengths": [100, 1010], "burn_in": 0}
    r, joint = mw.evolution(X, **options), mw.evolution(X, statistic="mpsrf", **options)
    whole, criteria = mw.gelman_rubin(X), mw.multivariate_psrf(X)
    assert_allclose([r.numerator[1] ** 2, r.denominator[1] ** 2], [whole.pooled, whole.within])
    assert_allclose(
        [joint.numerator[1], joint.denominator[1]],
        [criteria.log_det_pooled, criteria.log_det_within],
    )


def test_a_huge_transient_does_not_spoil_later_windows():
    x = ar1(2, (4, 1000, 3))
    x[:, :20] += 1e9
    r = mw.evolution(x, statistic="mpsrf")
    assert r.values[-1] == pytest.approx(mw.multivariate_psrf(x[:, 500:]).mpsrf, rel=1e-10)


def test_the_length_from_which_it_holds():
    r = mw.evolution(X[..., 0], threshold=1.1)
    assert r.values[0] > 1.1
    assert r.holds_from == r.lengths[np.flatnonzero(r.values >= 1.1)[-1] + 1]
    assert np.isnan(mw.evolution(X[..., 0], threshold=0.5).holds_from)
    r = mw.evolution(ar1(3, (4, 1000)), statistic="ess_bulk")
    assert r.holds_from == r.lengths[np.flatnonzero(r.values <= 400)[-1] + 1]


def test_growing_variances_are_unsettled_though_their_ratio_is_near_1():
    r = mw.evolution(ar1(4, (4, 1000)) * 1.003 ** np.arange(1000))
    assert r.values[-1] < 1.05
    assert r.unsettled > 0.5
    assert mw.evolution(ar1(4, (4, 1000))).unsettled < 0.06
