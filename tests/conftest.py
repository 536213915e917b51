import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def corpus():
    """The folder of real samplers' files, which are not part of the project."""
    folder = os.environ.get("MIXWELL_CORPUS")
    if not folder:
        pytest.skip("MIXWELL_CORPUS is not set")
    return Path(folder).resolve()


@pytest.fixture
def command(capsys):
    """Runs the command in this process, and returns its exit code, output and errors."""
    from mixwell.cli._main import main

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def python(code, *arguments, **environment):
    """The output of a fresh interpreter, which must succeed."""
    result = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def on_a_terminal(*arguments):
    """What a fresh interpreter writes to standard error when that is a terminal."""
    ours, theirs = pytest.importorskip("pty").openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=theirs, env=environment
    ):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    return shown.decode()
