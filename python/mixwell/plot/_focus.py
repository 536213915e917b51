"""What the verdict found, so that no plot hides it."""

import functools
import warnings
from collections.abc import Sequence

import numpy as np

from .._engine.verdict import Thresholds, chosen_cut
from .._run.run import Run
from .._run.variable import Array
from .._stats.diagnose import judge
from .._stats.finding import Diagnosis
from .._util.messages import MixwellWarning
from .._util.table import worst_first
from ._style import CHAIN_COLOURS

# A start flattens the rest of a plot if it makes the range this many times wider.
_FLATTENING = 2
_OF_THE_SAMPLER = ("divergences", "e_bfmi", "tree_depth")


class Focus:
    """The verdict is made when it is first needed."""

    def __init__(self, run: Run, verdict: Diagnosis | None = None) -> None:
        self._run = run
        self._given = verdict

    @functools.cached_property
    def verdict(self) -> Diagnosis:
        if self._given:
            return self._given
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MixwellWarning)  # those are for whoever asks for it
            return judge(self._run, Thresholds(), None)

    def order(self) -> list[int]:
        """All parameters: each finding's first, then the worst by R-hat and ESS."""
        table = self.verdict.summary
        position = {name: k for k, name in enumerate(table.names)}
        faults = [f for f in self.verdict.findings if f.severity != "note"]
        named = [position[name] for f in faults for name in f.parameters[:1]]
        return list(dict.fromkeys([*named, *worst_first(table._badness()).tolist()]))

    def guilty(self, *names: str) -> tuple[int, ...]:
        """The chains to set off, where there are too many to tell apart by colour."""
        if self._run.chains <= len(CHAIN_COLOURS):
            return ()
        few = [
            f
            for f in self.verdict.findings
            if f.severity != "note" and 0 < 2 * len(f.chains) <= self._run.chains
        ]
        own = [f for f in few if not f.parameters or {*f.parameters, *f.affected} & set(names)]
        own.sort(key=lambda finding: finding.kind in _OF_THE_SAMPLER)
        return own[0].chains if own else ()

    def highlight(self, given: Sequence[int] | None, *names: str) -> Sequence[int]:
        """`given` counts chains as the input does, which may have had unfinished ones."""
        if given is None or not len(given):
            return () if given is None else self.guilty(*names)
        positions = self._run.positions
        return [k for k, c in enumerate(positions) if c in given] if positions else given

    @functools.cached_property
    def cut(self) -> int:
        """The burn-in that the verdict advises, or 0."""
        findings = self.verdict.findings
        if not any(finding.burn_in for finding in findings):
            return 0
        table = self.verdict.summary
        named = {name for f in findings if f.burn_in for name in f.parameters[:20]}
        part = self._run.take([k for k, name in enumerate(table.names) if name in named])
        # A first cut can uncover the rest of a transient, so the advice is followed to its end.
        advised = max(finding.burn_in for finding in findings)
        return max(advised, chosen_cut(part, "auto")[0])

    def settled_range(self, x: Array) -> tuple[float, float] | None:
        """That of the draws after the cut, if the earlier ones would flatten them."""
        rest, everything = (part[np.isfinite(part)] for part in (x[:, self.cut :], x))
        if not self.cut or not rest.size or not 0 < _FLATTENING * np.ptp(rest) < np.ptp(everything):
            return None
        margin = 0.08 * np.ptp(rest)
        return rest.min() - margin, rest.max() + margin
