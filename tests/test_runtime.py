"""Instruction sets, threads, forks, Ctrl-C and imports."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import mixwell
from chains import ar1
from conftest import ROOT, python

INFO = mixwell.build_info()
NUMERICAL = ("posterior_oracle", "coda_oracle", "properties", "degenerate", "multivariate")


@pytest.mark.parametrize("isa", [isa for isa in INFO["available_isas"] if isa != INFO["isa"]])
def test_the_numbers_hold_on_the_other_instruction_sets(isa):
    assert (
        python("import mixwell; print(mixwell.build_info()['isa'])", MIXWELL_ISA=isa).strip() == isa
    )
    files = [ROOT / "tests" / f"test_{name}.py" for name in NUMERICAL]
    python(
        "import pytest, sys; sys.exit(pytest.main(sys.argv[1:]))", "-qx", *files, MIXWELL_ISA=isa
    )


def test_an_unknown_instruction_set_is_refused():
    result = subprocess.run(
        [sys.executable, "-c", "import mixwell"],
        env=os.environ | {"MIXWELL_ISA": "fast"},
        capture_output=True,
        text=True,
    )
    assert "MIXWELL_ISA must be one of baseline" in result.stderr


def test_calls_from_several_threads():
    inputs = [ar1(seed, (4, 100 + 37 * seed, 20)) for seed in range(16)]
    expected = [mixwell.summary(x).ess_bulk for x in inputs]
    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(
            [t.ess_bulk for t in pool.map(mixwell.summary, inputs * 8)], expected * 8
        )


def test_a_forked_child_can_use_threads():
    code = """
import os, numpy, mixwell
x = numpy.random.default_rng(0).normal(size=(4, 1000, 100))
before = mixwell.rhat(x, threads=2)
if not os.fork():
    os._exit(7 if (mixwell.rhat(x, threads=2) == before).all() else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert python(code).strip() == "7"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("function", "draws", "parameters"),
    [
        ("summary", 1000, 3_000_000),
        ("summary", 1_000_000, 5000),
        ("gelman_rubin", 100_000, 100_000),
    ],
)
def test_ctrl_c_stops_a_call_that_would_take_minutes(function, draws, parameters, threads):
    code = f"""
import os, signal, threading, time, numpy, mixwell
signal.signal(signal.SIGINT, signal.default_int_handler)
x = numpy.random.default_rng(0).normal(size=(4, {draws}, 1))
x = numpy.broadcast_to(x, (4, {draws}, {parameters}))
sent = []
def interrupt():
    sent.append(time.monotonic())
    os.kill(os.getpid(), signal.SIGINT)
threading.Timer(0.4, interrupt).start()
try:
    mixwell.{function}(x, threads={threads})
except KeyboardInterrupt:
    print(time.monotonic() - sent[0])
"""
    assert float(python(code)) < 1


def test_ctrl_c_also_ends_the_runs_that_other_threads_have_in_hand():
    code = """
import os, signal, threading, time, numpy, mixwell
signal.signal(signal.SIGINT, signal.default_int_handler)
x = numpy.random.default_rng(0).normal(size=(4, 100_000, 1))
x = numpy.broadcast_to(x, (4, 100_000, 2000))
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    mixwell.diagnose_each([x] * 4, threads=2)
except KeyboardInterrupt:
    others = [thread for thread in threading.enumerate() if thread is not threading.main_thread()]
    for thread in others:
        thread.join(3)
    print(sum(thread.is_alive() for thread in others), flush=True)
    os._exit(0)
"""
    assert int(python(code)) == 0


def test_no_other_library_is_imported():
    code = """
import sys, numpy, mixwell
print(mixwell.summary({"a": numpy.arange(400.0).reshape(4, 100)}))
print(*{name.partition(".")[0] for name in sys.modules})
"""
    others = "arviz dask emcee h5py jax matplotlib pandas polars rich scipy torch xarray zarr"
    assert not set(python(code).split()) & set(others.split())


def test_the_stub_lists_every_public_name():
    stub = (ROOT / "python" / "mixwell" / "__init__.pyi").read_text()
    for name in mixwell.__all__:
        assert f" {name} as {name}" in stub
        assert getattr(mixwell, name).__doc__
