"""The libraries whose objects we take. A library is never imported to recognise its own."""

from collections.abc import Callable
from typing import Any

from .._run.request import Request
from .._run.run import Run
from .blackjax import from_blackjax, is_blackjax
from .emcee import from_ensemble_sampler, is_ensemble_sampler
from .frames import from_frame, is_frame
from .numpyro import from_numpyro, is_numpyro
from .pymc import from_pymc_trace, is_pymc_trace
from .trees import from_arrays
from .xarray import from_xarray, is_xarray

# To add a library, write a test and an adapter in a file beside this one and list them here.
_ADAPTERS: tuple[tuple[Callable[[Any], bool], Callable[[Any, Request], Run]], ...] = (
    (is_xarray, from_xarray),
    (is_frame, from_frame),
    (is_ensemble_sampler, from_ensemble_sampler),
    (is_numpyro, from_numpyro),
    (is_blackjax, from_blackjax),
    (is_pymc_trace, from_pymc_trace),
)


def from_object(draws: Any, request: Request) -> Run:
    adapter = next((adapt for takes, adapt in _ADAPTERS if takes(draws)), from_arrays)
    if adapter is not from_frame:
        request.refuse_columns(type(draws).__name__)
    return adapter(draws, request)
