"""Keeps stored pickles opening, wherever a class is defined."""

import sys
from types import ModuleType
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# The private modules that pickles of version 1 name.
_FORMER_MODULES = (
    "_checks",
    "_diagnose",
    "_draws",
    "_evolution",
    "_gelman_rubin",
    "_monitor",
    "_multivariate",
    "_single_chain",
    "_starts",
    "_summary",
    "_vehtari",
)


def public(cls: Class) -> Class:
    """Makes pickles name the class as `mixwell.Name`, so that its module may move."""
    cls.__module__ = "mixwell"
    return cls


def stand_in_for_former_modules(package: ModuleType) -> None:
    """Lets pickle import each former module, and find the package's public names there."""

    def restore_draws(*fields: Any) -> Any:
        *arguments, max_treedepth = fields
        return package.Draws(*arguments, max_treedepth=max_treedepth)

    def find(name: str) -> Any:
        if name == "_restore":
            return restore_draws
        if name not in package.__all__:
            raise AttributeError(name)
        return getattr(package, name)

    for former in _FORMER_MODULES:
        module = ModuleType(f"{package.__name__}.{former}")
        vars(module)["__getattr__"] = find
        sys.modules[module.__name__] = module
