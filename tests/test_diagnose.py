"""The verdict, on runs whose truth is known. bench/verdict_study.py measures its error rates."""

import csv
import io
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mixwell
from conftest import ROOT
from scenarios import FAULTS, HEALTHY, ar1
from verdict_study import is_right, seeds

SCHOOLS = ROOT / "examples" / "eight_schools"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.mark.parametrize("name", [n for n in HEALTHY if ",000" not in n and n != "64 chains"])
def test_healthy_runs_rarely_fail(name):
    assert (
        sum(mixwell.diagnose(HEALTHY[name](rng)).status == "failed" for rng in seeds(name, 40)) <= 2
    )


@pytest.mark.parametrize("name", FAULTS)
def test_faults_are_found_with_their_kind_and_chain(name):
    fault = FAULTS[name]
    results = [mixwell.diagnose(fault.draw(rng)) for rng in seeds(name, 40)]
    assert sum(is_right(result, fault) for result in results) >= 38
    first = next(result for result in results if is_right(result, fault)).findings[0]
    assert set(first.parameters) == {f"x[{position}]" for position in fault.parameters}


def test_the_summary_is_summarys(rng):
    x = ar1(rng, (3, 401, 30))
    assert mixwell.diagnose(x).summary.to_dict() == mixwell.summary(x).to_dict()


def test_the_advised_draws_clear_a_marginal_run(rng):
    x = ar1(rng, (4, 6000, 300), 2 / 3)
    result = mixwell.diagnose(x[:, :1000])
    assert result.status == "marginal"
    length = 1000 + max(finding.more_draws for finding in result.findings)
    assert length < 6000
    assert mixwell.diagnose(x[:, :length]).status == "passed"
    assert mixwell.diagnose(x[:, :1000], rhat_threshold=1.05, ess_threshold=100).status == "passed"


def test_the_advised_burn_in_cures_warm_up(rng):
    x = (
        ar1(rng, (4, 2000, 20))
        + np.array([30, -20, 10, -40])[:, None, None] * 0.9 ** np.arange(2000)[:, None]
    )
    (finding,) = mixwell.diagnose(x).findings
    assert (finding.kind, len(finding.parameters)) == ("warmup", 20)
    assert 35 <= finding.burn_in <= 200
    assert mixwell.diagnose(x, burn_in=finding.burn_in).status == "passed"


def test_10_000_bad_parameters_fill_ten_lines(rng):
    x = ar1(rng, (8, 300, 10_000), 0)
    x[np.arange(10_000) % 8, :, np.arange(10_000)] += 1.5
    result = mixwell.diagnose(x)
    assert len(str(result).splitlines()) <= 10
    assert len({name for finding in result.findings for name in finding.parameters}) == 10_000


def test_joint_faults_among_many_parameters(rng):
    x = ar1(rng, (4, 1000, 600))
    x[1, :, 580] += 1
    x[..., 580] = x[..., 7] + 0.01 * x[..., 580]
    x[..., 333] += np.array([1, 1, 1, -1])[:, None] * x[..., 20]
    x[0, :, 102] += 2
    x[..., 102] = x[..., 100] + x[..., 101] + 0.05 * x[..., 102]
    result = mixwell.diagnose(x)
    assert {
        (f.kind, f.chains, *sorted(f.parameters)) for f in result.findings if f.severity == "failed"
    } == {
        ("joint_direction", (1,), "x[580]", "x[7]"),
        ("joint_direction", (0,), "x[100]", "x[101]", "x[102]"),
        ("dependence", (3,), "x[20]", "x[333]"),
    }
    assert "179,700 of 179,700 pairs" in result.coverage


def test_chains_stuck_apart_in_a_sum(rng):
    a = ar1(rng, (4, 1000))
    (first, *_) = mixwell.diagnose({"a": a, "b": 1e-3 * (np.arange(4) == 2)[:, None] - a}).findings
    assert (first.kind, first.chains) == ("joint_direction", (2,))


def test_constants_redundancy_and_heavy_tails_are_notes(rng):
    x = ar1(rng, (4, 1000, 4), 0)
    result = mixwell.diagnose(
        {
            "a": x[..., :2],
            "total": x[..., :2].sum(2),
            "one": 0 * x[..., 0],
            "ratio": x[..., 2] / x[..., 3],
        }
    )
    assert result.status == "passed"
    assert {f.kind: f.parameters for f in result.findings} == {
        "heavy_tails": ("ratio",),
        "redundant": ("total",),
        "constant": ("one",),
    }


@pytest.mark.parametrize(
    ("x", "kind"),
    [
        (np.ones((4, 100, 2)), "nothing_to_check"),
        (np.arange(20.0).reshape(4, 5), "too_short"),
        (np.repeat(np.arange(4.0)[:, None], 100, 1), "frozen"),
        (np.full((4, 100), np.nan), "non_finite"),
        (np.random.default_rng(2).normal(size=(4, 20)), "slow_mixing"),
    ],
)
def test_a_run_that_cannot_be_judged_fails(x, kind):
    result = mixwell.diagnose(x)
    assert (result.status, kinds(result)[0]) == ("failed", kind)


def test_with_two_chains_neither_is_to_blame(rng):
    (finding,) = mixwell.diagnose(ar1(rng, (2, 1000)) + np.array([[0], [1]])).findings
    assert (finding.kind, finding.chains) == ("location", (0, 1))


def test_threads_and_form_change_nothing(rng):
    x = ar1(rng, (4, 500, 150)) + 0.3 * rng.normal(size=(4, 1, 150))
    expected = mixwell.diagnose(x, threads=1)
    for other in (
        mixwell.diagnose(x, threads=3),
        mixwell.diagnose(x.astype(">f8")),
        pickle.loads(pickle.dumps(expected)),
    ):
        assert other.findings == expected.findings
        assert_array_equal(other.summary.rhat, expected.summary.rhat)


def test_statistics_given_by_hand_follow_the_burn_in(rng):
    x, early = ar1(rng, (4, 1000), 0), np.tile(np.arange(1000) < 3, (4, 1))
    assert "12 of 4,000" in mixwell.diagnose(x, sampler={"diverging": early}).findings[0].message
    assert mixwell.diagnose(x, sampler={"diverging": early}, burn_in=3).status == "passed"
    steps = {"num_steps": np.full((4, 1000), 255)}
    assert [kinds(mixwell.diagnose(x, sampler=steps, max_treedepth=d)) for d in (8, 9)] == [
        ["tree_depth"],
        [],
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rhat_threshold": 1}, "rhat_threshold must be above 1"),
        ({"ess_threshold": np.nan}, "ess_threshold must"),
        ({"alpha": 5}, "alpha must"),
        ({"sampler": {"energy": [1, 2]}}, r"must have shape \(4, 100\)"),
        ({"sampler": {"divergences": np.zeros((4, 100))}}, "sampler must hold one of"),
    ],
)
def test_bad_options(rng, options, message):
    with pytest.raises(ValueError, match=message):
        mixwell.diagnose(ar1(rng, (4, 100)), **options)


def test_names_stay_text(rng):
    result = mixwell.diagnose({"<script>\x1b[2J{p}": np.zeros((4, 100)), "a": ar1(rng, (4, 100))})
    assert "<script>\\x1b[2J{p}" in str(result)
    assert "<script>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("path", "status", "said"),
    [
        ("stan-mix-nonconverged", "failed", ["different labels", "theta"]),
        ("netcdf-eight-schools-2022/centered_eight.nc", "failed", ["48 of 2,000", "tau"]),
        ("netcdf-eight-schools-new", "failed", ["19 of 2,000"]),
        ("stan-divergent", "failed", ["7 of 1,000", "E-BFMI is 0.26"]),
        ("stan-treedepth", "failed", ["424 of 1,000"]),
        ("mrbayes-hibbett", "failed", ["Warm-up"]),
        ("stan-bernoulli", "passed", ["does not prove"]),
        ("netcdf-eight-schools-2022/non_centered_eight.nc", "passed", []),
        ("posteriordb-eight_schools_noncentered", "passed", []),
    ],
)
def test_the_corpus(corpus, path, status, said):
    result = mixwell.diagnose(corpus / path)
    assert result.status == status
    assert all(text in str(result) for text in said)


def test_exit_codes_and_formats(command):
    good, bad = SCHOOLS / "noncentred.csv", SCHOOLS / "centred.csv"
    calls = [
        [good],
        [good, "--strict"],
        [good, "--rhat", 1.001],
        [good, "--rhat", 1.001, "--strict"],
        [bad],
        ["none.csv"],
    ]
    assert [command("diagnose", *call)[0] for call in calls] == [0, 0, 0, 1, 1, 2]
    document = json.loads(command("diagnose", bad, "--format", "json")[1])
    rows = list(csv.DictReader(io.StringIO(command("diagnose", bad, "--format", "csv")[1])))
    assert document["status"] == rows[0]["status"] == "failed"
    assert [f["message"] for f in document["findings"]] == [row["message"] for row in rows]
    assert document["summary"]["parameters"][1]["name"] == "tau"
