"""Each sampler's statistics reach the verdict, and the verdict says which did not."""

from collections import namedtuple

import numpy as np
import pytest

import mixwell
from chains import ar1
from files import lines, write

xarray = pytest.importorskip("xarray")

X = ar1(1, (4, 1000), 0)
FLAGS = np.zeros((4, 1000), bool)
FLAGS[1:, 7::25] = True  # 120 in all
DIMS = ("chain", "draw")
SAMPLER_CHECKS = {"divergences", "e_bfmi", "tree_depth"}


def message(result, kind):
    return next((finding.message for finding in result.findings if finding.kind == kind), "")


def tree(posterior=None, **statistics):
    coordinates = {"chain": np.arange(4), "draw": np.arange(1000)}
    groups = {
        "posterior": posterior or {"a": (DIMS, X)},
        "sample_stats": {k: ((*DIMS, "step")[: v.ndim], v) for k, v in statistics.items()},
    }
    return xarray.DataTree.from_dict({k: xarray.Dataset(v, coordinates) for k, v in groups.items()})


@pytest.mark.parametrize(
    "name",
    [
        "divergent__",
        "diverging",
        "is_divergent",
        "numerical_error",
        "sampler_0__diverging",
        "hmc_state.diverging",
    ],
)
def test_every_samplers_name_for_a_divergence(tmp_path, name):
    rows = [[c, X[c, t], FLAGS[c, t]] for c in range(4) for t in range(1000)]
    np.savez(tmp_path / "run.npz", **{"a": X, name: FLAGS})
    for result in (
        mixwell.diagnose(X, sampler={name: FLAGS}),
        mixwell.diagnose({"a": X, name: FLAGS}),
        mixwell.diagnose(tree(**{name: FLAGS})),
        mixwell.diagnose(tmp_path / "run.npz", select="a"),
        mixwell.diagnose(write(tmp_path, table=lines([["chain", "a", name], *rows]))),
    ):
        assert "chains 1, 2 and 3: 120 of 4,000" in message(result, "divergences")
        assert (len(result.summary), "divergences" in result.checked) == (1, True)


def test_the_steps_of_a_compound_sampler_all_count():
    both = np.stack([FLAGS, np.roll(FLAGS, 3, axis=1) & (np.arange(1000) < 500)], axis=2)
    apart = {"sampler_0__diverging": both[..., 0], "sampler_1__diverging": both[..., 1]}
    for result in (
        mixwell.diagnose(tree(diverging=both)),
        mixwell.diagnose(tree(**apart)),
        mixwell.diagnose(X, sampler={"diverging": both}),
    ):
        assert "180 of 8,000" in message(result, "divergences")


@pytest.mark.parametrize(
    "flag", ["reached_max_treedepth", "maxdepth_reached", "reached_max_tree_depth"]
)
@pytest.mark.parametrize(("limit", "deepest"), [(5, 5), (13, 13), (14, 10)])
def test_a_recorded_flag_beats_a_guess_at_the_limit(flag, limit, deepest):
    depth = np.where(FLAGS, deepest, 3)
    result = mixwell.diagnose(tree(tree_depth=depth, **{flag: depth == limit}))
    expected = f"120 of 4,000 transitions (3%) reached the maximum tree depth of {limit}"
    assert (expected in message(result, "tree_depth")) == (limit == deepest)
    assert "tree_depth" in result.checked


def test_a_limit_that_is_guessed_or_unknown_is_said_to_be():
    guessed = mixwell.diagnose(X, sampler={"tree_depth": np.where(FLAGS, 6, 3)})
    assert "10 was assumed" in str(guessed)
    unknown = mixwell.diagnose(X, sampler={"tree_depth": np.where(FLAGS, 12, 3)})
    assert "tree_depth" in unknown.not_checked
    assert "max_treedepth=" in unknown.scope


def test_static_hmc_builds_no_trees():
    steps = np.full((4, 1000), 900)
    as_arviz = {"n_steps": steps, "tree_depth": 0 * steps + 10, "reached_max_tree_depth": steps > 0}
    for sampler in ({"num_steps": steps}, as_arviz):
        result = mixwell.diagnose(X, sampler=sampler)
        assert (result.status, "tree_depth" in result.not_checked) == ("passed", True)


def test_blackjax_states_and_infos_in_either_layout():
    state = namedtuple("HMCState", "position logdensity logdensity_grad")
    info = namedtuple("NUTSInfo", "momentum is_divergent is_turning num_trajectory_expansions")
    stopped = np.roll(FLAGS, 1, axis=1)

    def history(arrange):
        x, flags, turning = map(arrange, (X, FLAGS, ~FLAGS & ~stopped))
        return state({"a": x}, -x * x, {"a": -x}), info({"a": x}, flags, turning, 0 * flags + 4)

    states, infos = history(np.transpose)
    for result in (
        mixwell.diagnose(history(np.asarray)),
        mixwell.diagnose((states, (states, infos)), chain_axis=1),
        mixwell.diagnose(states.position, sampler=infos, chain_axis=1),
    ):
        assert result.summary.names == ("a",)
        assert "120 of 4,000" in message(result, "divergences")
        assert "120 of 4,000" in message(result, "tree_depth")
    assert "40 of 1,000" in message(mixwell.diagnose(history(lambda v: v[2])), "divergences")


def test_statistics_follow_a_selection_of_the_draws():
    whole = tree(diverging=FLAGS)
    cut = whole.copy()
    cut["posterior"] = whole["posterior"].to_dataset().sel(chain=[2, 0], draw=slice(500, None))
    for draws, expected in (
        (cut, "chain 2: 20 of 1,000"),
        (whole.sel(chain=3), "chain 3: 40 of 1,000"),
        (whole["posterior"], "120 of 4,000"),
        (whole.map_over_datasets(lambda group: group.transpose()), "120 of 4,000"),
    ):
        assert expected in message(mixwell.diagnose(draws), "divergences")


def test_with_no_statistics_the_verdict_says_where_to_get_them():
    result = mixwell.diagnose(ar1(2, (4, 1000, 2), 0))
    assert set(result.not_checked) == SAMPLER_CHECKS
    assert {"between_chains", "joint"} <= set(result.checked)
    assert "Not checked: divergences, E-BFMI and tree depth" in str(result)
    assert "sampler=" in result.scope
    assert {"between_chains", "joint"} <= set(mixwell.diagnose(X[0]).not_checked)


@pytest.mark.parametrize(
    "statistics",
    [
        {"diverging": FLAGS.astype(str)},
        {"diverging": np.full((4, 1000), np.nan)},
        {"diverging": X},
        {"has_diverged": FLAGS},
    ],
)
def test_a_statistic_that_cannot_be_used_gets_a_warning(statistics):
    with pytest.warns(mixwell.MixwellWarning, match="diverg.*was left out"):
        result = mixwell.diagnose(tree(**statistics))
    assert "divergences" in result.not_checked


def test_a_statistic_that_one_file_lacks_is_used_where_it_is(tmp_path):
    files = {
        "a": lines([["x", "divergent__"], *zip(X[1], FLAGS[1], strict=True)]),
        "b": lines([["x"], *X[0, :, None]]),
    }
    with pytest.warns(mixwell.MixwellWarning, match=r"1,000 of 2,000 draws \(chains: b\)"):
        result = mixwell.diagnose(write(tmp_path, **files))
    assert "chain a: 40 of 1,000" in message(result, "divergences")


def test_arviz_tables_keep_groups_apart(tmp_path):
    pandas = pytest.importorskip("pandas")
    chain, draw = np.indices(X.shape).reshape(2, -1)
    columns = {
        "chain": chain,
        "draw": draw,
        ("posterior", "energy[0]", "St. Paul's"): X.ravel(),
        ("log_likelihood", "y"): X.ravel(),
        ("sample_stats", "diverging"): FLAGS.ravel(),
    }
    frame = pandas.DataFrame(columns)
    frame.to_csv(tmp_path / "run.csv")
    for draws in (frame, tmp_path / "run.csv"):
        result = mixwell.diagnose(draws)
        assert result.summary.names == ("energy[St. Paul's]",)
        assert "120 of 4,000" in message(result, "divergences")
        assert "log_likelihood" in str(result)


def test_numpyro_kernels_know_their_own_statistics():
    numpyro, jax = pytest.importorskip("numpyro"), pytest.importorskip("jax")
    infer, normal = numpyro.infer, numpyro.distributions.Normal

    def sample(kernel, fields, **settings):
        mcmc = infer.MCMC(kernel, num_warmup=100, num_samples=400, progress_bar=False)
        mcmc.run(jax.random.key(0), extra_fields=fields, **settings)
        return mixwell.diagnose(mcmc), mcmc.get_extra_fields()

    def model():
        coin = numpyro.sample("coin", numpyro.distributions.Bernoulli(0.5))
        x = numpyro.sample("x", normal(coin, 1))
        numpyro.factor("cliff", -1e5 * jax.numpy.maximum(x - 1.5, 0))

    result, fields = sample(infer.DiscreteHMCGibbs(infer.NUTS(model)), ["hmc_state.diverging"])
    assert f": {fields['hmc_state.diverging'].sum()} of 400" in message(result, "divergences")
    assert "hmc_state.energy" in result.scope

    kernel = infer.NUTS(potential_fn=lambda z: z @ z / 2, max_tree_depth=(8, 2))
    result, fields = sample(kernel, ["num_steps"], init_params=np.ones(20))
    assert len(result.summary) == 20
    assert f"{(fields['num_steps'] > 1).sum()} of 400" in message(result, "tree_depth")
