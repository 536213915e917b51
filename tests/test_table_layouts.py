"""Tables as people lay them out, and their columns that are not parameters."""

import bz2
import lzma
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mixwell
from chains import ar1
from files import lines, stan, write
from mixwell import MixwellWarning, ReadError, read

X = np.round(ar1(1, (3, 40, 2)), 5)
ONE = X[0]


def by_row(x):
    return [(c, t) for c in range(x.shape[0]) for t in range(x.shape[1])]


def by_turn(x):
    return sorted(by_row(x), key=lambda pair: pair[::-1])


def in_no_order(x):
    return np.random.default_rng(0).permutation(by_row(x)).tolist()


def marked(chain, draw, order=by_row):
    return lambda x, names: [
        [chain, draw, *names],
        *([c + 1, 10 * t, *x[c, t]] for c, t in order(x)),
    ]


def side_by_side(pattern, chain_first=True):
    def layout(x, names):
        cells = [(c, p) for c in range(len(x)) for p in range(len(names))]
        cells = cells if chain_first else sorted(cells, key=lambda cell: cell[::-1])
        header = [pattern(c, names[p]) for c, p in cells]
        rows = ([f'"{t + 1}"', *(x[c, t, p] for c, p in cells)] for t in range(x.shape[1]))
        return [['""', *header], *rows]

    return layout


def long(header, row):
    return lambda x, names: [
        header,
        *(row(c, t, name, x[c, t, p], x) for p, name in enumerate(names) for c, t in by_row(x)),
    ]


# Each gives the rows of one file.
LAYOUTS = {
    "chain and draw": marked("chain", "draw"),
    "taking turns": marked("Walker", "step", by_turn),
    "runs": marked("run_id", "Generation"),
    "nimble": side_by_side(lambda c, name: f"chain{c + 1}.{name}"),
    "rstan": side_by_side(lambda c, name: f"chain:{c + 1}.{name}", chain_first=False),
    "posterior": side_by_side(lambda c, name: f"X{c + 1}.{name}", chain_first=False),
    "suffix": side_by_side(lambda c, name: f"{name}_chain{c}"),
    "cbind": side_by_side(lambda c, name: name),
    "data.frame": side_by_side(lambda c, name: f"{name}.{c}" if c else name),
    "ggmcmc": long(
        ["Iteration", "Chain", "Parameter", "value"],
        lambda c, t, name, value, x: [t + 1, c + 1, f'"{name}"', value],
    ),
    "tidybayes": long(
        [".chain", ".iteration", ".draw", ".variable", ".value"],
        lambda c, t, name, value, x: [c + 1, t + 1, c * x.shape[1] + t + 1, name, value],
    ),
    "melt": long(["L1", "variable", "value"], lambda c, t, name, value, x: [c, name, value]),
    "concat": lambda x, names: [["", *names], *([t, *x[c, t]] for c, t in by_row(x))],
    "restarts": lambda x, names: [["iter", *names], *([t + 1, *x[c, t]] for c, t in by_row(x))],
    "stacked": lambda x, names: [names, *x.reshape(-1, len(names))],
    "own names": marked("who", "when", by_turn),
    "with text": lambda x, names: [
        ["model", "chain", "date", "prior", *names, "fit", "by"],
        *(["m1", c, "2024-05-01", "flat", *x[c, t], "good", "me"] for c, t in by_row(x)),
    ],
}
# Each gives the text of one chain's file.
FILES = {
    "savetxt": lambda x, names: f"# made today\n# {' '.join(names)}\n" + lines(x, " "),
    "options": lambda x, names: (
        "".join(f"Setting {k}:   {k}\n" for k in range(60)) + lines([names, *x], "\t")
    ),
    "index": lambda x, names: lines([["index", *names], *([t, *row] for t, row in enumerate(x))]),
    "xz": lambda x, names: lzma.compress(lines([names, *x]).encode()),
    "bzip2": lambda x, names: bz2.compress(lines([names, *x]).encode()),
    "no header": lambda x, names: lines(x),
}


@pytest.mark.parametrize("layout", [*LAYOUTS, *FILES])
@settings(max_examples=5, derandomize=True, deadline=None, database=None)
@given(
    shape=st.tuples(st.integers(2, 5), st.integers(6, 300), st.integers(1, 4)),
    names=st.permutations(["mu", "sigma", "x", "n", "state", "time", "run", "beta[2]"]),
    seed=st.integers(0, 99),
)
def test_one_run_in_every_layout(tmp_path_factory, layout, shape, names, seed):
    x, names, folder = ar1(seed, shape), names[: shape[2]], tmp_path_factory.mktemp("run")
    options = {
        "stacked": {"chains": len(x)},
        "own names": {"chain_column": "who", "draw_column": "when"},
    }.get(layout, {})
    if layout in LAYOUTS:
        write(folder, draws=lines(LAYOUTS[layout](x, names)))
    else:
        write(folder, **{f"chain{c}": FILES[layout](chain, names) for c, chain in enumerate(x)})
    draws = read(folder, **options)
    assert_array_equal(draws.values, x)
    assert draws.names == tuple(names) or layout == "no header"
    if layout in LAYOUTS and layout not in ("cbind", "with text"):
        frame = pd.read_csv(folder / "draws")
        assert mixwell.summary(frame, **options).mean == pytest.approx(x.mean((0, 1)))


def with_column(tmp_path, name, values, **options):
    rows = ([value, *row] for value, row in zip(values, ONE, strict=True))
    return read(write(tmp_path, a=lines([[name, "a", "b"], *rows])), **options)


@pytest.mark.parametrize(
    "name", ["X", "index", "Step", "n_iter", "sample_id", "Row.Names", "cycle"]
)
def test_a_counter_is_known_by_name_and_values(tmp_path, name):
    counted = with_column(tmp_path, name, range(100, 2100, 50))
    assert counted.names == ("a", "b")
    assert repr(name) in counted.notes[0]
    walk = np.cumsum(np.random.RandomState(2).choice([-1, 0, 1], 40))
    assert with_column(tmp_path, name, walk).names == (name, "a", "b")
    assert with_column(tmp_path, name, range(40), select=[name, "b"]).names == (name, "b")


@pytest.mark.parametrize("name", ["chain", "state", "draw", "sample", "walker"])
def test_a_parameter_may_have_a_counters_name(tmp_path, name):
    assert_array_equal(with_column(tmp_path, name, X[1, :, 0])[name][0], X[1, :, 0])


def test_a_counter_of_any_name_is_proved_by_its_values(tmp_path):
    draws = with_column(tmp_path, "tick", range(40))
    assert draws.names == ("a", "b")
    assert [each.grounds for each in draws.reading if "'tick'" in each.text] == ["proved"]
    assert "tick" in with_column(tmp_path, "tick", range(40), select="*,tick").names


@pytest.mark.parametrize(
    ("name", "values"),
    [("acceptance_rate", np.linspace(0.2, 0.3, 40)), ("elapsed", np.arange(40) / 7)],
)
def test_bookkeeping_is_a_statistic(tmp_path, name, values):
    draws = with_column(tmp_path, name, values)
    assert (draws.names, list(draws.sampler)) == (("a", "b"), [name])
    assert with_column(tmp_path, name, values, select=name).names == (name,)


@pytest.mark.parametrize("name", ["weight", "Weights", "log_weight", "multiplicity"])
def test_what_may_be_a_weight_gets_a_warning(tmp_path, name):
    with pytest.warns(MixwellWarning, match=f"'{name}' may be a weight"):
        with_column(tmp_path, name, abs(X[1, :, 0]), select="a")


def test_a_name_is_rewritten_only_where_it_is_an_element(tmp_path):
    given = ["lp__", "theta.1", "theta.2", "m.1.2.", "m.2.2.", "pm2.5", "a", "a.1", "q.05", "q.95"]
    path = write(tmp_path, a=lines([given, *ar1(3, (9, 10))]))
    expected = ["lp__", "theta[1]", "theta[2]", "m[1,2]", "m[2,2]", *given[5:9]]
    assert list(read(path).names[:9]) == expected
    path = write(tmp_path, a=lines([["b", "rate.1", "rate.2"], *ar1(3, (9, 3))]))
    assert read(path).names == ("b", "rate.1", "rate.2")


def test_a_repeated_column(tmp_path):
    same = write(tmp_path, a=lines([["a", "b", "a"], *ONE[:, [0, 1, 0]]]))
    assert_array_equal(read(same).values[0], ONE)
    rows = ONE[:, [0, 1, 0]]
    rows[-1, -1] += 1
    with pytest.raises(ReadError, match="with different values"):
        read(write(tmp_path, a=lines([["a", "b", "a"], *rows])))


def test_numbered_columns_could_mean_two_things(tmp_path):
    rows = side_by_side(lambda c, name: f"{name}.{c + 1}")(X, ["a", "b"])
    path = write(tmp_path, a=lines(rows))
    with pytest.warns(MixwellWarning, match="pass chains=3"):
        assert read(path).shape == (1, 40, 6)
    assert_array_equal(read(path, chains=3).values, X)
    path = write(tmp_path, a=lines(LAYOUTS["posterior"](X, ["a", "b"])))
    assert "pass chains=1" in read(path).notes[0]
    assert read(path, chains=1).shape == (1, 40, 6)


def test_a_long_table_with_indices_and_statistics(tmp_path):
    rows = [
        [c, t, index, name, X[c, t, p] + 10 * p, int(t == 3)]
        for c, t in by_row(X)
        for name, index, p in (("mu", "NA", 0), ("theta", "left", 0), ("theta", "right", 1))
    ]
    header = [".chain", ".iteration", "side", ".variable", ".value", "divergent__"]
    draws = read(write(tmp_path, a=lines([header, *rows])))
    assert draws.names == ("mu", "theta[left]", "theta[right]")
    assert_array_equal(draws["theta[right]"], X[..., 1] + 10)
    assert draws.sampler["divergent__"].sum() == 3


def test_a_matrix_of_one_parameter(tmp_path):
    path = write(tmp_path, a=lines([["V1", "V2", "V3"], *X[..., 0].T]))
    assert_array_equal(read(path, chain_axis=1).values, X[..., :1])
    assert_array_equal(read(write(tmp_path, b=lines(X[..., 0])), chain_axis=0).values, X[..., :1])


def test_stacked_arrays_and_their_statistics():
    samples = {"v": X.reshape(120, 2), "diverging": np.arange(120) == 50}
    assert_array_equal(mixwell.rhat(samples["v"], chains=3), mixwell.rhat(X))
    assert_array_equal(mixwell.rhat(X, chains=3), mixwell.rhat(X))
    found = mixwell.diagnose(samples, chains=3).findings
    assert next(f.chains for f in found if f.kind == "divergences") == (1,)
    with pytest.raises(ValueError, match="must divide the 120 draws evenly; got 7"):
        mixwell.rhat(samples["v"], chains=7)
    with pytest.raises(TypeError, match="apply to plain tables"):
        mixwell.rhat(X, chain_column="c")


@pytest.mark.parametrize(
    ("text", "blank"),
    [
        (stan() + "1,2,oops,3\n" * 3, ""),
        (lines([["a", "b", "a"], *ar1(4, (40, 3))]), ""),
        (lines(marked("who", "draw", in_no_order)(X, ["a", "b"])), "who"),
    ],
)
def test_an_errors_advice_works(tmp_path, command, text, blank):
    (path,) = write(tmp_path, a=text)
    code, _, error = command("summary", path)
    assert code == 2
    advice = shlex.split(error[error.index(" --") :].partition(". ")[0])
    assert command("summary", path, *advice, *[blank] * bool(blank))[0] == 0
