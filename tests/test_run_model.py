"""Chains of unequal length, their labels and numbers, and doubtful axes."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixwell
from chains import ar1
from files import lines, write

X = ar1(1, (4, 2000, 2), 0.3)


def kinds(result):
    return [finding.kind for finding in result.findings if finding.severity != "note"]


def cut(x, lengths):
    return [chain[:length].copy() for chain, length in zip(x, lengths, strict=True)]


def write_chains(folder, chains, name="run.{}.csv"):
    files = {name.format(c + 1): lines([["a", "b"], *chain]) for c, chain in enumerate(chains)}
    return write(folder, **files)


@pytest.mark.parametrize("lengths", [(2000, 1900, 1500, 1100), (2000, 600, 600, 600)])
def test_healthy_chains_of_unequal_length_pass(lengths):
    result = mixwell.diagnose(cut(X, lengths))
    assert result.status == "passed"
    assert f"{min(lengths):,} to 2,000 draws" in result.scope
    assert_allclose(result.summary.mean, X[:, : min(lengths)].mean((0, 1)))


@pytest.mark.parametrize("lengths", [(2000, 2000, 2000, 300), (2000, 1100, 1100, 1100)])
def test_a_fault_beyond_the_shortest_chain_is_found(lengths):
    chains = cut(X, lengths)
    chains[0][1500:, 1] += 6
    first = mixwell.diagnose(chains).findings[0]
    assert (first.severity, first.parameters, first.chains) == ("failed", ("x[1]",), (0,))


def test_a_far_shorter_chain_is_unfinished_and_the_others_are_judged(tmp_path, command):
    write_chains(tmp_path, cut(X, (2000, 2000, 30, 2000)))
    for burn_in, dropped in ((None, 0), (0.3, 600), (500, 500)):
        result = mixwell.diagnose(tmp_path, burn_in=burn_in)
        (finding,) = result.findings
        assert (result.status, finding.kind) == ("marginal", "unfinished")
        assert (finding.chains, finding.chain_labels) == ((2,), ("run.3.csv",))
        assert "run.3.csv" in finding.message
        assert_allclose(result.summary.mean, X[[0, 1, 3], dropped:].mean((0, 1)))
    assert command("diagnose", tmp_path, "--burn-in", 500, "--strict")[0] == 1
    assert command("report", tmp_path, "--burn-in", 500, "-o", tmp_path / "report.html")[0] == 0


@pytest.mark.parametrize(("fault", "kind"), [(20, "separate_modes"), (np.inf, "non_finite")])
def test_an_unfinished_chains_own_draws_are_looked_at(fault, kind):
    chains = cut(X, (2000, 200, 2000, 2000))
    chains[1][:, 0] += fault
    result = mixwell.diagnose(chains)
    assert kinds(result) == [kind, "unfinished"]
    assert result.findings[0].chains == (1,)


def test_trailing_nan_in_every_parameter_is_padding():
    x = X.copy()
    x[1, 1700:] = np.nan
    draws = {
        "a": x[..., 0],
        "b": x[..., 1],
        "count": np.where(np.isnan(x[..., 0]), 0, X[..., 0] > 0),
    }
    (finding,) = mixwell.diagnose(draws).findings
    assert (finding.kind, finding.chains) == ("unfinished", (1,))
    assert "1,700 draws" in finding.message
    with pytest.warns(mixwell.MixwellWarning, match="padding"):
        assert mixwell.summary(x).mean == pytest.approx(X[:, :1700].mean((0, 1)))


@pytest.mark.parametrize("select", [None, "a"])
def test_trailing_nan_in_one_parameter_is_a_fault(select):
    a = X[..., 0].copy()
    a[1, 1700:] = np.nan
    assert kinds(mixwell.diagnose({"a": a, "b": X[..., 1]}, select=select)) == ["non_finite"]


def test_draws_keep_their_lengths_labels_and_tails(tmp_path):
    chains = cut(X, (2000, 1200, 2000, 2000))
    chains[2][1500, 0] = np.inf
    with pytest.warns(mixwell.MixwellWarning, match="unequal lengths"):
        draws = mixwell.read(write_chains(tmp_path, chains), burn_in=100)
    for each in (draws, pickle.loads(pickle.dumps(draws))):
        assert each.lengths == (1900, 1100, 1900, 1900)
        assert each.chain_labels == ("run.1.csv", "run.2.csv", "run.3.csv", "run.4.csv")
        assert_array_equal(each.values, X[:, 100:1200])
        assert "at draw 1,500 of run.3.csv" in mixwell.diagnose(each).findings[0].message


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    for name, chain in zip("ab", X, strict=False):
        (tmp_path / name).mkdir()
        write_chains(tmp_path / name, [chain], "chain.csv")
    assert mixwell.read(f"{tmp_path}/*/chain.csv").chain_labels == ("a/chain.csv", "b/chain.csv")


def test_messages_use_the_tables_own_numbers(tmp_path):
    x = X[..., 0].copy()
    x[2, 700:800] = x[2, 700]
    rows = [
        [label, 1001 + 5 * t, x[c, t]] for c, label in enumerate((3, 7, 9, 12)) for t in range(2000)
    ]
    paths = write(tmp_path, a=lines([["chain", "iteration", "mu"], *rows]))
    (finding,) = mixwell.diagnose(paths, burn_in=200).findings
    assert (finding.chains, finding.chain_labels) == ((2,), ("9",))
    assert "chain 9 stays at" in finding.message
    assert "from iteration 4,501" in finding.message


def test_xarrays_coordinates_label_chains_and_number_draws():
    xarray = pytest.importorskip("xarray")
    x = X[..., 0].copy()
    x[1, 300] = np.nan
    coordinates = {"chain": ["{p}", "<b>", "c", "d"], "draw": np.arange(2000) + 500}
    result = mixwell.diagnose(xarray.DataArray(x, coordinates))
    assert "at draw 800 of chain <b>" in result.findings[0].message
    assert "chain <b>" not in result._repr_html_()
    x[0, 0] = np.nan
    assert "of chain {p}." in mixwell.diagnose(xarray.DataArray(x, coordinates)).findings[0].message


def test_advice_after_burn_in_gives_the_total(tmp_path, command):
    x = X + 400 * 0.975 ** np.arange(2000)[:, None]
    write_chains(tmp_path, x)
    document = json.loads(command("diagnose", tmp_path, "--burn-in", "5%", "--format", "json")[1])
    finding = document["findings"][0]
    assert finding["kind"] == "warmup"
    assert finding["total_burn_in"] == 100 + finding["burn_in"]
    assert f"first {finding['total_burn_in']:,} draws" in finding["advice"]
    assert command("diagnose", tmp_path, "--burn-in", finding["total_burn_in"], "--strict")[0] == 0


def test_one_chain_read_as_many_is_a_layout_finding():
    for x in (X[0], ar1(2, (1, 1000, 30), 0)[0], {"theta": X[0]}):
        result = mixwell.diagnose(x)
        assert (result.status, kinds(result)[0]) == ("failed", "layout")
        assert "chain_axis=None" in result.findings[0].advice
        assert mixwell.diagnose(x, chain_axis=None).status == "passed"
        assert "layout" not in kinds(mixwell.diagnose(x, chain_axis=0))


def test_steps_read_as_chains_are_a_layout_finding(tmp_path, command):
    steps_first = ar1(3, (60, 40, 3), 0.9).swapaxes(0, 1)  # fewer "chains" than "draws"
    for draws in (steps_first, mixwell.Draws(steps_first)):
        assert kinds(mixwell.diagnose(draws))[0] == "layout"
        swapped = mixwell.diagnose(draws, chain_axis=1)
        assert ("layout" in kinds(swapped), swapped.summary.chains) == (False, 60)
    np.save(tmp_path / "a.npy", steps_first)
    assert "--chain-axis 1" in command("diagnose", tmp_path / "a.npy")[1]
    assert "60 chains of 40 draws" in command("diagnose", tmp_path / "a.npy", "--chain-axis", 1)[1]


@pytest.mark.parametrize("rho", [-0.9, 0, 0.9])
def test_many_real_chains_do_not_look_like_a_series(rho):
    x = ar1(4, (32, 200, 3), rho)
    for chains in (x, x + np.arange(32)[:, None, None] // 8 * 10, x > 0):
        assert "layout" not in kinds(mixwell.diagnose(chains))
