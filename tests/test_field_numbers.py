"""The HDI, Pareto k, the sampler's figures, R - 1 and Tracer's ESS.

The oracles' values are in oracles/fields.json, which oracles/fields.py writes.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixwell
from chains import ar1, metropolis
from conftest import ROOT
from files import lines, write
from oracles.fields import CASES, UNEQUAL

EXPECTED = json.loads((ROOT / "tests" / "oracles" / "fields.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_against_the_oracles(case):
    x, expected = CASES[case], EXPECTED[case]
    assert_allclose(np.transpose([*mixwell.hdi(x, 0.89)]), expected["hdi"], rtol=1e-12)
    tails = mixwell.pareto_k(x)
    assert_allclose(tails.k, expected["k"], rtol=1e-6)
    assert_allclose(tails.min_draws, expected["min_draws"], rtol=1e-5)
    assert_allclose(mixwell.ess(x, method="tracer"), expected["tracer"], rtol=1e-8)
    if len(x) > 1:
        assert mixwell.multivariate_psrf(x).r_minus_1 == pytest.approx(
            expected["r_minus_1"], rel=1e-8
        )
    energy = {"energy": x[..., 0]}
    assert_allclose(
        mixwell.sampler_summary(x, sampler=energy).e_bfmi, expected["e_bfmi"], rtol=1e-8
    )


def test_degenerate_draws_get_nan_and_a_flag():
    x = np.dstack([np.ones((2, 50)), np.full((2, 50), np.inf), ar1(1, (2, 50)) > 0])
    tails = mixwell.pareto_k(x)
    assert np.isnan([tails.k, tails.min_draws]).all()
    assert list(tails.flags) == [("constant",), ("non-finite",), ("ties",)]
    assert mixwell.pareto_k(ar1(1, (2, 5))).flags == ("too short",)
    interval = mixwell.hdi(x)
    assert_array_equal([*interval], [[1, np.nan, 0], [1, np.nan, 1]])
    assert_array_equal(np.isnan(mixwell.ess(x, method="tracer")), [True, True, False])


def test_pareto_k_has_no_scale():
    x = CASES["cauchy"]
    assert_allclose(mixwell.pareto_k(x * 1e-290).k, EXPECTED["cauchy"]["k"], rtol=1e-6)


def test_the_hdi_as_columns():
    table = mixwell.summary(CASES["skewed"], hdi=0.89).to_pandas()
    assert_allclose(table[["hdi_lower", "hdi_upper"]], EXPECTED["skewed"]["hdi"])


def test_cosmologists_files_get_r_minus_1_of_whole_chains(tmp_path):
    for c, chain in enumerate(UNEQUAL):
        rows = ([1, 7 + row[0] ** 2, *row, row[1] ** 3] for row in chain)
        write(tmp_path, **{f"a_{c}.txt": lines(rows, " "), "a.paramnames": "p\nq\nr\nd*\n"})
    with pytest.warns(mixwell.MixwellWarning, match="unequal"):
        table = mixwell.summary(tmp_path)
    assert table.r_minus_1 == pytest.approx(EXPECTED["unequal"], rel=1e-8)
    assert mixwell.diagnose(tmp_path).summary.notes[0].startswith("GetDist's R - 1 is")


def test_phylogenetic_logs_get_tracers_ess(tmp_path, command):
    for c, chain in enumerate(CASES["slow"]):
        rows = [["Gen", "LnL", "a", "b"], *([t, *row] for t, row in enumerate(chain))]
        write(tmp_path, **{f"run{c}.p": lines(rows, "\t")})
    _, out, err = command("summary", tmp_path, "--format", "json")
    assert_allclose(
        [row["ess_tracer"] for row in json.loads(out)["parameters"]], EXPECTED["slow"]["tracer"]
    )
    assert "when runs disagree" in err
    assert mixwell.summary(CASES["slow"]).ess_tracer is None


def test_the_figures_of_a_stan_run(tmp_path):
    head = "# stan_version_major = 2\n# max_depth = 3\n"
    names = ["lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__"]
    x = ar1(2, (2, 100))
    for c in range(2):
        rows = ([x[c, t], t % 2, 0.25, 2 + (t < 5 * c), 7, int(t == 3)] for t in range(100))
        times = "#  Elapsed Time: 9 seconds (Warm-up)\n#   1.5 seconds (Sampling)\n"
        write(tmp_path, **{f"{c}.csv": head + lines([names, *rows]) + times})
    found = mixwell.sampler_summary(tmp_path)
    table = found.to_pandas().loc["1.csv"]
    assert table[:6].tolist() == [100, 1, 5, 0.5, 0.25, 700]
    least = min(mixwell.ess(x), mixwell.ess(x, method="tail"))
    assert (found.ess_per_gradient, found.ess_per_second) == pytest.approx(
        (least / 1400, least / 3)
    )
    assert mixwell.sampler_summary(tmp_path, burn_in=50).seconds == pytest.approx([0.75] * 2)


def test_the_share_of_metropolis_steps_that_move():
    x = metropolis(3, (2, 500))
    found = mixwell.sampler_summary([x[0], x[1, :300]])
    assert_allclose(found.moved, [np.mean(np.diff(x[0]) != 0), np.mean(np.diff(x[1, :300]) != 0)])
    assert np.isnan(found.divergences).all()
    assert "Not recorded: divergences" in repr(found)


def test_a_frozen_walker_is_left_out_of_the_autocorrelation_time():
    emcee = pytest.importorskip("emcee")
    x = ar1(4, (8, 3000), 0.8)
    x[5] = 0.1
    with pytest.warns(mixwell.MixwellWarning, match="frozen .*: 5, in x"):
        found = mixwell.autocorr_time(x, method="sokal")
    assert found == pytest.approx(emcee.autocorr.integrated_time(np.delete(x, 5, 0).T)[0], rel=1e-8)
