"""Builds and runs the C++ tests, and the example sampler by each route."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import mixwell
from conftest import ROOT

ENVIRONMENT = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
STRICT = ("-std=c++20", "-Wall", "-Wextra", "-Werror")
COMPILERS = [name for name in ("g++", "clang++") if shutil.which(name)]


def run(*command):
    result = subprocess.run(
        list(map(str, command)), env=ENVIRONMENT, capture_output=True, text=True, timeout=900
    )
    assert result.returncode == 0, result.stdout[-4000:] + result.stderr[-4000:]
    return result.stdout


def build(source, folder, *settings):
    """Eigen is found in its wheel. pocketfft is our copy, as pythran conflicts with ArviZ."""
    pocketfft = Path(mixwell.get_include(), "mixwell", "third_party", "pocketfft_hdronly.h")
    settings += (f"-DMIXWELL_POCKETFFT_HEADER={pocketfft}",)
    run(
        "cmake",
        "-G",
        "Ninja",
        "-S",
        source,
        "-B",
        folder,
        f"-DPython_EXECUTABLE={sys.executable}",
        *settings,
    )
    run("cmake", "--build", folder, "-j", "2")


def test_under_sanitizers(tmp_path):
    build(ROOT / "tests" / "cpp", tmp_path)
    # ThreadSanitizer cannot place its memory under the address randomisation of some kernels.
    fixed = (
        ["setarch", "-R"]
        if shutil.which("setarch") and not subprocess.call(["setarch", "-R", "true"])
        else []
    )
    assert "100% tests passed" in run(
        *fixed, "ctest", "--test-dir", tmp_path, "-j", "2", "--output-on-failure"
    )


@pytest.mark.parametrize("route", ["installed", "checkout", "wheel"])
def test_the_sampler_stops_itself(tmp_path, route):
    if route == "installed":
        build(ROOT, tmp_path / "library")
        run("cmake", "--install", tmp_path / "library", "--prefix", tmp_path / "prefix")
        setting = f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}"
    elif route == "checkout":
        setting = f"-DMIXWELL_SOURCE={ROOT}"
    else:
        setting = f"-Dmixwell_DIR={run(sys.executable, '-m', 'mixwell', '--cmake-dir').strip()}"
    build(
        ROOT / "examples" / "embedding",
        tmp_path / "out",
        setting,
        "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror",
    )
    means = re.findall(r"= (\S+) \+-", run(tmp_path / "out" / "metropolis"))
    assert list(map(float, means)) == pytest.approx([1, -2], abs=0.06)


@pytest.mark.parametrize("host_eigen", [False, True])
def test_the_guides_snippets_need_one_include_path(tmp_path, host_eigen):
    """Together they are a program. It is built with GCC and our Eigen, and Clang and Eigen 5."""
    snippets = re.findall(r"```cpp\n(.*?)```", (ROOT / "docs" / "embedding.md").read_text(), re.S)
    flags = [*STRICT, "-pthread", "-I", mixwell.get_include()]
    if host_eigen:
        flags += ["-isystem", Path(pytest.importorskip("eigency").__file__).parent / "eigen"]
        snippets.append("static_assert(EIGEN_MAJOR_VERSION == 5);")
    (tmp_path / "guide.cpp").write_text("\n".join(snippets))
    run(COMPILERS[-host_eigen], *flags, tmp_path / "guide.cpp", "-o", tmp_path / "guide")
    assert "converged" in run(tmp_path / "guide")


def test_the_umbrella_has_every_header():
    folder = Path(mixwell.get_include())
    included = run(COMPILERS[0], *STRICT, "-I", folder, "-M", folder / "mixwell" / "mixwell.hpp")
    headers = {path.name for path in (ROOT / "cpp" / "include" / "mixwell").glob("*.hpp")}
    assert headers == {Path(path).name for path in included.split()} & headers


@pytest.mark.parametrize(
    "header", re.findall(r'"(\w+\.hpp)"', (ROOT / "cpp/include/mixwell/mixwell.hpp").read_text())
)
def test_a_familys_header_stands_alone(header):
    include = ("-I", mixwell.get_include(), "-include", f"mixwell/{header}")
    assert run(COMPILERS[-1], *STRICT, *include, "-fsyntax-only", "-xc++", os.devnull) == ""
