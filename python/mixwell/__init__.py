"""Fast MCMC convergence diagnostics. Start with `diagnose` or `summary`."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from . import _core
from ._util import pickles as _pickles

__version__ = _core.version

# Each name is imported when first used, which keeps `import mixwell` quick.
_MODULES = {
    "_adapters.draws": ("Draws",),
    "_run.reading": ("Decision", "Reading"),
    "_stats.autocorr": ("autocorr", "autocorr_time"),
    "_stats.brooks_gelman": ("Coverage", "ScaleRatio", "coverage", "interval_psrf", "moment_psrf"),
    "_stats.diagnose": ("diagnose",),
    "_stats.diagnose_each": ("diagnose_each",),
    "_stats.ess": ("ess",),
    "_stats.evolution": ("Evolution", "evolution"),
    "_stats.finding": ("Diagnosis", "Finding"),
    "_stats.gelman_rubin": (
        "FunctionalInterval",
        "GelmanRubin",
        "functional_interval",
        "gelman_rubin",
    ),
    "_stats.geweke": ("Geweke", "geweke"),
    "_stats.hdi": ("Hdi", "hdi"),
    "_stats.heidelberger_welch": ("HeidelbergerWelch", "heidelberger_welch"),
    "_stats.mcse": ("QuantileErrorInterval", "mcse", "quantile_error_interval"),
    "_stats.monitor": ("Monitor",),
    "_stats.multivariate": ("MultivariatePsrf", "multivariate_psrf", "trace_ratio"),
    "_stats.multivariate_ess": ("MinimumEss", "MultivariateEss", "minimum_ess", "multivariate_ess"),
    "_stats.pareto_k": ("ParetoK", "pareto_k"),
    "_stats.raftery_lewis": ("RafteryLewis", "raftery_lewis"),
    "_stats.rhat": ("nested_rhat", "rhat"),
    "_stats.sampler_summary": ("SamplerSummary", "sampler_summary"),
    "_stats.starting_points": ("StartingPoints", "dilated_prior_points", "starting_points"),
    "_stats.stopping_rule": ("MonitorResult",),
    "_stats.summary": ("Summary", "summary"),
    "_stats.verdicts": ("RunVerdict", "Verdicts"),
    "_util.build": ("build_info", "get_include"),
    "_util.messages": ("MixwellWarning", "ReadError"),
    "io._read": ("read",),
    "report._html": ("HtmlReport", "html_report"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)

_pickles.stand_in_for_former_modules(sys.modules[__name__])

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("arviz", "plot"):
            return importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        value.__module__ = __name__  # so that a pickled function, too, names no private module
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]  # without plot, so that help() needs no matplotlib
