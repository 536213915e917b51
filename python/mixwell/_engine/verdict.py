"""Hands a whole run to the core's checks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._run.run import Run
from .._run.statistics import USUAL_TREE_DEPTH
from .._run.variable import BLOCK_VALUES, Array
from .._util import checks, progress, render
from .._util.threads import stop_if_abandoned
from .blocks import in_place, regrouped

_core.set_checkpoint(stop_if_abandoned)  # so that Ctrl-C also ends the runs of other threads


@dataclass(frozen=True)
class Thresholds:
    rhat_threshold: float = 1.01
    ess_threshold: float = 400
    alpha: float = 0.02

    @classmethod
    def checked(
        cls, rhat_threshold: float, ess_threshold: float, alpha: float = alpha
    ) -> "Thresholds":
        return cls(
            checks.real("rhat_threshold", rhat_threshold),
            checks.real("ess_threshold", ess_threshold),
            checks.real("alpha", alpha),
        )


def _blocks(run: Run, window: int) -> Iterator[Array]:
    """What the core cannot read in place is copied a window at a time, within 256 MB."""
    whole, done = in_place(run), 0
    if whole is not None and whole.ndim != 3:
        yield whole
        return
    width = max(2, min(window, 2 * BLOCK_VALUES // (run.chains * run.draws)))
    views = (whole[:, :, i : i + window] for i in range(0, run.size, window) if whole is not None)
    for block in regrouped(run, width) if whole is None else views:
        yield block
        done += block.shape[2]
        progress.report("Checking", done, run.size)


def _layout_fix(run: Run) -> str:
    confirm = "If it is right as it is, pass chain_axis=0."
    flags = " In the command, write --chain-axis 1 and so on."
    if run.axes == "declared":
        return f"If the values are (draw, chain, parameter), pass chain_axis=1. {confirm}"
    if any(variable.shape for variable in run.variables):
        swapped = "If the array is (draw, chain, ...), as emcee's is, pass chain_axis=1."
    else:
        swapped = "If the array is (draw, chain), pass chain_axis=1."
    one_chain = "If it is one chain, (draw, parameter), pass chain_axis=None."
    if run.form in ("mapping", "tree"):
        one_chain += " NumPyro keeps its chains apart with get_samples(group_by_chain=True)."
    return f"{swapped} {one_chain} {confirm}{flags}"


def _without_padding(values: Array, run: Run) -> Array:
    """(chain, draw, ...) as one chain's draws after another's."""
    return values[np.arange(run.draws) < np.array(run.lengths)[:, None]]


def examine(
    run: Run, lengths: Sequence[int], thresholds: Thresholds, threads: int | None
) -> dict[str, Any]:
    """The core's verdict, with parameters by index. `lengths` leave out any padding."""
    settings: dict[str, Any] = {
        **vars(thresholds),
        "parameters": run.size,
        "lengths": lengths,
        "padded_lengths": run.lengths,
        "chain_labels": list(map(render.printable, run.given_labels or ())),
        "dropped": run.dropped,
        "draw_numbers": _without_padding(run.numbering.numbers, run) if run.numbering else (),
        "draw_noun": run.numbering.noun if run.numbering else "draw",
        "depth_limit": run.statistics.depth_limit or USUAL_TREE_DEPTH,
        "ensemble": run.ensemble,
        "superchains": run.superchains or (),
        "axes": _core.Axes[run.axes],
        "layout_fix": _layout_fix(run),
    }
    for name, values in run.statistics.known.items():
        settings[name] = _without_padding(values, run).T
    if run.statistics.exceeds_the_usual_limit():
        settings["tree_depth"] = ()
    names = run.names()
    return _core.diagnose(
        lambda window: _blocks(run, window),
        checks.thread_count(threads),
        lambda index: render.printable(names[index]),
        settings,
    )
