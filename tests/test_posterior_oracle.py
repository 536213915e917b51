"""Against R posterior, to eight digits."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mixwell
import oracles

PROBS = [0.01, 0.1, 0.3, 0.75]


def statistics(x):
    table = mixwell.summary(x, quantiles=PROBS)
    yield from ((name, getattr(table, name)) for name in ("mean", "sd", "median", "mad"))
    yield "quantiles", np.ravel([table.q5, table.q95, *table.quantiles.values()])
    yield "rhat_rank", table.rhat
    yield from ((n, getattr(table, n)) for n in ("ess_bulk", "ess_tail", "mcse_mean", "mcse_sd"))
    for method in ["rank", "z_scale", "folded", "split"] + ["identity"] * (len(x) > 1):
        yield f"rhat_{method}", mixwell.rhat(x, method=method)
    for method in ("bulk", "tail", "mean", "sd", "median", "mad", "identity"):
        yield f"ess_{method}", mixwell.ess(x, method=method)
    yield "ess_quantile", mixwell.ess(x, method="quantile", prob=PROBS)
    yield "ess_local", mixwell.ess(x, method="local", prob=[(0, 0.25), (0.4, 0.8)])
    for method in ("mean", "sd", "median"):
        yield f"mcse_{method}", mixwell.mcse(x, method=method)
    yield "mcse_quantile", mixwell.mcse(x, method="quantile", prob=PROBS)
    yield "autocorr", mixwell.autocorr(x, max_lag=10)[-1]


@pytest.mark.parametrize("case", oracles.NAMES)
def test_seeded_inputs(case):
    expected = oracles.reference("posterior")[case]
    results = list(statistics(oracles.draws(case)))
    assert {name for name, _ in results} == set(expected)
    for name, value in results:
        assert np.isfinite(expected[name]).all(), name
        assert_allclose(value, expected[name], rtol=1e-8, err_msg=name)


def test_blocker_reference(corpus):
    draws = mixwell.read(corpus / "stan-blocker")
    ours = {
        "rhat_rank": mixwell.rhat(draws),
        "rhat_raw": mixwell.rhat(draws, method="identity"),
        "ess_raw": mixwell.ess(draws, method="identity"),
    }
    for method in ("bulk", "tail", "mean", "sd", "median"):
        ours[f"ess_{method}"] = mixwell.ess(draws, method=method)
    for method in ("mean", "sd", "median"):
        ours[f"mcse_{method}"] = mixwell.mcse(draws, method=method)
    for percent in (1, 10, 30):
        for function in (mixwell.ess, mixwell.mcse):
            key = f"{function.__name__}_quantile{percent:02}"
            ours[key] = function(draws, method="quantile", prob=percent / 100)

    with open(corpus / "stan-blocker" / "reference_posterior.csv") as file:
        rows = list(csv.DictReader(file))
    assert (len(ours), len(rows)) == (17, 48)
    for row in rows:
        name, _, index = row.pop("").partition(".")
        name = f"{name}[{index}]" if index else name
        assert {key: ours[key][name] for key in row} == pytest.approx(
            {key: float(value) for key, value in row.items()}, rel=1e-8, abs=0
        )
