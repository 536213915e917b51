"""Finds the burn-in by following the verdict's own advice."""

from dataclasses import dataclass

import numpy as np

from .._run.run import Run
from .._run.statistics import NO_STATISTICS
from .._util.notes import Caution
from .._util.words import listed
from .padding import lengths_before_padding
from .verdict import Thresholds, examine

_LONGEST = 0.75  # of a chain: what would be left is too little to judge the cut by
_MOST_ROUNDS = 5  # each takes a whole verdict, and the first is enough nine times in ten
# A long transient passes for drift or slow mixing, and then these parts of a chain are tried.
_PARTS = (0.1, 0.25, 0.5)
# Such a cut must multiply the least ESS by this. Cutting stationary draws lowers it.
_ESS_GAIN = 2
_OF_THE_INPUT = ("layout", "unfinished", "duplicate_chains", "replayed")


@dataclass(frozen=True)
class _Look:
    """The verdict on the draws after `cut`."""

    cut: int
    further_cut: int
    faults: tuple[str, ...]
    ess: float


def _look(run: Run, cut: int) -> _Look:
    part = run.window(cut)
    found = examine(part, lengths_before_padding(part), Thresholds(), None)
    failed = [f for f in found["findings"] if f["severity"] == "failed"]
    return _Look(
        cut,
        max((finding["burn_in"] for finding in failed), default=0),
        tuple(finding["kind"] for finding in failed if finding["kind"] not in _OF_THE_INPUT),
        float(np.fmin.reduce(found["table"].ess_bulk)),
    )


def _best_cut(run: Run, length: int) -> _Look:
    start = look = _look(run, 0)
    for _ in range(_MOST_ROUNDS):
        if not look.further_cut or look.cut + look.further_cut > _LONGEST * length:
            break
        look = _look(run, look.cut + look.further_cut)
    if not look.faults:
        return look
    for cut in (int(part * length) for part in _PARTS):
        if cut <= look.cut:
            continue
        other = _look(run, cut)
        if not other.faults and (start.further_cut or other.ess > _ESS_GAIN * look.ess):
            return other
    return start if look.further_cut or "drift" in look.faults else look


def automatic_burn_in(run: Run, length: int) -> tuple[int, str]:
    """The draws to drop from chains of `length`, and a note that says so."""
    look = _best_cut(run.replace(statistics=NO_STATISTICS, axes="stated"), length)
    faults = listed([kind.replace("_", " ") for kind in dict.fromkeys(look.faults)] or [""])
    if look.cut:
        note = (
            f"the first {look.cut} draws of each chain were dropped as burn-in, found automatically"
        )
        return look.cut, Caution(f"{note}; the rest still shows {faults}") if faults else note
    if faults:
        return 0, Caution(f"no burn-in was dropped, since no cut helps: the run shows {faults}")
    return 0, "no burn-in was dropped, since the first draws are like the rest"
