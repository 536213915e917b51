"""Fast MCMC convergence diagnostics. Start with `diagnose` or `summary`."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _core

__version__ = _core.version

# Each name is imported when first used, which keeps `import mixwell` quick.
_MODULES = {
    "_build": ("build_info", "get_include"),
    "_checks": ("MixwellWarning",),
    "_diagnose": ("Diagnosis", "Finding", "diagnose"),
    "_draws": ("Draws",),
    "_evolution": ("Evolution", "evolution"),
    "_gelman_rubin": (
        "Coverage",
        "FunctionalInterval",
        "GelmanRubin",
        "ScaleRatio",
        "coverage",
        "functional_interval",
        "gelman_rubin",
        "interval_psrf",
        "moment_psrf",
    ),
    "_monitor": ("Monitor", "MonitorResult"),
    "_multivariate": (
        "MinimumEss",
        "MultivariateEss",
        "MultivariatePsrf",
        "minimum_ess",
        "multivariate_ess",
        "multivariate_psrf",
        "trace_ratio",
    ),
    "_single_chain": (
        "Geweke",
        "HeidelbergerWelch",
        "RafteryLewis",
        "geweke",
        "heidelberger_welch",
        "raftery_lewis",
    ),
    "_starts": ("StartingPoints", "dilated_prior_points", "starting_points"),
    "_summary": ("Summary", "summary"),
    "_vehtari": (
        "QuantileErrorInterval",
        "autocorr",
        "autocorr_time",
        "ess",
        "mcse",
        "nested_rhat",
        "quantile_error_interval",
        "rhat",
    ),
    "io._file": ("ReadError",),
    "io._read": ("read",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return importlib.import_module(".plot", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(
            importlib.import_module(f".{_HOMES[name]}", __name__), name
        )
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]  # without plot, so that help() needs no matplotlib
