"""Misuse raises, and the message names the argument, the rule and the value."""

import contextlib
import warnings

import numpy as np
import pytest

import mixwell as mw
from chains import ar1

X = ar1(1, (4, 100))
ERRORS = [
    (lambda: mw.rhat([]), ValueError, "draws must not be empty"),
    (lambda: mw.rhat(np.empty((4, 0))), ValueError, r"not be empty; got shape \(4, 0\)"),
    (lambda: mw.summary(np.empty((4, 9, 0))), ValueError, "not be empty"),
    (lambda: mw.summary({}), ValueError, "at least one parameter"),
    (lambda: mw.rhat(3.0), ValueError, "must be an array"),
    (lambda: mw.rhat(None), TypeError, "real numbers; got None"),
    (lambda: mw.rhat(X.astype(str)), TypeError, "real numbers; got text"),
    (lambda: mw.rhat([["1", "2"], ["3", "4"]]), TypeError, "real numbers"),
    (lambda: mw.rhat(X + 1j), TypeError, "got complex numbers"),
    (lambda: mw.rhat(np.ma.masked_less(X, 0)), TypeError, "masked array"),
    (lambda: mw.rhat(list(np.ma.masked_less(X, 0))), TypeError, "masked array"),
    (lambda: mw.rhat({"a": X, "b": X[:, :50]}), ValueError, r"'b' has \(4, 50\)"),
    (lambda: mw.rhat(X, method="bulk"), ValueError, "method must be one of rank.*got 'bulk'"),
    (lambda: mw.rhat(X[0], method="identity"), ValueError, "at least 2 chains"),
    (lambda: mw.rhat(X, threads=0), ValueError, "threads must be at least 1"),
    (lambda: mw.rhat(X, threads=1.5), TypeError, "threads must be an integer; got 1.5"),
    (lambda: mw.rhat(X, chain_axis=2), ValueError, "chain_axis must be one of the 2 axes"),
    (lambda: mw.rhat(X, chain_axis=1, draw_axis=-1), ValueError, "must differ"),
    (lambda: mw.rhat(X, burnin=3), TypeError, "unexpected keyword argument 'burnin'"),
    (lambda: mw.rhat(X, burn_in=100), ValueError, "burn_in must leave some of the 100"),
    (lambda: mw.rhat(X, burn_in=-1), ValueError, "burn_in must be .*got -1"),
    (lambda: mw.rhat(X, burn_in=np.nan), ValueError, "burn_in must be .*got nan"),
    (lambda: mw.rhat({"a": X}, select="b"), ValueError, "'b' matches none of a"),
    (lambda: mw.ess(X, method="quantile"), ValueError, "prob must be given"),
    (lambda: mw.ess(X, prob=0.5), ValueError, "prob must be None for method 'bulk'"),
    (lambda: mw.ess(X, method="quantile", prob=np.nan), ValueError, "prob must be between.*nan"),
    (lambda: mw.ess(X, method="quantile", prob=[0.5, 95]), ValueError, "between 0 and 1; got 95"),
    (lambda: mw.ess(X, method="quantile", prob="half"), TypeError, "prob must be a number"),
    (lambda: mw.ess(X, method="local", prob=(0.6, 0.4)), ValueError, "lower < upper"),
    (lambda: mw.ess(X, method="tail", prob=np.nan), ValueError, "prob must be"),
    (lambda: mw.mcse(X, method="quantile", prob=-0.1), ValueError, "got -0.1"),
    (lambda: mw.quantile_error_interval(X, 0.5, confidence=1), ValueError, "confidence must"),
    (lambda: mw.summary(X, quantiles=[np.nan]), ValueError, "quantiles must be between"),
    (lambda: mw.autocorr(X, max_lag=100), ValueError, "between 0 and 99; got 100"),
    (lambda: mw.nested_rhat(X, [0, 0, 1]), ValueError, "each of the 4 chains; got 3"),
    (lambda: mw.nested_rhat(X, [0, 0, 0, 1]), ValueError, "as many chains; got 3 and 1"),
    (lambda: mw.nested_rhat(X, [0] * 4), ValueError, "at least 2 superchains"),
    (lambda: mw.read("no-such.csv"), FileNotFoundError, "no-such.csv"),
    (lambda: mw.summary("no-such-*.csv"), FileNotFoundError, "no-such"),
    (lambda: mw.gelman_rubin(X[0]), ValueError, "at least 2 chains; got 1"),
    (lambda: mw.gelman_rubin(X, confidence=95), ValueError, "confidence must .*got 95"),
    (lambda: mw.gelman_rubin(X, transform="log"), ValueError, "positive; not so in x"),
    (lambda: mw.interval_psrf(X[0]), ValueError, "at least 2 chains"),
    (lambda: mw.coverage(X, prob=1), ValueError, "prob must be strictly between"),
    (lambda: mw.moment_psrf(X, order=0), ValueError, "order must be positive"),
    (lambda: mw.multivariate_psrf(X[:1]), ValueError, "at least 2 chains"),
    (lambda: mw.evolution(X[0]), ValueError, "at least 2 chains"),
    (lambda: mw.evolution(X, lengths=[50, 40]), ValueError, "lengths must rise.*got 40"),
    (lambda: mw.functional_interval([0.3]), ValueError, "at least 2 chains"),
    (lambda: mw.functional_interval([0.3, 2], scale="fisher_z"), ValueError, "domain; got 2"),
    (lambda: mw.geweke(X, first=0.6), ValueError, "the windows overlap; got 1.1"),
    (lambda: mw.raftery_lewis(X, quantile=np.nan), ValueError, "quantile must"),
    (lambda: mw.heidelberger_welch(X, alpha=0), ValueError, "alpha must"),
    (lambda: mw.minimum_ess(0), ValueError, "parameters must be at least 1"),
]


@pytest.mark.parametrize(("call", "error", "message"), ERRORS)
def test_error(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_swapped_axes_get_a_warning():
    x = ar1(2, (1000, 4))
    with pytest.warns(mw.MixwellWarning, match="1000 chains of only 4 draws") as caught:
        mw.rhat(x)
    assert caught[0].filename == __file__
    assert mw.rhat(x, chain_axis=1) == mw.rhat(x.T)
    assert mw.nested_rhat(x, np.arange(1000) % 10) > 1


FUNCTIONS = [
    *(mw.rhat, mw.ess, mw.mcse, mw.summary, mw.autocorr, mw.autocorr_time, mw.gelman_rubin),
    *(mw.interval_psrf, mw.moment_psrf, mw.coverage, mw.evolution, mw.multivariate_psrf),
    *(mw.multivariate_ess, mw.geweke, mw.raftery_lewis, mw.heidelberger_welch),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_any_values_give_a_result_or_a_value_error(function):
    rng = np.random.RandomState(3)
    pool = [0.0, -0.0, 1, -1, 5e-324, 1e-300, 1.7e308, -1.7e308, 1 + 2e-16, np.nan, np.inf]
    answered = 0
    for _ in range(300):
        shape = rng.randint(1, 5), rng.choice([1, 2, 3, 5, 12, 13, 64, 130]), rng.randint(1, 4)
        x = rng.choice(rng.choice(pool, rng.randint(1, 4)), shape)
        x = np.where(rng.uniform(size=shape) < rng.choice([0, 0.1, 0.9]), rng.normal(size=shape), x)
        with warnings.catch_warnings(), contextlib.suppress(ValueError):
            warnings.simplefilter("ignore", mw.MixwellWarning)
            answered += bool(repr(function(x)))
    assert answered > 150
