"""The command's output: results go to standard output or a file, the rest to standard error."""

import contextlib
import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

from .._util import progress
from .._util.render import printable


def say(prefix: str, message: object) -> None:
    print(f"{prefix}: {printable(str(message))}", file=sys.stderr)


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say("note", note)


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__


def write_whole(path: str, text: str) -> None:
    """Writes the file whole or not at all."""
    if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
        with open(path, "w", encoding="utf-8", newline="") as stream:
            stream.write(text)
        return
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name}.{os.urandom(4).hex()}.tmp")
    try:
        with open(temporary, "x", encoding="utf-8", newline="") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        if os.path.exists(target):
            os.chmod(temporary, os.stat(target).st_mode)
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from error
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def emit(text: str, output: str | None) -> None:
    text = text if text.endswith("\n") else text + "\n"
    if output:
        write_whole(output, text)
        return
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def progress_bars() -> Iterator[None]:
    """On a terminal, shows the progress of work that has taken more than half a second."""
    if not sys.stderr.isatty():
        yield
        return
    started, tasks = time.monotonic(), {}
    bars: Any = None

    def listen(task: str, done: int, total: int) -> None:
        nonlocal bars
        if bars is None:
            if time.monotonic() - started < 0.5 or done >= total:
                return
            from rich.console import Console
            from rich.progress import Progress

            bars = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bars.start()
        if task not in tasks:
            tasks[task] = bars.add_task(task)
        bars.update(tasks[task], completed=done, total=total)

    token = progress.listener.set(listen)
    try:
        yield
    finally:
        progress.listener.reset(token)
        if bars is not None:
            bars.stop()
