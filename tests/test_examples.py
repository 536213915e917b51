"""The papers' studies, against what the papers report."""

import pytest

from papers import mice, nogueira, nonidentified, reaction_times, truncated_cauchy


def test_table_2_of_gelman_and_rubin(corpus):
    table = reaction_times.study(corpus / "data-schizophrenia" / "schiz.csv")
    printed = {"beta": (0.17, 0.32, 0.47), "lambda": (0.07, 0.12, 0.19), "tau": (0.74, 0.85, 0.96)}
    for name, (lower, mean, upper) in printed.items():
        assert table.mean[name] == pytest.approx(mean, abs=0.01)
        assert (table.lower[name], table.upper[name]) == pytest.approx((lower, upper), abs=0.02)
    assert max(table.psrf.values()) < 1.1


def test_the_weibull_model_takes_over_1000_iterations(corpus):
    figures = mice.study(corpus / "data-mice" / "mice.csv")
    assert 1000 < figures["psrf under 1.1 from"] <= figures["mpsrf under 1.1 from"] <= 5000
    assert figures["unsettled at 5000"] < figures["unsettled at 1000"]


def test_eta_looks_converged_and_the_mpsrf_does_not():
    figures = nonidentified.study()
    assert figures["eta at 200"] < 1.02
    assert figures["mpsrf at 200"] > 1.5


def test_the_interval_measure_is_too_optimistic_for_a_cauchy():
    figures = truncated_cauchy.study()
    # The paper's counts of 100, within three binomial standard errors.
    assert figures["psrf < 1.2"] == pytest.approx(54, abs=15)
    assert figures["eventual reduction > 1.2"] == pytest.approx(34, abs=14)
    assert figures["interval psrf < 1"] >= 94


def test_the_trace_criterion_is_met_first():
    figures = nogueira.study()
    assert all(trace <= min(root, det) for root, det, trace in figures.values())
    assert max(figures["no correlation", 7]) < 100 < 1000 < min(figures["high correlation", 7])


def test_a_monitor_stops_numpyro():
    pytest.importorskip("numpyro")
    import stop_numpyro

    table = stop_numpyro.run().summary
    assert table.mean[:2] == pytest.approx([4.41, 3.60], abs=0.25)  # posteriordb's reference draws
