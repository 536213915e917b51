"""What could be draws of a run is read, proved to be something else, or a doubt."""

import ast
import json
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from chains import ar1
from files import lines, write
from mixwell import read
from r_objects import R, rds

pytestmark = pytest.mark.filterwarnings("ignore::mixwell.MixwellWarning")

X = np.round(ar1(31, (4, 300, 4)), 6)
PAIRS = X[..., :2]


def csv(values, names=("mu", "tau")):
    return lines([names, *values])


def mcmc(values, names=("mu", "tau")):
    numbers = np.array([1.0, len(values), 1])
    return R(values, {"dimnames": [None, list(names)], "mcpar": numbers, "class": "mcmc"})


def mcmc_list(values, names=("mu", "tau")):
    return R([mcmc(chain, names) for chain in values], {"class": "mcmc.list"})


def saved(folder, value):
    (folder / "fit.rds").write_bytes(rds(value))
    return folder / "fit.rds"


def followed(path):
    """The reading by each argument that the one doubt offers. Each settles it."""
    (doubt,) = read(path).reading.doubts
    readings = [read(ast.literal_eval(a)) for a in re.findall(r"\[.*?\]|'.*?'", doubt.advice)]
    assert not any(each.reading.doubts for each in readings)
    return readings


def test_a_count_of_chains_cuts_the_rows_of_a_long_matrix(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, X.reshape(-1, 4))
    assert_array_equal(read(path, chains=4).values, X)
    np.save(path, X.swapaxes(0, 1).reshape(-1, 4))
    assert_array_equal(read(path, chains=4, interleaved=True).values, X)
    assert_array_equal(read(saved(tmp_path, X[..., 0]), chains=4).values, X[..., :1])


def test_a_name_does_not_prove_heat(tmp_path):
    write(tmp_path, **{f"temp_{c + 1}.csv": csv(PAIRS[c]) for c in range(4)})
    assert [each.shape[0] for each in followed(tmp_path)] == [1, 4]


def test_a_short_file_numbered_among_the_chains_is_one(tmp_path):
    write(tmp_path, **{f"chain{c}.csv": csv(PAIRS[c]) for c in range(3)})
    write(tmp_path, **{"chain3_crashed.csv": csv(PAIRS[3, :20])})
    assert list(read(tmp_path).lengths) == [300, 300, 300, 20]


def test_a_short_file_of_another_name_is_a_doubt(tmp_path):
    write(tmp_path, **{f"chain{c}.csv": csv(PAIRS[c]) for c in range(3)})
    write(tmp_path, **{"try.csv": csv(PAIRS[3, :20])})
    assert [len(each.lengths) for each in followed(tmp_path)] == [3, 4]


def test_a_ladder_must_be_one_and_leave_chains(tmp_path):
    np.savez(tmp_path / "a.npz", theta=PAIRS * [1, 10], betas=[1, -2, 0.5, 3])
    assert read(tmp_path / "a.npz").shape == (4, 300, 2)
    np.savez(tmp_path / "a.npz", theta=PAIRS * [1, 10], temps=[1.0, 2, 4, 8])
    assert [each.shape for each in followed(tmp_path / "a.npz")] == [(1, 300, 2), (4, 300, 2)]


def test_a_plain_vector_beside_marked_draws(tmp_path):
    path = saved(tmp_path, {"beta": mcmc(PAIRS[0]), "sigma2": X[0, :, 2]})
    assert_array_equal(read(path).values, X[:1, :, :3])


def test_only_its_values_prove_a_pooled_copy(tmp_path):
    shuffled = np.random.default_rng(1).permutation(X[..., 0].ravel())
    np.savez(tmp_path / "a.npz", theta=PAIRS, flat=shuffled)
    assert not read(tmp_path / "a.npz").reading.doubts
    np.savez(tmp_path / "a.npz", theta=PAIRS, flat=X[..., 2].ravel())
    assert [each.shape for each in followed(tmp_path / "a.npz")] == [(4, 300, 2), (1, 1200, 1)]


@pytest.mark.parametrize("good", [1, 2])
def test_a_failed_chain_in_a_list(tmp_path, good):
    path = saved(tmp_path, [*map(mcmc, PAIRS[:good]), R("Error", {"class": "try-error"})])
    assert_array_equal(followed(path)[0].values, PAIRS[:good])
    assert read(f"{path}::*").reading.doubts


def test_columns_in_another_order(tmp_path):
    path = saved(tmp_path, [*map(mcmc, PAIRS[:3]), mcmc(PAIRS[3, :, ::-1], ("tau", "mu"))])
    assert_array_equal(read(path).values, PAIRS)


def test_every_axis_that_could_hold_chains_is_offered(tmp_path):
    (doubt,) = read(saved(tmp_path, X[..., :3].transpose(1, 2, 0))).reading.doubts
    assert "chain_axis=2, draw_axis=0 for 4 chains" in doubt.advice


def test_a_selection_among_files_of_other_parameters(tmp_path):
    for c in range(4):
        write(tmp_path, **{f"a_{c}.csv": csv(PAIRS[c]), f"b_{c}.csv": csv(X[c, :, 2:], "uv")})
    assert_array_equal(read(tmp_path, select="mu").values, X[..., :1])
    assert sorted(read(tmp_path, exclude="u").names) == ["mu", "tau", "v"]


def test_two_lists_of_one_fit(tmp_path):
    path = saved(tmp_path, {"samples": mcmc_list(PAIRS), "samples2": mcmc_list(X[..., 2:], "uv")})
    for draws in (followed(path)[-1], read(f"{path}::*")):
        assert_array_equal(draws.values[..., np.argsort(draws.names)], X)


def test_no_doubt_where_a_class_or_the_files_count_the_chains(tmp_path):
    for c in range(4):
        np.save(tmp_path / f"chain_{c}.npy", X[c])
    assert not read(tmp_path).reading.doubts
    assert not read(saved(tmp_path, mcmc_list(PAIRS[:1], ("a", "deviance")))).reading.doubts


def test_another_table_as_long_as_the_chains(tmp_path):
    write(tmp_path, **{f"chain_{c}.csv": csv(PAIRS[c], ("mu", "logpost")) for c in range(2)})
    write(tmp_path, **{"saved.csv": csv(PAIRS[3], "ab")})
    assert [each.shape[0] for each in followed(tmp_path)] == [2, 1]


def test_a_models_data_is_a_doubt(tmp_path):
    counts = np.random.default_rng(1).integers(1, 40, (2, 65)).tolist()
    write(tmp_path, **{"m.json": json.dumps({"N": 65, "group": counts[0], "t": counts[1]})})
    assert "may be data" in read(tmp_path / "m.json").reading.doubts[0].otherwise
