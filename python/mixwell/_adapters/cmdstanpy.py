"""CmdStanPy's fits, whose draws are in files."""

from typing import Any


def fit_files(fit: Any) -> Any:
    fit = getattr(fit, "__dict__", {}).get("runset", fit)  # version 1 has the files there
    return getattr(fit, "csv_files", None) or fit.csv_file
