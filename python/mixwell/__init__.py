"""Fast MCMC convergence diagnostics. Start with `diagnose` or `summary`."""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from . import _core
from ._util import pickles as _pickles

__version__ = _core.version

# The stub beside this file says where each public name is defined. A name is imported when first
# used, which keeps `import mixwell` quick.
with open(os.path.join(os.path.dirname(__file__), "__init__.pyi"), encoding="utf-8") as _stub:
    _IMPORTS = [line.split() for line in _stub if line.startswith("from .")]
_HOMES = {name: module for _, module, _, name, *_ in _IMPORTS if module != "."}
__all__ = sorted(_HOMES)

_pickles.stand_in_for_former_modules(sys.modules[__name__])

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("arviz", "plot"):
            return importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(_HOMES[name], __name__), name)
        value.__module__ = __name__  # so that a pickled function, too, names no private module
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]  # without plot, so that help() needs no matplotlib
