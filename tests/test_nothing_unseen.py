"""However a run is packed, every draw and statistic is examined, or named in the verdict.

One draw is made infinite and one transition divergent, at random places. Both must be reported.
"""

import pickle
from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixwell

pandas, xarray = pytest.importorskip("pandas"), pytest.importorskip("xarray")
pytestmark = pytest.mark.filterwarnings("ignore::mixwell.MixwellWarning", "ignore:.*Zarr")

Pair = namedtuple("Pair", "a b")


def frame(chains, flags):
    return pandas.concat(
        pandas.DataFrame({"chain": c, "draw": range(len(x)), "a": x[:, 0], "b": x[:, 1]}).assign(
            diverging=flags[c]
        )
        for c, x in enumerate(chains)
    )


def padded_dataset(chains, flags):
    dataset = (
        frame(chains, flags).astype({"diverging": float}).set_index(["chain", "draw"]).to_xarray()
    )
    groups = {"posterior": dataset[["a", "b"]], "sample_stats": dataset[["diverging"]]}
    return xarray.DataTree.from_dict(groups)


def saved(path, save):
    save(path)
    return path, {}


def file_for_each_chain(chains, flags, folder):
    for c, rows in frame(chains, flags).groupby("chain"):
        rows[["a", "b", "diverging"]].to_csv(folder / f"chain{c}.csv", index=False)
    return folder


def steps_first(chains, flags, _):
    tree = padded_dataset(chains, flags)
    x = tree["posterior"].to_dataset().to_array().values.T
    sampler = {"diverging": tree["sample_stats"]["diverging"].values}
    return x, {"chain_axis": 1, "sampler": sampler}


PACKINGS = {
    "list": lambda x, flags, _: (x, {"sampler": {"diverging": flags}}),
    "mapping": lambda x, flags, _: ({"m": {"x": x}, "is_divergent": flags}, {}),
    "named tuple": lambda x, flags, _: (
        Pair([c[:, 0] for c in x], [c[:, 1] for c in x]),
        {"sampler": {"divergent__": flags}},
    ),
    "Draws": lambda x, flags, _: (mixwell.Draws(x, sampler={"diverging": flags}), {}),
    "steps first": steps_first,
    "shuffled frame": lambda x, flags, _: (frame(x, flags).sample(frac=1, random_state=0), {}),
    "padded tree": lambda x, flags, _: (padded_dataset(x, flags), {}),
    "table": lambda x, flags, folder: saved(folder / "a", frame(x, flags).to_csv),
    "parquet": lambda x, flags, folder: saved(folder / "a", frame(x, flags).to_parquet),
    "netcdf": lambda x, flags, folder: saved(folder / "a", padded_dataset(x, flags).to_netcdf),
    "zarr": lambda x, flags, folder: saved(folder / "a", padded_dataset(x, flags).to_zarr),
    "files": lambda *run: (file_for_each_chain(*run), {}),
    "read and pickled": lambda *run: (
        pickle.loads(pickle.dumps(mixwell.read(file_for_each_chain(*run)))),
        {},
    ),
}


@pytest.mark.parametrize("packing", PACKINGS)
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    lengths=st.lists(st.sampled_from([2, 11, 30, 59, 60, 61, 130, 400]), min_size=1, max_size=5),
    burn_in=st.integers(0, 1),
    seed=st.integers(0, 1000),
)
def test_nothing_goes_unseen(tmp_path_factory, packing, lengths, burn_in, seed):
    rng = np.random.default_rng(seed)
    chains = [rng.normal(size=(length, 2)) for length in lengths]
    flags = [np.zeros(length, bool) for length in lengths]
    spoilt, divergent = rng.integers(len(lengths), size=2)
    draw = rng.integers(burn_in, lengths[spoilt])
    chains[spoilt][draw, 1] = np.inf
    flags[divergent][rng.integers(burn_in, lengths[divergent])] = True

    draws, options = PACKINGS[packing](chains, flags, tmp_path_factory.mktemp("run"))
    result = mixwell.diagnose(draws, burn_in=burn_in, **options)
    found = {finding.kind: finding for finding in result.findings}
    assert result.status == "failed"
    assert found["non_finite"].chains == (spoilt,)
    assert f"draw {draw} of" in found["non_finite"].message
    assert found["divergences"].chains == (divergent,)
    assert f"1 of {sum(lengths) - burn_in * len(lengths):,} " in found["divergences"].message
    assert ("burn-in" in " ".join(result.summary.notes)) == bool(burn_in)
