"""Takes draws from a running sampler, and says when it may stop."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._adapters.arrays import check_values
from .._run.variable import to_native
from .._util import checks, render
from .._util.notes import warn
from .._util.pickles import public
from .._util.words import some
from .multivariate import MultivariatePsrf, criteria_from_core
from .stopping_rule import MonitorResult
from .summary import Summary, from_core

_FORMAT = 1
_STREAMING_NOTE = (
    "streaming mode keeps no draws, so it gives no ranks, quantiles, tail ESS or MCSE of the sd: "
    "rhat is split R-hat, ess_bulk is the mean's ESS from batch means, and ess_tail is not checked"
)


@public
class Monitor:
    """Chains `push` draws, each from any thread and at its own pace, and `check` says when to stop.

    `parameters` is their number, or their names. Mode `exact` keeps the draws, and a check equals
    `summary` of the first n of each chain, n the shortest. Mode `streaming` keeps batch moments, in
    memory that does not grow. Every limit that is not None must hold, on `consecutive` full checks
    in a row: `rhat`, `ess_bulk`, `ess_tail`, the mean's `mcse`, that over the sd (`mcse_relative`),
    and the multivariate `mpsrf`, `trace_ratio` and `det_ratio`. `burn_in` is the fraction of each
    chain to leave out. A full check is due at `min_draws`, and then whenever the shortest chain has
    grown by the factor `growth`. A monitor can be pickled.
    """

    def __init__(
        self,
        chains: int,
        parameters: int | Sequence[str],
        *,
        mode: str = "exact",
        min_draws: int = 100,
        rhat: float | None = 1.01,
        ess_bulk: float | None = 400,
        ess_tail: float | None = 400,
        mcse: float | None = None,
        mcse_relative: float | None = None,
        mpsrf: float | None = None,
        trace_ratio: float | None = None,
        det_ratio: float | None = None,
        burn_in: float = 0.0,
        consecutive: int = 2,
        growth: float = 1.2,
        threads: int | None = None,
    ) -> None:
        if isinstance(parameters, str) or not hasattr(parameters, "__iter__"):
            names = [f"x[{i}]" for i in range(checks.integer("parameters", parameters, 1))]
        else:
            names = [str(name) for name in parameters]
        limits = {
            "rhat": rhat,
            "ess_bulk": ess_bulk,
            "ess_tail": ess_tail,
            "mcse": mcse,
            "mcse_relative": mcse_relative,
            "mpsrf": mpsrf,
            "trace_ratio": trace_ratio,
            "det_ratio": det_ratio,
        }
        rule = {key: None if v is None else checks.real(key, v) for key, v in limits.items()}
        rule["min_draws"] = checks.integer("min_draws", min_draws)
        rule["consecutive"] = checks.integer("consecutive", consecutive, 1)
        rule["burn_in"], rule["growth"] = (
            checks.real("burn_in", burn_in),
            checks.real("growth", growth),
        )
        checks.thread_count(threads)
        settings = {
            "chains": checks.integer("chains", chains, 1),
            "names": names,
            "mode": checks.choice("mode", mode, ("exact", "streaming")),
            "rule": rule,
            "threads": threads,
        }
        self._start(settings, None)
        if mode == "streaming" and ess_tail not in (None, 400):
            warn("ess_tail is not checked in streaming mode, which keeps no quantiles")

    def _start(self, settings: dict[str, Any], state: object) -> None:
        self._settings, self._names = settings, tuple(settings["names"])
        streaming, shown = (
            settings["mode"] == "streaming",
            list(map(render.printable, self._names)),
        )
        self._notes = (_STREAMING_NOTE,) if streaming else ()
        self._core = _core.Monitor(settings["chains"], shown, streaming, settings["rule"], state)
        self._checking = threading.Lock()
        self._summary: Summary | None = None
        self._multivariate: MultivariatePsrf | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self._names

    @property
    def lengths(self) -> tuple[int, ...]:
        """How many draws each chain has pushed."""
        return tuple(map(self._core.draws, range(self._settings["chains"])))

    def push(self, chain: int, values: ArrayLike) -> None:
        """Adds one draw, (parameter,), or a block, (draw, parameter). An error changes nothing."""
        index, block = checks.integer("chain", chain), to_native(check_values("values", values))
        width = len(self._names)
        if block.ndim > 2 or (block.shape or (1,))[-1] != width:
            raise ValueError(
                f"values must have shape ({width},) or (draws, {width}); got {block.shape}"
            )
        self._core.draws(index)  # checks the chain of an empty block too
        if block.size:
            self._core.push(index, np.atleast_2d(block)[None])

    def check(self, *, force: bool = False) -> MonitorResult:
        """Cheap unless a full check is due. `force` makes one if there are new draws.

        A forced check counts towards `consecutive` only after the chains have grown by 5%.
        """
        forced, threads = (
            checks.boolean("force", force),
            checks.thread_count(self._settings["threads"]),
        )
        with self._checking:
            found = self._core.check(forced, threads, self._summary is None)
            if "summary" in found:
                kept = found["draws"] - int(
                    self._settings["rule"]["burn_in"] * found["draws"] + 1e-9
                )
                shape = (self._settings["chains"], kept)
                self._summary = from_core(found["summary"], self._names, shape, self._notes)
            if "multivariate" in found:
                self._multivariate = criteria_from_core(found["multivariate"], self._names)
            found.update(summary=self._summary, multivariate=self._multivariate, notes=self._notes)
        found.update(
            reasons=tuple(found["reasons"]), worst=tuple(self._names[p] for p in found["worst"])
        )
        return MonitorResult(**found)

    def __getstate__(self) -> dict[str, Any]:
        state = self._core.save().astype("<f8", copy=False).tobytes()
        return {"format": _FORMAT, "settings": self._settings, "state": state}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if saved.get("format") != _FORMAT:
            raise ValueError(
                f"this Monitor was saved in format {saved.get('format')}, and this version of "
                f"mixwell reads format {_FORMAT}. Upgrade mixwell"
            )
        self._start(saved["settings"], np.frombuffer(saved["state"], "<f8"))

    def __repr__(self) -> str:
        lengths = some(self.lengths, 8)
        return (
            f"<Monitor: {self._settings['mode']}, {len(self._names)} parameters, draws {lengths}>"
        )
