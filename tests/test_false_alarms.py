"""What is harmless, or merely slow, is not told as something worse."""

import itertools

import numpy as np
import pytest

import mixwell
from scenarios import ar1, sticky

SHAPE = (4, 1000)
DEEP = {"tree_depth": np.full(SHAPE, 10)}


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng([7, request.param])


def faults(result):
    return [finding.kind for finding in result.findings if finding.severity != "note"]


@pytest.mark.parametrize(("rho", "status"), [(0, "marginal"), (0.87, "failed"), (0.99, "failed")])
def test_deep_trees_fail_only_with_slow_mixing(rng, rho, status):
    result = mixwell.diagnose(ar1(rng, SHAPE, rho), sampler=DEEP)
    assert (result.status, faults(result)[0]) == (status, "tree_depth")
    assert result.variables == {"x": status}


def test_deep_trees_lead_a_drift(rng):
    result = mixwell.diagnose(ar1(rng, SHAPE) + np.linspace(0, 1, 1000), sampler=DEEP)
    assert faults(result) == ["tree_depth", "drift"]


def test_redundancy_is_in_the_result_and_not_in_the_text(rng):
    a, b = rng.normal(size=(2, *SHAPE))
    result = mixwell.diagnose({"a": a, "b": b, "total": a + b})
    (note,) = result.findings
    assert note.kind == result.to_dict()["findings"][0]["kind"] == "redundant"
    assert note.message not in str(result) + result._repr_html_()


@pytest.mark.parametrize(("ess", "status"), [(1500, "marginal"), (20_000, "failed")])
def test_a_high_threshold_is_only_missed(rng, ess, status):
    """AR(0.6) has an ESS of 1,000. The pair is tight enough to pass for a ridge if it were slow."""
    a = ar1(rng, SHAPE, 0.6)
    run = {"a": a, "b": 0.01 * ar1(rng, SHAPE, -0.5) - a}
    result = mixwell.diagnose(run, ess_threshold=ess)
    (finding,) = result.findings
    assert (result.status, finding.kind, finding.cause) == (status, "slow_mixing", None)
    assert "mix well" in finding.message
    assert "reparameterise" not in finding.advice
    assert finding.more_draws >= ess - 1000
    assert "joint" in result.checked


def test_a_slow_run_is_not_said_to_mix_well(rng):
    assert "mix well" not in str(mixwell.diagnose(ar1(rng, SHAPE, 0.97), ess_threshold=5000))


@pytest.mark.parametrize("codes", [(0, 1), (2, 1), (-1, 40)])
def test_a_sticky_indicator_is_slow_mixing(rng, codes):
    result = mixwell.diagnose(np.take(codes, sticky(rng, (*SHAPE, 5), 0.004)))
    assert (result.status, set(faults(result))) == ("failed", {"slow_mixing"})
    assert "switches" in result.findings[0].message


def switched(rng, *stays):
    """An indicator that is off in these (chain, from, to), and its coefficient."""
    on = np.ones(SHAPE)
    for chain, start, stop in stays:
        on[chain, start:stop] = 0
    return on, on * rng.normal(2, 0.3, SHAPE)


def test_a_coefficient_that_returns_to_0_is_not_frozen(rng):
    _, beta = switched(rng, (0, 100, 400), (2, 600, 700))
    result = mixwell.diagnose(beta)
    assert (result.status, faults(result)) == ("failed", ["slow_mixing"])
    assert "4 moves to or from 0" in result.findings[0].message


@pytest.mark.parametrize("stay", [(1, 300, 600), (1, 0, 1000), (1, 700, 1000)])
def test_one_stay_at_0_is_frozen_unless_an_indicator_explains_it(rng, stay):
    on, beta = switched(rng, stay)
    assert faults(mixwell.diagnose(beta)) == ["frozen"]
    result = mixwell.diagnose({"on": on, "beta": beta})
    assert (result.variables, set(faults(result))) == (
        {"on": "failed", "beta": "failed"},
        {"slow_mixing"},
    )
    assert max(finding.more_draws for finding in result.findings) < 10**8


def test_what_jumps_with_a_switch_is_its_effect(rng):
    on, beta = switched(rng, (0, 100, 400), (2, 600, 700))
    result = mixwell.diagnose({"beta": beta, "fit": 4 * on + 0.3 * rng.normal(size=SHAPE)})
    assert (faults(result), result.findings[0].affected) == (["slow_mixing"], ("fit",))
    other = 0.3 * rng.normal(size=SHAPE)
    other[0, 700:] += 4
    assert faults(mixwell.diagnose({"beta": beta, "other": other}))[0] == "mode_switch"


def test_a_switched_coefficient_can_still_freeze(rng):
    _, beta = switched(rng, (0, 100, 105), (2, 600, 608))
    beta[3, 200:500] = 2.1
    assert faults(mixwell.diagnose(beta)) == ["frozen"]


def test_a_count_can_still_freeze_or_change_mode(rng):
    frozen, jumps = rng.poisson(4, (2, *SHAPE))
    frozen[1, 300:500] = 5
    jumps[1, 600:] += 14
    assert [faults(mixwell.diagnose(x)) for x in (frozen, jumps)] == [["frozen"], ["mode_switch"]]


def verdicts_by_codes(states):
    results = (mixwell.diagnose(np.take(c, states)) for c in itertools.permutations((1, 2, 50)))
    return {(each.status, *(finding.kind for finding in each.findings)) for each in results}


def test_a_slow_category_fails_under_any_codes(rng):
    states = np.where(sticky(rng, SHAPE, 0.015), 2, rng.integers(0, 2, SHAPE))
    assert {verdict[0] for verdict in verdicts_by_codes(states)} == {"failed"}


def test_unequal_shares_are_the_same_finding_under_any_codes(rng):
    states = rng.choice(3, SHAPE, p=[0.4, 0.4, 0.2])
    states[2] = rng.choice(3, 1000, p=[0.25, 0.25, 0.5])
    assert verdicts_by_codes(states) == {("failed", "shape")}


def test_healthy_categories_pass_under_any_codes(rng):
    assert verdicts_by_codes(rng.choice(3, SHAPE, p=[0.7, 0.28, 0.02])) == {("passed",)}
