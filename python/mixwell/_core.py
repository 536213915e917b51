"""Stands in for the compiled core of the best instruction set. `_core.pyi` describes it."""

import importlib
import importlib.util
import os
import sys
from types import ModuleType

from ._support import cpu_level

# There is no core for v4, but it is a valid cap.
_LEVELS = {"baseline": "baseline", "v3": "x86-64-v3", "v4": "x86-64-v4"}


def _load() -> ModuleType:
    levels = list(_LEVELS)
    runnable = [
        level
        for level in levels[: levels.index(cpu_level()) + 1]
        if importlib.util.find_spec(f"{__name__}_{level}")
    ]
    given = os.environ.get("MIXWELL_ISA", "")
    cap = given.strip().lower().removeprefix("x86-64-") or levels[-1]
    if cap not in levels:
        raise ImportError(
            f"MIXWELL_ISA must be one of {', '.join(_LEVELS.values())}; got {given!r}"
        )
    allowed = [level for level in runnable if levels.index(level) <= levels.index(cap)]
    if not allowed:
        raise ImportError("this build of mixwell has no core that this CPU and MIXWELL_ISA allow")
    module = importlib.import_module(f"{__name__}_{allowed[-1]}")
    vars(module).update(
        isa=_LEVELS[allowed[-1]], available_isas=[_LEVELS[level] for level in runnable]
    )
    return module


sys.modules[__name__] = _load()
