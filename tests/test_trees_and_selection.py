"""Nested inputs, `exclude`, and what a store must not change."""

from collections import namedtuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixwell
from chains import ar1
from files import stan, table, write

X = ar1(1, (4, 100, 3))
RHAT = mixwell.rhat(X)
Layer = namedtuple("Layer", "weight bias")


def test_a_tree_gives_a_tree():
    draws = {"net": [Layer(X[..., :2], None), {"scale": X[..., 2]}]}
    assert mixwell.summary(draws).names == ("net.0.weight[0]", "net.0.weight[1]", "net.1.scale")
    result = mixwell.rhat(draws)
    assert_array_equal(result["net"][0]["weight"], RHAT[:2])
    assert mixwell.rhat(draws, exclude="net.0") == {"net": {1: {"scale": RHAT[2]}}}


def test_a_named_tuples_fields_are_variables_and_not_chains():
    assert mixwell.rhat(Layer(X[..., 0], X[..., 1])) == {"weight": RHAT[0], "bias": RHAT[1]}


@pytest.mark.parametrize("odd", [X[..., 0].astype(str), np.zeros((7, 9)), 3.0, X + 1j])
def test_selection_comes_before_a_variable_is_judged(odd):
    draws = {"a": X[..., 0], "odd": odd}
    with pytest.raises((TypeError, ValueError), match="odd"):
        mixwell.rhat(draws)
    assert mixwell.rhat(draws, select="a") == mixwell.rhat(draws, exclude="odd") == {"a": RHAT[0]}


def test_the_same_in_datasets_frames_and_archives(tmp_path):
    xarray = pytest.importorskip("xarray")
    arrays = {"a": X[..., 0], "odd": X[..., 0].astype(str)}
    dataset = xarray.Dataset({name: (("chain", "draw"), v) for name, v in arrays.items()})
    np.savez(tmp_path / "run.npz", **arrays)
    assert list(mixwell.summary(dataset.to_dataframe()).rhat) == [RHAT[0]] * 2  # as text is read
    for draws in (dataset, tmp_path / "run.npz"):
        with pytest.raises((TypeError, ValueError), match="exclude='odd'"):
            mixwell.summary(draws)
        for option in ({"select": "a"}, {"exclude": "odd"}):
            assert mixwell.summary(draws, **option).rhat == [RHAT[0]]


def test_exclude_in_files_and_on_the_command_line(tmp_path, command):
    plain, from_stan = write(tmp_path, a=table(), b=stan())
    assert mixwell.read(plain, exclude=["theta", "g*"]).names == ("mu",)
    assert mixwell.read(from_stan, select="*", exclude="*__").names == ("mu", "theta[1,2]")
    assert command("summary", plain, "--exclude", "mu,theta")[1].count("\n") == 2
    with pytest.raises(ValueError, match="exclude must match parameters; 'tau'"):
        mixwell.read(plain, exclude="tau")
    with pytest.raises(ValueError, match="exclude must leave some"):
        mixwell.read(plain, exclude="*")


@pytest.mark.parametrize("shapes", [[(400,), (400, 8)], [(400, 2), (400, 8)]])
def test_ungrouped_samples_get_numpyros_remedy(shapes):
    with pytest.raises(ValueError, match="group_by_chain=True"):
        mixwell.summary(dict(zip("ab", map(np.ones, shapes), strict=True)))


def test_zeros_in_zarr_stay_zeros(tmp_path):
    zarr = pytest.importorskip("zarr", "3")
    counts = (X[..., 0] > 0).astype(int)
    group = zarr.open_group(tmp_path / "run", mode="w", zarr_format=2).create_group("posterior")
    for name, values, fill in (
        ("k", counts, 0),
        ("z", counts * 1.0, 0.0),
        ("b", counts > 0, False),
    ):
        array = group.create_array(name, shape=values.shape, dtype=values.dtype, fill_value=fill)
        array[:] = values
        array.attrs["_ARRAY_DIMENSIONS"] = ["chain", "draw"]
    assert_allclose(mixwell.summary(tmp_path / "run").mean, [counts.mean()] * 3)


@pytest.mark.filterwarnings("ignore:.*Zarr")
@pytest.mark.parametrize("method", ["to_netcdf", "to_zarr"])
def test_dates_stay_dates(tmp_path, method):
    xarray = pytest.importorskip("xarray")
    days = np.array(["2020-02-28", "2020-02-29", "2020-07-01"], "datetime64[ns]")
    dataset = xarray.Dataset({"t": (("chain", "draw", "day"), X, {"units": "days"})}, {"day": days})
    getattr(dataset, method)(tmp_path / "run", group="posterior")
    stored = mixwell.summary(tmp_path / "run")
    assert stored.names == tuple(f"t[{day}]" for day in days)
    assert_allclose(stored.mean, X.mean((0, 1)))


def test_generated_quantities_lose_their_warm_up_and_keep_their_fits_divergences(tmp_path):
    rows = [f"0,0.9,0.5,{int(t % 10 == 0)},{value}\n" for t, value in enumerate(X[0, :, 0])]
    top = "# stan_version_major = 2\n"
    fit_file, quantities_file = write(
        tmp_path,
        fit=f"{top}# num_samples = 70\n# num_warmup = 30\n# save_warmup = true\n"
        f"lp__,accept_stat__,stepsize__,divergent__,mu\n{''.join(rows)}",
        gq=f"{top}# method = generate_quantities\ny\n" + "".join(f"{v}\n" for v in X[0, :, 1]),
    )

    def imitation(name, **fields):  # CmdStanPy's own classes want files that only CmdStan writes
        return type(name, (), {"__module__": "cmdstanpy.stanfit", **fields})()

    fit = imitation("CmdStanMCMC", csv_files=[fit_file], _save_warmup=True)
    result = mixwell.diagnose(imitation("CmdStanGQ", csv_files=[quantities_file], previous_fit=fit))
    assert_allclose(result.summary.mean, [X[0, 30:, 1].mean()])
    assert "7 of 70" in str(result)


@pytest.mark.parametrize("count", [1, 9, 10, 11, 100, 1003])
def test_the_elements_of_a_vector_are_numbered_from_zero(count):
    names = mixwell.summary({"a": ar1(1, (2, 20, count))}).names
    assert names == tuple(f"a[{k}]" for k in range(count))
