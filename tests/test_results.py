"""Results as people handle them in Python: tables, items, help and types."""

import inspect
import json
import pickle
import pydoc
import re
import subprocess
import sys

import pytest
import xarray
from numpy.testing import assert_array_equal

import mixwell
import released
from chains import ar1
from mixwell._util.render import within_error

X = ar1(1, (3, 200, 2, 2))
NO_RESULTS = ("Draws", "HtmlReport", "ReadError", "MixwellWarning")


@pytest.mark.parametrize("stored", [False, True])
def test_every_result_is_a_table(stored):
    results = released.sample_results()
    if stored:
        results = pickle.loads((released.STORED / "results-1.pickle").read_bytes())
    for name in results.keys() - NO_RESULTS:
        result = results[name]
        assert "array(" not in str(result), name
        assert re.search("<t[dh]|<li>", result._repr_html_()), name
        assert len(result.to_pandas()), name
        assert json.dumps(result.to_dict()).startswith('{"'), name


@pytest.mark.parametrize(
    ("draws", "last"),
    [
        (X, "x[1,1]"),
        ({"a": {"b": X[..., 0]}, "c": X[..., 1, 1]}, "c"),
        (xarray.Dataset({"v": (("chain", "draw", "i", "j"), X)}, {"j": ["p", "q"]}), "v[1,q]"),
    ],
)
def test_a_table_has_a_row_for_each_parameter_and_chain(draws, last):
    frame = mixwell.geweke(draws, starts=[0, 50]).to_pandas()
    assert_array_equal(frame.loc[last].loc[50].z, mixwell.geweke(X[:, 50:, 1, 1]).z)
    assert mixwell.coverage(draws).to_dict()["names"][-1] == last
    assert last in repr(mixwell.evolution(draws, lengths=3))
    assert len(mixwell.quantile_error_interval(draws, [0.1, 0.9]).to_pandas().loc[last]) == 2


def test_rows_and_variables_by_name():
    names = ["m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]"]  # in Stan's order
    draws = mixwell.Draws(X.swapaxes(2, 3).reshape(3, 200, 4), names)
    assert_array_equal(draws["m"], X)
    table = mixwell.summary(draws)
    assert table["m[2,1]"].mean == table["m[2,1]"]["mean"] == pytest.approx(X[..., 1, 0].mean())
    assert table["m"].names == tuple(names)
    with pytest.raises(KeyError, match="'n' is none of"):
        table["n"]


def test_a_long_table_shows_its_worst_rows():
    x = ar1(2, (2, 100, 1000), 0)
    x[0, :, 617] += 5
    for result in (mixwell.summary(x), mixwell.gelman_rubin(x)):
        assert "x[617]" in repr(result)
        assert "x[617]" in result._repr_html_()
        assert repr(result).count("\n") < 70 < str(result).count("\n")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (4.6094, 0.16, "4.6"),
        (1e9 + 0.1234, 0.004, "1000000000.123"),
        (-56863.2, 39, "-56860"),
        (-0.001, 0.02, "0.00"),
        (1.2345e-12, 2e-14, "1.23e-12"),
        (3.0, float("nan"), "3.000"),
    ],
)
def test_a_mean_has_the_digits_of_its_error(value, error, text):
    assert within_error(value, error) == text


def test_the_commands_spellings():
    draws = {"mu": X[..., 0, 0], "t": X[..., 1], "a,b": X[..., 0, 1]}
    table = mixwell.summary(draws, select="mu, t[1]", burn_in="10%", quantiles="0.1,0.9")
    assert (table.names, table.draws, list(table.quantiles)) == (("mu", "t[1]"), 180, [0.1, 0.9])
    assert mixwell.summary(draws, select="a,b", burn_in="50").names == ("a,b",)
    assert mixwell.summary(X, exclude="x[0,0],x[1,1]").names == ("x[0,1]", "x[1,0]")


@pytest.mark.parametrize(
    ("function", "wrong", "right"),
    [
        (mixwell.summary, "var_names", "select"),
        (mixwell.rhat, "burnin", "burn_in"),
        (mixwell.diagnose, "exlude", "exclude"),
        (mixwell.plot.trace, "var_names", "parameters"),
    ],
)
def test_a_wrong_keyword_gets_the_right_one(function, wrong, right):
    with pytest.raises(TypeError, match=f"did you mean '{right}'"):
        function(X, **{wrong: 1})


def test_help_shows_the_options():
    functions = [getattr(mixwell, name) for name in mixwell.__all__]
    functions += [getattr(mixwell.plot, name) for name in mixwell.plot.__all__]
    for function in filter(inspect.isfunction, functions):
        parameters = inspect.signature(function).parameters
        if "draws" in parameters:
            assert {"burn_in", "select"} <= parameters.keys(), function
            assert "burn_in: draws to drop" in pydoc.render_doc(function)
    assert {"figsize", "parameters", "ax"} <= inspect.signature(
        mixwell.plot.trace
    ).parameters.keys()


def test_a_users_type_checker(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "use.py").write_text(
        """import mixwell, numpy as np
x = np.zeros((4, 9, 2))
reveal_type(mixwell.rhat(x))
reveal_type(mixwell.ess(mixwell.read("a"), select="mu"))
reveal_type(mixwell.mcse({"mu": x}))
mixwell.ess(x, method="blk")
mixwell.summary(x, burnin=1)
"""
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "use.py"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.search(
        r":3: .*ndarray.*float64.*\n.*:4: .*dict\[.*str, .*float.*\n.*:5: .*dict", out
    ), out
    assert set(re.findall(r"use.py:(\d): error", out)) == {"6", "7"}
