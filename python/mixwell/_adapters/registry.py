"""Draws held by other libraries' objects. A library is never imported to recognise its own."""

from typing import Any

from .._run.run import Run
from .arrays import library
from .emcee import from_emcee
from .frames import from_frame
from .numpyro import from_numpyro
from .xarray import from_xarray


def from_container(draws: Any) -> Run | None:
    """None if `draws` is no such object."""
    origin = library(draws)
    if "xarray" in origin or "datatree" in origin or type(draws).__name__ == "InferenceData":
        return from_xarray(draws)
    if origin & {"pandas", "polars", "pyarrow"} and hasattr(type(draws), "columns"):
        return from_frame(draws, "the data frame")
    if "emcee" in origin and hasattr(draws, "get_chain"):
        return from_emcee(draws)
    if "numpyro" in origin and hasattr(draws, "get_extra_fields"):
        return from_numpyro(draws)
    return None
